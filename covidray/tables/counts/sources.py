"""What a sheet offers to count: its columns of numbers, or the rows that have one label."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError, WarningNote
from covidray.numerics.arrays import Array
from covidray.tables.cells import Column
from covidray.tables.counts.headers import Meaning, is_population, is_vague, meaning_of
from covidray.tables.counts.shapes import VALUE
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.subjects import MEASURE_NAMES
from covidray.tables.panel.signals import FLOWS, STOCKS
from covidray.tables.text import squash

MAX_MEASURES = 500
THESIS_LAYOUTS = ["date", "observed", "type"], ["date", "observed"]  # of people in hospital


class Source(NamedTuple):
    header: str  # as a key names it
    meaning: Meaning
    columns: tuple[str, ...] = ()  # that are added up. With none, each row is one person
    measure: str | None = None  # a column whose `labels` pick the rows
    labels: tuple[str, ...] = ()
    is_named: bool = False  # by the user

    def rows_of(self, sheet: Sheet) -> Sheet:
        """Return this source's rows, as a sheet with faults of its own."""
        if self.measure is None:
            return sheet.again()
        return sheet.take(sheet.cells[self.measure].is_among(self.labels))

    def rough_values(self, rows: Sheet) -> Array:
        if not self.columns:
            return np.ones(len(rows.cells))
        return np.sum([rows.rough_numbers(name) for name in self.columns], axis=0)

    def asked_values(self, sheet: Sheet) -> Array:
        """Return the values of the places that were asked for, without the blanks."""
        rows = self.rows_of(sheet)
        values = self.rough_values(rows)[rows.is_asked]
        return values[np.isfinite(values)]


class Wanted(NamedTuple):
    """What a study seeks in a table."""

    signals: Sequence[str]
    needs_first: bool  # or else, any of them
    disease: str | None = None  # if the user has named one
    people: float | None = None  # if the user has said how many there are
    is_forecast: bool = False


EACH_ROW = Source("", meaning_of(""))


def candidate_sources(sheet: Sheet) -> list[Source]:
    numeric = [
        name
        for name, column in sheet.cells.columns.items()
        if column.holds_numbers and not is_population(name) and (name == VALUE or not sheet.is_wide)
    ]
    sources = [Source(name, meaning_of(name), (name,)) for name in numeric]
    if [squash(name) for name in sheet.table.columns] in THESIS_LAYOUTS:
        return [each._replace(meaning=meaning_of("hospitalized")) for each in sources]
    measure = _measure_column(sheet, numeric)
    if measure is None:
        return sources
    counts = [name for name in numeric if is_vague(name)]
    counts = counts or [each.header for each in sources if each.meaning.what in FLOWS][:1]
    by_label = []
    for name in counts:
        is_told = is_vague(name) and (meaning_of(name).form or len(counts) > 1)
        for label in filter(None, measure.labels):
            header = f"{label} {name}" if is_told else label
            by_label.append(Source(header, meaning_of(header), (name,), measure.name, (label,)))
    return by_label + [each for each in sources if each.header not in counts]


def source_named(sheet: Sheet, on_offer: list[Source], what: str, given: str) -> Source:
    """Return the source that `given` names: a header or a label, or several joined by +."""
    table = sheet.table
    key = what if what == "other_patients" else f"{what}_column"
    made = {each.header: each for each in on_offer if each.measure}
    parts = [
        made.get(name) or Source(name, meaning_of(name), (name,))
        for name in table.named_sum(given, key, [*made, *sheet.cells.columns])
    ]
    for part in parts:
        if part.columns[0] not in sheet.cells.columns:
            raise UserError(f"{table.key}.{key}: {part.header!r} holds the dates or the places.")
        other = part.meaning.what if part.meaning.what in FLOWS else None
        instead = part.meaning.flaw or (other if other != what else None)
        if instead and what in (*STOCKS, *FLOWS) and not part.meaning.may_be_incident_counts:
            said = (
                f"{part.header!r} is read as {what}, as asked, though it is named like {instead}."
            )
            table.note(WarningNote(said))
    if len({(part.measure, part.measure and part.columns) for part in parts}) > 1:
        raise UserError(f"{table.key}.{key}: columns and labels cannot be added together.")
    first = parts[0]
    is_alike = len({part.meaning.form for part in parts}) == 1
    return Source(
        "+".join(part.header for part in parts),
        first.meaning._replace(form=first.meaning.form if is_alike else None),
        tuple(dict.fromkeys(name for part in parts for name in part.columns)),
        first.measure,
        tuple(label for part in parts for label in part.labels),
        is_named=True,
    )


def _measure_column(sheet: Sheet, numeric: list[str]) -> Column | None:
    """Return the column whose labels name signals: one beside `value`, or else several."""
    needed = 1 if any(map(is_vague, numeric)) else 2
    texts = [column for column in sheet.cells.columns.values() if not column.holds_numbers]
    texts.sort(key=lambda column: squash(column.name) not in MEASURE_NAMES)
    for column in (each for each in texts if len(each.distinct) <= MAX_MEASURES):
        signals = {meaning_of(label).what for label in column.labels} - {None}
        has_rates = any(meaning_of(label).flaw for label in column.labels)
        is_only_rates = needed == 1 and has_rates and len(column.labels) == 1
        if len(signals) >= needed or is_only_rates and squash(column.name) in MEASURE_NAMES:
            return column
    return None
