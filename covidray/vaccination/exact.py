"""The exact solver: one sweep in an order in which every next state is already solved.

Neither S + I nor, while that stays put, S ever grows. Tables are indexed [S + I, S], so that the
outcomes of a step's infections lie side by side. No transition is stored.
"""

import numpy as np

from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, kernel
from covidray.vaccination.problem import (
    BASE,
    CHANCE,
    OUTCOME_ROWS,
    SLOPE,
    TIE,
    Problem,
    binomial,
    root,
    split_whole,
    step_cost,
    weighted_sums,
)

FREE = -1
ROUNDINGS = 4  # of a step: its doses and its recoveries each go down or up


@kernel
def _scratch(size: int) -> tuple[Array, Array]:
    """Return room for an action's outcomes, and for a binomial's terms either side of its mode."""
    return np.empty((OUTCOME_ROWS, ROUNDINGS * (size + 1))), np.empty(2 * (size + 1) + 1)


@helper
def _list_outcomes(
    problem: Problem,
    values: Array,
    state: tuple[int, int],
    doses: float,
    cost: float,
    outcomes: Array,
    terms: Array,
    solved: bool,
) -> tuple[int, float]:
    """Fill `outcomes` for one action, and return their number and the mass left out.

    Unless the state is `solved`, staying in it is worth the unknown itself.
    """
    susceptible, infected = state
    given, one_more_given = split_whole(doses)
    healed, one_more_healed = split_whole(problem.gamma * infected)
    count, left_out = 0, 0.0
    for extra in range(1 + (one_more_given > 0)):
        left = susceptible - given - extra
        first, last, shift, lost = binomial(left, problem.beta * infected / problem.size, terms)
        left_out = max(left_out, lost)
        for more in range(1 + (one_more_healed > 0)):
            chance = one_more_given if extra else 1 - one_more_given
            chance *= one_more_healed if more else 1 - one_more_healed
            row = values[left + infected - healed - more]
            for caught in range(first, last + 1):
                outcomes[CHANCE, count + caught - first] = chance * terms[caught + shift]
                outcomes[BASE, count + caught - first] = cost + row[left - caught]
                outcomes[SLOPE, count + caught - first] = 1.0
            if not solved and given + extra + healed + more + first == 0:
                outcomes[BASE, count], outcomes[SLOPE, count] = cost, 0.0
            count += last + 1 - first
    return count, left_out


@kernel
def sweep(problem: Problem, choices: Array) -> Array:
    """Return the values by backward induction. `choices` is filled where FREE, else followed."""
    size, actions, risk = problem.size, problem.actions, problem.risk
    values = np.zeros((size + 1, size + 1))
    # What follows once the doses are given. An action mixes two of these, and lies between them.
    after = np.zeros((size + 1, size + 1))
    outcomes, terms = _scratch(size)
    floors = np.empty(len(actions))
    for total in range(problem.goal + 1, size + 1):
        for susceptible in range(total - problem.goal):
            infected = total - susceptible
            fixed = choices[total, susceptible]
            state, best, ceiling = (susceptible, infected), np.inf, np.inf
            for index, action in enumerate(actions):
                given, one_more = split_whole(action * susceptible)
                floors[index] = step_cost(problem, susceptible, infected, action)
                if given:
                    fewer = after[total - given, susceptible - given]
                    given += one_more > 0
                    more = after[total - given, susceptible - given]
                    ceiling = min(ceiling, floors[index] + max(fewer, more))
                    floors[index] += min(fewer, more)
            for index, action in enumerate(actions):
                hopeless = floors[index] > min(best, ceiling) * (1 + TIE)
                if hopeless if fixed == FREE else index != fixed:
                    continue
                cost = step_cost(problem, susceptible, infected, action)
                count, _ = _list_outcomes(
                    problem, values, state, action * susceptible, cost, outcomes, terms, False
                )
                q = root(outcomes, count, risk, floors[index])
                if q < best * (1 - TIE):
                    best, choices[total, susceptible] = q, index
            values[total, susceptible] = best
            count, _ = _list_outcomes(problem, values, state, 0.0, 0.0, outcomes, terms, True)
            after[total, susceptible] = root(outcomes, count, risk, best)
    return values


@kernel
def check(problem: Problem, values: Array) -> tuple[float, float]:
    """Return the largest Bellman residual, and the largest tail mass left out.

    Every action is tried in full, with none of the sweep's bounds.
    """
    outcomes, terms = _scratch(problem.size)
    residual, left_out = 0.0, 0.0
    for total in range(problem.goal + 1, problem.size + 1):
        for susceptible in range(total - problem.goal):
            state = (susceptible, total - susceptible)
            value = values[total, susceptible]
            least = np.inf
            for action in problem.actions:
                cost = step_cost(problem, susceptible, total - susceptible, action)
                count, lost = _list_outcomes(
                    problem, values, state, action * susceptible, cost, outcomes, terms, True
                )
                top, bottom = weighted_sums(outcomes, count, problem.risk, value)
                least = min(least, top - bottom * value)
                left_out = max(left_out, lost)
            residual = max(residual, abs(least))
    return residual, left_out
