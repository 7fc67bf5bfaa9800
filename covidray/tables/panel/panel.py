"""Counts by place, date, signal and date of report. Every study takes its counts from here."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, WarningNote, listing
from covidray.tables.panel import days, sums
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.signals import CONTEXT, Account
from covidray.tables.panel.triangle import delay_triangle
from covidray.tables.places.hierarchy import Hierarchy
from covidray.tables.places.place import Place

ONLY = 1  # the number of the place, in a panel of one


@dataclass(frozen=True, eq=False)
class Panel:
    """Counts as they were reported. Nothing in it has been repaired, or spread over days."""

    accounts: Mapping[str, Account]  # by signal
    # By signal, sorted by `place`. `date` is the last day of a row's period, and `value` is NaN
    # where its cell is blank. There may be: the `days` that it covers; its `group`, such as an age;
    # and the day on which it was `reported`, when `value` is what that report added.
    rows: Mapping[str, pd.DataFrame]
    hierarchy: Hierarchy
    people: pd.DataFrame | None = None  # place, date and value, from each date on
    groups: Sequence[str] = ()  # their names
    # For a signal whose missing rows are zeros: the days of every period, by its last.
    calendars: Mapping[str, pd.Series] = field(default_factory=dict)
    # By signal and place: why its rows cannot be used.
    faults: Mapping[str, Mapping[int, UserError]] = field(default_factory=dict)
    reported_by: pd.Timestamp | None = None  # if the dates of the reports are given
    synthetic: bool = False
    code: str | None = None  # of a panel of one place, for a hub
    notes: Sequence[str] = ()  # on how that one was summed

    @classmethod
    def from_frame(cls, table: pd.DataFrame, **keys: Any) -> "Panel":
        """Return the counts, read as a file would be. `keys` are those of `observed`."""
        from covidray.tables.counts.reader import read_frame

        return read_frame(table, keys)

    @classmethod
    def from_series(
        cls, series: Mapping[str, pd.Series], place: str = "", population: float | None = None
    ) -> "Panel":
        """Return a panel of one place, from each signal's new counts or levels by date."""
        rows = {what: _rows_of_one(each.astype(float)) for what, each in series.items()}
        people = None
        if population is not None:
            first = min(each.index[0] for each in series.values())
            people = _rows_of_one(pd.Series([float(population)], [first]))
        accounts = {what: Account.of(what) for what in series}
        return cls(accounts, rows, Hierarchy.of([Place.named(place)]), people)

    @property
    def signals(self) -> list[str]:
        """The signals that have a count, such as deaths or beds."""
        return [what for what, rows in self.rows.items() if rows.value.notna().any()]

    @property
    def places(self) -> list[str]:
        """The places that have rows of their own."""
        return [self.hierarchy.names[number] for number in sorted(self.hierarchy.listed)]

    def parts_of(self, place: str) -> list[str]:
        """Return the places that lie directly in that one."""
        parts = self.hierarchy.parts(self.hierarchy.find(place))
        return [self.hierarchy.names[number] for number in parts]

    def as_known_on(self, day: str | datetime.date) -> "Panel":
        """Return the panel without what was reported later, or a week that had not ended."""
        last = pd.Timestamp(day)
        ended = self.ending_by(last)
        if self.reported_by is None:
            return ended
        rows = {
            what: own[own.get("reported", own.date) <= last] for what, own in ended.rows.items()
        }
        return replace(ended, rows=rows, reported_by=min(self.reported_by, last))

    def ending_by(self, day: pd.Timestamp) -> "Panel":
        """Return the panel without the rows of later days, whenever the others were reported."""
        return replace(
            self,
            rows={what: own[own.date <= day] for what, own in self.rows.items()},
            people=None if self.people is None else self.people[self.people.date <= day],
            calendars={what: own[:day] for what, own in self.calendars.items()},
        )

    def at(self, place: str | int) -> "Panel":
        """Return a panel of that one place: its own rows, or else the sum of its parts.

        `place` is a name that it has or had, a code, or "all".
        """
        hierarchy = self.hierarchy
        number = hierarchy.find(place) if isinstance(place, str) else place
        counted = hierarchy.counted_places(number)
        notes: list[str] = []
        if len(counted) > 1:
            names = listing((hierarchy.names[part] for part in counted), 6)
            notes.append(f"Summed the parts of {hierarchy.label(number)} in the file: {names}.")
        # A fault in how places overlap is kept with the one that would be their sum.
        involved = hierarchy.summed_places(number) + counted
        rows = {}
        for what, account in self.accounts.items():
            faults = self.faults.get(what, {})
            fault = next((faults[part] for part in involved if part in faults), None)
            if fault and account.is_needed:
                raise fault
            if fault:
                notes.append(WarningNote(f"The {what} are not used. {fault}"))
            else:
                rows[what] = self._sum_places(what, counted, notes)
        return Panel(
            {what: self.accounts[what] for what in rows},
            rows,
            Hierarchy.of([Place.named(hierarchy.label(number))]),
            self._people_in(counted),
            reported_by=self.reported_by,
            synthetic=self.synthetic,
            code=self.code or hierarchy.places[number].code,
            notes=list(dict.fromkeys(notes)),
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each count, as it was reported."""
        frames = [own.assign(signal=what) for what, own in self.rows.items()]
        table = pd.concat(frames, ignore_index=True)
        table["place"] = pd.Series(self.hierarchy.names).take(table.place).to_numpy()
        if "group" in table:
            table["group"] = table.group.map(dict(enumerate(self.groups)))
        table["form"] = table.signal.map({what: own.form for what, own in self.accounts.items()})
        order = "place", "group", "date", "days", "reported", "signal", "form", "value"
        return table[[name for name in order if name in table]]

    def __repr__(self) -> str:
        return f"<covidray panel of {listing(self.signals)} in {listing(self.places, 4)}>"

    # The rest is for a panel of one place, as `at` gives.

    @property
    def place(self) -> str:
        return self.hierarchy.names[ONLY]

    @property
    def population(self) -> float | None:
        """The latest population that is known."""
        if self.people is None or self.people.empty:
            return None
        return round(self.people.value.iloc[-1]) or None

    @property
    def last_revised_day(self) -> pd.Timestamp | None:
        """The last day with a count, if later reports add to the counts."""
        revised = [what for what in self.signals if self.accounts[what].is_revised]
        return max((self.rows[what].date.max() for what in revised), default=None)

    def rows_of(self, what: str) -> pd.Series:
        """Return a signal by the last day of each period, with every report of it so far."""
        rows = self._of_one(what)
        if "reported" in rows:
            return rows.groupby("date").value.sum(min_count=1).rename(None)
        return pd.Series(rows.value.to_numpy(), pd.DatetimeIndex(rows.date))

    def triangle(self, what: str) -> pd.DataFrame | None:
        """Return the reporting triangle, or None unless the reports show how late counts come.

        It holds what was added to each day's count after each delay, and NaN where that is to come.
        """
        if not self.accounts[what].is_revised:
            return None
        assert self.reported_by is not None
        return delay_triangle(self._of_one(what).dropna(subset="value"), self.reported_by)

    def by_day(self, what: str) -> Daily:
        if what not in self._by_day:
            rows, triangle = self._of_one(what), self.triangle(what)
            lengths = rows.groupby("date").days.max().astype(int) if "days" in rows else None
            self._by_day[what] = (
                days.by_day(self.accounts[what], self.rows_of(what), lengths)
                if triangle is None
                else Daily.of(triangle.sum(axis=1))
            )
        return self._by_day[what]

    @cached_property
    def daily(self) -> pd.DataFrame:
        """A row for every day up to the last report, and a column for each signal."""
        columns = {what: self.by_day(what).series for what in self.signals if what not in CONTEXT}
        table = pd.DataFrame(columns).dropna(axis=1, how="all").sort_index().asfreq("D")
        return table[: table.last_valid_index()].rename_axis("date")

    @cached_property
    def _by_day(self) -> dict[str, Daily]:
        return {}

    def _of_one(self, what: str) -> pd.DataFrame:
        if len(self.hierarchy.places) > ONLY + 1 or "group" in self.rows[what]:
            raise UserError("This is for one place. Choose it with the panel's at(NAME).")
        return self.rows[what]

    def _sum_places(self, what: str, counted: list[int], notes: list[str]) -> pd.DataFrame:
        rows, account = _in(self.rows[what], counted), self.accounts[what]
        if "reported" in rows:
            keys = [name for name in ("date", "reported", "days") if name in rows]
            return rows.groupby(keys).value.sum(min_count=1).reset_index().assign(place=ONLY)
        values = pd.Series(rows.value.to_numpy(), pd.DatetimeIndex(rows.date))
        if len(rows) and (len(counted) > 1 or "group" in rows):
            groups = max(len(self.groups), 1)

            def name_of(part: int) -> str:
                place = self.hierarchy.names[part // groups] if len(counted) > 1 else ""
                return f"{place} {self.groups[part % groups] if 'group' in rows else ''}".strip()

            parts = (rows.place * groups + rows.get("group", 0)).to_numpy()
            values, said = sums.sum_by_date(account, rows, parts, name_of)
            notes += said
        lengths = rows.groupby("date").days.max() if "days" in rows else None
        if what in self.calendars:
            calendar = self.calendars[what]
            values = values.reindex(calendar.index.union(values.index)).fillna(0.0)
            lengths = None if lengths is None else lengths.combine_first(calendar)
        return _rows_of_one(values, lengths)

    def _people_in(self, counted: list[int]) -> pd.DataFrame | None:
        if self.people is None or (rows := _in(self.people, counted)).empty:
            return None
        changes = rows.value - rows.groupby("place").value.shift(fill_value=0.0)
        return _rows_of_one(changes.groupby(rows.date).sum().cumsum())


def _in(rows: pd.DataFrame, places: list[int]) -> pd.DataFrame:
    numbers = rows.place.to_numpy()
    if len(places) > 1:
        is_in = np.isin(numbers, places)
        return rows if is_in.all() else rows[is_in]
    first, stop = np.searchsorted(numbers, np.array([places[0], places[0] + 1], numbers.dtype))
    return rows.iloc[first:stop]


def _rows_of_one(values: pd.Series, lengths: pd.Series | None = None) -> pd.DataFrame:
    rows = pd.DataFrame({"place": ONLY, "date": values.index, "value": values.to_numpy()})
    return rows if lengths is None else rows.assign(days=lengths.reindex(values.index).to_numpy())
