"""A contact matrix: how many people of each age a person of one age meets in a day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.ages import DECADE, FIVE_YEARS
from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.tables.census.banded import NUMBER
from covidray.tables.census.bands import AGES, read_band
from covidray.tables.census.rows import chosen_rows
from covidray.tables.formats.grid import Grid
from covidray.tables.settings import CensusTable
from covidray.tables.table import Table
from covidray.tables.values import labels

LAST_BAND_BEGINS = range(65, 106)  # years, in published matrices


class Matrix(NamedTuple):
    starts: Array  # the age at which each band begins
    contacts: Array  # (a person's band, their contacts' band)


def read_matrix(source: CensusTable, key: str) -> tuple[Matrix, list[str]]:
    """Return a contact matrix and notes, from a square or from a row for each pair of ages."""
    table = Table(source.path, source, key, header=False)
    cells = table.all_rows()
    if len(cells) > len(cells.columns) + 1:
        return _from_rows(Table(source.path, source, key), source)
    remarks = [c for c in cells.columns[1:] if not labels(cells[c][1:]).str.contains(r"\d").any()]
    cells = cells.drop(columns=remarks)
    names = [] if isinstance(table.sources[0], Grid) else table.columns[-len(cells) :]
    corner = labels(cells.iloc[:1, 0]).iloc[0]
    if not names and (len(cells) > len(cells.columns) or not NUMBER.fullmatch(corner)):
        is_row = len(cells.columns) > len(cells)  # the corner is the first row's own label
        names, cells = ([], cells) if is_row else (list(labels(cells.iloc[0])), cells.iloc[1:])
    if len(cells.columns) == len(cells) + 1:
        names = list(labels(cells.iloc[:, 0]))
        cells = cells.iloc[:, 1:]
    if len(cells) != len(cells.columns) or len(cells) < 2:
        raise UserError(
            f"{key}: {table.name} has {len(cells)} rows of {len(cells.columns)} figures. A contact "
            "matrix is square, with a row and a column for each band of age."
        )
    figures = _figures(table, pd.concat([cells[name] for name in cells]).rename("contacts"))
    contacts = figures.reshape(len(cells), -1).T
    return Matrix(_starts(table, names, len(cells)), contacts), table.notes


def _from_rows(table: Table, source: CensusTable) -> tuple[Matrix, list[str]]:
    rows = chosen_rows(table, source)
    lows = {}
    for column in rows:
        text = labels(rows[column])
        bands = {value: read_band(value, AGES) for value in text.unique()[: AGES.last + 2]}
        if 1 < len(bands) <= AGES.last and all(bands.values()):
            lows[column] = text.map({value: band.low for value, band in bands.items() if band})
    column = table.require_named(source.column, "column") if source.column else table.columns[-1]
    own, other = [*lows.values(), None, None][:2]
    if own is None or other is None or not len(rows) == own.nunique() ** 2 == other.nunique() ** 2:
        raise UserError(
            f"{table.key}: {table.name} is not a square matrix, nor one row for each pair of ages. "
            f"If it holds several, choose one with {table.key}.where.COLUMN=VALUE."
        )
    contacts = pd.Series(_figures(table, rows[column]), [own, other]).unstack()
    table.note(f"Read {column!r} as the contacts that {own.name!r} has with {other.name!r}.")
    names = [str(start) for start in contacts.index]
    return Matrix(_starts(table, names, len(names)), contacts.to_numpy()), table.notes


def _figures(table: Table, cells: pd.Series) -> Array:
    figures = table.numbers(cells)
    table.refuse(cells, ~(figures >= 0), "is blank or negative. Write 0 for no contacts.")
    if not figures.any():
        raise UserError(f"{table.key}: {table.name} has no contacts at all.")
    return figures.to_numpy()


def _starts(table: Table, names: list[str], count: int) -> Array:
    bands = [read_band(name, AGES) for name in names]
    starts = np.array([band.low for band in bands if band])
    # X1, X2… and 0, 1, 2… only number the bands.
    if len(starts) == count and starts[0] == 0 and np.diff(starts).min() > 0 and starts[-1] > count:
        return starts
    for width in (1, FIVE_YEARS, DECADE):
        if width * (count - 1) in LAST_BAND_BEGINS:
            table.note(f"Its {count} bands have no ages, and are taken to be {width} years wide.")
            return width * np.arange(count)
    raise UserError(
        f"{table.key}: the ages of {table.name}'s {count} bands are not known. "
        "Label its rows or columns, from the youngest: 0-4, 5-17, 18-64, 65+."
    )
