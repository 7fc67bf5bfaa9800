"""A hospital's or city's counts: beds in use, intensive care, admissions, cases and deaths."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from covidray.errors import UserError, listing, suggestion
from covidray.tables import dated, deaths, reported
from covidray.tables.dated import PART
from covidray.tables.settings import HospitalTable
from covidray.tables.table import Table
from covidray.tables.text import fold, squash
from covidray.tables.values import labels

NAMES = {
    "beds": "observed hospitalized hospitalised in_hospital hosp_patients beds_in_use "
    "occupied_beds inpatients internados totale_ospedalizzati total_in beds leitos",
    "icu": "icu icu_patients in_icu icu_beds_in_use intensive_care uti uci terapia_intensiva "
    "total_in_icu",
    "admissions": "admissions new_admissions daily_admissions hospital_admissions admitted new_in "
    "new_hospitalizations new_hospitalisations internacoes",
    "cases": "new_cases daily_cases nuovi_positivi casos_novos cases casos positives",
    "deaths": " ".join([*deaths.DAILY, *deaths.EITHER]),
}
RUNNING_TOTALS = {
    "admissions": ["total_admissions", "cumulative_admissions"],
    "cases": ["total_cases", "cumulative_cases", "totale_casi", "confirmed"],
    "deaths": deaths.CUMULATIVE,
}


@dataclass(frozen=True)
class Counts:
    """A row for every day. A flow that is counted weekly is spread evenly over its days."""

    daily: pd.DataFrame
    spacing: dict[str, int] = field(default_factory=dict)  # the usual days between counts
    triangles: dict[str, pd.DataFrame] = field(default_factory=dict)  # if report dates are given
    population: float | None = None  # if the file has it

    def until(self, day: pd.Timestamp) -> "Counts":
        """As they stood on that day."""
        daily = self.daily[:day].copy()
        triangles = {name: reported.as_of(each, day) for name, each in self.triangles.items()}
        for name, each in triangles.items():
            daily[name] = each.sum(axis=1)
        for name in set(daily) & set(RUNNING_TOTALS) - set(triangles):
            # A week that had not ended had not been counted.
            unended = -(self.daily[name].last_valid_index() - day).days % self.spacing.get(name, 1)
            if day < self.daily[name].last_valid_index() and unended:
                daily.loc[daily.index[-unended:], name] = np.nan
        daily = daily[: daily.last_valid_index()].dropna(axis=1, how="all")
        return replace(
            self, daily=daily, triangles={k: triangles[k] for k in daily if k in triangles}
        )


def read_counts(settings: HospitalTable) -> tuple[Counts, list[str]]:
    given = {name: getattr(settings, f"{name}_column") for name in NAMES}
    table = dated.open_table(
        settings, "observed", [*" ".join(NAMES.values()).split(), *given.values()]
    )
    both = reported.date_columns(table, settings.date_column, settings.report_column)
    dates = both or (dated.date_column(table, settings),)
    columns, people = _columns(table, given), table.find(deaths.POPULATION)
    kind = table.find(["type", "tipo"])
    rows = dated.select(table, settings, [*dates, *columns.values(), kind, people]).rows
    if kind:
        rows = _of_type(table, rows, kind, settings.type)
    values = pd.DataFrame({k: table.numbers(rows[name], whole=True) for k, name in columns.items()})
    values = values.dropna(axis=1, how="all")
    if values.columns.empty:
        raise UserError(
            f"{table.name} has no values in {listing(columns.values())} for this place."
        )
    for name in set(values) - set(RUNNING_TOTALS):
        table.refuse(rows[columns[name]], (values[name] < 0) & (not both), "is negative.")
    if both:
        triangles = {
            k: reported.triangle(table, rows, both, v, settings.reports) for k, v in values.items()
        }
        counts = Counts(
            pd.DataFrame({k: v.sum(axis=1) for k, v in triangles.items()}), {}, triangles
        )
    else:
        days = dated.by_day(table, dated.to_dates(table, rows[dates[0]]), values, rows[PART])
        counts = _by_day(table, days, columns)
    read = listing(f"{name} from {columns[name]!r}" for name in counts.daily)
    table.note(f"Read {read}, {dated.span(counts.daily.index)}.")
    population = people and deaths.population_in(table, rows, people, values.iloc[:, 0])
    return replace(counts, population=population or None), table.notes


def _columns(table: Table, given: dict[str, str | None]) -> dict[str, str]:
    columns = {k: table.named(name, f"{k}_column") for k, name in given.items() if name}
    for series, names in NAMES.items():
        found = series not in columns and table.find(
            [*names.split(), *RUNNING_TOTALS.get(series, [])]
        )
        if found and found not in columns.values():
            columns[series] = found
    if not columns:
        raise UserError(
            f"{table.name} has no column of people in hospital, or of other counts, that can be "
            "recognised. Set observed.beds_column (or icu_column, admissions_column, cases_column, "
            f"deaths_column) to one of: {listing(table.columns, 20)}."
        )
    return {name: columns[name] for name in NAMES if name in columns}


def _of_type(table: Table, rows: pd.DataFrame, column: str, wanted: str | None) -> pd.DataFrame:
    kinds = labels(rows[column]).map(fold)
    options = sorted(set(kinds))
    if wanted is None and len(options) > 1:
        raise UserError(
            f"{table.name} holds several series. Set observed.type: {listing(options)}."
        )
    if wanted and fold(wanted) not in options:
        raise UserError(f"observed.type: no {wanted!r}. {suggestion(wanted, options)}")
    return rows[kinds == fold(wanted or options[0])]


def _by_day(table: Table, days: pd.DataFrame, columns: dict[str, str]) -> Counts:
    series, spacing = {}, {}
    for name, values in days.items():
        known = values.dropna()
        gaps = np.diff(known.index) // pd.Timedelta(days=1)
        spacing[name] = step = int(np.median(gaps[-20:])) if len(gaps) else 1
        if name not in RUNNING_TOTALS:
            series[name] = values
        elif _is_running_total(columns[name], RUNNING_TOTALS[name], known):
            table.note(f"{columns[name]!r} is a running total, so its daily changes are used.")
            series[name] = values.interpolate(limit_area="inside").diff()
        else:
            series[name] = _spread(known, gaps, step)
            if step > 1:
                table.note(f"Each {columns[name]!r} is taken for the {step} days up to its date.")
    daily = pd.DataFrame(series).asfreq("D").dropna(axis=1, how="all")
    return Counts(daily.rename_axis("date"), spacing)


def _spread(known: pd.Series, gaps: np.ndarray, step: int) -> pd.Series:
    """Each count over its own days. After a missing row those are the usual number, not the gap."""
    first_of = np.append(step, gaps)
    parts = []
    for (day, count), gap in zip(known.items(), first_of):
        length = int(gap) if gap < 2 * step else step
        parts += [(day - pd.Timedelta(days=n), count / length) for n in range(length)]
    return pd.Series(dict(parts)).sort_index()


def _is_running_total(column: str, names: list[str], known: pd.Series) -> bool:
    """By its header; or if it says neither, since it rises by far less than its own level."""
    if squash(column) in map(squash, names):
        return True
    changes = np.diff(known)
    if squash(column).startswith(("new", "daily")) or len(changes) < 14:
        return False
    steady = np.mean(changes < 0) < 0.02 and np.mean(changes > 0) > 0.3
    # Counting noise would make a slowly rising flow fall now and then.
    return bool(steady and np.median(changes[-14:] / np.maximum(known.iloc[-14:], 1)) < 0.015)
