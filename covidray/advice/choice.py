"""Scoring plans on draws of the real city's epidemic, and choosing the next action."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.advice.effects import Effect
from covidray.advice.settings import Advice
from covidray.arrays import Array
from covidray.control import plans as tree
from covidray.control.objectives import score
from covidray.epidemic.capacity import likely_cases
from covidray.epidemic.model import Model
from covidray.estimation.observing import phased_in
from covidray.estimation.projection import Outlook, Paths

HELD_DAYS = 28
LONGEST_STEP = 4  # periods. A plan's steps last 1, 2, 3, 4, 4… of them
BLIND_DAYS = 7  # before the advice can be changed on new counts
ESCAPE_DAYS, MOST_CONTINUATIONS = 56, 216
SLACK = 0.03  # of the chance of overflow, within which an action is as safe as the safest
LITTLE_EXCESS = 0.1  # bed-days over capacity, for each bed
USUAL_YEARS_LOST = 16.0


class Choice(NamedTuple):
    """Arrays are by next action."""

    action: int
    scores: Array  # of the best plans that begin with it
    costs: Array  # (actions, draws): of those
    second: Array  # the action that follows in them
    held_risk: Array  # the chance of overflow, if it is held
    escape_risk: Array  # the same, if the strictest follows it at the next decision
    is_safe: Array
    can_avoid_overflow: bool


def days_needed(advice: Advice, period: int) -> int:
    return max(ESCAPE_DAYS, int(_step_days(advice.horizon, period).sum()))


def efficient(costs: Array, effects: Array) -> list[int]:
    """The actions that no mixture of others beats: from the cheapest, each best buy in turn."""
    chosen = [int(costs.argmin())]
    while len(stronger := np.flatnonzero(effects > effects[chosen[-1]] + 1e-6)):
        prices = (costs[stronger] - costs[chosen[-1]]) / (effects[stronger] - effects[chosen[-1]])
        chosen.append(int(stronger[prices.argmin()]))
    return chosen


def _step_days(horizon: int, period: int) -> Array:
    """The first step is one decision. The others cover whole weeks, however short that is."""
    return np.append(period, max(period, 7) * np.minimum(np.arange(2, horizon + 1), LONGEST_STEP))


@dataclass(frozen=True, eq=False)
class Options:
    """The actions, as they would change one outlook."""

    model: Model
    advice: Advice
    outlook: Outlook
    effect: Effect
    shifts: Array  # (draws, actions): of log R, from the action in force when the counts end
    pending: tuple[int, ...]  # the action of each day from then until the next decision
    beds_factor: float = 1.0

    def with_draws(self, count: int) -> "Options":
        """Fewer of them, evenly through the order of R, which makes choosing quicker."""
        order = np.argsort(self.outlook.log_r[:, :HELD_DAYS].mean(axis=1))
        kept = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
        if count >= len(order):
            return self
        return replace(self, outlook=self.outlook.among(kept), shifts=self.shifts[kept])

    def follow(self, by_day: Array) -> Paths:
        """`by_day` is (plans, days) of actions. The paths begin with the pending days."""
        before = np.tile(np.array(self.pending, int), (len(by_day), 1))
        shifts = self.shifts.astype(np.float32)[:, np.hstack([before, by_day])]
        return self.outlook.follow(phased_in(shifts, self.outlook.delays))

    @cached_property
    def held(self) -> Paths:
        return self.follow(np.tile(np.arange(self.shifts.shape[1])[:, None], HELD_DAYS))

    @property
    def held_risk(self) -> Array:
        return (self.load(self.held).max(axis=2) > 1).mean(axis=0)

    def loads(self, paths: Paths) -> dict[str, Array]:
        """The need as a share of the beds, for each pool that is limited."""
        rules, city = self.model.rules, self.model.rules.settings.city
        needs = {}
        if city.icu_beds is not None:
            needs["icu"] = paths.icu, city.icu_beds
        if city.beds is not None:
            needs["ward"] = paths.beds - paths.icu * bool(needs), city.beds - (city.icu_beds or 0)
        needs = needs or {"ward": (paths.beds, rules.capacity * rules.size * rules.people_for_each)}
        return {k: need / (self.beds_factor * beds + 0.5) for k, (need, beds) in needs.items()}

    def load(self, paths: Paths) -> Array:
        """That of the fuller pool, from the next decision on."""
        return np.maximum.reduce(list(self.loads(paths).values()))[..., len(self.pending) :]

    def cost_parts(self, paths: Paths, by_day: Array) -> dict[str, Array]:
        """Each is (draws or 1, plans, days), from the next decision on."""
        rules, money = self.model.rules, self.model.rules.money
        if money is None:
            actions, load = rules.action_costs[by_day][None], self.load(paths)
            if self.advice.is_capped:
                return {"actions": actions}
            whole = rules.combine(rules.health_cost(load * rules.capacity), actions)
            return {"actions": actions, "hospital_load": whole - actions}
        infections = paths.infections[..., len(self.pending) :]
        measures = money.price("test") * self.effect.tests
        measures = measures + money.price("quarantine_day") * self.effect.days_at_home
        return {
            "output": rules.action_losses[by_day, 0][None],
            "school": rules.action_losses[by_day, 1][None],
            "measures": infections * measures[by_day],
            **{name: infections * each[:, None, None] for name, each in self._harms.items()},
        }

    @cached_property
    def _harms(self) -> dict[str, Array]:
        """Of an infection in each draw, however late that harm comes."""
        rules, outlook = self.model.rules, self.outlook
        money, harms = rules.money, rules.harms
        assert money and harms
        beds, icu, deaths = (
            outlook.delays.series[name].sum() * outlook.scales[name][:, HELD_DAYS - 1]
            for name in ("beds", "icu", "deaths")
        )
        cases = np.bincount(rules.graph.band_of_age, likely_cases(rules.settings, self.model.ages))
        dead = cases * rules.graph.expected_visits(harms.chances[0])[: len(cases), -2]
        years = (
            dead @ harms.years_by_band[: len(dead)] / dead.sum() if dead.any() else USUAL_YEARS_LOST
        )
        return {
            "care": money.price("ward_day") * (beds - icu) + money.price("icu_day") * icu,
            "health": deaths * years * money.price("life_year") * (not self.advice.is_capped),
        }

    def choose(self, for_risks: "Options | None" = None) -> Choice:
        """The cheapest of the actions that are safe; or if none is, of those nearest to it.

        `for_risks` are the same options with more draws, as small chances need.
        """
        many, actions = for_risks or self, np.arange(self.shifts.shape[1])[:, None]
        escapes = np.where(
            np.arange(ESCAPE_DAYS) < max(BLIND_DAYS, self.model.rules.period),
            actions,
            many._strictest,
        )
        load = many.load(many.follow(escapes))
        risk, held = (load.max(axis=2) > 1).mean(axis=0), many.held_risk
        can_avoid = risk.min() <= self.advice.max_chance
        is_safe = risk <= max(self.advice.max_chance, risk.min() + SLACK)
        is_safe &= held <= max(0.5, held[is_safe].min())
        if not can_avoid:  # what is left is to overflow as little as can be
            excess = np.maximum(load - 1, 0).sum(axis=2).mean(axis=0)
            is_safe = excess <= 1.1 * excess.min() + LITTLE_EXCESS
        scores, costs, second = self._best_plans()
        action = int(np.where(is_safe, scores, np.inf).argmin())
        return Choice(action, scores, costs, second, held, risk, is_safe, bool(risk.min() <= 0.5))

    @property
    def _strictest(self) -> int:
        return int(self.shifts.mean(axis=0).argmin())

    def _plans(self) -> Array:
        """In money a middling action is often dearer than taking turns between its neighbours."""
        rules, advice = self.model.rules, self.advice
        actions, effects = np.arange(len(rules.actions)), -self.shifts.mean(axis=0)
        later = efficient(rules.action_costs, effects)
        if rules.money is None or len(later) ** (advice.horizon - 1) > MOST_CONTINUATIONS:
            return tree.all_plans(len(actions), advice.horizon, advice.max_step)
        return np.array(list(itertools.product(actions, *[later] * (advice.horizon - 1))))

    def _best_plans(self) -> tuple[Array, Array, Array]:
        """Two steps are fixed today. The later ones are the best for each draw, as by then the
        counts will have told which is true."""
        rules, advice, actions = self.model.rules, self.advice, self.shifts.shape[1]
        plans = self._plans()
        begins, beginning = np.unique(plans[:, :2], axis=0, return_inverse=True)
        costs = np.full((len(begins), len(self.shifts)), np.inf)
        for part in np.array_split(
            np.arange(len(plans)), len(plans) * len(self.shifts) // 20_000 + 1
        ):
            by_day = np.repeat(plans[part], _step_days(advice.horizon, rules.period), axis=1)
            np.minimum.at(costs, beginning.ravel()[part], self._plan_costs(by_day).T)
        scores = score(advice, costs, np.zeros_like(costs))
        best = [
            np.where(begins[:, 0] == action, scores, np.inf).argmin() for action in range(actions)
        ]
        return scores[best], costs[best], begins[best, -1]

    def _plan_costs(self, by_day: Array) -> Array:
        rules, paths = self.model.rules, self.follow(by_day)
        daily = sum(self.cost_parts(paths, by_day).values()) + np.zeros((len(self.shifts), 1, 1))
        if rules.money or self.advice.is_capped:
            # The beds bind in the later weeks too: a day over them costs two of the dearest action.
            daily = daily + 2 * rules.action_costs[-1] * (self.load(paths) > 1)
        # Without a discount it would always pay to be strict first and to ease later, every week.
        weights = self.advice.discount ** (np.arange(by_day.shape[1]) // rules.period)
        if rules.money:  # the last generation's infections lead to others, as after an episode
            last = paths.infections[..., -round(self.outlook.delays.generation_days) :].sum(axis=2)
            harm = np.sum(list(self._harms.values()), axis=0)[:, None]
            daily[..., -1] += last * harm * rules.money.r_after / (1 - rules.money.r_after)
        return daily @ weights
