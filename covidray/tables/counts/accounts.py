"""The account of a signal's rows: what kind of number they are, and how they are spaced."""

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.counts import forms
from covidray.tables.counts.date_columns import END
from covidray.tables.counts.forms import Verdict
from covidray.tables.counts.headers import meaning_of
from covidray.tables.counts.periods import MONDAY
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.sources import Source
from covidray.tables.counts.vocabulary import ADMISSIONS
from covidray.tables.panel.signals import FLOWS, LEVELS, STOCKS, Account, Form
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import NONE, HospitalTable
from covidray.tables.text import squash

SMALL_RATE = 100  # under which a column of fractions may be a rate, whatever its header
SAID_FORMS: dict[str, Form] = {
    "daily": "new",
    "cumulative": "total",
    "restarting": "total",
    "rolling": "new",
}
FOR_SPACING, FOR_ROLLING = 3, 14  # dates, that tell the spacing; and that a rolling sum passes


def _largest_series(sheet: Sheet, rows: pd.DataFrame) -> pd.Series:
    """Return the largest series, of one place and group, which shows best what the numbers are."""
    sizes = rows.value.groupby(rows.place).sum(min_count=1).abs()
    place = sizes[sizes.index.isin(sheet.counted)].idxmax()
    own = rows[rows.place == place]
    if "group" in own:
        own = own[own.group == own.groupby("group").value.sum().idxmax()]
    return own.groupby("date").value.sum(min_count=1).dropna()


def with_form(
    sheet: Sheet, account: Account, source: Source, rows: pd.DataFrame, is_first: bool
) -> tuple[Account, pd.DataFrame]:
    """Return the account with its form (incident, cumulative or prevalent), and rows to match."""
    values = _largest_series(sheet, rows).to_numpy()
    if account.what in (*STOCKS, *FLOWS) and not source.is_named:
        _check_whole_numbers(sheet, account.what, source, values)
    if account.what in LEVELS:
        verdict = _form_of_level(sheet, account.what, source, values)
    elif "reported" in rows and source.meaning.form != "total" and not sheet.settings.counts:
        verdict = Verdict("new", "each row has its date of report")
    else:
        verdict = _form_of_flow(sheet, account.what, source, values, is_first)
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


def _form_of_level(sheet: Sheet, what: str, source: Source, values: Array) -> Verdict:
    table = sheet.table
    if what in STOCKS and (instead := forms.why_not_patients(source.meaning, values)):
        problem = f"{source.header!r} looks like {instead}, and not like people in hospital."
        if not source.is_named:
            key = f"{table.key}.{what}_column"
            answers = [Answer({key: NONE}), Answer({key: source.header}, "it is those people")]
            if "admissions" in instead:
                answers.insert(0, Answer({f"{table.key}.admissions_column": source.header}))
            raise Question(f"{table.name}: {problem} Name the right column, or:", answers)
        table.warn(problem)
    return Verdict("stock", "you said so" if source.is_named else "its header says so")


def _form_of_flow(
    sheet: Sheet, what: str, source: Source, values: Array, is_first: bool
) -> Verdict:
    settings = sheet.settings
    told = settings.counts if settings.counts in SAID_FORMS else None
    said = Verdict(SAID_FORMS[told], "you said so") if told else None
    saved = settings.expect.series.get(what) if settings.expect else None
    if said and is_first and not saved:
        return said
    headers = [*sheet.cells.columns, *source.labels]
    meanings = [meaning_of(name) for name in headers]
    has_new = any(each.what == what and each.form == "new" and not each.flaw for each in meanings)
    try:
        verdict = forms.form_of_flow(sheet.table, source.header, source.meaning, values, has_new)
    except Question as question:
        if said and (is_first or not saved):
            return said
        may_be_beds = what == "admissions" and not source.meaning.words & ADMISSIONS
        if saved is None and may_be_beds and isinstance(settings, HospitalTable):
            beds = Answer({f"{sheet.table.key}.beds_column": source.header}, "people in hospital")
            raise Question(question.text, [*question.answers, beds]) from None
        if saved is None:
            raise
        return Verdict(saved.form, "the saved reading says so")
    # What the user said stands, unless the file has changed since. That is for the checks to find.
    return said if said and is_first and saved and not saved.is_evident else verdict


def _since_restarts(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows as incident counts, from a cumulative count that starts again."""
    rows = rows.dropna(subset="value")
    by_part = rows.groupby([name for name in ("place", "group") if name in rows])
    before, gaps = by_part.value.shift(), by_part.date.diff().dt.days
    goes_on = rows.value >= forms.RESTART * before
    days = gaps.fillna(gaps.median()).fillna(1).astype(np.int16)
    return rows.assign(value=rows.value - before.where(goes_on, 0), days=days)


def _warn_of_mondays(sheet: Sheet, dates: pd.DatetimeIndex) -> None:
    """Warn of Mondays taken to end their weeks, since as often they begin them."""
    is_untold = sheet.settings.dates is None and sheet.periods.starts is None
    is_named = END.fullmatch(squash(sheet.periods.source.columns[-1]))
    if is_untold and not is_named and len(dates) > 2 and (dates.day_of_week == MONDAY).all():
        sheet.table.warn(
            "Each date is a Monday, and is taken for the last day of its week. If it is the first, "
            f"set {sheet.table.key}.dates=start; dates=end ends this warning."
        )


def with_spacing(sheet: Sheet, account: Account, source: Source, rows: pd.DataFrame) -> Account:
    """Return the account, with whether the counts are revised or are rolling sums of a week."""
    largest = _largest_series(sheet, rows)
    dates = largest.index
    is_daily = len(dates) < FOR_SPACING or dates.diff().median().days < 7
    is_by_day = is_daily or account.missing == "zero" and "days" not in rows
    if "reported" in rows and account.form != "total" and is_by_day:
        return account._replace(is_revised=True)
    if account.form == "new":
        _warn_of_mondays(sheet, dates)
    is_every_day = len(dates) > FOR_ROLLING and dates.diff().median().days == 1
    if account.form != "new" or not is_every_day:
        return account
    told, key = sheet.settings.counts, f"{sheet.table.key}.counts"
    is_rolling = source.meaning.is_of_a_week or told == "rolling"
    if not (is_rolling or told or source.meaning.form) and forms.is_rolling_sum(largest.to_numpy()):
        raise Question(
            f"{sheet.table.name}: each jump in {source.header!r} is undone a week later, as in a "
            "sum or mean of seven days.",
            [Answer({key: "rolling"}, "they are sums"), Answer({key: "daily"}, "they are not")],
        )
    if is_rolling:
        sheet.table.note(
            f"{source.header!r} is a sum of 7 days on each day, so every seventh is used."
        )
        return account._replace(is_rolling_week=True, missing="not zero")
    return account
