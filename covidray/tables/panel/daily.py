"""One series of one place with a value for each day, as models take it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Daily:
    """`Panel.by_day` makes it. Repairs, and the model of the reports, then correct it."""

    dates: pd.DatetimeIndex
    counts: Array  # a report after silent days is spread over them. NaN in a gap, until repaired
    known: Array  # False where a day has no count, or its count was filled in or replaced
    as_reported: Array  # each row spread over its own days
    opening: float = 0.0  # the running total before the first day's count
    spacing: int = 1  # the usual days between the latest reports
    report_days: Array = field(default_factory=lambda: np.empty(0, int))  # positions
    assumed_zeros: int = 0  # days with no row, taken for zero as nothing shows that they were not
    notes: tuple[str, ...] = ()

    # Of its end, from the repairs.
    silent_days: int = 0  # since the last report
    overdue_days: int = 0  # of those, the ones that a report would usually have covered by now
    catch_up_days: int = 0  # that the last report covers, if it ended an unusual silence

    # From the model of the reports.
    incomplete_days: int = 0  # up to the last report, whose counts were replaced by their trend
    sd: Array | None = None  # of each count, where it is a correction
    weekdays: Array | None = None  # the factor on each day's count for its day of the week
    recent_shortfall_sd: float = 0.0  # of the log of the last week's count

    @classmethod
    def of(cls, counts: pd.Series, spacing: int = 1) -> "Daily":
        """Return the series of a value, or NaN, for every day."""
        values = counts.to_numpy(float)
        dates = pd.DatetimeIndex(counts.index)
        return cls(dates, values, np.isfinite(values), values, spacing=spacing)

    @cached_property
    def values(self) -> Array:
        """The counts that are known, and NaN for the rest."""
        return np.where(self.known, self.counts, np.nan)

    @cached_property
    def total(self) -> Array:
        """The running total as it was reported."""
        return self.opening + np.nancumsum(self.as_reported)

    @property
    def series(self) -> pd.Series:
        return pd.Series(self.values, self.dates)

    def between(self, first: int, stop: int) -> "Daily":
        """Return the days between these positions."""
        days = slice(first, stop)
        return replace(
            self,
            dates=self.dates[days],
            counts=self.counts[days],
            known=self.known[days],
            as_reported=self.as_reported[days],
            opening=self.opening + np.nansum(self.as_reported[:first]),
            report_days=self.report_days - first,
            sd=None if self.sd is None else self.sd[days],
            weekdays=None if self.weekdays is None else self.weekdays[days],
        )

    def with_notes(self, *notes: str) -> "Daily":
        return replace(self, notes=(*self.notes, *notes))
