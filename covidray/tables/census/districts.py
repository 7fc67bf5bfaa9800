"""A table of districts: their names, their populations and perhaps where they lie."""

from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.tables.census.rows import begins_with_total, chosen_rows
from covidray.tables.settings import CensusTable
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

NAMES = (
    "district district_name distrito borough subcounty ward neighbourhood bairro barrio quartiere "
    "comune municipality municipio name nome nombre area zone county"
).split()
PEOPLE = (
    "population total_population pop residents inhabitants people populacao poblacion popolazione "
    "habitantes total persons count share percent"
).split()
EAST, NORTH = ("x", "longitude", "lon", "long", "lng"), ("y", "latitude", "lat")
MAX_DISTRICTS = 100_000
NEARLY_HALF, ROUNDING = 0.45, 0.001  # of all the rows' people, that a total has; and its slack
FEW_ROWS = 3  # among so few, one may well be as large as the rest


class DistrictTable(NamedTuple):
    names: tuple[str, ...]
    shares: Array
    centres: Array | None = None  # (districts, 2)


def read_districts(source: CensusTable, key: str) -> tuple[DistrictTable, list[str]]:
    table = Table(source.path, source, key, [*NAMES, source.label_column, source.column])
    two = table.columns if len(table.columns) == 2 else [None, None]
    name = table.require([*NAMES, two[0] or ""], source.label_column, "label_column", "names")
    count = table.require([*PEOPLE, two[1] or ""], source.column, "column", "populations")
    rows = chosen_rows(table, source)
    names = labels(rows[name])
    people = table.numbers(rows[count], whole=True)
    is_sum = names.map(begins_with_total) & (people > NEARLY_HALF * people.sum())
    if len(rows) > FEW_ROWS:  # the city's own row, under its own name
        is_sum |= np.isclose(2 * people, people.sum(), rtol=ROUNDING)
    if is_sum.any():
        table.note(f"Left out {names[is_sum].iloc[0]!r}, which is the sum of the others.")
    rows, names, people = rows[~is_sum], names[~is_sum], people[~is_sum]
    table.refuse(names, names == "", "is blank. Every district needs a name.")
    repeated = f"is there twice. Keep one row for each, or set {key}.where.COLUMN=VALUE."
    table.refuse(names, names.map(fold).duplicated(), repeated)
    table.refuse(rows[count], ~(people >= 0), "is blank or negative.")
    if not people.any() or len(rows) > MAX_DISTRICTS:
        raise UserError(f"{key}: {table.name} needs 1 to {MAX_DISTRICTS:,} districts with people.")
    axes = [table.find(EAST), table.find(NORTH)]
    centres = np.column_stack([table.numbers(rows[axis]) for axis in axes]) if all(axes) else None
    return DistrictTable(tuple(names), (people / people.sum()).to_numpy(), centres), table.notes
