"""The paper's fit: one logistic change of R0, by least squares on cumulative deaths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which loads `optimize`, a slow import, only if it is used
from scipy.special import expit

from covidray.compartments.models import SEIRD, parameters_of
from covidray.compartments.settings import Fit, Seird
from covidray.numerics.arrays import Array, generator

NAMES = ("r0_start", "steepness", "midpoint_day", "r0_end")
STEPS_A_DAY = 4
DIFFERENCE_STEP = 1e-7
DEAD = SEIRD.stocks.index("dead")
LEAST_STEEPNESS = 0.01  # at 0 the midpoint would have no effect, and the search would stall
MAX_EVALUATIONS = 400
ON_BOUND = 1e-3  # of a parameter's range
# Where searches start: R0 and steepness as shares of their bounds, the share of the deaths that
# have come by the midpoint, and the final R0.
FIRST_R0, OTHER_R0S, STEEPNESSES = 0.9, (0.35, 1), (0.05, 0.6)
DEAD_BY_MIDPOINT, FINAL_R0S = (0.005, 0.05), (0.7, 1.0)


@dataclass(frozen=True, eq=False)
class LogisticFit:
    """Day 0 is the first of `total`, with one person exposed. R0 here is beta / gamma."""

    total: Array
    population: float
    seird: Seird
    settings: Fit

    @cached_property
    def bounds(self) -> Array:
        top = self.settings.max_r0
        highest = [top, self.settings.max_steepness, len(self.total), top]
        return np.array([[0, LEAST_STEEPNESS, 0, 0], highest])

    @cached_property
    def _rates(self) -> Array:
        return SEIRD.rates(parameters_of(self.seird))

    def r0(self, points: Array, days: Array) -> Array:
        start, steepness, midpoint, end = points.T
        return (start - end) * expit(steepness * (midpoint - days[..., None])) + end

    def paths(self, points: Array, days: int) -> Array:
        """Return stocks and flows of shape (days, stocks + flows, points)."""
        steps = (days - 1) * STEPS_A_DAY
        beta = self.seird.gamma * self.r0(points, np.arange(2 * steps + 1) / (2 * STEPS_A_DAY))
        stages = np.stack([beta[:-1:2], beta[1::2], beta[2::2]], axis=1)
        start = np.zeros((len(SEIRD.stocks), len(points)))
        start[0], start[1] = self.population - 1, 1
        lengths = np.full(steps, 1 / STEPS_A_DAY)
        return SEIRD.integrate(self._rates, self.population, start, lengths, stages)[::STEPS_A_DAY]

    def first_guess(self, seed: int, number: int) -> Array:
        """Return a start whose first growth would about reach the deaths seen by its midpoint."""
        rng = generator(seed, "logistic start", number)
        r0 = self.settings.max_r0 * (rng.uniform(*OTHER_R0S) if number else FIRST_R0)
        steepness = self.settings.max_steepness * rng.uniform(*STEEPNESSES)
        unchecked = np.array([[r0, steepness, len(self.total), r0]])
        dead = self.paths(unchecked, len(self.total))[:, DEAD, 0]
        midpoint = np.searchsorted(dead, rng.uniform(*DEAD_BY_MIDPOINT) * self.total[-1])
        final_r0 = min(rng.uniform(*FINAL_R0S), r0)
        return np.array([r0, steepness, midpoint, final_r0]).clip(*self.bounds)

    def solve(self, guess: Array) -> tuple[Array, float]:
        """Return the least-squares parameters, and the RMSE."""
        nudges = DIFFERENCE_STEP * np.eye(len(NAMES) + 1, len(NAMES), -1)
        slopes = np.empty(0)

        def residuals(point: Array) -> Array:
            nonlocal slopes
            dead = self.paths(point + nudges, len(self.total))[:, DEAD]
            slopes = (dead[:, 1:] - dead[:, :1]) / DIFFERENCE_STEP
            return dead[:, 0] - self.total

        found = scipy.optimize.least_squares(
            residuals, guess, lambda _: slopes, self.bounds, max_nfev=MAX_EVALUATIONS
        )
        return found.x, float(np.sqrt(np.mean(found.fun**2)))

    def on_bounds(self, point: Array) -> list[tuple[str, float]]:
        near = np.abs(point - self.bounds) <= ON_BOUND * np.ptp(self.bounds, axis=0)
        return [(NAMES[n], self.bounds[side, n]) for side, n in zip(*np.nonzero(near))]
