"""The place of each row, and the places that the user has asked for."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.tables.cells import Cells, TooManyRows, combined_codes, first_rows, read_cells
from covidray.tables.places.columns import PlaceColumn, known_columns
from covidray.tables.places.hierarchy import WHOLE, Hierarchy
from covidray.tables.places.names import STATE_PREFIX, is_total
from covidray.tables.places.place import LEVELS, Cell, Place, Query
from covidray.tables.questions import Answer, Question, choices
from covidray.tables.settings import ALL, EACH, DatedTable
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

# Beyond the first, only the place that is asked for is kept.
MAX_ROWS_OF_OTHERS, MAX_ROWS, LARGEST_READ_WHOLE = 4_000_000, 20_000_000, 500e6  # and bytes


class RowPlaces(NamedTuple):
    hierarchy: Hierarchy
    numbers: Array  # of each row's place


def is_each(place: str | None) -> bool:
    return place is not None and fold(Query(place).name) == EACH


def is_every_place(place: str | None) -> bool:
    return is_each(place) or fold(place or "") == ALL


def read_rows(table: Table, settings: DatedTable, names: Sequence[str]) -> Cells:
    columns = known_columns(table, settings)
    if not columns or is_every_place(settings.place):
        return read_cells(table, names, MAX_ROWS)
    if table.size < LARGEST_READ_WHOLE:
        try:
            return read_cells(table, names, MAX_ROWS_OF_OTHERS)
        except TooManyRows:
            pass
    cells = read_cells(table, names, MAX_ROWS, _row_filter(table, settings, columns))
    if not len(cells):
        raise UserError(f"{table.key}.place: {table.name} has no place {settings.place!r}.")
    return cells


def locate(table: Table, cells: Cells, columns: Sequence[PlaceColumn], name: str) -> RowPlaces:
    """Return the hierarchy and each row's place. With no `columns`, all are of `name`."""
    if not columns:
        return RowPlaces(Hierarchy.of([Place.named(name)]), np.ones(len(cells), np.int32))
    labelled = [cells[column.name].labelled for column in columns]
    spelled = combined_codes(*(each.codes for each in labelled))
    firsts = first_rows(spelled)
    texts = [each.distinct.take(each.codes[firsts]).tolist() for each in labelled]
    totals = {column: _totals(own) for column, own in zip(columns, texts)}
    written = [_place_of(dict(zip(columns, row)), totals) for row in zip(*texts)]
    places, numbers = _distinct(written)
    # In Johns Hopkins' tables a country's own row leaves out its territories.
    hierarchy = Hierarchy.of(places, apart_from_own_rows="Province/State" in table.columns)
    return RowPlaces(hierarchy, np.array(numbers, np.int32)[spelled])


def asked_for(hierarchy: Hierarchy, place: str | None, key: str, file: str) -> list[int]:
    """Return one place, unless each is asked for."""
    if place is None:
        named = [number for number in sorted(hierarchy.listed) if hierarchy.places[number].cells]
        if len(named) > 1:
            raise which_place(file, key, hierarchy.queries(named))
        return named if len(hierarchy.listed) == len(named) else [WHOLE]
    if not is_each(place):
        return [hierarchy.find(place, f"{key}.place", file)]
    if (level := Query(place).level) is None:
        return sorted(hierarchy.listed)
    named = [number for number in hierarchy.within(WHOLE) if hierarchy.places[number].cells]
    if found := [number for number in named if hierarchy.places[number].level == level]:
        return found
    levels = dict.fromkeys(hierarchy.places[number].level for number in named)
    answers = choices(f"{key}.place", (f"{each}:{EACH}" for each in levels))
    raise Question(f"{file} has no place of the level {level}.", answers)


def which_place(file: str, key: str, names: Sequence[str]) -> Question:
    answers = [Answer({f"{key}.place": ALL}, "their sum")]
    if key in ("series", "observed"):
        answers.append(Answer({f"{key}.place": EACH}, "a forecast or advice for each"))
    answers += choices(f"{key}.place", names)
    return Question(f"{file} holds several places. Which is it?", answers)


def _row_filter(
    table: Table, settings: DatedTable, columns: list[PlaceColumn]
) -> Callable[[pd.DataFrame], Array]:
    query = Query(settings.place) if settings.place else None
    is_kept: dict[tuple[str, ...], bool] = {}
    seen: dict[tuple[str, ...], Place] = {}

    def keep(chunk: pd.DataFrame) -> Array:
        texts = [labels(chunk[column.name]) for column in columns]
        codes, distinct = pd.MultiIndex.from_arrays(texts).factorize()
        for row in (row for row in distinct if row not in is_kept):
            totals = {column: _totals([text]) for column, text in zip(columns, row)}
            place = _place_of(dict(zip(columns, row)), totals)
            is_kept[row] = query is None or query.is_(place) or query.may_hold(place)
            seen[place.identity] = place
        if query is None:
            asked_for(Hierarchy.of(list(seen.values())), None, table.key, table.name)
        return np.array([is_kept[row] for row in distinct])[codes]

    return keep


def _totals(texts: Sequence[str]) -> set[str]:
    """Return the labels that mean a total. Of "North total" and "South total", neither does."""
    found = {text for text in set(texts) if text and is_total(text)}
    if len({fold(text) for text in found}) > 1:
        found = {text for text in found if fold(text) in ("total", "grand total", "world")}
    return found


def _place_of(row: Mapping[PlaceColumn, str], totals: Mapping[PlaceColumn, set[str]]) -> Place:
    total_of = {column.level: text for column, text in row.items() if text in totals[column]}
    lacks_state = any(c.level == "state" and not c.is_code and not row[c] for c in row)
    cells = []
    for column, text in row.items():
        level = column.level
        if not text or level in total_of:
            continue
        if column.is_code and level == "city" and len(text) <= 2:
            level = "state"  # Brasil.IO puts a state's code in the city's column
        elif column.name.lower() == "coduf" and lacks_state:
            continue  # the Ministry gives the whole country a state's code
        elif level == "region" and fold(text) == "brasil":
            level = "country"
        elif level == "place" and STATE_PREFIX.match(fold(text)):
            level = "state"
        cells.append(Cell(level, text, column.is_code))
    cells.sort(key=lambda cell: (LEVELS.index(cell.level), cell.is_code))
    return Place(tuple(cells), next(iter(total_of.values()), ""))


def _distinct(written: list[Place]) -> tuple[list[Place], list[int]]:
    """Return the distinct places, and each one's number. Only different codes part one name."""
    codes: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for place in written:
        codes[place.identity] |= {place.listed_code} - {""}
    places: list[Place] = []
    known: dict[tuple[str, ...], int] = {}
    numbers = []
    for place in written:
        code = place.listed_code if len(codes[place.identity]) > 1 else ""
        if (*place.identity, code) not in known:
            places.append(place)
        numbers.append(known.setdefault((*place.identity, code), len(places)))
    return places, numbers
