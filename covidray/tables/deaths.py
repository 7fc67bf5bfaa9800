"""A series of deaths, from any publisher's table or a user's own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.errors import UserError, listing
from covidray.tables import dated, reported
from covidray.tables.dated import PART
from covidray.tables.dates import is_date
from covidray.tables.settings import DeathsTable
from covidray.tables.table import Table
from covidray.tables.text import squash

CUMULATIVE = [
    "total_deaths",
    "cumulative_deaths",
    "cum_deaths",
    "deaths_cumulative",
    "deaths_total",
    "obitosAcumulado",
    "obitos_acumulados",
    "last_available_deaths",
    "muertes_acumuladas",
    "fallecidos_acumulados",
]
EITHER = [
    "deaths",
    "death",
    "obitos",
    "mortes",
    "muertes",
    "fallecidos",
    "defunciones",
    "deces",
    "deceduti",
    "todesfalle",
    "tote",
    "fatalities",
    "deceased",
    "dead",
]
DAILY = ["new_deaths", "daily_deaths", "deaths_new", "obitosNovos", "novos_obitos", "novas_mortes"]
VAGUE = ("value", "count", "valor", "n")
POPULATION = [
    "population",
    "pop",
    "populacao",
    "populacaoTCU2019",
    "estimated_population",
    "estimated_population_2019",
    "popData2020",
    "popData2019",
    "poblacion",
    "habitantes",
]
PER_100K = "deaths_per_100k_inhabitants"


@dataclass(frozen=True)
class Deaths:
    """As reported, for every day, and NaN where missing. Repairs wait until it has been cut."""

    reported: pd.Series
    cumulative: bool
    place: str
    population: float | None
    synthetic: bool = False
    triangle: pd.DataFrame | None = None  # by delay, if the dates of the reports are given


def read_deaths(settings: DeathsTable) -> tuple[Deaths, list[str]]:
    hints = [*CUMULATIVE, *EITHER, *DAILY, settings.deaths_column, settings.place]
    table = dated.open_table(settings, "series", hints)
    if both := reported.date_columns(table, settings.date_column, settings.report_column):
        return _with_report_dates(table, settings, both), table.notes
    days = [column for column in table.columns if is_date(column)]
    people = table.find(POPULATION) or table.find([PER_100K])
    if len(days) > max(len(table.columns) / 2, 2) and not settings.date_column:
        what, selection = "one column a day", dated.select(table, settings, [*days, people])
        cells = selection.rows.melt([PART], days, "date", "deaths", ignore_index=False)
        when, counts, parts = cells["date"], cells["deaths"], cells[PART]
    else:
        date = dated.date_column(table, settings)
        column = _deaths_column(table, settings, date)
        what, selection = (
            f"column {column!r}",
            dated.select(table, settings, [date, column, people]),
        )
        when, counts, parts = (selection.rows[name] for name in (date, column, PART))
    numbers = table.numbers(counts, whole=True)
    series = dated.by_day(table, dated.to_dates(table, when), numbers.to_frame(), parts).iloc[:, 0]
    place = selection.place or table.path.stem
    if not (series > 0).any():
        raise UserError(
            f"{table.name} has no deaths for {place} in {what}, so nothing can be fitted."
        )
    cumulative = _is_cumulative(table, settings, squash(counts.name), series.dropna())
    gaps = np.diff(series.dropna().index) / pd.Timedelta(days=1)
    if not cumulative and len(gaps) > 2 and gaps.min() >= 7:
        table.note("The rows are a week or more apart, so each is the deaths since the one before.")
        series, cumulative = series.cumsum(), True
    population = settings.population
    if population is None and people and (people != PER_100K or cumulative and len(days) < 3):
        population = population_in(table, selection.rows, people, numbers)
    total = series.dropna().iloc[-1] if cumulative else series.sum()
    table.note(
        f"Read {what} as {'cumulative' if cumulative else 'daily'} deaths for {place}, "
        f"{dated.span(series.index)}: {total:,.0f} in all."
    )
    return Deaths(series, cumulative, place, population), table.notes


def _with_report_dates(table: Table, settings: DeathsTable, dates: tuple[str, str]) -> Deaths:
    if settings.counts == "cumulative":
        raise UserError("With dates of report, give each day's deaths and not a running total.")
    column = _deaths_column(table, settings, dates[0])
    selection = dated.select(table, settings, [*dates, column])
    counts = table.numbers(selection.rows[column], whole=True)
    triangle = reported.triangle(table, selection.rows, dates, counts, settings.reports)
    place, daily = selection.place or table.path.stem, triangle.sum(axis=1)
    table.note(f"Read column {column!r} for {place}, {dated.span(daily.index)}, by date of report.")
    return Deaths(daily, False, place, settings.population, triangle=triangle)


def _deaths_column(table: Table, settings: DeathsTable, date: str) -> str:
    known = [*CUMULATIVE, *EITHER, *DAILY]
    if settings.counts == "daily":
        known = [*DAILY, *EITHER]
    if not settings.deaths_column and not table.find(known):
        others = [
            c for c in table.columns if c not in (date, *dated.place_columns(table, settings))
        ]
        if settings.place and (named := table.find([settings.place])):
            return named  # a column for each place
        alike = [c for c in others if any(word in squash(c) for word in EITHER[1:])]
        if len(alike) == 1:
            return alike[0]
        if not alike and (vague := table.find(VAGUE)):
            return vague
        raise UserError(
            f"{table.name}: which column holds the deaths? Set series.deaths_column to one of: "
            f"{listing(alike or others, 20)}."
        )
    return table.require(known, settings.deaths_column, "deaths_column", "deaths")


def _is_cumulative(table: Table, settings: DeathsTable, name: str, values: pd.Series) -> bool:
    if settings.counts:
        return settings.counts == "cumulative"
    if name in map(squash, DAILY) or name.startswith(("new", "daily")):
        return False
    changes = np.diff(values)
    falls, moves = (changes < 0).sum(), np.count_nonzero(changes)
    ends_high = values.iloc[-3:].max() >= 0.7 * values.quantile(0.98)
    if moves and falls <= max(0.08 * moves, 1) and ends_high:
        if name not in map(squash, CUMULATIVE):
            table.note(
                "The counts hardly ever fall, so they are cumulative; series.counts overrides."
            )
        return True
    if (falls >= 0.2 * moves > 0 or not ends_high) and name not in map(squash, CUMULATIVE):
        return False
    raise UserError(
        f"{table.name}: the deaths may be daily or cumulative. Set series.counts=daily or "
        "series.counts=cumulative."
    )


def population_in(table: Table, rows: pd.DataFrame, column: str, deaths: pd.Series) -> float | None:
    # The Ministry writes footnote marks after some populations: 3068(1).
    cells = rows[column]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.astype("str").str.replace(r"(?<=\d)\s*\(\d+\)$", "", regex=True)
    values = table.numbers(cells, whole=column != PER_100K)
    if column == PER_100K:
        values = (1e5 * deaths / values)[deaths >= deaths.groupby(rows[PART]).transform("max") / 2]
    total = round(values[(values > 0) & np.isfinite(values)].groupby(rows[PART]).median().sum())
    if total:
        table.note(f"Population {total:,}, from column {column!r}.")
    return total or None
