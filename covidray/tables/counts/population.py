"""The people among whom the counts were made, if the table has them."""

from collections.abc import Sequence

import pandas as pd

from covidray.tables.counts.strata import is_grouping
from covidray.tables.places import is_total
from covidray.tables.selection import PART
from covidray.tables.table import Table
from covidray.tables.values import labels

POPULATION = (
    "population pop populacao populacaoTCU2019 estimated_population estimated_population_2019 "
    "popData2020 popData2019 poblacion habitantes"
).split()
PER_100K = "deaths_per_100k_inhabitants"


def population_of(table: Table, rows: pd.DataFrame, parts: Sequence[int]) -> float | None:
    rows = rows[rows[PART].isin(parts)] if len(parts) else rows
    if column := table.find(POPULATION):
        people = _of_each_part(table, rows, column)
    elif (column := table.find([PER_100K])) and (deaths := table.find(["deaths"])):
        dead = table.counts(rows[deaths])
        # The rate is rounded, so it tells most when the deaths are many.
        is_late = dead >= dead.groupby(rows[PART]).transform("max") / 2
        implied = (1e5 * dead / table.numbers(rows[column]))[is_late]
        people = implied[implied.between(1, 1e11)].groupby(rows[PART][is_late]).median()
    else:
        return None
    total = round(people.sum())
    if total:
        table.note(f"Population {total:,}, from column {column!r}.")
    return total or None


def _of_each_part(table: Table, rows: pd.DataFrame, column: str) -> pd.Series:
    """Ages or sexes are added up if each has its own, and not if each repeats the whole."""
    cells = rows[column]
    if not pd.api.types.is_numeric_dtype(cells):
        # Brazil's Ministry of Health writes footnote marks after some populations: 3068(1).
        cells = cells.astype("str").str.replace(r"(?<=\d)\s*\(\d+\)$", "", regex=True)
    frame = pd.DataFrame({"people": table.counts(cells).to_numpy(), PART: rows[PART].to_numpy()})
    groups = [name for name in rows if name != PART and is_grouping(name, rows[name])]
    for name in groups:
        frame[name] = labels(rows[name]).to_numpy()
    for name in groups:
        is_whole = frame[name].isin([label for label in frame[name].unique() if is_total(label)])
        frame = frame[is_whole] if is_whole.any() else frame
    each = frame[frame.people > 0].groupby([PART, *groups]).people.median().groupby(PART)
    return each.sum().where(each.nunique() > 1, each.max())
