"""Dated measures: phases, periods, or a column for each measure."""

import datetime
from dataclasses import dataclass

import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables import dated
from covidray.tables.places.columns import known_columns, names_places
from covidray.tables.selection import PART, select
from covidray.tables.settings import MeasuresTable
from covidray.tables.table import Table
from covidray.tables.text import fold, squash
from covidray.tables.values import labels

PHASE, MEASURE = ("phase", "fase", "tier", "stage"), ("measure", "medida", "intervention", "policy")
END = ("end", "end_date", "until", "fim")
REMARKS = ("note", "source", "remark", "comment", "description", "url", "nota", "fonte")
MAX_MEASURES = 40
DAILY = 0.9  # of the days with a row. A table with fewer lists only the changes


@dataclass(frozen=True)
class Measures:
    """A measure is 0 when off and 1 at its strictest. A row holds until the next."""

    levels: pd.DataFrame
    exclusive: bool = False  # phases: one at a time
    last_known: pd.Timestamp | None = None

    def as_known_on(self, day: pd.Timestamp) -> "Measures":
        """Return the measures begun by that day, each scaled to its strictest level so far."""
        levels = self.levels[:day]
        strictest = levels.abs().max()
        begun = strictest[strictest > 0] if strictest.any() else strictest + 1
        last_known = self.last_known if self.last_known and self.last_known < day else None
        return Measures(levels[begun.index] / begun, self.exclusive, last_known)


def read_measures(
    settings: MeasuresTable, until: datetime.date | None = None
) -> tuple[Measures, list[str]]:
    """Return the measures as they were known on the day `until`, and notes."""
    table = dated.open_table(settings, "measures", [*PHASE, *MEASURE, *(settings.columns or ())])
    date = dated.date_column(table, settings)
    name = None if settings.columns else table.find([*PHASE, *MEASURE])
    measures = _from_list(table, settings, date, name) if name else _columns(table, settings, date)
    if until:
        if measures.levels.index[0] > pd.Timestamp(until):
            raise UserError(f"{table.name} has no measure by {until}.")
        measures = measures.as_known_on(pd.Timestamp(until))
    names = measures.levels.columns
    table.note(f"Read {listing(names)}, with dates from {dated.span(measures.levels.index)}.")
    return measures, table.notes


def _check_count(table: Table, count: int) -> None:
    if not 1 <= count <= MAX_MEASURES:
        raise UserError(
            f"{table.name} gives {count} measures, and 1 to {MAX_MEASURES} can be estimated. "
            f"Set measures.columns=[...] from: {listing(table.columns, 20)}."
        )


def _from_list(table: Table, settings: MeasuresTable, date: str, name: str) -> Measures:
    end = table.find(END)
    rows = select(table, settings, [date, name, end]).rows
    names = labels(rows[name])
    starts = dated.to_dates(table, rows[date])
    table.refuse(rows[name], (names == "") | starts.isna(), "needs both a name and a date.")
    names = names.groupby(names.map(fold)).transform("first")
    _check_count(table, names.nunique())
    if end is None and table.find(PHASE):
        flags = pd.get_dummies(names, dtype=float)
        levels = dated.by_day(table, starts, flags, rows[PART]).ffill()
        return Measures(levels[levels.idxmax().sort_values().index], exclusive=True)
    ends = pd.Series(pd.NaT, rows.index, starts.dtype)
    if end and (labels(rows[end]) != "").any():
        ends = dated.to_dates(table, rows[end])
        table.refuse(rows[end], ends < starts, "comes before the start.")
    days = pd.date_range(starts.min(), pd.concat([starts, ends]).max() + pd.Timedelta(days=1))
    levels = pd.DataFrame(0.0, days, names[starts.sort_values().index].unique())
    for measure, first, last in zip(names, starts, ends):
        levels.loc[first : None if pd.isna(last) else last, measure] = 1.0
    return Measures(levels)


def _columns(table: Table, settings: MeasuresTable, date: str) -> Measures:
    columns = [table.require_named(name, "columns") for name in settings.columns or ()]
    if not columns:
        taken = {date, *(each.name for each in known_columns(table, settings))}
        # Flags of a measure's reach, and indices made from the measures, are no measures.
        columns = [c for c in table.columns if c not in taken and not names_places(c)]
        derived = [c for c in columns if squash(c).endswith(("geo", "flag", "index", "cgrtbrfed"))]
        remarks = [c for c in columns if squash(c).removesuffix("s") in REMARKS]
        columns = [c for c in columns if c not in (*derived, *remarks)]
        if derived:
            table.note(f"Not used: {listing(derived)}. measures.columns chooses.")
    _check_count(table, len(columns))
    rows = select(table, settings, [date, *columns]).rows
    values = pd.DataFrame({column: table.numbers(rows[column]) for column in columns})
    levels = dated.by_day(table, dated.to_dates(table, rows[date]), values, rows[PART])
    is_daily = levels.notna().any(axis=1).mean() > DAILY
    levels = levels.ffill().fillna(0)
    scaled = levels / levels.abs().max().replace(0, 1)
    return Measures(scaled, last_known=levels.index[-1] if is_daily else None)
