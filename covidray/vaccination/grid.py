"""The approximate solver for large populations: values on a grid, linear in between.

Nodes are single people where few are susceptible or infected, since there chance decides, and
spread to equal shares of the population further out. Tables are indexed [S node, I node].
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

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
)

NORMAL_FROM = 12.0  # the variance of new infections above which a normal stands in for them
SLICES = 12
MAX_TERMS = 256  # of a binomial whose variance is below that
MAX_OUTCOMES = 4 * 96
MAX_PASSES = 2000
TOLERANCE = 1e-10
# Beside CHANCE and BASE: the weights on two neighbouring nodes of the row being solved.
BELOW, ABOVE, NODE = 2, 3, 4
REFINEMENT = 20  # times as many points to choose from
EVEN_BELOW = 4  # where ratios give way to steps
NEGLIGIBLE = 1e-10  # an outcome's chance


def nodes(top: int, points: int) -> Array:
    """Return whole numbers from 0 to `top`: half spaced by ratio and half evenly."""
    if top < points:
        return np.arange(top + 1)
    fine = np.geomspace(1, top + 1, REFINEMENT * points) - 1
    place = np.log1p(fine / EVEN_BELOW) / np.log1p(top / EVEN_BELOW) + fine / top
    spaced = np.rint(np.interp(np.linspace(0, 2, points), place, fine)).astype(np.int64)
    return np.union1d(spaced, [0, 1, top])


def normal_slices() -> Array:
    """Return the means of equally likely slices of a standard normal, scaled to variance 1."""
    means = -np.diff(np.exp(-(ndtri(np.linspace(0, 1, SLICES + 1)) ** 2) / 2))
    return means / means.std()


@helper
def _locate(points: Array, value: float) -> tuple[int, float]:
    """Return the node at or below `value`, and the weight on the next."""
    low, high = 0, len(points) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if points[middle] <= value else (low, middle)
    return low, min(max((value - points[low]) / (points[high] - points[low]), 0.0), 1.0)


@kernel
def _list_outcomes(
    problem: Problem,
    axes: tuple[Array, Array],
    values: Array,
    at: tuple[int, Any],
    action: float,
    slices: Array,
    table: Array,
) -> int:
    susceptible, infected = axes[0][at[0]], axes[1][at[1]]
    cost = step_cost(problem, susceptible, infected, action)
    given, one_more_given = split_whole(action * susceptible)
    healed, one_more_healed = split_whole(problem.gamma * infected)
    risk = problem.beta * infected / problem.size
    terms = np.empty(MAX_TERMS)
    count = 0
    for extra in range(1 + (one_more_given > 0)):
        left = susceptible - given - extra
        variance = left * risk * (1 - risk)
        if variance < NORMAL_FROM:
            first, last, shift, _ = binomial(left, risk, terms)
            caught = np.arange(first, last + 1.0)
            chances = terms[first + shift : last + shift + 1]
        else:
            caught = left * risk + variance**0.5 * slices
            chances = np.full(SLICES, 1 / SLICES)
        for outcome in np.flatnonzero(chances > NEGLIGIBLE):
            row, up = _locate(axes[0], left - caught[outcome])
            for more in range(1 + (one_more_healed > 0)):
                node, right = _locate(axes[1], infected - healed - more + caught[outcome])
                chance = chances[outcome] * (one_more_given if extra else 1 - one_more_given)
                table[CHANCE, count] = chance * (one_more_healed if more else 1 - one_more_healed)
                # The row being solved still holds zeros, and so adds nothing to the base.
                lower = values[row, node] * (1 - right) + values[row, node + 1] * right
                upper = values[row + 1, node] * (1 - right) + values[row + 1, node + 1] * right
                table[BASE, count] = cost + lower * (1 - up) + upper * up
                own = (1 - up) * (row == at[0]) + up * (row + 1 == at[0])
                table[BELOW, count], table[ABOVE, count] = own * (1 - right), own * right
                table[NODE, count] = node
                count += 1
    return count


@kernel
def sweep(problem: Problem, axes: tuple[Array, Array], slices: Array) -> tuple[Array, Array, float]:
    """Return the values, the choices, and the largest change in a row's last pass.

    Between nodes a step can stay in its row and raise I, so each row has Gauss-Seidel passes until
    it rests.
    """
    rows = len(axes[0])
    columns = len(axes[1])
    actions = len(problem.actions)
    values = np.zeros((rows, columns))
    choices = np.zeros((rows, columns), np.int64)
    tables = np.empty((columns, actions, NODE + 1, MAX_OUTCOMES))
    counts = np.zeros((columns, actions), np.int64)
    outcomes = np.empty((OUTCOME_ROWS, MAX_OUTCOMES))
    live = np.flatnonzero(axes[1] > problem.goal)
    residual = 0.0
    for row in range(rows):
        for column in live:
            for index, action in enumerate(problem.actions):
                counts[column, index] = _list_outcomes(
                    problem, axes, values, (row, column), action, slices, tables[column, index]
                )
        line, change = values[max(row - 1, 0)].copy(), 0.0
        q = np.zeros((columns, actions))
        for turn in range(MAX_PASSES):
            change, moved = 0.0, False
            for column in live if turn % 2 else live[::-1].copy():
                best = np.inf
                for index in range(actions):
                    table, count = tables[column, index], counts[column, index]
                    if turn == 0 or table[BELOW : ABOVE + 1, :count].any():
                        _substitute(table, count, line, column, outcomes)
                        q[column, index] = root(outcomes, count, problem.risk, line[column])
                    if q[column, index] < best * (1 - TIE):
                        best, choices[row, column] = q[column, index], index
                change = max(change, abs(best - line[column]))
                moved |= abs(best - line[column]) > TOLERANCE * best
                line[column] = best
            if not moved:
                break
        values[row], residual = line, max(residual, change)
    return values, choices, residual


@helper
def _substitute(table: Array, count: int, line: Array, column: int, outcomes: Array) -> None:
    """Put in the row's present values, but for the one being solved."""
    for index in range(count):
        base, slope = table[BASE, index], 1.0
        for side in range(2):
            node = int(table[NODE, index]) + side
            weight = table[BELOW + side, index]
            if node == column:
                slope -= weight
            else:
                base += weight * line[node]
        outcomes[CHANCE, index] = table[CHANCE, index]
        outcomes[BASE, index], outcomes[SLOPE, index] = base, slope
