"""The tree of plans: any first action, then at most `step` levels up or down a week."""

import numpy as np

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array

MAX_PLANS = 20_000
MAX_ROLLOUTS = 10_000_000
LONGEST_HORIZON = 52


def extend(plans: Array, actions: int, step: int) -> tuple[Array, Array]:
    """Return every plan one week longer, in order, and the row of each one's parent."""
    parent, action = np.nonzero(np.abs(plans[:, -1:] - np.arange(actions)) <= step)
    return np.column_stack([plans[parent], action]), parent


def all_plans(actions: int, weeks: int, step: int) -> Array:
    plans = np.arange(actions)[:, None]
    for _ in range(weeks - 1):
        plans = extend(plans, actions, step)[0]
    return plans


def count_plans(actions: int, weeks: int, step: int) -> int:
    ending = [1] * actions
    for _ in range(weeks - 1):
        ending = [sum(ending[max(last - step, 0) : last + step + 1]) for last in range(actions)]
    return sum(ending)


def cheapest_completion(plans: Array, weeks: int, step: int) -> Array:
    """Return each plan carried on to `weeks` by easing as fast as is allowed."""
    eased = plans[:, -1:] - step * np.arange(1, weeks - plans.shape[1] + 1)
    return np.column_stack([plans, np.maximum(eased, 0)])


def check_tree(actions: int, horizon: int, step: int, samples: int) -> None:
    if horizon > LONGEST_HORIZON or count_plans(actions, horizon, step) > MAX_PLANS:
        weeks = range(1, LONGEST_HORIZON + 1)
        longest = max(w for w in weeks if w == 1 or count_plans(actions, w, step) <= MAX_PLANS)
        raise UserError(
            f"policy.horizon={horizon} makes a plan tree too large to finish (the limit is "
            f"{MAX_PLANS:,} plans). Use policy.horizon={longest} or less."
        )
    plans = count_plans(actions, horizon, step)
    if plans * samples > MAX_ROLLOUTS:
        raise UserError(
            f"policy.samples={samples} with {plans:,} plans is too large to finish. "
            f"Use at most {MAX_ROLLOUTS // plans:,} samples, or a shorter policy.horizon."
        )
