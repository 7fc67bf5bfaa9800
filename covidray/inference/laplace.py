"""The Laplace approximation: a posterior's mode, and a normal distribution around it.

The mode is found by Gauss-Newton steps with a backtracking line search. The renewal model and SEIRD
each supply only the gradient and curvature of their log density.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky

from covidray.numerics.arrays import Array

MAX_HALVINGS = 10
Loss = Callable[[Array], float]  # twice the negative log density, less a constant


class Quadratic(NamedTuple):
    """The second-order expansion of the log density at a point."""

    slope: Array
    curvature: Array  # the precision, if the point is the mode

    def newton(self) -> tuple[Array, Array]:
        """Return Newton's step, and the lower Cholesky factor of the curvature."""
        factor = cholesky(self.curvature, lower=True, check_finite=False)
        return cho_solve((factor, True), self.slope, check_finite=False), factor


class Search(NamedTuple):
    """When the search for the mode stops, and where it may go."""

    most_steps: int
    settled: float  # a gain in the loss so small that the search ends
    longest_step: float = np.inf  # in any one parameter
    lowest: Array | float = -np.inf
    highest: Array | float = np.inf


class Laplace(NamedTuple):
    mode: Array
    covariance: Array
    loss: float


def laplace_approximation(
    near: Callable[[Array], tuple[Quadratic, Loss]], start: Array, search: Search
) -> Laplace:
    """Return the mode and the covariance there.

    `near(point)` gives the expansion at a point, and the loss by which a step from there is
    accepted. A step that gains nothing is halved.
    """
    point = start
    for _ in range(search.most_steps):
        quadratic, loss_at = near(point)
        before = loss = loss_at(point)
        step, factor = quadratic.newton()
        step /= max(np.abs(step).max() / search.longest_step, 1)
        for halvings in range(MAX_HALVINGS):
            tried = np.clip(point + step / 2**halvings, search.lowest, search.highest)
            if (found := loss_at(tried)) < before:
                point, loss = tried, found
                break
        if not before - loss > search.settled:
            break
    return Laplace(point, cho_solve((factor, True), np.eye(len(point))), loss)
