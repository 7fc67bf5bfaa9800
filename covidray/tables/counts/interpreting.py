"""One attempt to read a table with some keys. It ends in a reading, or in the first question."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.tables.counts import context, missing, relations, saved, sources
from covidray.tables.counts.checks import Checks
from covidray.tables.counts.forms import NEVER_FALLS
from covidray.tables.counts.opening import open_sheet
from covidray.tables.counts.plausible_dates import with_plausible_dates
from covidray.tables.counts.population import people_of
from covidray.tables.counts.reading import Reading
from covidray.tables.counts.roles import Roles
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.signal import Signal, is_list, read_signal
from covidray.tables.counts.sources import Source, Wanted
from covidray.tables.counts.unnamed import ask_about_unused, without_a_header
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import FLOWS, STOCKS
from covidray.tables.places.locating import is_each
from covidray.tables.questions import Question
from covidray.tables.settings import CountsTable, HospitalTable, is_none
from covidray.tables.table import Table
from covidray.tables.text import fold


def interpret(table: Table, settings: CountsTable, wanted: Wanted) -> Reading:
    """Return the table's reading under these settings, or raise its first open question."""
    given = {what: getattr(settings, f"{what}_column") for what in (*STOCKS, *FLOWS)}
    if wanted.needs_first and is_none(given[wanted.signals[0]]):
        raise UserError(f"{table.key}.{wanted.signals[0]}_column=none, but this study needs them.")
    wanted = wanted._replace(signals=[what for what in wanted.signals if not is_none(given[what])])
    if not wanted.signals:
        raise UserError(f"{table.key}: every column is set to none, so there is nothing to read.")
    saved.refuse_lost_columns(table, settings)
    first = wanted.signals[0]
    is_wide_allowed = not any(name and name != "value" for name in map(given.get, wanted.signals))
    sheet = with_plausible_dates(open_sheet(table, settings, first, is_wide_allowed))
    sheet, signals = _read_signals(sheet, wanted, given)
    panel = _with_forms_that_fit_the_beds(sheet, _panel(sheet, signals))
    reading = Reading(
        panel, sheet.asked, is_each(settings.place), wanted.needs_first, table.name, table.notes
    )
    counts = reading.one_place(panel, _place_to_check(sheet, panel))
    _check(sheet, counts, signals, wanted, reading.is_each)
    saved.refuse_changes(sheet, counts, signals)
    return replace(reading, keys=saved.keys_of(sheet, counts, signals, wanted))


def _read_signals(
    sheet: Sheet, wanted: Wanted, given: dict[str, str | None]
) -> tuple[Sheet, dict[str, Signal]]:
    """Return the sheet and its signals. The first must be clear; unclear others are left out."""
    settings, table = sheet.settings, sheet.table
    on_offer = sources.candidate_sources(sheet)
    named = {
        what: sources.source_named(sheet, on_offer, what, name)
        for what, name in given.items()
        if name and what in wanted.signals
    }
    others = settings.named_columns if isinstance(settings, HospitalTable) else {}
    taken = [source.header for source in named.values()]
    taken += [table.find([name]) or name for name in (*others.values(), *given.values()) if name]
    signals: dict[str, Signal] = {}

    def add(what: str, source: Source) -> None:
        nonlocal sheet
        own = sheet
        if not signals:
            rows = source.rows_of(sheet)
            listed = is_list(rows, source, what)
            own = relations.with_related_places(sheet, rows, source.rough_values(rows), listed)
        signal = read_signal(own, what, source, is_first=not signals)
        if len(signal.rows) or wanted.needs_first and not signals:
            is_needed = source.is_named or not signals
            signals[what] = signal._replace(account=signal.account._replace(is_needed=is_needed))
            taken.append(source.header)
            sheet = own

    for what in wanted.signals:
        main = next((signal.source.meaning for signal in signals.values()), None)
        try:
            source = named.get(what) or Roles(sheet, on_offer, wanted).by_header(what, taken, main)
            if source is not None:
                add(what, source)
        except UserError as error:
            if what in named or not signals:
                raise
            said = " ".join(str(error).removeprefix(table.name).lstrip(":, ").split())
            table.warn(f"Its {what} are not used. {said}")
        if wanted.needs_first and not signals:
            add(*without_a_header(sheet, on_offer, wanted))
    if not signals:
        add(*without_a_header(sheet, on_offer, wanted))
    if not signals:
        raise UserError(f"{table.name} has no counts for this place.")
    if isinstance(settings, HospitalTable):
        signals = context.with_named_columns(signals, sheet, on_offer, settings)
        if not any(what in signals or given[what] for what in ("beds", "admissions", "icu")):
            ask_about_unused(sheet, [each for each in on_offer if each.header not in taken])
    return sheet, signals


def _panel(sheet: Sheet, signals: dict[str, Signal]) -> Panel:
    groups = list(dict.fromkeys(name for signal in signals.values() for name in signal.groups))
    numbers = {name: number for number, name in enumerate(groups)}
    rows, calendars = {}, {}
    for what, signal in signals.items():
        rows[what] = signal.rows
        if signal.groups:
            renumbered = np.array([numbers[name] for name in signal.groups], np.int32)
            rows[what] = signal.rows.assign(group=renumbered[signal.rows.group])
        if signal.account.missing == "zero" and len(signal.rows):
            calendars[what] = missing.calendar_of(signal.rows)
    reports = [own.reported.max() for own in rows.values() if "reported" in own and len(own)]
    return Panel(
        {what: signal.account for what, signal in signals.items()},
        rows,
        sheet.hierarchy,
        people_of(sheet),
        groups,
        calendars,
        {what: signal.faults for what, signal in signals.items()},
        pd.Timestamp(max(reports)) if reports else None,
        synthetic="synthetic" in fold(sheet.table.path.stem).split(),
    )


def _with_forms_that_fit_the_beds(sheet: Sheet, panel: Panel) -> Panel:
    """Return the panel with admissions as incident, if as cumulative they could not fill the beds.

    Smoothed incident counts hardly ever fall either, and so pass for running totals.
    """
    guessed = [what for what, own in panel.accounts.items() if own.evidence == NEVER_FALLS]
    if "admissions" not in guessed or "beds" not in panel.accounts:
        return panel
    said = "as a running total its admissions could not fill the beds"
    as_new = {what: panel.accounts[what]._replace(form="new", evidence=said) for what in guessed}
    other = replace(panel, accounts={**panel.accounts, **as_new})
    place = _place_to_check(sheet, panel)
    fits, other_fits = (
        Checks(each.at(place), sheet.settings, sheet.table.key, {}, None).stay_is_possible()
        for each in (panel, other)
    )
    return other if other_fits and not fits else panel


def _place_to_check(sheet: Sheet, panel: Panel) -> int:
    """Return the largest place that can be read, where the file's layout shows best."""
    what = next(iter(panel.rows))
    rows, faults = panel.rows[what], panel.faults[what]
    sizes = np.bincount(rows.place, np.nan_to_num(rows.value), len(panel.hierarchy.places))

    def size(place: int) -> float:
        parts = panel.hierarchy.counted_places(place)
        is_sound = not any(part in faults for part in (place, *parts))
        return sizes[parts].sum() if is_sound else -1

    saved_on = sheet.settings.expect.place if sheet.settings.expect else None
    same = [place for place in sheet.asked if panel.hierarchy.label(place) == saved_on]
    return max(same if same and size(same[0]) >= 0 else sheet.asked, key=size)


def _check(
    sheet: Sheet, counts: Panel, signals: dict[str, Signal], wanted: Wanted, is_one_of_many: bool
) -> None:
    table, main = sheet.table, counts.signals[0]
    account = counts.accounts[main]
    if wanted.needs_first and not (counts.rows_of(main) > 0).any():
        raise UserError(
            f"{table.name} has no {main} for {counts.place} in {account.source}, so nothing can "
            "be fitted."
        )
    headers = {what: signal.source.header for what, signal in signals.items()}
    people = counts.population if is_one_of_many else wanted.people or counts.population
    for failed in Checks(counts, sheet.settings, table.key, headers, people).failed():
        if isinstance(failed, Question):
            raise Question(f"{table.name}: {failed.text}", failed.answers, failed.blank)
        table.warn(failed)
    rows = signals[main].rows
    has_gaps = rows.value.count() < len(counts.rows_of(main)) * rows.place.nunique()
    is_inferred = account.missing == "zero" and not sheet.settings.missing
    if is_inferred and has_gaps and signals[main].source.columns:
        table.note(
            "A date with no count is taken for zero, since the file lists small counts and never "
            f"a zero. {table.key}.missing=unknown says otherwise."
        )
