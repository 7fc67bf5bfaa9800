"""One source as the rows of a panel, with the account of what they are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.tables.cells import Column
from covidray.tables.counts import missing, relations, reports, spans, strata, subjects
from covidray.tables.counts.accounts import with_form, with_spacing
from covidray.tables.counts.headers import meaning_of
from covidray.tables.counts.sheet import Sheet, as_dates
from covidray.tables.counts.sources import Source
from covidray.tables.panel.signals import LEVELS, UNSCALED, Account


class Signal(NamedTuple):
    account: Account
    source: Source
    rows: pd.DataFrame  # as a panel has them
    groups: list[str]
    faults: dict[int, UserError]


def is_list(sheet: Sheet, source: Source, what: str) -> bool:
    """Return whether the source, whose rows `sheet` has, is a line list."""
    if not source.columns:
        return True
    values = source.rough_values(sheet)
    return what not in UNSCALED and strata.is_line_list(sheet, values, _others(sheet, source))


def read_signal(whole: Sheet, what: str, source: Source, is_first: bool) -> Signal:
    """Return one source as a panel's rows, with strata added up and its form settled."""
    sheet = source.rows_of(whole)
    is_kept = subjects.rows_of_counts(sheet, _others(sheet, source), source.is_named)
    if sheet.periods.is_piece is not None and what in LEVELS:
        is_kept &= ~sheet.periods.is_piece[sheet.periods.codes]
    sheet = sheet if is_kept.all() else sheet.take(is_kept)
    values = _values(sheet, what, source)
    listed = is_list(sheet, source, what)
    others = _others(sheet, source)
    labelled = subjects.one_subject(sheet, others, what, listed)
    named = source.meaning.diseases or meaning_of(sheet.table.path.stem).diseases
    disease = (
        " and ".join(sorted(source.meaning.diseases)) or labelled or " and ".join(sorted(named))
    )
    account = Account.of(what)._replace(
        source=_in_words(sheet, source, listed),
        dates=sheet.periods.in_words,
        disease=disease or None,
    )
    if not np.isfinite(values[sheet.is_asked]).any():
        return Signal(account, source, _rows(sheet, what, values)[:0], [], sheet.faults)
    spans.refuse_overlaps(sheet, others)
    rows, groups = _rows(sheet, what, values), []
    if listed:
        keys = [name for name in rows if name != "value"]
        rows = rows.groupby(keys, as_index=False).value.sum()
    else:
        found = strata.to_add_up(sheet, values, others + _labels_added(sheet, source))
        if len(found.names) > 1:
            rows, groups = rows.assign(group=found.groups), found.names
        rows = rows if found.is_kept.all() else rows[found.is_kept]
        keys = [name for name in rows if name != "value"]
        if sheet.settings.repeats == "add" or groups:
            rows = rows.groupby(keys, as_index=False).value.sum(min_count=1)
    if "reported" in rows:
        additions = reports.as_additions(sheet, rows, listed)
        rows = rows.drop(columns="reported") if additions is None else additions
    rows = _sort_by_place_and_date(rows)

    if listed:
        account = account._replace(evidence="each row is an event", missing="zero")
    else:
        account, rows = with_form(sheet, account, source, rows, is_first)
    if account.form == "new" and not listed:
        told = sheet.settings.missing
        account = account._replace(missing=told or missing.what_gaps_mean(sheet, values))
    if is_first and not listed and account.missing != "zero":
        relations.ask_about_renaming(sheet, values, account.form)
    return Signal(with_spacing(sheet, account, source, rows), source, rows, groups, sheet.faults)


def _others(sheet: Sheet, source: Source) -> list[Column]:
    return list(sheet.cells.without([*source.columns, source.measure or ""]).columns.values())


def _labels_added(sheet: Sheet, source: Source) -> list[Column]:
    """Return the labels that were joined by + as a column of groups like any other."""
    if len(source.labels) < 2 or source.measure is None:
        return []
    column = sheet.cells[source.measure]
    return [Column(subjects.ADDED, column.codes, column.distinct)]


def _in_words(sheet: Sheet, source: Source, listed: bool) -> str:
    if listed:
        return "its rows, each one person"
    return "its grid of numbers" if sheet.is_wide and not source.measure else repr(source.header)


def _values(sheet: Sheet, what: str, source: Source) -> Array:
    if not source.columns:
        return np.ones(len(sheet.cells))
    values = sheet.numbers(source.columns[0], what not in UNSCALED)
    for name in source.columns[1:]:
        more = sheet.numbers(name, what not in UNSCALED)
        # A blank among new counts does not undo the others. Among patients it would be a fall.
        is_either = np.isfinite(values) | np.isfinite(more)
        is_new = what not in LEVELS and source.meaning.form != "total"
        values = (
            np.where(is_either, np.nansum([values, more], 0), np.nan) if is_new else values + more
        )
    if what in LEVELS and not sheet.reports:
        sheet.refuse(values < 0, sheet.about_cell(source.columns[0], "is negative."))
    return values


def _rows(sheet: Sheet, what: str, values: Array) -> pd.DataFrame:
    periods, days = sheet.periods, sheet.days
    columns = {"place": sheet.places, "date": as_dates(days), "value": values}
    first_days = days
    if periods.starts is not None:
        first_days = spans.first_days(sheet)
        if what not in LEVELS or what in UNSCALED:
            columns["days"] = (days - first_days + 1).astype(np.int16)
        elif periods.dates_are_starts:
            columns["date"] = as_dates(first_days)
    if sheet.reports:
        columns["reported"] = as_dates(reports.report_days(sheet, first_days))
    return pd.DataFrame(columns, copy=False)


def _sort_by_place_and_date(rows: pd.DataFrame) -> pd.DataFrame:
    order = np.lexsort((rows.date.to_numpy(), rows.place.to_numpy()))
    return pd.DataFrame({name: rows[name].to_numpy()[order] for name in rows}, copy=False)
