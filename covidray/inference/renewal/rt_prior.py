"""The prior on log Rt, apart from the depletion of the susceptible.

It is a random walk, plus the season, plus the changes in contacts that are known, plus at most one
change point, or jump. The posterior is averaged over the walk's step size and over that jump.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covidray.inference.delays import Delays, with_gradual_onset
from covidray.numerics.arrays import Array

FIRST_R_SD = 0.7  # in logarithms, around an R of 1
WEEKLY_STEPS = {0.02: 0.4, 0.04: 0.35, 0.08: 0.17, 0.16: 0.08}  # SDs of the walk, and their priors
SWITCHING_STEP, SWITCHING_CHANCE = 0.04, 0.3  # the same, if actions keep changing
# A jump that nobody mentioned, such as a new measure: its SD, and its chance on each day.
SURPRISE_SD, SURPRISE_CHANCE = 0.35, 0.001
JUMP_SPACING = 3  # days between those on which a jump is tried
LEAST_JUMP_SD = 0.02  # even between actions that are assumed to be alike
JITTER = 1e-8  # keeps a covariance positive definite through rounding


class KnownChanges(NamedTuple):
    """Changes in contacts on known days. Each acts on log R with a strength that is normal."""

    shifts: Array  # (days, changes), up to the last day of the counts, at a strength of 1
    mean: Array  # of the strengths
    factor: Array  # times its transpose, their covariance


class UnknownStart(NamedTuple):
    """The earliest known action began on an unknown day, after any of the others."""

    days_known: int  # for which it and the later ones are known to have held
    long_standing: float  # the chance that it began before the counts that are fitted
    daily_chance: float  # if not, that it began on a given day, if it had not begun later
    log_r: Array  # of each action, less that of this one
    before: Array  # the chance that each came before it
    switches: Array  # (actions, actions): a day's chances, if actions keep changing
    action: int
    effect_sd: float  # as a share


class Regime(NamedTuple):
    """log R is `mean + factor @ z`, where z is standard normal and begins with the strengths'."""

    prior: float
    step_sd: float
    mean: Array
    factor: Array
    can_jump: bool


class ChangePoints(NamedTuple):
    """The candidate change points. The first is that there is none."""

    patterns: Array  # (days, dates)
    pattern: Array  # which of those each one has
    days_ago: Array
    mean: Array  # of its size
    sd: Array
    prior: Array


@dataclass(frozen=True, eq=False)
class ReproductionPrior:
    delays: Delays
    log_season: Array  # for each day
    changes: KnownChanges | None = None
    start: UnknownStart | None = None

    @property
    def days(self) -> int:
        return len(self.log_season)

    def regimes(self) -> list[Regime]:
        """Return a normal prior on the path of log Rt for each step size of the walk."""
        mean = self.log_season - self.log_season[0]
        fixed = np.full((self.days, 1), FIRST_R_SD)
        if self.changes:
            shifts = self.changes.shifts[-self.days :]
            shifts = np.pad(shifts, ((self.days - len(shifts), 0), (0, 0)), "edge")
            shifts = with_gradual_onset((shifts - shifts[0]).T, self.delays).T
            mean = mean + shifts @ self.changes.mean
            fixed = np.hstack([shifts @ self.changes.factor, fixed])
        walk = np.tril(np.ones((self.days, self.days))) / np.sqrt(7)
        regimes = [
            Regime(prior, sd, mean, np.hstack([fixed, sd * walk]), can_jump=True)
            for sd, prior in WEEKLY_STEPS.items()
        ]
        if self.start and self._unknown_days > 1:
            shift, factor = self._moments_under_switching(self.start)
            factor = np.hstack([fixed, SWITCHING_STEP * walk, factor])
            odds = SWITCHING_CHANCE / (1 - SWITCHING_CHANCE)
            regimes.append(Regime(odds, SWITCHING_STEP, mean + shift, factor, can_jump=False))
        return regimes

    def change_points(self) -> ChangePoints:
        """Return the candidate change points, with their priors.

        Each lasts from its day on. That of an action is negative if the action is stricter.
        """
        grid = range(1, self.days - 1, JUMP_SPACING)
        # Each row is days ago, mean, SD and prior.
        rows = [(ago, 0.0, SURPRISE_SD, SURPRISE_CHANCE * JUMP_SPACING) for ago in grid]
        not_yet_begun = 1.0
        if start := self.start:
            for ago in range(max(start.days_known, 1), self.days - 1, JUMP_SPACING):
                on_these_days = 1 - (1 - start.daily_chance) ** JUMP_SPACING
                chance = (not_yet_begun - start.long_standing) * on_these_days
                not_yet_begun -= chance
                rows += [
                    (ago, -log_r, np.hypot(start.effect_sd * log_r, LEAST_JUMP_SD), chance * before)
                    for log_r, before in zip(start.log_r, start.before)
                    if chance * before > 0
                ]
        days_ago, mean, sd, prior = np.array([(0, 0.0, 1.0, 1.0), *rows]).T
        prior[: 1 + len(grid)] *= max(not_yet_begun, 1e-12)
        dates, pattern = np.unique(days_ago, return_inverse=True)
        has_jumped = (np.arange(self.days)[::-1] < dates[:, None]).astype(float)
        patterns = with_gradual_onset(has_jumped, self.delays).T
        return ChangePoints(patterns, pattern, days_ago, mean, sd, prior / prior.sum())

    @property
    def _unknown_days(self) -> int:
        return self.days - self.start.days_known if self.start else 0

    def _moments_under_switching(self, start: UnknownStart) -> tuple[Array, Array]:
        """Return the mean and Cholesky factor of log Rt, if actions kept changing.

        They match the moments of a Markov chain of actions, run back from the earliest known one.
        """
        days = self._unknown_days
        stayed = np.eye(len(start.log_r))[start.action]
        chances = [start.daily_chance * start.before + (1 - start.daily_chance) * stayed]
        expected = [start.log_r]  # so many days earlier, from each action
        for _ in range(days - 1):
            chances.append(chances[-1] @ start.switches)
            expected.append(start.switches @ expected[-1])
        mean = np.array(chances) @ start.log_r
        products = (np.array(chances) * start.log_r) @ np.array(expected).T  # (day, days earlier)
        back = np.arange(days)
        covariance = products[np.minimum.outer(back, back), np.abs(back[:, None] - back)]
        covariance -= (1 - start.effect_sd**2) * np.outer(mean, mean)
        factor = np.linalg.cholesky(covariance + JITTER * np.eye(days))
        later = start.days_known
        return np.pad(mean[::-1], (0, later)), np.pad(factor[::-1], ((0, later), (0, 0)))
