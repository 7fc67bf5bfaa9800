"""The one reader of dated counts: deaths, cases, admissions, beds and intensive care."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables import dated
from covidray.tables.counts import date_columns
from covidray.tables.counts.asking import Attempt, read_or_ask
from covidray.tables.counts.reading import Reading
from covidray.tables.counts.sources import Wanted
from covidray.tables.counts.vocabulary import NAMING_WORDS, POPULATION, VAGUE
from covidray.tables.formats.containers import existing_file
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import FLOWS, STOCKS
from covidray.tables.panel.storage import stored_panel
from covidray.tables.places.locating import asked_for, is_each
from covidray.tables.questions import OpenQuestions, Question
from covidray.tables.settings import EACH, CountsTable, DeathsTable, HospitalTable
from covidray.tables.table import Table

HINTS = (
    "new_deaths total_deaths new_cases total_cases weekly_deaths date_of_death hospitalized "
    "observed obitosAcumulado hosp_patients beds_in_use occupied_beds"
).split()


def read_observed(
    settings: HospitalTable, disease: str | None = None, people: float | None = None
) -> Reading:
    """Return the reading of whichever signals the table has."""
    return _read_file(settings, "observed", Wanted((*STOCKS, *FLOWS), False, disease, people))


def read_series(
    settings: DeathsTable,
    needed: str = "deaths",
    others: Sequence[str] | None = None,
    disease: str | None = None,
) -> Reading:
    """Return the reading of one flow, and of whichever of the `others` the table has."""
    signals = list(dict.fromkeys([needed, *(others or ())]))
    wanted = Wanted(signals, True, disease, settings.population, is_forecast=others is not None)
    return _read_file(settings, "series", wanted)


def read_frame(frame: pd.DataFrame, keys: Mapping[str, Any], disease: str | None = None) -> Panel:
    """Return a panel of every place, unless the keys name one."""
    if not isinstance(frame, pd.DataFrame):
        raise UserError(f"A panel is made from a DataFrame, and not from {type(frame).__name__}.")
    settings = HospitalTable(**keys)
    wanted = Wanted((*STOCKS, *FLOWS), needs_first=False, disease=disease)
    if settings.place is None:
        settings = settings.model_copy(update={"place": EACH})
    attempt = Attempt(lambda own: Table.of_frame(frame, own, "panel"), settings, "panel", wanted)
    reading = read_or_ask(attempt, int(frame.memory_usage().sum()))
    panel = reading.panel if reading.is_each else reading.counts()
    return replace(panel, notes=[*reading.notes, *panel.notes])


def _read_file(settings: CountsTable, key: str, wanted: Wanted) -> Reading:
    path = existing_file(str(settings.path), f"{key}.path")
    if panel := stored_panel(path):
        return _of_panel(panel, settings, key, wanted)
    attempt = Attempt(lambda own: _open(own, key), settings, key, wanted)
    return read_or_ask(attempt, path.stat().st_size)


def _open(settings: CountsTable, key: str) -> Table:
    named = [getattr(settings, f"{what}_column") for what in (*STOCKS, *FLOWS)]
    hints = [*HINTS, *NAMING_WORDS, *date_columns.HINTS, *POPULATION, *VAGUE, settings.place]
    hints += [part for name in (*named, settings.date_column) if name for part in name.split("+")]
    if not isinstance(settings, HospitalTable):
        return dated.open_table(settings, key, hints, settings.header)
    hints += settings.named_columns.values()
    table = dated.open_table(settings, key, hints, settings.header)
    if settings.type and (column := table.find(["type", "tipo"])):
        table.layout = settings.model_copy(
            update={"where": settings.where | {column: settings.type}}
        )
    return table


def _of_panel(panel: Panel, settings: CountsTable, key: str, wanted: Wanted) -> Reading:
    signals = [what for what in wanted.signals if what in panel.accounts]
    if not signals or wanted.needs_first and signals[0] != wanted.signals[0]:
        raise UserError(f"The panel has no {wanted.signals[0]}. It has: {listing(panel.accounts)}.")
    if not wanted.needs_first:
        signals += [what for what in panel.accounts if what not in (*STOCKS, *FLOWS)]
    accounts = {w: panel.accounts[w]._replace(is_needed=w == signals[0]) for w in signals}
    panel = replace(panel, accounts=accounts, rows={what: panel.rows[what] for what in signals})
    try:
        asked = asked_for(panel.hierarchy, settings.place, key, "the panel")
    except Question as question:
        raise OpenQuestions([question]) from None
    return Reading(panel, asked, is_each(settings.place), wanted.needs_first, "the panel")
