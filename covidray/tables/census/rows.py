"""The rows of a census table that are meant: one place, one year, one of each band."""

from collections.abc import Iterable

import pandas as pd

from covidray.base.errors import UserError, listing, suggestion
from covidray.tables.census.bands import ALL, FEMALE, MALE
from covidray.tables.settings import CensusTable
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

TOTAL_WORDS = ALL - {"t"} | {"sum", "soma", "tutte", "todas", "gesamt"}


def begins_with_total(label: str) -> bool:
    words = fold(label).split()
    return words == ["t"] or bool(words) and words[0] in TOTAL_WORDS | {"grand"}


def chosen_rows(table: Table, source: CensusTable) -> pd.DataFrame:
    """Return the rows that `where` and `place` keep. A table of one place need not name it."""
    rows = table.all_rows()
    if source.place:
        found = rows.apply(_folded_labels) == fold(source.place)
        if found.any(axis=None):
            return rows[found.any(axis=1)]
        table.note(f"It does not name {source.place}, and is used as it is.")
    return rows


def one_of_each(
    table: Table, rows: pd.DataFrame, label: pd.Series, others: Iterable[str], place: str | None
) -> pd.DataFrame:
    """Return rows in which a label repeats only by sex. `others` are columns that may say why."""
    others = sorted(others, key=lambda column: not _holds_sexes(rows[column]))
    sexes = [column for column in others if _holds_sexes(rows[column])][:1]
    for column in others:
        keys = [label[rows.index], *(labels(rows[sex]) for sex in sexes if sex != column)]
        values = labels(rows[column])
        if values.groupby(keys).nunique().max() <= 1:
            continue
        totals = values[values.map(begins_with_total)].unique()
        if len(totals) == 1 and (column in sexes or not place or _numbers(values)):
            table.note(f"Used the rows whose {column!r} is {totals[0]!r}.")
            rows = rows[values == totals[0]]
        elif column not in sexes:
            raise _several(table, column, values, place)
    keys = [label[rows.index], *(labels(rows[sex]) for sex in sexes)]
    repeats = pd.concat(keys, axis=1).duplicated() & ~rows.duplicated()
    table.refuse(label[rows.index], repeats, "is there twice. Keep one row for each band.")
    return rows.drop_duplicates()


def _several(table: Table, column: str, values: pd.Series, place: str | None) -> UserError:
    name = fold(column).replace(" ", "_")
    options = list(values.unique())
    if _numbers(values):
        mend = f"Set {table.key}.where.{name} to one of: {listing(options)}."
    elif place:
        mend = f"Set population.place, or {table.key}.where.{name}. {suggestion(place, options)}"
    else:
        mend = f"Set population.place, or {table.key}.where.{name}, to one of: {listing(options)}."
    return UserError(f"{table.name} has a table for each {column!r}. {mend}")


def _numbers(values: pd.Series) -> bool:
    return bool(values.str.contains(r"\d").any())


def _holds_sexes(column: pd.Series) -> bool:
    firsts = {(fold(value).split() or [""])[0] for value in labels(column).unique()}
    return bool(firsts & MALE and firsts & FEMALE) and firsts <= MALE | FEMALE | ALL


def _folded_labels(column: pd.Series) -> pd.Series:
    text = labels(column)
    return text.map({value: fold(value) for value in text.unique()})
