"""What an episode cost, and how it loaded the hospitals."""

import numpy as np

from covidray.arrays import Array
from covidray.epidemic.model import Rules
from covidray.epidemic.outcomes import Outcomes
from covidray.epidemic.state import COMPARTMENTS

BEDS = COMPARTMENTS.index("hospitalized")


def daily_costs(rules: Rules, beds: Array, actions: Array) -> Array:
    """`beds` is (..., days) and `actions` is (..., weeks)."""
    economic = np.repeat(rules.action_costs[actions], rules.period, axis=-1)
    return rules.combine(rules.health_cost(beds / rules.size), economic)


def episode_metrics(
    rules: Rules, counts: Array, actions: Array, outcomes: Outcomes
) -> dict[str, float]:
    """`counts` is (days, 5) and `actions` is (weeks,)."""
    share = counts[:, BEDS] / rules.size
    restricted = np.append(actions > 0, False)
    first = int(restricted.argmax()) if restricted.any() else len(actions)
    weeks = np.bincount(actions, minlength=len(rules.actions))
    return {
        "cost": float(daily_costs(rules, counts[:, BEDS], actions).sum()),
        "utilization": 1000 * float(np.abs(share - rules.capacity).mean()),
        "overload": 1000 * float(np.maximum(share - rules.capacity, 0).sum()),
        "peak_hospitalized": float(share.max()),
        "attack_rate": outcomes.attack_rate,
        "economic_cost": float(rules.action_costs[actions].sum() * rules.period),
        "over_capacity": float(share.max() > rules.capacity),
        "first_restriction_week": float(first),
        "first_restriction_length": float(restricted[first:].argmin()),
        **{f"weeks_{name}": float(count) for name, count in zip(rules.actions, weeks)},
        **outcomes.figures,
    }
