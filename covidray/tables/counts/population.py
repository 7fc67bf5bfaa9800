"""The people among whom the counts were made, if the table has them."""

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables import values
from covidray.tables.counts.sheet import Sheet, as_dates
from covidray.tables.counts.strata import is_grouping
from covidray.tables.counts.subjects import is_added_up
from covidray.tables.counts.vocabulary import POPULATION
from covidray.tables.places.names import is_total
from covidray.tables.settings import is_none

PER_100K = "deaths_per_100k_inhabitants"
MIN_FOR_RATE = 100  # deaths. The rate is rounded, so it tells only when they are many
RATE_AMONG = 100_000  # people


def people_of(sheet: Sheet) -> pd.DataFrame | None:
    """Return each place's population, from each date on which it changes."""
    table, given = sheet.table, sheet.settings.population_column
    if is_none(given):
        return None
    name = table.require_named(given, "population_column") if given else table.find(POPULATION)
    if name in sheet.cells.columns:
        people = sheet.rough_numbers(str(name))
    elif (name := table.find([PER_100K])) and table.find(["deaths"]):
        people = _from_rates(sheet, name, str(table.find(["deaths"])))
    else:
        return None
    is_used = people > 0
    groups = [
        column.labelled
        for column in sheet.cells.columns.values()
        if is_grouping(column) or is_added_up(sheet, column.name)
    ]
    for column in groups:
        is_whole = column.is_among(filter(is_total, column.labels))
        is_used &= is_whole if is_whole.any() else True
    rows = pd.DataFrame({"place": sheet.places, "day": sheet.days, "value": people}, copy=False)
    rows = rows.assign(**{f"group {n}": each.codes for n, each in enumerate(groups)})[is_used]
    if groups:  # they are added up if each has its own, and not if each repeats the whole
        rows = rows.drop_duplicates([name for name in rows if name != "value"])
        each = rows.groupby(["place", "day"]).value.agg(["sum", "min", "max"])
        whole = each["sum"].where(each["min"] < each["max"], each["max"])
        rows = whole.groupby("place").cummax().rename("value").reset_index()
    rows = rows.take(np.lexsort((rows.day, rows.place)))
    rows = rows[(rows.value.diff() != 0) | (rows.place.diff() != 0)]
    if rows.place.isin(sheet.counted).any():
        table.note(f"The population is from column {name!r}.")
    dates = as_dates(rows.day.to_numpy())
    return pd.DataFrame({"place": rows.place, "date": dates, "value": rows.value})


def _from_rates(sheet: Sheet, rate: str, deaths: str) -> Array:
    column, dead = sheet.cells[rate], sheet.rough_numbers(deaths)
    rates = values.numbers(column.distinct, sheet.table.style).values[column.codes]
    is_telling = (dead >= MIN_FOR_RATE) & (rates > 0)
    return np.where(is_telling, RATE_AMONG * dead / rates.clip(1e-9), np.nan)
