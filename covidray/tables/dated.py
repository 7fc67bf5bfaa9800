"""Opening a dated table; and the dates of the simple ones, of measures and of mobility."""

from collections.abc import Iterable

import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.dates import is_date, is_day_and_month, read_dates
from covidray.tables.places.columns import HINTS as PLACE_HINTS
from covidray.tables.places.names import is_total
from covidray.tables.selection import PART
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
LONGEST_SPAN = 20 * 366
HEADER_SAMPLE = 3  # rows or headers, that tell whether there is a header
SAMPLED_ROWS, MIN_DATE_SHARE = 20, 0.8  # that tell a column of dates, which may have a few others
DAY = "\0day"


def open_table(
    settings: DatedTable, key: str, hints: Iterable[str | None], header: bool | None = None
) -> Table:
    assert settings.path is not None
    known = [*hints, *DATE_NAMES, *PLACE_HINTS, settings.date_column, settings.place_column]
    table = Table(settings.path, settings, key, known, header is not False)
    if header is None and _lacks_header(table):
        table = Table(settings.path, settings, key, known, header=False)
        table.note(f"Its first row is one of counts, and no header ({key}.header).")
    return table


def _lacks_header(table: Table) -> bool:
    """Return whether the first row is data: a date and then none, or a row number and a count."""
    first, *others = table.columns
    if first in ("0", "1") and others and others[0].isdigit() and int(others[0]) != int(first) + 1:
        below = labels(next(table.chunks([first]))[first].head(HEADER_SAMPLE)).tolist()
        return below == [str(int(first) + step) for step in range(1, HEADER_SAMPLE + 1)]
    if others and all(name.isdigit() for name in others) and is_day_and_month(first):
        return True
    is_dated = is_date(first) and not first.isdigit()
    return is_dated and not any(
        is_date(name) and not name.isdigit() for name in others[:HEADER_SAMPLE]
    )


def date_column(table: Table, settings: DatedTable) -> str:
    if not settings.date_column and not table.find(DATE_NAMES):
        top = next(table.chunks(table.columns)).head(SAMPLED_ROWS)
        written = top.astype("str").apply(lambda cells: cells.str.fullmatch(r"[\d.,]*").all())
        dated = [
            c
            for c in table.columns
            if not written[c] and top[c].map(is_date).mean() > MIN_DATE_SHARE
        ]
        if len(dated) == 1:
            return dated[0]
    return table.require(DATE_NAMES, settings.date_column, "date_column", "dates")


def to_dates(table: Table, column: pd.Series) -> pd.Series:
    """Return a column's dates, NaT where blank."""
    typed = pd.api.types.is_datetime64_any_dtype(column)
    text = labels(column.dt.date if typed else column)
    text = text.mask(text.isin(filter(is_total, text.unique())), "")
    found, order = read_dates(text[text != ""], table.layout.date_order, table.name, table.key)
    days = pd.to_datetime(text.map(found))
    table.refuse(column, days.isna() & (text != ""), "is not a date.")
    if order:
        table.note(f"Dates are in the order {order}, the only one that fits them all.")
    if days.isna().all():
        raise UserError(f"{table.name}: column {column.name!r} holds no dates.")
    check_span(table, days)
    return days


def check_span(table: Table, days: pd.Series) -> None:
    if (days.max() - days.min()).days > LONGEST_SPAN:
        raise UserError(
            f"{table.name} runs from {days.min():%Y-%m-%d} to "
            f"{days.max():%Y-%m-%d}, over the limit "
            "of 20 years. Check for a mistyped date."
        )


def by_day(table: Table, days: pd.Series, values: pd.DataFrame, parts: pd.Series) -> pd.DataFrame:
    """Return a row for every day from first to last, NaN where missing, with the parts summed."""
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
            f"{clash[DAY].iloc[0]:%Y-%m-%d}. Keep one, or set {table.key}.where.COLUMN=VALUE "
            "to tell the rows apart."
        )
    # A part that is silent is where it last was.
    parts = rows.set_index([DAY, PART]).unstack().sort_index().ffill()
    summed = parts.T.groupby(level=0, sort=False).sum(min_count=1).T
    is_given = rows.drop(columns=PART).groupby(DAY).count() > 0
    return summed[values.columns].where(is_given).asfreq("D").rename_axis("date")


def span(index: pd.Index) -> str:
    return f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}"
