"""One series' forecast, in weeks that end on any day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.forecasting import reproduction
from covidray.forecasting.ensemble import EnsembleForecast
from covidray.forecasting.local.seird import SeirdMember
from covidray.forecasting.protocol import Origin, Part
from covidray.numerics.arrays import Array, generator
from covidray.tables.panel.daily import Daily

BACKLOG_CHANCE = 0.4  # that the counts of an overdue report come on top of the next week's
WEEKS_TO_DEATH = 2
WEEKDAY_DAYS = 28  # the latest, which give each weekday's share


@dataclass(frozen=True, eq=False)
class Forecast:
    """One series' sample paths.

    Of counts as they will be reported: a place that reports on Thursdays goes on doing so.
    """

    day: pd.Timestamp  # the last of the data
    series: Daily
    origin: Origin
    made: EnsembleForecast  # from the last report
    seird: SeirdMember | None

    @property
    def what(self) -> str:
        return self.origin.target

    @property
    def parts(self) -> list[Part]:
        return [part._replace(median=part.median[self._skipped :]) for part in self.made.parts]

    @property
    def median(self) -> Array:
        return np.median(self.made.paths, axis=1)

    def weekly(self, weeks: int, first_end: int = 7, factor: float = 1.0) -> Array:
        """Return sample paths of weekly counts: (weeks, samples).

        The first week ends `first_end` days after the data, and Rt is multiplied by `factor` from
        tomorrow.
        """
        past = self.origin.daily[self.what].counts
        latest = past[-WEEKDAY_DAYS:]
        last_weeks = latest[len(latest) % 7 :].reshape(-1, 7)
        by_weekday = last_weeks.sum(axis=0) + 1
        ahead = self._from_last_report(factor)
        first = (self.day - self.series.dates[-1]).days + first_end - 7
        days = first + np.arange(7 * weeks).reshape(weeks, 7)  # from 0, the first with no count
        reported = np.where(days < 0, past[days.clip(-len(past), -1)], 0).sum(axis=1)
        shares = np.zeros((weeks, len(ahead)))
        for week, day in zip(np.nonzero(days >= 0)[0], days[days >= 0]):
            shares[week, day // 7] += by_weekday[day % 7] / by_weekday.sum()
        return reported[:, None] + shares @ ahead

    def infections(self, weeks: int, factor: float = 1.0) -> Array | None:
        """Return SEIRD's weekly infections, moved as far as the ensemble moves their deaths."""
        if self.seird is None:
            return None
        moved = (1 + self.median) / (1 + self.seird.median)
        own = slice(self._skipped, self._skipped + weeks)
        return self.seird.expected(factor).infections[own] * moved[WEEKS_TO_DEATH:][own, None]

    @property
    def _skipped(self) -> int:
        return self.series.overdue_days // 7

    def _from_last_report(self, factor: float) -> Array:
        paths = self.made.paths * self._effect_of(factor)[:, None]
        rng = generator(self.origin.seed, "backlog", self.what, f"{self.day:%Y-%m-%d}")
        comes_late = rng.random(paths.shape[1]) < BACKLOG_CHANCE
        paths[self._skipped] += comes_late * paths[0] * self.series.overdue_days / 7
        return paths[self._skipped :]

    def _effect_of(self, factor: float) -> Array:
        if factor == 1:
            return np.ones(self.origin.weeks)
        if self.seird:
            return self.seird.effect_of(factor)
        return reproduction.effect_of(factor, self.origin, self.median)
