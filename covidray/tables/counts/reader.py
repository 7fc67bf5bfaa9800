"""The one reader of dated counts: deaths, cases, admissions, beds and intensive care."""

from collections.abc import Sequence
from dataclasses import replace

from covidray.errors import UserError
from covidray.tables import dated
from covidray.tables.counts import columns, context, periods, triangles
from covidray.tables.counts.choosing import Choosing
from covidray.tables.counts.headers import FLOWS, NAMING_WORDS, STOCKS, VAGUE
from covidray.tables.counts.population import POPULATION, population_of
from covidray.tables.counts.series import PlaceCounts, Reported
from covidray.tables.counts.sheet import Sheet
from covidray.tables.dates import is_date
from covidray.tables.selection import select_with_parts
from covidray.tables.settings import CountsTable, DeathsTable, HospitalTable
from covidray.tables.table import Table
from covidray.tables.text import fold, squash

HINTS = (
    "new_deaths total_deaths new_cases total_cases weekly_deaths date_of_death hospitalized "
    "observed obitosAcumulado hosp_patients beds_in_use occupied_beds"
).split()


def read_observed(settings: HospitalTable) -> tuple[PlaceCounts, list[str]]:
    """Whichever series the table has."""
    return _read(settings, "observed", (*STOCKS, *FLOWS), needs_first=False)


def read_series(
    settings: DeathsTable, needed: str = "deaths", others: Sequence[str] = ()
) -> tuple[PlaceCounts, list[str]]:
    """One flow, and whichever of the others the table has."""
    wanted = list(dict.fromkeys([needed, *others]))
    counts, notes = _read(settings, "series", wanted, needs_first=True)
    return replace(counts, population=settings.population or counts.population), notes


def _read(
    settings: CountsTable, key: str, wanted: Sequence[str], needs_first: bool
) -> tuple[PlaceCounts, list[str]]:
    """The first of `wanted` that the table has must be clear. Others that are not are left out."""
    given = {what: getattr(settings, f"{what}_column") for what in wanted}
    others = settings.named_columns if isinstance(settings, HospitalTable) else {}
    keys = (getattr(settings, f"{what}_column") for what in (*STOCKS, *FLOWS))
    named = [name for name in (*keys, *others.values()) if name]
    hints = [*HINTS, *NAMING_WORDS, *periods.HINTS, *POPULATION, *VAGUE, *named]
    if isinstance(settings, HospitalTable) and settings.type:
        settings = _with_type(settings, key, hints)
    table = dated.open_table(settings, key, [*hints, settings.place])
    sheet = _open(table, settings, wanted[0], named)
    choosing = Choosing(sheet, named=named)
    series: dict[str, Reported] = {}
    for what in wanted:
        try:
            source = choosing.source(what, given[what])
            if source is None and needs_first and not series:
                source = choosing.last_resort(what, must=True)
            if source is not None:
                choosing.keep(series, what, source, needs_first)
        except UserError as error:
            if not series or given[what]:
                raise
            table.warn(
                f"Its {what} are not used. {str(error).removeprefix(table.name).lstrip(':, ')}"
            )
    if not series:
        what = next((name for name in wanted if choosing.is_dated_by(name)), wanted[0])
        what = "admissions" if settings.counts == "rows" and what in STOCKS else what
        choosing.keep(series, what, choosing.last_resort(what, must=False), True)
    selection = sheet.selection
    is_given = isinstance(settings, DeathsTable) and settings.population
    population = None if is_given else population_of(table, sheet.rows, sheet.parts_used)
    place = choosing.own_place or selection.place or table.path.stem
    is_synthetic = "synthetic" in fold(table.path.stem).split()
    counts = PlaceCounts(series, place, selection.code, population, is_synthetic)
    if isinstance(settings, HospitalTable):
        counts = context.with_named_columns(counts, choosing, settings)
    return counts, table.notes


def _with_type(settings: HospitalTable, key: str, hints: list) -> HospitalTable:
    column = dated.open_table(settings, key, hints).find(["type", "tipo"])
    where = settings.where | ({column: str(settings.type)} if column else {})
    return settings.model_copy(update={"where": where})


def _open(table: Table, settings: CountsTable, first: str, named: list[str]) -> Sheet:
    selection = select_with_parts(table, settings)
    rows = selection.rows
    days = [name for name in table.columns if is_date(name)]
    by_day = len(days) > max(len(table.columns) / 2, 2) and not settings.date_column
    if by_day:
        others = [
            name for name in rows if name not in days and squash(name) not in ("date", "value")
        ]
        rows = rows.melt(others, days, "date", "value", ignore_index=False)
    rows, measures = columns.a_column_for_each_measure(table, rows, named)
    when = periods.read_periods(table, rows, settings, first)
    report = triangles.report_column(table, rows, settings.report_column, when.columns)
    return Sheet(table, settings, selection, rows, when, report, measures, by_day)
