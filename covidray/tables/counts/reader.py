"""The one reader of dated counts: deaths, cases, admissions, beds and intensive care."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from covidray.errors import UserError, listing
from covidray.tables import dated
from covidray.tables.counts import columns, periods, triangles
from covidray.tables.counts.columns import Source
from covidray.tables.counts.headers import FLOWS, NAMING_WORDS, STOCKS, VAGUE, meaning_of
from covidray.tables.counts.population import POPULATION, population_of
from covidray.tables.counts.series import Counts, Reported, in_words
from covidray.tables.counts.sheet import EACH_ROW, SAID_FORMS, Sheet
from covidray.tables.dates import is_date
from covidray.tables.places import is_total
from covidray.tables.selection import (
    PART,
    select_with_parts,
    sums_of_the_rest,
)
from covidray.tables.settings import CountsTable, DeathsTable, HospitalTable
from covidray.tables.table import Table
from covidray.tables.text import squash

HINTS = (
    "new_deaths total_deaths new_cases total_cases weekly_deaths date_of_death hospitalized "
    "observed obitosAcumulado hosp_patients beds_in_use occupied_beds"
).split()


def read_observed(settings: HospitalTable) -> tuple[Counts, list[str]]:
    """Whichever series the table has."""
    return _read(settings, "observed", (*STOCKS, *FLOWS), needs_first=False)


def read_series(
    settings: DeathsTable, needed: str = "deaths", others: Sequence[str] = ()
) -> tuple[Counts, list[str]]:
    """One flow, and whichever of the others the table has."""
    wanted = list(dict.fromkeys([needed, *others]))
    counts, notes = _read(settings, "series", wanted, needs_first=True)
    return replace(counts, population=settings.population or counts.population), notes


def _read(
    settings: CountsTable, key: str, wanted: Sequence[str], needs_first: bool
) -> tuple[Counts, list[str]]:
    """The first of `wanted` that the table has must be clear. Others that are not are left out."""
    given = {what: getattr(settings, f"{what}_column") for what in wanted}
    hints = [*HINTS, *NAMING_WORDS, *periods.HINTS, *POPULATION, *VAGUE, *given.values()]
    if isinstance(settings, HospitalTable) and settings.type:
        settings = _with_type(settings, key, hints)
    table = dated.open_table(settings, key, [*hints, settings.place])
    sheet = _open(table, settings, wanted[0], [name for name in given.values() if name])
    choosing = _Choosing(sheet)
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
    return Counts(series, place, selection.code, population), table.notes


def _with_type(settings: HospitalTable, key: str, hints: list) -> HospitalTable:
    column = dated.open_table(settings, key, hints).find(["type", "tipo"])
    where = settings.where | ({column: str(settings.type)} if column else {})
    return settings.model_copy(update={"where": where})


def _open(table: Table, settings: CountsTable, first: str, named: list[str]) -> Sheet:
    selection = select_with_parts(table, settings)
    rows, days = selection.rows, [name for name in table.columns if is_date(name)]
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


@dataclass
class _Choosing:
    """Finds each series' column among those that are still free."""

    sheet: Sheet
    own_place: str | None = None  # if it has a column for each place
    used: tuple[str, ...] = ()

    def keep(self, series: dict[str, Reported], what: str, source: Source, must: bool) -> None:
        table, place = self.sheet.table, self.sheet.selection.place or "this place"
        reported = self.sheet.read(what, source, is_first=not series)
        if reported.is_empty or what in FLOWS and not (reported.rows > 0).any():
            if must and not series:
                raise UserError(
                    f"{table.name} has no {what} for {place} in {reported.account.source}, so "
                    "nothing can be fitted."
                )
            if reported.is_empty:
                return
        series[what] = reported
        self.used += source.columns
        self.sheet.table.note(in_words(reported))

    def source(self, what: str, given: str | None) -> Source | None:
        table, counts = self.sheet.table, self.sheet.settings.counts
        if counts == "rows":
            return None
        if given:
            return columns.named_source(table, self.sheet.rows, what, given)
        free = self.sheet.rows.drop(columns=[*self.sheet.when.columns, *self.used, PART])
        free = free.drop(columns=self._named_for_others(what), errors="ignore")
        found = columns.candidates(free, what, SAID_FORMS.get(counts or ""))
        if what == "beds" and (not found or found[0].meaning.may_be_capacity):
            halves = [columns.candidates(free, part, None) for part in ("ward", "icu")]
            if all(len(half) == 1 for half in halves):
                return Source((halves[0][0].header, halves[1][0].header), halves[0][0].meaning)
        if self.is_dated_by(what) and found and not found[0].meaning.is_plain:
            return None
        if len(found) > 1:
            raise self._which(what, [each.header for each in found])
        return found[0] if found else None

    def is_dated_by(self, what: str) -> bool:
        return meaning_of(self.sheet.when.columns[0]).what == what

    def last_resort(self, what: str, must: bool) -> Source:
        """For a table with no column that is named like the series."""
        table, place = self.sheet.table, self.sheet.settings.place
        if self.sheet.settings.counts == "rows":
            return EACH_ROW
        if must and not self.sheet.selection.places and (places := self._columns_of_places()):
            self.own_place = place
            return Source(places, meaning_of(""))
        if (
            self.sheet.is_by_day
            and not self.sheet.measures
            and not meaning_of(table.path.stem).what
        ):
            return Source(("value",), meaning_of(""))
        if must or self.is_dated_by(what) or meaning_of(table.path.stem).what == what:
            if vague := columns.vague_source(table, self.sheet.rows, what, self.sheet.when.columns):
                return vague
            a_day = self.sheet.when.ends.value_counts()
            if self.is_dated_by(what) and a_day.nunique() > 1:
                return EACH_ROW
        others = [name for name in self.sheet.rows if name not in (PART, *self.sheet.when.columns)]
        raise self._which(what, self.sheet.measures or others)

    def _columns_of_places(self) -> tuple[str, ...]:
        place = self.sheet.settings.place
        if not self.sheet.selection.is_all:
            return (found,) if place and (found := self.sheet.table.find([place])) else ()
        names = [name for name in self.sheet.rows if name not in (PART, *self.sheet.when.columns)]
        names = [name for name in names if not re.fullmatch(r"column \d+", name)]
        if any(meaning_of(name).what or squash(name) in VAGUE - {"total"} for name in names):
            return ()
        names = [
            name
            for name in names
            if not is_total(name) and columns.holds_numbers(self.sheet.rows[name])
        ]
        numbers = self.sheet.rows[names].apply(self.sheet.table.counts).fillna(0)
        return tuple(name for name in names if name not in sums_of_the_rest(numbers))

    def _named_for_others(self, what: str) -> list[str]:
        given = [getattr(self.sheet.settings, f"{name}_column") for name in (*STOCKS, *FLOWS)]
        whole = {squash(name) for name in given if name}
        return [name for name in self.sheet.rows if squash(name) in whole]

    def _which(self, what: str, options: list[str]) -> UserError:
        key = self.sheet.table.key
        flaws = [(name, meaning_of(name)) for name in options]
        passed = [f"{n!r} is {m.flaw}" for n, m in flaws if m.what == what and m.flaw]
        passed += [f"{n!r} is {m.what}" for n, m in flaws if m.what and m.what != what]
        flows = [m.what for _, m in flaws if m.what in FLOWS and m.what != what and key == "series"]
        return UserError(
            f"{self.sheet.table.name}: which column holds the {what}? "
            + (f"{listing(passed, 3)}. " if passed else "")
            + f"Set {key}.{what}_column to one of: {listing(options, 20)}; or to a sum, as in a+b. "
            f"If each row is one person, set {key}.counts=rows."
            + (f" To forecast its {flows[0]}, set forecast.target={flows[0]}." if flows else "")
        )
