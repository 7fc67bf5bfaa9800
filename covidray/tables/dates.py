"""Dates in any common spelling. Day or month first is decided by the whole column, or asked."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.questions import Answer, Question
from covidray.tables.text import fold

# English, Portuguese, Spanish, French, German, Dutch and Italian, by their beginnings.
MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt",
    "apr abr avr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct out okt ott",
    "nov",
    "dec dez dic",
)
TIME = re.compile(r"(?:[T ]|, ?)\d{1,2}:\d\d.*$")
RANGE_MARK = re.compile(r"\s+(?:[-–—]|to|a|al|au|bis|até)\s+|\s*[–—~]\s*|[-/_]")
EXCEL_EPOCH = date(1899, 12, 30)
EXCEL_SERIALS = range(20_000, 70_000)
UNIX_SECONDS = range(10**9, 4 * 10**9)
LONGEST_RANGE = timedelta(92)
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
UNIX_EPOCH = date(1970, 1, 1)
LONGEST_DATE = 60  # characters. A longer text is a remark that holds a date
FIRST_SHORT_YEAR = 1970  # a year of two digits lies in the century from here
YEARS = range(1501, 2200)  # outside them, the number is something else
MONTHS_A_YEAR, DAYS_A_MONTH, DAYS_A_YEAR = 12, 30.4, 365.25


def parse_date(value: object, order: str) -> date | None:
    """Return `value` as a date, where `order` settles what its spelling does not."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = TIME.sub("", unicodedata.normalize("NFKC", str(value)).strip())
    if whole := re.fullmatch(r"(\d{5}|\d{10})(?:000)?(?:[.,]\d+)?", text):
        number = int(whole[1])
        if number in EXCEL_SERIALS:
            return EXCEL_EPOCH + timedelta(number)
        return UNIX_EPOCH + timedelta(seconds=number) if number in UNIX_SECONDS else None
    if re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    elif re.fullmatch(r"\d{8}", text):
        text = f"{text[:2]}-{text[2:4]}-{text[4:]}"
    digits = re.findall(r"\d+", text)
    months = [month for word in re.findall("[a-z]{3,}", fold(text)) if (month := month_of(word))]
    if len(digits) == 2 and months:
        year_first = len(digits[0]) == 4 or order == "ymd" and len(digits[1]) < 4
        # The last, since a weekday such as "martes" comes before the month.
        parts = dict(zip("yd" if year_first else "dy", digits), m=str(months[-1]))
    elif len(digits) == 3:
        parts = dict(zip("ymd" if len(digits[0]) == 4 else order, digits))
    else:
        return None
    if len(parts["y"]) not in (2, 4) or len(text) > LONGEST_DATE:
        return None
    year = int(parts["y"])
    if year < 100:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    try:
        return date(year, int(parts["m"]), int(parts["d"])) if year in YEARS else None
    except (ValueError, OverflowError):
        return None


def range_of(text: str, order: str) -> tuple[date, date] | None:
    """Return the first and last day of "3 Mar 2025 - 9 Mar 2025".

    The first may leave out what they share, as in "3-9 March 2025".
    """
    for mark in RANGE_MARK.finditer(text):
        before, last = text[: mark.start()], parse_date(text[mark.end() :], order)
        if last is None or not re.search(r"\d", before):
            continue
        shortened = [f"{before} {year}" for year in (last.year, last.year - 1)]
        firsts = [parse_date(each, order) for each in (before, *shortened)]
        if before.strip().isdigit():
            firsts = [parse_date(f"{last:%Y-%m}-{before.strip()}", order)]
        for first in firsts:
            if first and timedelta(0) <= last - first <= LONGEST_RANGE:
                return first, last
    return None


def month_of(word: str) -> int | None:
    return next(
        (n for n, starts in enumerate(MONTHS, 1) if word.startswith((*starts.split(),))), None
    )


def day_numbers(days: pd.Index) -> Array:
    """Return the days since 1970."""
    return days.to_numpy("datetime64[D]").astype(np.int64).astype(np.int32)


def is_day_and_month(text: str) -> bool:
    return is_date(f"{text} 2020") or is_date(f"{text}/2020")


def is_date(value: object) -> bool:
    return any(parse_date(value, order) for order in ORDERS)


def read_dates(
    values: Iterable[object], order: str | None, where: str, key: str
) -> tuple[dict[object, date | None], str | None]:
    """Return each distinct value's date (None if it is none), and the order if one had to be
    inferred.
    """
    distinct = list(dict.fromkeys(values))
    readings = {
        each: {value: parse_date(value, each) for value in distinct}
        for each in ([order] if order else ORDERS)
    }
    valid = {each: [day for day in days.values() if day] for each, days in readings.items()}
    most = max(map(len, valid.values()))
    possible = [each for each in readings if len(valid[each]) == most]
    if not most or all(readings[each] == readings[possible[0]] for each in readings):
        return readings[possible[0]], None
    if "ymd" in possible and len(possible) > 1:
        # 27/03/20 is also a day of 2027, but then consecutive rows lie years apart.
        span = {each: max(valid[each]) - min(valid[each]) for each in possible}
        compact = all(span["ymd"] < span[each] for each in possible[:-1])
        possible = ["ymd"] if compact else possible[:-1]
    first, last = readings[possible[0]], readings[possible[-1]]
    for value in distinct:
        if first[value] != last[value]:
            # In the wrong order, days in a row lie months apart.
            likeliest = sorted(possible, key=lambda each: max(valid[each]) - min(valid[each]))
            raise Question(
                f"{where}: the date {value!r} may be {first[value]} or {last[value]}.",
                [Answer({f"{key}.date_order": each}, ORDERS[each]) for each in likeliest],
            )
    return first, possible[0]
