"""The paper's risk-sensitive value iteration, with its tables indexed as in `exact`."""

import numpy as np

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.numerics.jit import kernel
from covidray.vaccination.problem import Problem, binomial, split_whole, step_cost

ROUND = 25  # sweeps between checks
MAX_SWEEPS = 500_000
ROUNDING = 1e-14  # relative: a smaller change is lost in a float


def iterate(problem: Problem, step: float, tolerance: float) -> tuple[Array, Array, int]:
    """Return the result of risk-sensitive value iteration (Mihatsch and Neuneier 2002).

    Values, choices and the number of sweeps.

    With |k| near 1 a sweep closes under a thousandth of the gap, so a small change says little. It
    stops when the changes still to come, at their present rate of decay, are within tolerance.
    """
    side = problem.size + 1
    q = np.zeros((side, side, len(problem.actions)))
    values = np.zeros((side, side))
    infections, spans = _tabulate(problem)
    previous = np.inf
    for sweeps in range(ROUND, MAX_SWEEPS, ROUND):
        before = q.copy()
        _sweeps(problem, infections, spans, q, values, step)
        change = np.abs(q - before).max()
        to_come = change**2 / (previous - change) if change < previous < np.inf else np.inf
        if max(change, 2 * to_come) < tolerance or change <= ROUNDING * q.max():
            return values, (q <= values[..., None] + tolerance).argmax(axis=2), sweeps
        previous = change
    raise UserError(f"RSVI did not settle in {MAX_SWEEPS:,} sweeps. Use vaccination.solver=exact.")


@kernel
def _tabulate(problem: Problem) -> tuple[Array, Array]:
    side = problem.size + 1
    infections = np.zeros((side, side, side))
    spans = np.zeros((side, side, 2), np.int64)
    terms = np.empty(2 * side + 1)
    for left in range(side):
        for infected in range(side - left):
            first, last, shift, _ = binomial(left, problem.beta * infected / problem.size, terms)
            infections[left, infected, first : last + 1] = terms[first + shift : last + shift + 1]
            spans[left, infected, 0], spans[left, infected, 1] = first, last + 1
    return infections, spans


@kernel
def _sweeps(
    problem: Problem, infections: Array, spans: Array, q: Array, values: Array, step: float
) -> None:
    for _ in range(ROUND):
        old = values.copy()
        for total in range(problem.goal + 1, problem.size + 1):
            for susceptible in range(total - problem.goal):
                infected = total - susceptible
                here = q[total, susceptible]
                healed, one_more_healed = split_whole(problem.gamma * infected)
                for index, action in enumerate(problem.actions):
                    given, one_more_given = split_whole(action * susceptible)
                    gap = step_cost(problem, susceptible, infected, action) - here[index]
                    drift = 0.0
                    for extra in range(1 + (one_more_given > 0)):
                        for more in range(1 + (one_more_healed > 0)):
                            left, part = susceptible - given - extra, 0.0
                            row = old[left + infected - healed - more]
                            for caught in range(spans[left, infected, 0], spans[left, infected, 1]):
                                surprise = gap + row[left - caught]
                                felt = surprise + problem.risk * abs(surprise)
                                part += infections[left, infected, caught] * felt
                            part *= one_more_given if extra else 1 - one_more_given
                            drift += part * (one_more_healed if more else 1 - one_more_healed)
                    here[index] += step * drift
                values[total, susceptible] = here.min()
