"""Numbered weeks and named months, as the days that they cover."""

import re
from datetime import date, timedelta
from typing import Literal

from covidray.tables.dates import MONTHS_A_YEAR, month_of
from covidray.tables.text import fold

System = Literal["iso", "epi"]  # weeks begin on Monday, or on Sunday
WORD = r"(?:e?w|wk|week|kw|se?|sem|semana)"
YEAR = r"(?:19|20)\d\d"
LETTERED = (
    re.compile(rf"(?P<year>{YEAR}) ?{WORD} ?(?P<week>\d\d?)"),
    re.compile(rf"{WORD} ?(?P<week>\d\d?) (?:of )?(?P<year>{YEAR})"),
)
BARE = (
    re.compile(rf"(?P<year>{YEAR}) ?(?P<week>\d\d?)"),
    re.compile(rf"(?P<week>\d\d?) (?P<year>{YEAR})"),
)
WEEKS_A_YEAR = 52  # some years have one more


def year_and_week(text: str, is_known_as_week: bool) -> tuple[int, int] | None:
    """Return a text's year and week, or None. 2020-11 is one only under a header that says so."""
    for pattern in (*LETTERED, *BARE) if is_known_as_week else LETTERED:
        if found := pattern.fullmatch(fold(text)):
            return int(found["year"]), int(found["week"])
    return None


def first_day(year: int, week: int, system: System) -> date | None:
    """Return a week's first day, or None. In both systems, week 1 holds 4 January."""

    def week_one(year: int) -> date:
        fourth = date(year, 1, 4)
        return fourth - timedelta((fourth.weekday() + (system == "epi")) % 7)

    day = week_one(year) + timedelta(weeks=week - 1)
    return day if week >= 1 and day < week_one(year + 1) else None


def first_of_month(text: str) -> date | None:
    found = re.fullmatch(rf"({YEAR}) ?m?(\d\d?)|(\d\d?|[a-z]{{3,9}}) ({YEAR})", fold(text))
    if not found:
        return None
    year_before, month_after, month_before, year_after = found.groups()
    year, name = year_before or year_after, month_after or month_before
    month = int(name) if name.isdigit() else month_of(name)
    return date(int(year), month, 1) if month and month <= MONTHS_A_YEAR else None
