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
NUDGE = 1e-7
DEAD = SEIRD.stocks.index("dead")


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
        return np.array([[0, 0.01, 0, 0], [top, self.settings.max_steepness, len(self.total), top]])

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
        r0 = self.bounds[1, 0] * (rng.uniform(0.35, 1) if number else 0.9)
        point = np.array([r0, self.bounds[1, 1] * rng.uniform(0.05, 0.6), len(self.total), r0])
        dead = self.paths(point[None], len(self.total))[:, DEAD, 0]
        point[2] = np.searchsorted(dead, rng.uniform(0.005, 0.05) * self.total[-1])
        point[3] = min(rng.uniform(0.7, 1.0), r0)
        return point.clip(*self.bounds)

    def solve(self, guess: Array) -> tuple[Array, float]:
        """Return the least-squares parameters, and the RMSE."""
        nudges = NUDGE * np.eye(len(NAMES) + 1, len(NAMES), -1)
        slopes = np.empty(0)

        def residuals(point: Array) -> Array:
            nonlocal slopes
            dead = self.paths(point + nudges, len(self.total))[:, DEAD]
            slopes = (dead[:, 1:] - dead[:, :1]) / NUDGE
            return dead[:, 0] - self.total

        found = scipy.optimize.least_squares(
            residuals, guess, lambda _: slopes, self.bounds, max_nfev=400
        )
        return found.x, float(np.sqrt(np.mean(found.fun**2)))

    def on_bounds(self, point: Array) -> list[tuple[str, float]]:
        near = np.abs(point - self.bounds) <= 1e-3 * np.ptp(self.bounds, axis=0)
        return [(NAMES[n], self.bounds[side, n]) for side, n in zip(*np.nonzero(near))]
