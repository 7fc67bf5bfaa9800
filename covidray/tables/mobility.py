"""Mobility: how far each day's movement differs from the usual."""

import datetime

import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables import dated
from covidray.tables.selection import PART, select
from covidray.tables.settings import DatedTable

GOOGLE = "_percent_change_from_baseline"
WORK = ("workplaces", f"workplaces{GOOGLE}", "work", "workplace")
NEARBY = ("mean_retail_grocery_parks", "neighbourhood", "neighborhood", "community")
ERRANDS = ("retail_and_recreation", "grocery_and_pharmacy", "parks")
LARGEST_CHANGE = 1000


def read_mobility(
    settings: DatedTable, until: datetime.date | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Return percent changes from the baseline, for work and neighbourhood, and notes."""
    table = dated.open_table(settings, "mobility", [*WORK, *NEARBY])
    date = dated.date_column(table, settings)
    work = table.find(WORK)
    nearby = table.find(NEARBY)
    errands = [table.find([name + GOOGLE, name, name.split("_")[0]]) for name in ERRANDS]
    outings = [nearby] if nearby else [column for column in errands if column]
    if not work or not outings:
        raise UserError(
            f"{table.name} needs Google's columns, or workplaces and mean_retail_grocery_parks in "
            f"percent. It has: {listing(table.columns, 20)}."
        )
    selection = select(table, settings, [date, work, *outings])
    rows = selection.rows
    if rows[PART].nunique() > 1:
        raise UserError(f"mobility.place: {settings.place} has no rows of its own. Choose a part.")
    values = pd.DataFrame({column: table.numbers(rows[column]) for column in (work, *outings)})
    for column, changes in values.items():
        odd = (changes < -100) | (changes > LARGEST_CHANGE)
        table.refuse(rows[column], odd, f"is not a change of -100 to {LARGEST_CHANGE} percent.")
    days = dated.by_day(table, dated.to_dates(table, rows[date]), values, rows[PART])
    if until:
        days = days[: pd.Timestamp(until)]
        if days.empty:
            raise UserError(f"{table.name} has no mobility by {until}. Leave it out.")
    if gaps := days.isna().any(axis=1).sum():
        table.note(f"Filled gaps on {gaps} day(s) by interpolation.")
    days = days.interpolate().bfill()
    changes = pd.DataFrame({"work": days[work], "neighbourhood": days[outings].mean(axis=1)})
    if changes.isna().any(axis=None):
        raise UserError(f"{table.name}: {work!r} or {listing(outings)} is blank for this place.")
    if 0 < changes.abs().max(axis=None) <= 2:
        raise UserError(
            f"{table.name}: the values look like fractions. Give percent: -35, not 0.65."
        )
    where = f" for {selection.place}" if selection.place else ""
    table.note(f"Read mobility{where}, {dated.span(days.index)}.")
    return changes, table.notes
