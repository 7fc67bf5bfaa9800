"""The next action, by chance-constrained model predictive control.

It is the cheapest of those that are safe, or else of those nearest to being so.
"""

import itertools
from typing import NamedTuple

import numpy as np

from covidray.advice.options import Options, chance_of_overflow
from covidray.advice.pricing import Pricing
from covidray.advice.settings import Advice
from covidray.control.planners import plans as tree
from covidray.control.planners.objectives import score
from covidray.numerics.arrays import Array

LONGEST_STEP = 4  # periods. A plan's steps last 1, 2, 3, 4, 4… of them
BLIND_DAYS = 7  # before the advice can be changed on new counts
ESCAPE_DAYS, MAX_CONTINUATIONS = 56, 216
# Easing must save this share of the cost. Each change blurs the counts, and may have to be undone.
WORTH_A_CHANGE = 0.03
REAL_RISK = 0.2  # the chance of overflow in four weeks, below which waiting needs no excuse
EVEN_ODDS = 0.5
# Where overflow is likely whatever is done, an action is safe if it is near the least.
NEARLY_LEAST = 1.1  # times its bed-days over capacity
LITTLE_EXCESS = 0.1  # bed-days over capacity, for each bed
PATHS_AT_ONCE = 20_000  # bounds the memory
SAME_EFFECT = 1e-6  # effects this close differ only by rounding


class Choice(NamedTuple):
    """Arrays are by next action."""

    action: int
    costs: Array  # (actions, draws): of the best plans that begin with it
    second: Array  # the action that follows in them
    escape_risk: Array  # the chance of overflow, if the strictest follows it at the next decision
    is_safe: Array

    @property
    def can_avoid_overflow(self) -> bool:
        return bool(self.escape_risk.min() <= EVEN_ODDS)


class _Best(NamedTuple):
    """The best plan that begins with each action."""

    scores: Array
    costs: Array
    second: Array


def choose(options: Options, for_risks: Options | None = None) -> Choice:
    """Return the action, and how each fares. `for_risks` has more draws, as small chances need."""
    for_risks = for_risks or options
    escape_risk, is_safe = _safety(for_risks)
    best = _best_plans(options, _plans(options))
    action = 0 if _needs_no_restriction(for_risks, is_safe) else _cheapest(options, best, is_safe)
    return Choice(action, best.costs, best.second, escape_risk, is_safe)


def chosen_action(options: Options, for_risks: Options) -> int:
    """Return the action of `choose`, without pricing the plans that cannot win."""
    is_safe = _safety(for_risks)[1]
    if _needs_no_restriction(for_risks, is_safe):
        return 0
    if is_safe.sum() == 1:
        return int(is_safe.argmax())
    plans = _plans(options)
    return _cheapest(options, _best_plans(options, plans[is_safe[plans[:, 0]]]), is_safe)


def _needs_no_restriction(options: Options, is_safe: Array) -> bool:
    """Return whether the only harm that is counted is not in sight."""
    real_risk = options.advice.max_chance if options.current else REAL_RISK
    return bool(not prices_illness(options) and is_safe[0] and options.held_risk[0] < real_risk)


def _cheapest(options: Options, best: _Best, is_safe: Array) -> int:
    """Return the safe action with the lowest score. Easing must be worth the change."""
    scores = np.where(is_safe, best.scores, np.inf)
    scores[: options.current] *= 1 + WORTH_A_CHANGE
    return int(scores.argmin())


def prices_illness(options: Options) -> bool:
    """Return whether illness has a cost. Points price only full beds, and a cap only overflow."""
    return options.model.rules.money is not None and not options.advice.is_capped


def days_needed(advice: Advice, period: int) -> int:
    return max(ESCAPE_DAYS, int(_step_days(advice.horizon, period).sum()))


def efficient_frontier(costs: Array, effects: Array) -> list[int]:
    """Return the efficient frontier: from the cheapest action, each best incremental ratio."""
    chosen = [int(costs.argmin())]
    while len(stronger := np.flatnonzero(effects > effects[chosen[-1]] + SAME_EFFECT)):
        prices = (costs[stronger] - costs[chosen[-1]]) / (effects[stronger] - effects[chosen[-1]])
        chosen.append(int(stronger[prices.argmin()]))
    return chosen


def _safety(options: Options) -> tuple[Array, Array]:
    """Return each action's chance of overflow if the strictest follows, and whether it is safe."""
    actions = np.arange(options.shifts.shape[1])[:, None]
    is_blind = np.arange(ESCAPE_DAYS) < max(BLIND_DAYS, options.model.rules.period)
    load = options.follow(np.where(is_blind, actions, options.strictest)).load
    risk = chance_of_overflow(load)
    if risk.min() > EVEN_ODDS:  # what is left is to overflow as little as can be
        excess = np.maximum(load - 1, 0).sum(axis=2).mean(axis=0)
        return risk, excess <= NEARLY_LEAST * excess.min() + LITTLE_EXCESS
    can_escape = risk <= risk.min() + options.advice.max_chance
    held_risk = options.held_risk
    can_hold = held_risk <= max(EVEN_ODDS, held_risk[can_escape].min())
    return risk, can_escape & can_hold


def _step_days(horizon: int, period: int) -> Array:
    """Return the days of each step. The first is one decision, and the others whole weeks."""
    later = np.minimum(np.arange(2, horizon + 1), LONGEST_STEP)
    return np.append(period, max(period, 7) * later)


def _plans(options: Options) -> Array:
    """Return the plans to price: (plans, steps).

    In money a middling action is often dearer than taking turns between its neighbours.
    """
    rules, advice = options.model.rules, options.advice
    actions = range(len(rules.actions))
    later_steps = advice.horizon - 1
    later = efficient_frontier(options.action_costs, -options.shifts.mean(axis=0))
    later = sorted({*later, *np.flatnonzero(options.beds.surge.beds).tolist()})
    if rules.money is None or len(later) ** later_steps > MAX_CONTINUATIONS:
        return tree.all_plans(len(actions), advice.horizon, advice.max_step)
    return np.array(list(itertools.product(actions, *[later] * later_steps)))


def _best_plans(options: Options, plans: Array) -> _Best:
    """Return the best plan that begins with each action, as a two-stage stochastic program.

    Two steps are fixed today. The later ones are the best for each draw, as by then the counts will
    have told which is true.
    """
    draws, actions = options.shifts.shape
    pricing = Pricing(options)
    step_days = _step_days(options.advice.horizon, options.model.rules.period)
    beginnings, beginning_of = np.unique(plans[:, :2], axis=0, return_inverse=True)
    costs = np.full((len(beginnings), draws), np.inf)
    batches = len(plans) * draws // PATHS_AT_ONCE + 1
    for batch in np.array_split(np.arange(len(plans)), batches):
        by_day = np.repeat(plans[batch], step_days, axis=1)
        np.minimum.at(costs, beginning_of.ravel()[batch], pricing.totals(by_day).T)
    scores = score(options.advice, costs, np.zeros_like(costs))
    first = beginnings[:, 0]
    best = [np.where(first == action, scores, np.inf).argmin() for action in range(actions)]
    return _Best(scores[best], costs[best], beginnings[best, -1])
