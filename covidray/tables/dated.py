"""Tables of dates: the rows of one place, in order, read in bounded memory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.errors import UserError, listing
from covidray.tables import places
from covidray.tables.dates import is_date, read_dates
from covidray.tables.places import Place, Query
from covidray.tables.settings import DatedTable
from covidray.tables.table import Table
from covidray.tables.values import labels

DATE_NAMES = [
    "date",
    "data",
    "datahora",
    "fecha",
    "datum",
    "date_reported",
    "dateRep",
    "report_date",
    "observation_date",
    "day",
    "dia",
    "jour",
    "giorno",
    "time",
    "timestamp",
    "dt",
    "start",
    "start_date",
]
TOTALS = {"total", "totals", "sum", "soma", "grand total", "total geral"}
MOST_ROWS = 2_000_000  # of one place
LONGEST_SPAN = 20 * 366


@dataclass(frozen=True)
class Selection:
    """`rows` has the wanted columns, and PART, which numbers the parts of a place to be summed."""

    rows: pd.DataFrame
    place: str | None


PART, DAY = "\0part", "\0day"


def open_table(settings: DatedTable, key: str, hints: Iterable[str | None]) -> Table:
    assert settings.path is not None
    known = [*hints, *DATE_NAMES, *places.HINTS, settings.date_column, settings.place_column]
    return Table(settings.path, settings, key, known)


def place_columns(table: Table, settings: DatedTable) -> dict[str, tuple[str, bool]]:
    """Each column's level, and whether it holds codes."""
    if settings.place_column:
        return {table.named(settings.place_column, "place_column"): ("place", False)}
    return {
        column: (level, is_code)
        for is_code, known in ((False, places.NAME_COLUMNS), (True, places.CODE_COLUMNS))
        for level, names in known.items()
        for name in names.split()
        if (column := table.find([name]))
    }


def date_column(table: Table, settings: DatedTable) -> str:
    if not settings.date_column and not table.find(DATE_NAMES):
        top = next(table.chunks(table.columns)).head(20)
        written = top.astype("str").apply(lambda cells: cells.str.fullmatch(r"[\d.,]*").all())
        dated = [c for c in table.columns if not written[c] and top[c].map(is_date).mean() > 0.8]
        if len(dated) == 1:
            return dated[0]
    return table.require(DATE_NAMES, settings.date_column, "date_column", "dates")


def select(table: Table, settings: DatedTable, columns: Sequence[str | None]) -> Selection:
    roles = {c: role for c, role in place_columns(table, settings).items() if c not in columns}
    if not roles:
        if settings.place:
            table.note(
                f"No column of places was recognised, so it is all taken for {settings.place}."
            )
        return Selection(table.read(columns).assign(**{PART: 0}), settings.place)
    query = Query(settings.place) if settings.place else None
    seen: dict[tuple[str, ...], Place] = {}
    kept: list[pd.DataFrame] = []
    numbers: dict[tuple[str, ...], int] = {}
    ranks: list[int] = []  # of each place seen: 2 if it is the one, 1 if part of it
    for chunk in table.chunks([*columns, *roles]):
        codes, distinct = pd.MultiIndex.from_arrays([labels(chunk[c]) for c in roles]).factorize()
        for cells in distinct:
            if cells not in seen:
                place = seen[cells] = Place.of(dict(zip(roles, cells)), roles)
                numbers[cells] = len(ranks)
                ranks.append(2 if query is None or query.is_(place) else query.holds(place))
        if query is None and len(options := places.describe(seen.values())) > 1:
            raise UserError(
                f"{table.name} holds several places. Set {table.key}.place, as in: "
                f"{places.quoted(options)}."
            )
        part = np.array([numbers[cells] for cells in distinct], int)[codes]
        wanted = np.array(ranks)[part] >= max(max(ranks, default=0), 1)
        kept.append(chunk.drop(columns=list(roles)).assign(**{PART: part})[wanted])
        if sum(map(len, kept)) > MOST_ROWS:
            raise UserError(f"{table.name} has over {MOST_ROWS:,} rows for one place, the limit.")
    chosen = query.choose(seen.values(), table.key, table.name) if query else list(seen.values())
    parts = {place.identity: n for n, place in enumerate(chosen)} if query else {}
    part_of = {
        numbers[c]: parts.get(place.identity, 0) for c, place in seen.items() if place in chosen
    }
    rows = pd.concat(kept)
    rows = rows[rows[PART].isin(part_of)]
    rows = rows.assign(**{PART: rows[PART].map(part_of)})
    if query and not query.is_(chosen[0]):
        names = listing(dict.fromkeys(place.names[0] for place in chosen), 6)
        table.note(f"{query.text} has no rows of its own. Summed its parts in the file: {names}.")
        return Selection(rows, query.text)
    named = next((place for place in chosen if place.cells), None)
    level = "" if named is None or named.level == "place" else f" ({named.level})"
    return Selection(rows, named.names[0] + level if named else None)


def to_dates(table: Table, column: pd.Series) -> pd.Series:
    """NaT where blank."""
    typed = pd.api.types.is_datetime64_any_dtype(column)
    text = labels(column.dt.date if typed else column)
    text = text.mask(text.str.lower().isin(TOTALS), "")
    found, order = read_dates(text[text != ""], table.layout.date_order, table.name, table.key)
    days = pd.to_datetime(text.map(found))
    table.refuse(column, days.isna() & (text != ""), "is not a date.")
    if order:
        table.note(f"Dates are in the order {order}, the only one that fits them all.")
    if days.isna().all():
        raise UserError(f"{table.name}: column {column.name!r} holds no dates.")
    if (days.max() - days.min()).days > LONGEST_SPAN:
        raise UserError(
            f"{table.name} runs from {days.min():%Y-%m-%d} to "
            f"{days.max():%Y-%m-%d}, over the limit "
            "of 20 years. Check for a mistyped date."
        )
    return days


def by_day(table: Table, days: pd.Series, values: pd.DataFrame, parts: pd.Series) -> pd.DataFrame:
    """A row for every day from first to last, NaN where missing, with the parts summed."""
    rows = values.assign(**{DAY: days.to_numpy(), PART: parts.to_numpy()})
    rows = rows.dropna(how="all", subset=values.columns)
    if undated := rows[DAY].isna().sum():
        table.note(
            f"Skipped {undated} row(s) with no date, from line {rows.index[rows[DAY].isna()][0]}."
        )
    dated = rows.dropna(subset=DAY)
    rows = dated.drop_duplicates()
    if rows.empty:
        raise UserError(f"{table.name} has no values in {listing(values.columns)} for this place.")
    if len(rows) < len(dated):
        table.note(f"Dropped {len(dated) - len(rows)} repeated row(s).")
    clash = rows[rows.duplicated([DAY, PART])]
    if len(clash):
        raise UserError(
            f"{table.name}, line {clash.index[0]}: a second, different value for "
            f"{clash[DAY].iloc[0]:%Y-%m-%d}. Keep one, or set {table.key}.place_column and "
            f"{table.key}.place to tell the rows apart."
        )
    grouped = rows.drop(columns=PART).groupby(DAY)
    # A day on which a part that has begun to report is silent would be too low.
    begun = np.searchsorted(np.sort(rows.groupby(PART)[DAY].min()), grouped.size().index, "right")
    summed = grouped.sum(min_count=1)[grouped.size() >= begun]
    return summed.asfreq("D").rename_axis("date")


def span(index: pd.Index) -> str:
    return f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}"
