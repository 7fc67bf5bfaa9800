"""Tables with rows for each region: its ages, and the actions that it took."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.dated import DATE_NAMES, to_dates
from covidray.tables.linked.members import CODES, Members
from covidray.tables.places.names import is_total
from covidray.tables.regions import NAMES
from covidray.tables.settings import CensusTable
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.values import labels

ACTIONS = ["action", "zone", "tier", "phase", "level", "colour", "color", "measure"]


def split_by_region(source: CensusTable, members: Members, key: str) -> list[CensusTable]:
    """Return for each region the same table, with only its own rows."""
    table = Table(source.path, source, key, [*CODES, *NAMES])
    rows = _of_regions(table, members)
    label_of = dict(zip(rows.number, rows.label))
    members.require_all(table, label_of, "Add its rows.")
    column = rows.attrs["column"]
    return [
        source.model_copy(update={"where": {**source.where, column: (label_of[number],)}})
        for number in range(len(members.each))
    ]


def read_actions(
    source: CensusTable, members: Members, names: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Return each region's action on each day, as its number among `names`, and notes.

    An action holds until the region's next row. Before its first, it is NaN.
    """
    table = Table(source.path, source, "regions.actions", [*CODES, *DATE_NAMES, *ACTIONS])
    rows = _of_regions(table, members)
    members.require_all(table, rows.number, "Add a row with its first action.")
    dates = table.require(DATE_NAMES, source.label_column, "label_column", "dates")
    column = table.require(ACTIONS, source.column, "column", "actions")
    cells = table.read([dates, column]).loc[rows.index]
    known = {squash(name): number for number, name in enumerate(names)}
    numbers = labels(cells[column]).map(squash).map(known)
    mend = f"is not one of the actions: {listing(names)}. Choose others with actions=."
    table.refuse(cells[column], numbers.isna(), mend)
    days = to_dates(table, cells[dates])
    table.refuse(cells[dates], days.isna(), "is not a date.")
    taken = pd.DataFrame({"day": days, "region": rows.number, "action": numbers})
    is_second = taken.duplicated(["day", "region"]) & ~taken.duplicated()
    table.refuse(cells[column], is_second, "is a second action for that region and day.")
    wide = taken.drop_duplicates().pivot(index="day", columns="region", values="action")
    return wide.asfreq("D").ffill(), table.notes


def _of_regions(table: Table, members: Members) -> pd.DataFrame:
    """Return the `label` and `number` of each row's region.

    `attrs` has the column that names them.
    """
    rows = table.all_rows()
    has_text = {column: labels(rows[column]).str.contains(r"[^\d.,]").any() for column in rows}
    is_known = {column: table.find([*CODES, *NAMES]) == column for column in rows}
    counts = {column: members.named_in(rows[column]) for column in rows}
    # Ages are numbers too, and may by chance be regions' codes.
    column = max(rows, key=lambda c: (bool(counts[c]) and (is_known[c] or has_text[c]), counts[c]))
    if not counts[column]:
        raise UserError(
            f"{table.key}: no column of {table.name} names the regions of {members.source.file}, "
            f"such as {listing(members.codes, 3)}."
        )
    texts = labels(rows[column])
    is_kept = ~np.array(texts.map(is_total), bool)
    numbers = members.of_column(table, rows[column][is_kept])
    found = pd.DataFrame({"label": texts[is_kept], "number": numbers})
    found.attrs["column"] = column
    return found
