"""The rows of one place, from a table of measures or of mobility."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.places.columns import known_columns, names_places, place_columns
from covidray.tables.places.locating import asked_for, is_each, locate, read_rows
from covidray.tables.settings import DatedTable
from covidray.tables.table import Table

PART = "\0part"


class Selection(NamedTuple):
    rows: pd.DataFrame  # the wanted columns, and in PART the number of each row's place
    place: str | None


def select(table: Table, settings: DatedTable, columns: Sequence[str | None]) -> Selection:
    """Return the place's own rows; or if it has none, those of its parts."""
    if is_each(settings.place):
        raise UserError(
            f"{table.key}.place=each is for the counts. This table follows their place."
        )
    wanted = [name for name in dict.fromkeys(columns) if name]
    known = [column.name for column in known_columns(table, settings)]
    others = [name for name in table.columns if not known or name in known or names_places(name)]
    cells = read_rows(table, settings, list(dict.fromkeys([*wanted, *others])))
    of_places = place_columns(table, settings, cells.without(wanted))
    hierarchy, numbers = locate(table, cells, of_places, settings.place or table.path.stem)
    if settings.place and not of_places:
        table.note(f"No column of places was recognised, so it is all taken for {settings.place}.")
    place = asked_for(hierarchy, settings.place if of_places else None, table.key, table.name)[0]
    parts = hierarchy.counted_places(place)
    if len(parts) > 1:
        names = listing((hierarchy.names[part] for part in parts), 6)
        table.note(f"Summed the parts of {hierarchy.label(place)} that are in the file: {names}.")
    is_kept = np.isin(numbers, parts)
    rows = cells.take(is_kept).frame()[wanted].assign(**{PART: numbers[is_kept]})
    return Selection(rows, hierarchy.label(place) if of_places else settings.place)
