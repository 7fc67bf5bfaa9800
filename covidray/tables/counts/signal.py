"""One source as the rows of a panel, with the account of what they are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.errors import UserError
from covidray.tables.cells import Column
from covidray.tables.counts import forms, missing, relations, reports, strata, subjects
from covidray.tables.counts.forms import Verdict
from covidray.tables.counts.headers import meaning_of
from covidray.tables.counts.sheet import Sheet, as_dates, day_numbers
from covidray.tables.counts.sources import Source
from covidray.tables.panel.signals import FLOWS, LEVELS, STOCKS, UNSCALED, Account, Form
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import NONE

SMALL_RATE = 100  # under which a column of fractions may be a rate, whatever its header
SAID_FORMS: dict[str, Form] = {"daily": "new", "cumulative": "total", "restarting": "total"}


class Signal(NamedTuple):
    account: Account
    source: Source
    rows: pd.DataFrame  # as a panel has them
    groups: list[str]
    faults: dict[int, UserError]


def is_list(sheet: Sheet, source: Source, what: str) -> bool:
    """`sheet` has the source's rows."""
    if not source.columns:
        return True
    values = source.rough_values(sheet)
    return what not in UNSCALED and strata.is_line_list(sheet, values, _others(sheet, source))


def read_signal(whole: Sheet, what: str, source: Source, is_first: bool) -> Signal:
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
    _check_periods(sheet, others)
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
    rows = _sorted(rows)

    if listed:
        account = account._replace(evidence="each row is an event", missing="zero")
    else:
        account, rows = _with_form(sheet, account, source, rows, is_first)
    if account.form == "new" and not listed:
        told = sheet.settings.missing
        account = account._replace(missing=told or missing.what_gaps_mean(sheet, values))
    if is_first and not listed and account.missing != "zero":
        relations.doubt_renaming(sheet, values, account.form)
    return Signal(_with_spacing(sheet, account, source, rows), source, rows, groups, sheet.faults)


def _others(sheet: Sheet, source: Source) -> list[Column]:
    return list(sheet.cells.without([*source.columns, source.measure or ""]).columns.values())


def _labels_added(sheet: Sheet, source: Source) -> list[Column]:
    """Labels that were joined by + are groups like any others."""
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
        first_days = _first_days(sheet)
        if what not in LEVELS or what in UNSCALED:
            columns["days"] = (days - first_days + 1).astype(np.int16)
        elif periods.dates_are_starts:
            columns["date"] = as_dates(first_days)
    if sheet.reports:
        columns["reported"] = as_dates(reports.report_days(sheet, first_days))
    return pd.DataFrame(columns, copy=False)


def _spans(sheet: Sheet, rows: Array) -> pd.DataFrame:
    """The distinct periods of those rows, in order."""
    periods, codes = sheet.periods, np.unique(sheet.periods.codes[rows])
    assert periods.starts is not None
    spans = {"start": day_numbers(periods.starts[codes]), "end": day_numbers(periods.ends[codes])}
    return pd.DataFrame(spans).drop_duplicates().sort_values(["end", "start"])


def _shares_days(spans: pd.DataFrame) -> bool:
    """Whether each period begins on the day that the last one ends."""
    return len(spans) > 1 and (spans.start == spans.end.shift())[1:].mean() > 0.8


def _overlap(spans: pd.DataFrame) -> bool:
    return bool((spans.start + _shares_days(spans) <= spans.end.shift()).any())


def _first_days(sheet: Sheet) -> Array:
    assert sheet.periods.starts is not None
    starts = day_numbers(sheet.periods.starts)[sheet.periods.codes]
    return np.minimum(starts + _shares_days(_spans(sheet, sheet.is_asked)), sheet.days)


def _check_periods(sheet: Sheet, others: list[Column]) -> None:
    """A table may have weeks, months and years together."""
    if sheet.periods.starts is None or not _overlap(_spans(sheet, sheet.is_asked)):
        return
    places = np.unique(sheet.places[sheet.is_asked])[:20]
    if not any(_overlap(_spans(sheet, sheet.places == place)) for place in places):
        return
    table, answers = sheet.table, []
    for column in (each for each in others if not each.holds_numbers and len(each.distinct) < 12):
        spans = {label: _spans(sheet, column.is_among([label])) for label in column.labels}
        sound = [label for label in spans if len(spans[label]) > 1 and not _overlap(spans[label])]
        sound.sort(key=lambda label: -len(spans[label]))
        answers += subjects.where_each(sheet, column.name, sound)
    ends = Answer({f"{table.key}.date_column": sheet.periods.source.columns[-1]}, "uses the ends")
    raise Question(f"{table.name}: some of its periods overlap others.", [*answers, ends])


def _sorted(rows: pd.DataFrame) -> pd.DataFrame:
    order = np.lexsort((rows.date.to_numpy(), rows.place.to_numpy()))
    return pd.DataFrame({name: rows[name].to_numpy()[order] for name in rows}, copy=False)


def _largest(sheet: Sheet, rows: pd.DataFrame) -> pd.Series:
    """The series, of one place and group, that shows best what the numbers are."""
    sizes = rows.value.groupby(rows.place).sum(min_count=1).abs()
    place = sizes[sizes.index.isin(sheet.counted)].idxmax()
    own = rows[rows.place == place]
    if "group" in own:
        own = own[own.group == own.groupby("group").value.sum().idxmax()]
    return own.groupby("date").value.sum(min_count=1).dropna()


def _with_form(
    sheet: Sheet, account: Account, source: Source, rows: pd.DataFrame, is_first: bool
) -> tuple[Account, pd.DataFrame]:
    values = _largest(sheet, rows).to_numpy()
    if account.what in (*STOCKS, *FLOWS) and not source.is_named:
        _check_whole_numbers(sheet, account.what, source, values)
    if account.what in LEVELS:
        verdict = _of_level(sheet, account.what, source, values)
    elif "reported" in rows and source.meaning.form != "total" and not sheet.settings.counts:
        verdict = Verdict("new", "each row has its date of report")
    else:
        verdict = _of_flow(sheet, account.what, source, values, is_first)
    if verdict.form == "total" and sheet.settings.counts == "restarting":
        said = "you said that its running total starts again"
        return account._replace(form="new", evidence=said), _since_restarts(rows)
    dates = account.dates if verdict.form == "new" else ""
    return account._replace(form=verdict.form, evidence=verdict.evidence, dates=dates), rows


def _check_whole_numbers(sheet: Sheet, what: str, source: Source, values: Array) -> None:
    if not forms.have_fractions(values):
        return
    table, said = sheet.table, f"{source.header!r} has fractions"
    if values.max() < SMALL_RATE and not sheet.settings.counts:
        key = f"{table.key}.{what}_column"
        raise Question(
            f"{table.name}: {said}, so it may be a rate or an average, and no count of {what}. "
            "If it is a count, name it.",
            [Answer({key: source.header})],
            blank={key: "COLUMN"},
        )
    if what in FLOWS:
        table.warn(f"{said}. Check that it is no rate or average.")


def _of_level(sheet: Sheet, what: str, source: Source, values: Array) -> Verdict:
    table = sheet.table
    if what in STOCKS and (instead := forms.why_not_patients(source.meaning, values)):
        doubt = f"{source.header!r} looks like {instead}, and not like people in hospital."
        if not source.is_named:
            key = f"{table.key}.{what}_column"
            answers = [Answer({key: NONE}), Answer({key: source.header}, "it is those people")]
            if "admissions" in instead:
                answers.insert(0, Answer({f"{table.key}.admissions_column": source.header}))
            raise Question(f"{table.name}: {doubt} Name the right column, or:", answers)
        table.warn(doubt)
    return Verdict("stock", "you said so" if source.is_named else "its header says so")


def _of_flow(sheet: Sheet, what: str, source: Source, values: Array, is_first: bool) -> Verdict:
    settings = sheet.settings
    told = settings.counts if settings.counts in SAID_FORMS else None
    said = Verdict(SAID_FORMS[told], "you said so") if told else None
    saved = settings.expect.series.get(what) if settings.expect else None
    if said and is_first and not saved:
        return said
    headers = [*sheet.cells.columns, *source.labels]
    has_new = any(meaning_of(name)[:3] == (what, "new", None) for name in headers)
    try:
        verdict = forms.form_of_flow(sheet.table, source.header, source.meaning, values, has_new)
    except Question:
        if said and (is_first or not saved):
            return said
        if saved is None:
            raise
        return Verdict(saved.form, "the saved reading says so")
    # What the user said stands, unless the file has changed since. That is for the checks to find.
    return said if said and is_first and saved and not saved.is_evident else verdict


def _since_restarts(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset="value")
    by_part = rows.groupby([name for name in ("place", "group") if name in rows])
    before, gaps = by_part.value.shift(), by_part.date.diff().dt.days
    goes_on = rows.value >= forms.RESTART * before
    days = gaps.fillna(gaps.median()).fillna(1).astype(np.int16)
    return rows.assign(value=rows.value - before.where(goes_on, 0), days=days)


def _with_spacing(sheet: Sheet, account: Account, source: Source, rows: pd.DataFrame) -> Account:
    dates = _largest(sheet, rows).index
    is_daily = len(dates) < 3 or dates.diff().median().days < 7
    if "reported" in rows and account.form != "total":
        if is_daily or account.missing == "zero" and "days" not in rows:
            return account._replace(is_revised=True)
        sheet.table.note("Its rows are weekly, so the latest reports are used with no correction.")
    is_every_day = len(dates) > 14 and dates.diff().median().days == 1
    if account.form == "new" and source.meaning.is_of_a_week and is_every_day:
        sheet.table.note(
            f"{source.header!r} is a sum of 7 days on each day, so every seventh is used."
        )
        return account._replace(is_rolling_week=True, missing="not zero")
    return account
