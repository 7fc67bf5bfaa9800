"""A table's rows, each with its place and its period, before any column has a role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from covidray.base.errors import UserError, excerpt
from covidray.numerics.arrays import Array
from covidray.tables import values
from covidray.tables.cells import Cells, combined_codes, positions_of
from covidray.tables.counts.periods import Periods
from covidray.tables.dates import day_numbers
from covidray.tables.places.hierarchy import Hierarchy
from covidray.tables.questions import Answer, Question, key_for
from covidray.tables.settings import CountsTable
from covidray.tables.table import Table, as_value, values_of

MAX_CELLS = 50_000_000  # of places by dates, that are numbered without hashing


@dataclass(frozen=True, eq=False)
class Sheet:
    table: Table
    settings: CountsTable
    cells: Cells  # without the columns of places and dates
    hierarchy: Hierarchy
    asked: Sequence[int]  # the places that the user has asked for
    places: Array  # of each row
    periods: Periods
    reports: Periods | None = None  # the dates of the reports
    is_wide: bool = False  # its numbers had a column for each date, or for each place
    # By place: why its rows cannot be used. Such a place fails, and the others go on.
    faults: dict[int, UserError] = field(default_factory=dict)

    def again(self) -> "Sheet":
        """Return a copy with faults of its own."""
        return replace(self, faults=dict(self.faults))

    def take(self, rows: Array) -> "Sheet":
        return replace(
            self.again(),
            cells=self.cells.take(rows),
            places=self.places[rows],
            periods=replace(self.periods, codes=self.periods.codes[rows]),
            reports=self.reports and replace(self.reports, codes=self.reports.codes[rows]),
        )

    @cached_property
    def counted(self) -> list[int]:
        """The places whose rows the result rests on."""
        return sorted(
            {each for place in self.asked for each in self.hierarchy.counted_places(place)}
        )

    @cached_property
    def is_asked(self) -> Array:
        """Whether each row is of a place that was asked for."""
        return np.isin(self.places, self.counted)

    @cached_property
    def days(self) -> Array:
        """The last day of each row, counted from 1970."""
        return day_numbers(self.periods.ends)[self.periods.codes]

    def keys(self) -> Array:
        """Return a number from 0 that is the same for the rows of one place, period and report."""
        days, count = positions_of(self.days)
        if count * len(self.hierarchy.places) > MAX_CELLS:
            keys = combined_codes(self.places, days)
        else:
            keys = positions_of(self.places * np.int32(count) + days)[0]
        return combined_codes(keys, self.reports.codes) if self.reports else keys

    def numbers(self, name: str, are_people: bool = True) -> Array:
        """Return a column's numbers, NaN where blank. Any other cell is a fault of its place."""
        column, table = self.cells[name], self.table
        found = (values.counts if are_people else values.numbers)(column.distinct, table.style)
        if found.is_bad.any():
            self.refuse(found.is_bad[column.codes], self.about_cell(name, "is not a number."))
        if withheld := found.is_withheld[column.codes[self.is_asked]].sum():
            table.warn(
                f"{withheld} count(s) in {name!r} are withheld as small, and are taken for the "
                "middle of their range."
            )
        return found.values[column.codes]

    def rough_numbers(self, name: str) -> Array:
        """Return a column's numbers with no notes or faults, for one that is only evidence."""
        column, style = self.cells[name], self.table.style._replace(note=lambda _: None)
        return values.counts(column.distinct, style).values[column.codes]

    def about_cell(self, name: str, problem: str) -> Callable[[int], UserError]:
        return lambda row: self.bad_row(row, name, self.cells[name].text_at(row), problem)

    def quote(self, row: int, text: str) -> str:
        """Return the start of a message about a cell: the file, the line and its text."""
        return f"{self.table.name}, line {self.cells.lines[row]}: {excerpt(text)}"

    def bad_row(self, row: int, name: str, text: str, problem: str) -> UserError:
        said = f"{self.quote(row, text)} in column {name!r}"
        if name not in self.table.columns:
            return UserError(f"{said} {problem}")
        return Question(f"{said} {problem} Mend it, or:", [leaving_out(self.table, name, [text])])

    def refuse(self, is_bad: Array, error_at: Callable[[int], UserError]) -> None:
        """Record a fault for each place with a bad row. If most have one, raise it."""
        rows = np.flatnonzero(is_bad)
        places, firsts = np.unique(self.places[rows], return_index=True)
        is_counted = np.isin(places, self.counted)
        if 2 * is_counted.sum() > len(self.counted):
            raise error_at(int(rows[firsts[is_counted]].min()))
        for place, row in zip(places.tolist(), rows[firsts].tolist()):
            if place not in self.faults:
                self.faults[place] = error_at(row)


def as_dates(days: Array) -> Array:
    return days.astype("datetime64[D]").astype("datetime64[us]")


def leaving_out(table: Table, column: str, labels: Sequence[str]) -> Answer:
    """Return the answer that drops these labels, with any that the user drops already."""
    key = key_for(column)
    earlier = [own for name, own in table.layout.without.items() if key_for(name) == key]
    left_out = [*(label for each in earlier for label in values_of(each)), *labels]
    return Answer({f"{table.key}.without.{key}": as_value(left_out)}, "leaves out those rows")
