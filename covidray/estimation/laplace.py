"""The one fitter: a posterior's mode by Gauss and Newton's steps, and a normal distribution there.

That is Laplace's approximation. The renewal model and SEIRD each say only what their density is
like near a point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky

from covidray.arrays import Array

MOST_HALVINGS = 10
Loss = Callable[[Array], float]  # twice the negative log density, less a constant


class Quadratic(NamedTuple):
    """The log density near a point."""

    slope: Array
    curvature: Array  # the precision, if the point is the mode

    def newton(self) -> tuple[Array, Array]:
        """The step to its top, and the lower Cholesky factor of the curvature."""
        factor = cholesky(self.curvature, lower=True, check_finite=False)
        return cho_solve((factor, True), self.slope, check_finite=False), factor


class Search(NamedTuple):
    most_steps: int
    settled: float  # a gain in the loss so small that the search ends
    longest_step: float = np.inf  # in any one parameter
    lowest: Array | float = -np.inf
    highest: Array | float = np.inf


class Laplace(NamedTuple):
    mode: Array
    covariance: Array
    loss: float


def laplace(
    near: Callable[[Array], tuple[Quadratic, Loss]], start: Array, search: Search
) -> Laplace:
    """`near` also gives the loss that judges a step from there. One with no gain is halved."""
    point = start
    for _ in range(search.most_steps):
        quadratic, loss_at = near(point)
        before = loss = loss_at(point)
        step, factor = quadratic.newton()
        step /= max(np.abs(step).max() / search.longest_step, 1)
        for halvings in range(MOST_HALVINGS):
            tried = np.clip(point + step / 2**halvings, search.lowest, search.highest)
            if (found := loss_at(tried)) < before:
                point, loss = tried, found
                break
        if not before - loss > search.settled:
            break
    return Laplace(point, cho_solve((factor, True), np.eye(len(point))), loss)
