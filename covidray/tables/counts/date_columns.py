"""The columns that could date the rows, by their headers and their values together."""

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np

from covidray.tables import weeks
from covidray.tables.cells import Cells, Column
from covidray.tables.dates import ORDERS, is_date, is_day_and_month, month_of, range_of
from covidray.tables.places.columns import is_code
from covidray.tables.places.names import is_total
from covidray.tables.text import fold, squash, words_in

Kind = Literal["dates", "pair", "ranges", "weeks", "months", "years", "day numbers"]
Part = Literal["year", "month", "week", "day"]

_OF = (
    r"(?:target|report(?:ing)?|mmwr|epi|iso|week|wk|period|month|date|day|data|fecha|semana|of|de)*"
)
_STARTS = "start(?:ing)?|begin(?:ning)?|commencing|from|min|inicio|inizio|debut"
_ENDS = "end(?:ing|ed)?|until|to|max|fim|fine?"
START = re.compile(rf"{_OF}(?:{_STARTS}){_OF}|weekof|wc")
END = re.compile(rf"{_OF}(?:{_ENDS}){_OF}(?:saturday|sunday|friday)?")
PART_WORDS: dict[Part, str] = {
    "year": r"(?:iso|epi|mmwr|melde)?(?:years?|yr|ano|anio|anno|annee|jahr|jaar|ar|rok)"
    r"|season|\w*年[份度]?",
    "month": r"(?:year)?(?:months?|mon|mes|mese|mois|monat|maand)|\w*月份?",
    "week": r"(?:year|yr|iso|epi|mmwr|melde|kalender)*(?:weeks?|wk|semana|semaine|settimana|woche"
    r"|vecka|uge|uke)(?:num|no|nummer)?|kw|se|sem|ew|\w*[週周][別次]?",
    "day": r"days?|dia|jour|giorno|tag|dag|日",
}
DATE_WORDS = re.compile(
    r"\w*(?:date|datum|fecha)\w*|data|datahora|time|timestamp|dt|period|day|dia"
)
HINTS = "week_ending week_end end_date week_start week year_week epiweek iso_week month".split()
YEAR = re.compile(r"(1[5-9]\d\d|20\d\d)(?: ?[-/–_] ?(?:\d\d)?\d\d)?")  # or a season
NUMBERED = re.compile(r"(?:[a-z]+ ?)?(\d\d?)")  # 7, W07 or "week 7"
DECIMAL_YEAR = re.compile(r"(1[5-9]\d\d|20\d\d)(\.\d+)?")
MAX_SEARCHED = 200  # columns
SAMPLED_TEXTS = 40  # of a column, which are enough to tell its kind
BY_CHANCE = 4  # so few numbers may rise evenly, or look like dates, by chance
HIGHEST = {"month": 12, "week": 54, "day": 31}  # a spreadsheet's year may have 54 weeks
PARTS_THAT_FIT = 0.8  # of a column's cells, as it may hold totals too
STEM = 3  # letters, by which two headers' words are matched


class DateSource(NamedTuple):
    kind: Kind
    columns: tuple[str, ...]  # a year comes first, and then a month or week, and then a day
    has_year: bool = True

    @property
    def header(self) -> str:
        return "+".join(self.columns)


def date_sources(cells: Cells, names: Iterable[str]) -> list[DateSource]:
    """Return every way in which these columns give dates."""
    columns = [cells[name] for name in names]
    found = [DateSource(kind, (each.name,)) for each in columns if (kind := kind_of(each))]
    dated = [source.columns[0] for source in found if source.kind == "dates"]
    start, end = (next((n for n in dated if p.fullmatch(squash(n))), None) for p in (START, END))
    if start and end:
        found = [source for source in found if source.columns[0] not in (start, end)]
        found.insert(0, DateSource("pair", (start, end)))
    years, months, weeks, days = (
        [each.name for each in columns if is_named(each.name, part) and fits(each, part)]
        for part in ("year", "month", "week", "day")
    )
    found += [_with_year("weeks", years, week) for week in weeks]
    for month in months[:1]:
        found.append(_with_year("dates" if days else "months", years, month, *days[:1]))
    return found + [DateSource("years", (year,)) for year in years[:1]]


def possible_sources(cells: Cells) -> list[DateSource]:
    """Return the columns that might be dates by their values, where no header helps."""
    columns = list(cells.columns.values())[:MAX_SEARCHED]
    years = [each for each in columns if fits(each, "year")][:1]
    found = []
    for year in years:
        following = columns[columns.index(year) + 1 :][:2]
        parts = list(itertools.takewhile(lambda each: fits(each, "week"), following))
        for count in range(len(parts), -1, -1):
            found.append(named_source(cells, [each.name for each in (year, *parts[:count])], False))
    for column in (each for each in columns if each not in years):
        lacks_year = not column.holds_numbers and _mostly(is_day_and_month, column)
        if lacks_year or _counts_periods(column):
            found.append(_named_column(column, by_week=False))
    return sorted(found, key=lambda each: not _names_dates(each.header))


def _counts_periods(column: Column) -> bool:
    """Return whether a column is whole numbers that rise in equal steps."""
    if not all(re.fullmatch(r"-?\d{1,5}", text) for text in column.sample):
        return False
    steps = np.diff([int(text) for text in column.sample])
    is_numbering = len(steps) >= BY_CHANCE and steps[0] > 0 and (steps == steps[0]).all()
    return bool(is_numbering and not is_code(column.name))


def named_source(cells: Cells, names: list[str], by_week: bool) -> DateSource:
    """Return what the user's columns are: a date, a start and an end, or a date's parts."""
    columns = [cells[name] for name in names]
    if len(columns) == 1:
        return _named_column(columns[0], by_week)
    if len(columns) == 2 and all(_mostly(is_date, each) for each in columns):
        return DateSource("pair", tuple(names))
    years = [each.name for each in columns if fits(each, "year")][:1]
    rest = [each for each in columns if each.name not in years]
    if len(rest) == 1:
        is_month = fits(rest[0], "month") and not by_week and not is_named(rest[0].name, "week")
        return _with_year("months" if is_month else "weeks", years, rest[0].name)
    rest.sort(key=lambda each: (not fits(each, "month"), is_named(each.name, "day")))
    return _with_year("dates", years, *(each.name for each in rest[:2]))


def kind_of(column: Column) -> Kind | None:
    """Return the kind of dates in a column, or None.

    Plain numbers could be Excel's dates, but are far more often counts, so those need a header that
    says so.
    """
    name, texts = column.name, _texts(column)
    is_of_weeks = is_named(name, "week")
    has_dates_header = is_of_weeks or is_named(name, "month") or _names_dates(name)
    are_numbers = all(re.fullmatch(r"[-+\d.,eE]+", text) and text.count(".") < 2 for text in texts)
    are_numbers = are_numbers and not any("-" in text[1:] for text in texts)
    if are_numbers and not has_dates_header:
        are_spelled_out = all(re.fullmatch(r"(19|20)\d{6}", text) for text in texts)
        are_dates = are_spelled_out and len(texts) > BY_CHANCE and all(map(is_date, texts))
        return "dates" if are_dates else None
    if _mostly(lambda text: any(range_of(text, order) for order in ORDERS), column):
        return "ranges"
    if _mostly(lambda text: weeks.year_and_week(text, is_of_weeks), column):
        return "weeks"
    if _mostly(is_date, column):
        return "dates"
    if fits(column, "year") and not is_named(name, "month") and _are_seasons(texts):
        return None
    if _mostly(weeks.first_of_month, column):
        is_week = any(weeks.year_and_week(t, True) and not weeks.first_of_month(t) for t in texts)
        return "weeks" if is_week else "months"
    if has_dates_header and _mostly(lambda text: weeks.year_and_week(text, True), column):
        return "weeks"
    has_fractions = any("." in text for text in texts)
    return "dates" if has_fractions and _mostly(DECIMAL_YEAR.fullmatch, column) else None


def is_named(header: str, part: Part) -> bool:
    words = words_in(header)
    is_a_length = len(words) > 1 and {"years", "months", "weeks", "days"} & set(words)
    if is_a_length or {"birth", "age", "per"} & set(words):
        return False
    return any(re.fullmatch(PART_WORDS[part], word) for word in words)


def fits(column: Column, part: Part) -> bool:
    if part == "year":
        return _mostly(YEAR.fullmatch, column, PARTS_THAT_FIT)
    most = HIGHEST[part]
    return _mostly(lambda text: 0 < (number_in(text, part) or 0) <= most, column, PARTS_THAT_FIT)


def number_in(text: str, part: Part) -> int | None:
    if part == "month" and re.fullmatch(r"[a-z]{3,10}", fold(text)):
        return month_of(fold(text))
    found = NUMBERED.fullmatch(fold(text))
    return int(found[1]) if found else None


def _named_column(column: Column, by_week: bool) -> DateSource:
    name = column.name
    if kind := kind_of(column):
        is_week = by_week and kind == "months"
        return DateSource("weeks" if is_week else kind, (name,))
    if _mostly(is_date, column):
        return DateSource("dates", (name,))
    if fits(column, "year"):
        return DateSource("years", (name,))
    if _mostly(lambda text: weeks.year_and_week(text, True), column):
        is_month = not by_week and all(map(weeks.first_of_month, _texts(column)))
        return DateSource("months" if is_month else "weeks", (name,))
    if (by_week or is_named(name, "week")) and fits(column, "week"):
        return DateSource("weeks", (name,), has_year=False)
    if fits(column, "month") and (is_named(name, "month") or not column.holds_numbers):
        return DateSource("months", (name,), has_year=False)
    if _mostly(lambda text: re.fullmatch(r"-?\d+", text), column):
        return DateSource("day numbers", (name,))
    lacks_year = _mostly(is_day_and_month, column)
    return DateSource("dates", (name,), has_year=not lacks_year)


def _with_year(kind: Kind, years: list[str], *parts: str) -> DateSource:
    """Return the source with a year: of calendar and epidemiological years, the one named alike."""
    alike = sorted(years, key=lambda year: -len(_qualifiers(year) & _qualifiers(parts[0])))
    return DateSource(kind, (*alike[:1], *parts), has_year=bool(years))


def _qualifiers(header: str) -> set[str]:
    return {word[:STEM] for word in words_in(header)}


def _names_dates(header: str) -> bool:
    return any(DATE_WORDS.fullmatch(word) for word in words_in(header))


def _are_seasons(texts: list[str]) -> bool:
    """Return whether texts such as 2010-11 and 2011-12 are seasons, and so no months."""
    return all(ends_in_next_year(text) for text in texts if YEAR.fullmatch(text))


def ends_in_next_year(text: str) -> bool:
    """Return whether a text is a year and then the next, as a season is written."""
    year = YEAR.fullmatch(text)
    return bool(year and int(text[-2:]) == (int(year[1]) + 1) % 100)


def _texts(column: Column) -> list[str]:
    some = column.sample[:: max(len(column.sample) // SAMPLED_TEXTS, 1)]
    return [text for text in some if not is_total(text)]


def _mostly(test: Callable[[str], object], column: Column, share: float = 0.5) -> bool:
    texts = _texts(column)
    return bool(texts) and sum(bool(test(text)) for text in texts) >= share * len(texts)
