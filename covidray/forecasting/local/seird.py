"""SEIRD, fitted to deaths, as one of the local models."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.compartments.fitting import flexible
from covidray.compartments.fitting.counts import Posterior
from covidray.compartments.fitting.flexible import FitWindow
from covidray.compartments.fitting.mixture import Mixture
from covidray.compartments.settings import Fit, Seird
from covidray.forecasting.local.members import WeeklySeries
from covidray.forecasting.local.weighting import SCORED_WEEKS
from covidray.numerics.arrays import Array, generator
from covidray.tables.panel.daily import Daily

WINDOW = 26 * 7  # days fitted; earlier deaths count only toward immunity
LARGEST_DEPARTURE = 30  # in logarithms, which keeps a draw finite


class Sampling(NamedTuple):
    samples: int
    seed: int


class SeirdPaths(NamedTuple):
    """Each is (weeks, samples), from the day after the last report."""

    counts: Array
    infections: Array


@dataclass(frozen=True, eq=False)
class SeirdMember:
    frame: FitWindow
    posterior: Posterior
    blend: Mixture
    last_report: int  # a day of the frame
    weeks: int
    departures: Array  # from the fit: (parameters, samples)

    @classmethod
    def fitted(
        cls,
        series: Daily,
        population: float,
        seird: Seird,
        fit: Fit,
        weeks: int,
        sampling: Sampling,
    ) -> "SeirdMember":
        frame = flexible.frame_of(series, population, seird, 7 * weeks, WINDOW)
        posterior, blend = flexible.estimate(frame, fit, flexible.first_guess(frame, fit))
        rng = generator(sampling.seed, "forecast", f"{series.dates[-1]:%Y-%m-%d}")
        departures = blend.draw(sampling.samples, rng)
        return cls(frame, posterior, blend, frame.last - series.silent_days, weeks, departures)

    def expected(self, factor: float = 1.0) -> SeirdPaths:
        """Return draws of deaths and infections, with Rt multiplied by `factor` from tomorrow."""
        frame, blend = self.frame, self.blend
        is_later = np.arange(len(frame.dates)) > frame.last
        changed = replace(blend.models[0], offset=np.log(factor) * is_later)
        curves = changed.curves_and_jacobians(blend.mode)
        days = slice(self.last_report + 1, self.last_report + 1 + 7 * self.weeks)
        left = frame.population * frame.susceptible[frame.last]

        def weekly(name: str, most: float) -> Array:
            curve, slopes = curves[name]
            departures = np.minimum(slopes[days] @ self.departures, LARGEST_DEPARTURE)
            daily = curve[days, None] * np.exp(departures)
            # Far out in the tail the linear form forgets that people run out.
            reached = np.minimum(daily.cumsum(axis=0)[6::7], most)
            return np.diff(reached, axis=0, prepend=0)

        return SeirdPaths(
            weekly("deaths", left * frame.seird.fatality_ratio), weekly("infections", left)
        )

    @cached_property
    def median(self) -> Array:
        """The median of each week's count."""
        return np.median(self.expected().counts, axis=1)

    def effect_of(self, factor: float) -> Array:
        """Return the factor on each week's count, if R is multiplied by `factor` from tomorrow."""
        return (np.median(self.expected(factor).counts, axis=1) + 1e-9) / (self.median + 1e-9)

    @cached_property
    def _past_errors(self) -> list[tuple[int, int, float]]:
        return list(self.blend.past_errors(SCORED_WEEKS))

    def logs(self, target: WeeklySeries) -> Array:
        """Return forecasts and hindcasts as the other members do.

        The hindcasts are of the model linearised at this fit, given the weeks up to each: a refit
        for every week would take too long.
        """
        made = np.full((len(target.logs), self.weeks), np.nan)
        made[-1] = np.log1p(self.median)
        last_known = np.flatnonzero(self.frame.known)[-1]
        skipped = round((self.last_report - last_known) / 7)
        for weeks_back, ahead, error in self._past_errors:
            origin = len(made) - 1 - skipped - weeks_back
            if origin >= 0:
                made[origin, ahead - 1] = target.logs[origin + ahead] - error
        return made
