"""What plans cost on draws of the real city's epidemic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidray.advice.options import HELD_DAYS, Options, PlanProjections
from covidray.epidemic.model import Model
from covidray.epidemic.rules.capacity import likely_cases
from covidray.numerics.arrays import Array

DEFAULT_YEARS_LOST = 16.0
DAY_OVER_CAPACITY = 2  # what it costs in a plan's later weeks, in days of the dearest action


@dataclass(frozen=True, eq=False)
class Pricing:
    """Plans are (plans, days) of actions, from the next decision on."""

    options: Options

    def parts(self, projections: PlanProjections, by_day: Array) -> dict[str, Array]:
        """Return the daily costs by kind. Each is (draws or 1, plans, days)."""
        options = self.options
        rules, money = options.model.rules, options.model.rules.money
        if money is None:
            actions = rules.action_costs[by_day][None]
            if options.advice.is_capped:
                return {"actions": actions}
            health = rules.health_cost(projections.load * rules.capacity)
            return {"actions": actions, "hospital_load": rules.combine(health, actions) - actions}
        infections = projections.paths.infections[..., len(options.pending) :]
        tests = money.price("test") * options.effect.tests
        days_at_home = money.price("quarantine_day") * options.effect.days_at_home
        parts = {
            "output": rules.action_losses[by_day, 0][None],
            "school": rules.action_losses[by_day, 1][None],
            "measures": infections * (tests + days_at_home)[by_day],
        }
        if options.beds.surge.beds.any():
            parts["surge_beds"] = options.surge_costs[by_day][None]
        for name, harm in self._harms.items():
            parts[name] = infections * harm[:, None, None]
        return parts

    def totals(self, by_day: Array) -> Array:
        """Return the discounted costs by which plans are compared: (draws, plans)."""
        options = self.options
        rules = options.model.rules
        projections = options.follow(by_day)
        daily = sum(self.parts(projections, by_day).values(), np.zeros((len(options.shifts), 1, 1)))
        if rules.money or options.advice.is_capped:
            daily += DAY_OVER_CAPACITY * options.action_costs.max() * (projections.load > 1)
        if rules.money:  # the last generation's infections lead to others, as after an episode
            generation = round(options.predictive.delays.generation_days)
            last = projections.paths.infections[..., -generation:].sum(axis=2)
            following = last * rules.money.r_after / (1 - rules.money.r_after)
            daily[..., -1] += following * np.sum(list(self._harms.values()), axis=0)[:, None]
        # Without a discount it would always pay to be strict first and to ease later, every week.
        periods = np.arange(by_day.shape[1]) // rules.period
        return daily @ options.advice.discount**periods

    @cached_property
    def _harms(self) -> dict[str, Array]:
        """The cost of care and of health for an infection in each draw, however late it comes."""
        predictive, money = self.options.predictive, self.options.model.rules.money
        assert money
        bed_days, icu_days, deaths = (
            predictive.delays.series[name].sum() * predictive.ahead.ratios[name][:, HELD_DAYS - 1]
            for name in ("beds", "icu", "deaths")
        )
        care = money.price("ward_day") * (bed_days - icu_days) + money.price("icu_day") * icu_days
        if self.options.advice.is_capped:  # the cap stands in for the price of a life
            return {"care": care, "health": np.zeros_like(care)}
        life = _years_lost(self.options.model) * money.price("life_year")
        return {"care": care, "health": deaths * life}


def _years_lost(model: Model) -> float:
    """Return the mean years of life lost by a death, over the ages at which this disease kills."""
    rules, graph = model.rules, model.rules.graph
    assert rules.harms
    cases = np.bincount(graph.band_of_age, likely_cases(rules.settings, model.ages))
    visits = graph.expected_visits(rules.harms.chances[0])
    dead = cases * visits[: len(cases), graph.places.index("dead")]
    if not dead.any():
        return DEFAULT_YEARS_LOST
    return float(dead @ rules.harms.years_by_band[: len(dead)] / dead.sum())
