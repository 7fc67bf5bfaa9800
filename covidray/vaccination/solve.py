"""From settings to a policy, by the chosen solver."""

from typing import Any

import numpy as np

from covidray.numerics.arrays import Array
from covidray.vaccination import exact, grid, rsvi
from covidray.vaccination.policy import VaccinationPolicy
from covidray.vaccination.problem import problem_of
from covidray.vaccination.settings import Vaccination

NODES_BELOW_GOAL = 20  # few, as the value is 0 there


def solve_vaccination(**settings: Any) -> VaccinationPolicy:
    """Return the optimal policy of the risk-sensitive vaccination problem (Pastor and others).

    It takes the keys of the `vaccination` block.
    """
    return solve(Vaccination(**settings))


def solve(settings: Vaccination) -> VaccinationPolicy:
    problem, size = problem_of(settings), settings.size
    if settings.solver == "grid":
        start = settings.first_state
        above_goal = grid.nodes(size - problem.goal, settings.grid_points)
        axes = (
            np.union1d(grid.nodes(size, settings.grid_points), [start[0]]),
            np.union1d(
                problem.goal + above_goal,
                [0, start[1], *range(problem.goal)[:: problem.goal // NODES_BELOW_GOAL + 1]],
            ),
        )
        values, choices, residual = grid.sweep(problem, axes, grid.normal_slices())
        accuracy = {"residual": residual}
    else:
        axes = (np.arange(size + 1), np.arange(size + 1))
        accuracy = {}
        if settings.solver == "rsvi":
            step = settings.step or 1 / (1 + abs(settings.risk))
            values, choices, accuracy["sweeps"] = rsvi.iterate(problem, step, settings.tolerance)
        else:
            choices = np.full((size + 1, size + 1), exact.FREE, np.int8)
            values = exact.sweep(problem, choices)
        accuracy["residual"], accuracy["tail_mass"] = exact.check(problem, values)
        values = _by_state(values)
        choices = _by_state(choices).clip(0)
    outside = np.add.outer(*axes) > size
    actions, values = np.where(outside, np.nan, [problem.actions[choices], values])
    return VaccinationPolicy(*axes, actions, values, accuracy)


def exact_values(settings: Vaccination, policy: VaccinationPolicy) -> Array:
    """Return the true value of following any policy, indexed [S, I]: policy evaluation."""
    problem = problem_of(settings)
    total, susceptible = np.tril_indices(settings.size + 1)
    choices = np.zeros((settings.size + 1, settings.size + 1), np.int8)
    taken = policy.action(susceptible, total - susceptible)
    choices[total, susceptible] = np.searchsorted(problem.actions, taken)
    return _by_state(exact.sweep(problem, choices))


def _by_state(table: Array) -> Array:
    """Return a table indexed [S + I, S] as one indexed [S, I]."""
    turned = np.zeros_like(table)
    for susceptible in range(len(table)):
        turned[susceptible, : len(table) - susceptible] = table[susceptible:, susceptible]
    return turned
