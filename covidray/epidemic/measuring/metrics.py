"""What an episode cost, and how it loaded the hospitals."""

from typing import NamedTuple

import numpy as np

from covidray.disease.graph import BEDS
from covidray.epidemic.measuring.outcomes import Outcomes, outcomes_of
from covidray.epidemic.money.bills import cost_breakdown
from covidray.epidemic.rules.capacity import INTENSIVE
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.state import State
from covidray.numerics.arrays import Array

PER_THOUSAND = 1000  # people, the unit of utilization and overload


class EpisodeCosts(NamedTuple):
    daily: Array
    figures: dict[str, float]


def thesis_costs(rules: Rules, beds: Array, actions: Array) -> Array:
    """Return each day's cost in points. `beds` is (..., days) and `actions` is (..., weeks)."""
    economic = np.repeat(rules.action_costs[actions], rules.period, axis=-1)
    return rules.combine(rules.health_cost(beds / rules.size), economic)


def account(state: State, actions: Array, outcomes: Outcomes | None = None) -> EpisodeCosts:
    """Return the cost of the days so far, and its parts."""
    rules = state.model.rules
    if rules.money is None:
        daily = thesis_costs(rules, state.history()[:, BEDS], actions)
        economic = float(rules.action_costs[actions].sum() * rules.period)
        return EpisodeCosts(daily, {"cost": float(daily.sum()), "economic_cost": economic})
    ended = len(actions) >= rules.weeks
    made = cost_breakdown(state, actions, outcomes or outcomes_of(state), ended)
    parts = {f"money_{part}": float(days.sum()) for part, days in made.daily.items()}
    total = sum(parts.values())
    figures = {
        "cost": total,
        "economic_cost": total - made.life_years * rules.money.price("life_year"),
        "money_cost": total,
        "expected_cost": made.expected,
        "life_years_lost": made.life_years,
    }
    return EpisodeCosts(np.sum(list(made.daily.values()), axis=0), figures | parts)


def first_restriction(actions: Array) -> dict[str, float]:
    restricted = np.append(actions > 0, False)
    first = int(restricted.argmax()) if restricted.any() else len(actions)
    return {
        "first_restriction_week": float(first),
        "first_restriction_length": float(restricted[first:].argmin()),
    }


def episode_metrics(
    rules: Rules, counts: Array, actions: Array, outcomes: Outcomes, costs: dict[str, float]
) -> dict[str, float]:
    """Return an episode's figures.

    `counts` is (days, 5), `actions` is (weeks,), and `costs` are an account's figures.
    """
    share = counts[:, BEDS] / rules.size
    loads = rules.hospital.loads(counts[:, BEDS], outcomes.daily["icu"])
    load = np.maximum.reduce(list(loads.values()))
    weeks = np.bincount(actions, minlength=len(rules.actions))
    metrics = {
        "cost": costs["cost"],
        "utilization": PER_THOUSAND * float(np.abs(share - rules.capacity).mean()),
        "overload": PER_THOUSAND * float(np.maximum(share - rules.capacity, 0).sum()),
        "peak_hospitalized": float(share.max()),
        "attack_rate": outcomes.attack_rate,
        "economic_cost": costs["economic_cost"],
        "over_capacity": float(load.max() > 1),
        **first_restriction(actions),
        **{f"weeks_{name}": float(count) for name, count in zip(rules.actions, weeks)},
        **outcomes.figures,
        "peak_beds": float(counts[:, BEDS].max()) * rules.people_for_each,
        "peak_day": float(share.argmax()),
        "peak_load": float(load.max()),
        "days_over_capacity": float(np.count_nonzero(load > 1)),
    }
    if rules.hospital.has_intensive_pool:
        for pool, own in loads.items():
            metrics["over_icu" if pool == INTENSIVE else "over_ward"] = float(own.max() > 1)
    return metrics | costs
