"""The days that each row is of: a date, a start and an end, a numbered week, a month or a year."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.cells import Cells, combined_codes, first_rows
from covidray.tables.counts import date_columns
from covidray.tables.counts.date_columns import DECIMAL_YEAR, END, START, DateSource
from covidray.tables.counts.numbered_weeks import Weeks, numbered_weeks
from covidray.tables.counts.years import from_first_year, years_and_parts
from covidray.tables.dates import DAYS_A_MONTH, DAYS_A_YEAR, ORDERS, TIME, range_of, read_dates
from covidray.tables.places.names import is_total
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import CountsTable
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.values import is_blank_number

DAY = pd.Timedelta(days=1)
MONDAY, SUNDAY = 0, 6


@dataclass(frozen=True, eq=False)
class Periods:
    """Each distinct way in which the table writes one. NaT where that is blank, or no date."""

    source: DateSource
    codes: Array  # for each row, a position in the others
    written: list[tuple[str, ...]]  # a text for each of the source's columns
    ends: pd.DatetimeIndex
    starts: pd.DatetimeIndex | None = None  # if the file tells
    in_words: str = ""  # how the dates were taken, if there was a choice
    dates_are_starts: bool = False
    is_piece: Array | None = None  # of a week that the turn of the year has cut in two
    keys: dict[str, str] = field(default_factory=dict)  # that would say the same
    notes: tuple[str, ...] = ()

    @property
    def is_total(self) -> Array:
        return np.array([any(map(is_total, texts)) for texts in self.written])

    @property
    def is_bad(self) -> Array:
        is_blank = is_blank_number(pd.Series([texts[-1] for texts in self.written], dtype="str"))
        return self.ends.isna() & ~is_blank.to_numpy() & ~self.is_total


def read_periods(table: Table, cells: Cells, settings: CountsTable, source: DateSource) -> Periods:
    periods = as_written(table, cells, settings, source)
    is_one_day = periods.starts is not None and periods.starts.equals(periods.ends)
    if periods.starts is None or is_one_day:
        return _with_marked_days(table, replace(periods, starts=None, in_words=""), settings)
    return periods


def as_written(table: Table, cells: Cells, settings: CountsTable, source: DateSource) -> Periods:
    """Return the periods as the table writes them, with a plain date left as one day."""
    columns = [cells[name].labelled for name in source.columns]
    codes = combined_codes(*(column.codes for column in columns))
    firsts = first_rows(codes)
    texts = [column.distinct.take(column.codes[firsts]).tolist() for column in columns]
    periods = Periods(source, codes, list(zip(*texts)), pd.DatetimeIndex([]))
    if source.kind == "pair":
        days, found = _dates(table, [*texts[0], *texts[1]], settings, periods)
        starts, ends = days[: len(firsts)], days[len(firsts) :]
        said = "from {!r} to {!r}".format(*source.columns)
        return replace(found, ends=ends.where(starts <= ends), starts=starts, in_words=said)
    if source.kind == "ranges":
        return _ranges(table, periods, texts[0], settings)
    if source.kind == "day numbers":
        return replace(periods, ends=_from_day_zero(table, source, texts[0], settings))
    if source.kind == "years":
        starts = _index(
            [date(int(t), 1, 1) if re.fullmatch(r"\d{4}", t) else None for t in texts[0]]
        )
        return replace(
            periods, ends=starts + pd.offsets.YearEnd(), starts=starts, in_words="by year"
        )
    if source.kind == "weeks":
        numbers = years_and_parts(table, source, texts, settings)
        return _weeks(periods, numbered_weeks(table, numbers, settings, source, texts[-1][0]))
    if source.kind == "months":
        months = years_and_parts(table, source, texts, settings)
        starts = _index([_date(*each, 1) if each else None for each in months])
        ends = starts + pd.offsets.MonthEnd()
        return replace(periods, ends=ends, starts=starts, in_words="by calendar month")
    if len(texts) > 1:
        months = years_and_parts(table, source._replace(kind="months"), texts[:-1], settings)
        of_month = [date_columns.number_in(text, "day") for text in texts[-1]]
        made = [_date(*month, n) if month and n else None for month, n in zip(months, of_month)]
        return replace(periods, ends=_index(made))
    days, found = _dates(table, texts[0], settings, periods)
    return replace(found, ends=days)


def _weeks(periods: Periods, found: Weeks) -> Periods:
    starts = _index(found.starts)
    name = "ISO week, Monday to Sunday" if found.system == "iso" else "week, Sunday to Saturday"
    return replace(
        periods,
        ends=starts + 6 * DAY,
        starts=starts,
        in_words=f"by {name}",
        is_piece=found.is_piece if found.is_piece.any() else None,
        keys={"weeks": found.system},
        notes=found.notes,
    )


def _index(days: Sequence[date | None]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(days, "datetime64[D]")).as_unit("us")


def _date(year: int, month: int, day: int) -> date | None:
    with contextlib.suppress(ValueError):
        return date(year, month, day)
    return None


def _dates(
    table: Table, texts: list[str], settings: CountsTable, periods: Periods
) -> tuple[pd.DatetimeIndex, Periods]:
    """Return the texts as dates, and the periods with whatever had to be inferred."""
    if settings.date_format:
        days = [_in_format(text, settings.date_format) for text in texts]
    elif all(DECIMAL_YEAR.fullmatch(text) for text in texts if text):
        days = [_from_decimal_year(float(text)) if text else None for text in texts]
    else:
        # 2020 has every day that a year can have.
        plain = [TIME.sub("", text) for text in texts]
        if not periods.source.has_year:
            plain = [text + ("/2020" if "/" in text else " 2020") for text in plain]
        found, order = read_dates(plain, settings.date_order, table.name, table.key)
        days = [found[text] for text in plain]
        if order:
            note = f"Dates are in the order {order}, the only one that fits them all."
            periods = replace(periods, keys={"date_order": order}, notes=(note,))
    has_year = "%y" in settings.date_format.lower() if settings.date_format else True
    if not (has_year and (periods.source.has_year or settings.date_format)):
        numbers = [day.month if day else None for day in days]
        months = from_first_year(table, periods.source, numbers, settings)
        days = [_date(*m, day.day) if m and day else None for m, day in zip(months, days)]
    return _index(days), periods


def _in_format(text: str, written: str) -> date | None:
    with contextlib.suppress(ValueError, re.error):
        return datetime.strptime(text, written).date()
    return None


def _from_decimal_year(year: float) -> date:
    return date(int(year), 1, 1) + timedelta(round(DAYS_A_YEAR * (year % 1)))


def _ranges(table: Table, periods: Periods, texts: list[str], settings: CountsTable) -> Periods:
    orders = [settings.date_order] if settings.date_order else list(ORDERS)
    found = {order: [range_of(text, order) for text in texts] for order in orders}
    most = max(sum(map(bool, each)) for each in found.values())
    best = [order for order, each in found.items() if sum(map(bool, each)) == most]
    if any(found[order] != found[best[0]] for order in best if order != "ymd"):
        answers = [Answer({f"{table.key}.date_order": order}, ORDERS[order]) for order in best]
        raise Question(f"{table.name}: {texts[0]!r} may be read in two ways.", answers)
    starts, ends = (_index([each and each[end] for each in found[best[0]]]) for end in (0, 1))
    return replace(periods, ends=ends, starts=starts, in_words="by the first and last day of each")


def _from_day_zero(
    table: Table, source: DateSource, texts: list[str], settings: CountsTable
) -> pd.DatetimeIndex:
    if settings.day_zero is None:
        raise Question(
            f"{table.name}: {source.header!r} holds numbers, and no dates. Which date is number 0? "
            f"If they are not days, set {table.key}.step_days too: 7 for weeks.",
            blank={f"{table.key}.day_zero": "YYYY-MM-DD"},
        )
    numbers = [int(text) if re.fullmatch(r"-?\d{1,5}", text) else None for text in texts]
    step = timedelta(7 if settings.weeks or date_columns.is_named(source.header, "week") else 1)
    if re.search("biweek|fortnight", squash(source.header)):
        step = timedelta(weeks=2)
    if settings.step_days:
        step = timedelta(settings.step_days)
    return _index([None if n is None else settings.day_zero + n * step for n in numbers])


def _with_marked_days(table: Table, periods: Periods, settings: CountsTable) -> Periods:
    """Return the periods of dates that are over a day apart, each the start or end of its own."""
    days = periods.ends
    distinct = days.dropna().unique().sort_values()
    step = distinct.diff().median() if len(distinct) > 1 else DAY
    if step <= DAY:
        return periods
    is_monthly = (distinct.day == 1).all()
    mark = settings.dates or _marked_day(table, periods.source.columns[-1], distinct, is_monthly)
    periods = replace(periods, keys=periods.keys | {"dates": mark})
    if mark == "end":
        return replace(periods, in_words=f"up to each date ({table.key}.dates=start if not)")
    periods = replace(periods, starts=days, dates_are_starts=True)
    if is_monthly:
        months = round(distinct.diff().min().days / DAYS_A_MONTH)
        ends = days + pd.offsets.MonthEnd(months)
        return replace(periods, ends=ends, in_words=f"by {months} calendar month(s)")
    # A period runs until the next one begins, unless a row is missing between them.
    gaps = distinct.to_series().diff().shift(-1).fillna(step)
    lengths = gaps.where(gaps < 2 * step - DAY, step).dt.floor("D")
    ends = days + pd.TimedeltaIndex(lengths.reindex(days)) - DAY
    return replace(periods, ends=ends, in_words="from each date on")


def _marked_day(table: Table, column: str, days: pd.DatetimeIndex, is_monthly: bool) -> str:
    """Return whether a date is the first or the last day of its period."""
    header = squash(column)
    if END.fullmatch(header):
        return "end"
    if START.fullmatch(header) or is_monthly:
        return "start"
    is_of_weeks = date_columns.is_named(column, "week")
    if is_of_weeks and (days.day_of_week == SUNDAY).all():
        raise Question(
            f"{table.name}: each {column!r} is a Sunday, which may begin its week or end it.",
            [Answer({f"{table.key}.dates": mark}) for mark in ("start", "end")],
        )
    return "start" if is_of_weeks and (days.day_of_week == MONDAY).all() else "end"
