"""Series as they were reported, each with its account. They are cut first, and spread after."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.errors import Doubt, listing
from covidray.tables.counts import spreading
from covidray.tables.counts.headers import LEVELS, STOCKS, Form
from covidray.tables.counts.triangles import as_of

FORMS = {
    "new": "new in each period",
    "total": "a running total",
    "stock": "the people present on each date",
}


class Account(NamedTuple):
    what: str
    form: Form
    source: str = ""  # the column, in words
    evidence: str = ""  # for the form
    dates: str = ""  # how they were taken


@dataclass(frozen=True, eq=False)
class Daily:
    """The arrays have a value for each day, and NaN where it is not known."""

    dates: pd.DatetimeIndex
    as_reported: Array
    values: Array  # the same, but a report after silent days is spread over them
    opening: float = 0.0  # a running total's first value
    spacing: int = 1  # the usual days between the latest reports
    report_days: Array = field(default_factory=lambda: np.empty(0, int))  # positions
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Reported:
    account: Account
    rows: pd.Series  # by the last day of each row; NaN where its cell is blank
    lengths: pd.Series | None = None  # the days that each row covers, if the file tells
    triangle: pd.DataFrame | None = None  # by delay, if the dates of the reports are given

    @classmethod
    def of(cls, what: str, rows: pd.Series) -> "Reported":
        return cls(Account(what, "stock" if what in LEVELS else "new"), rows)

    def until(self, day: pd.Timestamp) -> "Reported":
        """As it stood on that day. A week that had not ended had not been counted."""
        if self.triangle is None:
            return replace(self, rows=self.rows[:day])
        triangle = as_of(self.triangle, day)
        return replace(self, rows=triangle.sum(axis=1), triangle=triangle)

    @property
    def is_empty(self) -> bool:
        return self.rows.count() == 0

    @cached_property
    def daily(self) -> Daily:
        rows = self.rows[self.rows.first_valid_index() : self.rows.last_valid_index()]
        if self.account.form == "stock":
            days = rows.asfreq("D")
            gaps = rows.dropna().index.diff().days[1:]
            return Daily(days.index, days.to_numpy(), days.to_numpy(), spacing=_usual(gaps))
        if self.account.form == "total":
            return self._from_totals(rows.dropna())
        if self.triangle is not None:
            return Daily(rows.index, rows.to_numpy(), rows.to_numpy())
        notes: list[str] = []
        before, after = self.rows.index < rows.index[0], self.rows.index > rows.index[-1]
        _tell(notes, self.rows.index[before], "blank row(s) at the start are left out")
        _tell(notes, self.rows.index[after], "blank row(s) at the end are left out", is_doubt=True)
        if self.lengths is None and spreading.is_sparse(rows):
            rows = rows.asfreq("D")
            said = "day(s) with no count are taken for zero, since no day has a zero"
            _tell(notes, rows.index[rows.isna()], said, is_doubt=self.rows.hasnans)
            rows = rows.fillna(0)
        lengths = spreading.days_covered(rows) if self.lengths is None else self.lengths
        counts = rows.dropna()
        lengths = lengths[counts.index]
        first = counts.index[0] - pd.Timedelta(days=int(lengths.iloc[0]) - 1)
        return self._spread(counts, lengths, first, 0.0, notes)

    def _from_totals(self, totals: pd.Series) -> Daily:
        before, after = totals.shift(1), totals.shift(-1)
        # A single total below or above both of its neighbours, which agree with each other.
        is_slip = (after >= before) & ((totals < before) | (totals > after))
        notes: list[str] = []
        _tell(
            notes, totals.index[is_slip], "total(s) out of line with both neighbours are left out"
        )
        totals = totals[~is_slip]
        lengths = totals.index.to_series().diff().dt.days.iloc[1:].astype(int)
        return self._spread(totals.diff().iloc[1:], lengths, totals.index[0], totals.iloc[0], notes)

    def _spread(
        self,
        counts: pd.Series,
        lengths: pd.Series,
        first: pd.Timestamp,
        opening: float,
        notes: list[str],
    ) -> Daily:
        days = pd.date_range(first, counts.index[-1] if len(counts) else first)
        as_reported = spreading.over_days(counts, lengths, days)
        longer = counts.index[lengths >= 2 * lengths.median()]
        _tell(notes, longer, "count(s) also cover the missing days before them")
        reports, spans = spreading.joined_to_next_report(counts, lengths, opening)
        said = "zero(s) are taken for days without a report, which the next report covers"
        _tell(notes, counts.index.difference(reports.index), said)
        values = spreading.over_days(reports, spans, days)
        positions = days.get_indexer(reports.index)
        return Daily(days, as_reported, values, opening, _usual(spans), positions, notes)


@dataclass(frozen=True, eq=False)
class PlaceCounts:
    """All that one table has of one place."""

    series: dict[str, Reported]
    place: str = ""
    code: str | None = None  # the place's, if the file has one or it is a country
    population: float | None = None
    synthetic: bool = False
    context: dict[str, Reported] = field(default_factory=dict)  # by the names in CONTEXT

    def until(self, day: pd.Timestamp) -> "PlaceCounts":
        def cut(series: dict[str, Reported]) -> dict[str, Reported]:
            then = {name: each.until(day) for name, each in series.items()}
            return {name: each for name, each in then.items() if not each.is_empty}

        return replace(self, series=cut(self.series), context=cut(self.context))

    @property
    def last_report(self) -> pd.Timestamp | None:
        """If the dates of the reports are given."""
        triangles = [each.triangle for each in self.series.values() if each.triangle is not None]
        return max((each.index[-1] for each in triangles), default=None)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """A row for every day up to the last report, and a column for each series."""
        columns = {
            name: pd.Series(each.daily.values, each.daily.dates)
            for name, each in self.series.items()
        }
        table = pd.DataFrame(columns).dropna(axis=1, how="all").sort_index().asfreq("D")
        return table[: table.last_valid_index()].rename_axis("date")


def account_in_words(reported: Reported) -> str:
    """The account, in a sentence."""
    account, daily = reported.account, reported.daily
    every = "daily" if daily.spacing == 1 else f"every {daily.spacing} days"
    how = ", ".join(part for part in (every, account.dates) if part)
    title = account.what.replace("_", " ").capitalize().replace("Icu", "ICU")
    is_level = account.what in LEVELS and account.what not in STOCKS
    return (
        f"{title} from {account.source}, "
        f"{daily.dates[0]:%Y-%m-%d} to {daily.dates[-1]:%Y-%m-%d}, {how}: "
        f"{'a level on each date' if is_level else FORMS[account.form]}, since {account.evidence}."
    )


def _usual(gaps: pd.Index | pd.Series) -> int:
    """Over the last three weeks or so, as reporting may have turned weekly."""
    latest_first = np.asarray(gaps, int)[::-1]
    recent = latest_first[: max(np.searchsorted(np.cumsum(latest_first), 21) + 1, 3)]
    return int(np.median(recent)) if len(recent) else 1


def _tell(notes: list[str], days: pd.Index, what: str, is_doubt: bool = False) -> None:
    if len(days):
        text = f"{len(days)} {what}: {listing(days.strftime('%Y-%m-%d'), 3)}."
        notes.append(Doubt(text) if is_doubt else text)
