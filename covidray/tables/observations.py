"""What a replay is driven by and compared with: mobility, and people in hospital."""

import pandas as pd

from covidray.errors import UserError, listing, suggestion
from covidray.tables import dated
from covidray.tables.dated import PART
from covidray.tables.settings import DatedTable, HospitalTable
from covidray.tables.text import fold
from covidray.tables.values import labels

GOOGLE = "_percent_change_from_baseline"
WORK = ("workplaces", f"workplaces{GOOGLE}", "work", "workplace")
NEARBY = ("mean_retail_grocery_parks", "neighbourhood", "neighborhood", "community")
ERRANDS = ("retail_and_recreation", "grocery_and_pharmacy", "parks")
BEDS = [
    "observed",
    "beds",
    "hospitalized",
    "hospitalised",
    "in_hospital",
    "hosp_patients",
    "internados",
    "leitos",
]
LARGEST_CHANGE = 1000


def read_mobility(settings: DatedTable) -> tuple[pd.DataFrame, list[str]]:
    """Percent changes from the baseline, in the columns work and neighbourhood."""
    table = dated.open_table(settings, "mobility", [*WORK, *NEARBY])
    date, work, nearby = dated.date_column(table, settings), table.find(WORK), table.find(NEARBY)
    errands = [table.find([name + GOOGLE, name, name.split("_")[0]]) for name in ERRANDS]
    outings = [nearby] if nearby else [column for column in errands if column]
    if not work or not outings:
        raise UserError(
            f"{table.name} needs Google's columns, or workplaces and mean_retail_grocery_parks in "
            f"percent. It has: {listing(table.columns, 20)}."
        )
    selection = dated.select(table, settings, [date, work, *outings])
    rows = selection.rows
    if rows[PART].nunique() > 1:
        raise UserError(f"mobility.place: {settings.place} has no rows of its own. Choose a part.")
    values = pd.DataFrame({column: table.numbers(rows[column]) for column in (work, *outings)})
    for column, changes in values.items():
        odd = (changes < -100) | (changes > LARGEST_CHANGE)
        table.refuse(rows[column], odd, f"is not a change of -100 to {LARGEST_CHANGE} percent.")
    days = dated.by_day(table, dated.to_dates(table, rows[date]), values, rows[PART])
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


def read_hospital(settings: HospitalTable) -> tuple[pd.Series, list[str]]:
    """People in hospital on each day that has a count."""
    table = dated.open_table(settings, "observed", [*BEDS, settings.beds_column])
    date, kind = dated.date_column(table, settings), table.find(["type", "tipo"])
    beds = table.require(BEDS, settings.beds_column, "beds_column", "people in hospital")
    rows = dated.select(table, settings, [date, beds, kind]).rows
    if kind:
        kinds = labels(rows[kind]).map(fold)
        options = sorted(set(kinds))
        if settings.type is None and len(options) > 1:
            raise UserError(
                f"{table.name} holds several series. Set observed.type: {listing(options)}."
            )
        if settings.type and fold(settings.type) not in options:
            raise UserError(
                f"observed.type: no {settings.type!r}. {suggestion(settings.type, options)}"
            )
        rows = rows[kinds == fold(settings.type or options[0])]
    counts = table.numbers(rows[beds], whole=True)
    table.refuse(rows[beds], counts < 0, "is negative.")
    days = dated.by_day(table, dated.to_dates(table, rows[date]), counts.to_frame(), rows[PART])
    series = days[beds].dropna()
    if series.max() > settings.population:
        raise UserError(f"{table.name} has more people in hospital than observed.population.")
    table.note(
        f"Read {len(series)} days of {beds!r}, {dated.span(series.index)}, with a peak of "
        f"{series.max():,.0f} among {settings.population:,.0f} people (observed.population)."
    )
    return series, table.notes
