"""Tables with a column for each date, or for each place, made into one row for each count."""

import re
from collections.abc import Callable, Collection

from covidray.tables import weeks
from covidray.tables.cells import Cells, combined_codes, count_of
from covidray.tables.counts import date_columns
from covidray.tables.counts.headers import is_population, is_vague, meaning_of
from covidray.tables.dates import MONTHS_A_YEAR, ORDERS, is_date, range_of
from covidray.tables.places.columns import PlaceColumn
from covidray.tables.places.locating import is_every_place
from covidray.tables.places.names import is_total
from covidray.tables.settings import CountsTable
from covidray.tables.text import fold, squash

VALUE, MEASURE, PLACE = "value", "measure", "place"  # the columns that are made
MIN_STACKED = 3
MIN_SHARE_OF_ROWS = 0.9  # of the rows have a date of their own; a few may repeat
MONTHS = [str(number) for number in range(1, 13)]
SEARCHED_COLUMNS = 50  # the first, among which a column of dates would stand
SHORTEST_DATE = len("20250131")  # in figures alone


def by_date(cells: Cells, settings: CountsTable) -> Cells | None:
    """Return the table in long form if its headers are dates, weeks, months or years; or None."""
    names = list(cells.columns)
    is_a_year = [name for name in names if name.isdigit()] == MONTHS
    tests: dict[str, Callable[[str], object]] = {"date": _is_a_period}
    if not any(
        each.kind == "dates" for each in date_columns.date_sources(cells, names[:SEARCHED_COLUMNS])
    ):
        tests |= {
            "year": lambda name: date_columns.YEAR.fullmatch(name.lstrip("X")),
            "month": str.isdigit if is_a_year else _is_a_months_name,
            "week": _is_a_week,
        }
    for made, is_one in tests.items():
        stacked = [name for name in names if is_one(name)]
        if len(stacked) >= max(MIN_STACKED, len(names) / 2) and (
            made == "date" or not set(stacked) & set((settings.date_column or "").split("+"))
        ):
            kept = [n for n in names if n in stacked or squash(n) not in (made, VALUE, MEASURE)]
            return _melt(cells.without(set(names) - set(kept)), stacked, made)
    return None


def by_place(
    cells: Cells, settings: CountsTable, dates: Collection[str], taken: Collection[str]
) -> tuple[Cells, PlaceColumn] | None:
    """Return the table in long form, and its column of places, if its headers are places.

    They are if a place is asked for, each date has one row, and no header names what is counted.
    """
    if not settings.place:
        return None
    distinct_dates = count_of(combined_codes(*(cells[name].codes for name in dates)))
    if distinct_dates < MIN_SHARE_OF_ROWS * len(cells):
        return None
    names = [
        name
        for name, column in cells.columns.items()
        if name not in (*dates, *taken)
        and column.holds_numbers
        and not is_population(name)
        and not re.fullmatch(r"column \d+", name)
    ]
    is_among_them = squash(settings.place) in map(squash, names)
    are_places = len(names) > 1 and not any(
        meaning_of(name).what or is_vague(name) and not is_total(name) for name in names
    )
    if is_among_them or are_places and is_every_place(settings.place):
        return cells.melt(names, VALUE, **{PLACE: names}), PlaceColumn(PLACE, "place")
    return None


def _is_a_period(name: str) -> bool:
    text = _without_stem(name)
    if re.fullmatch(r"[\d.]+", text) and len(text) < SHORTEST_DATE:
        return False  # as likely a place's code as Excel's date
    is_range = any(range_of(text, order) for order in ORDERS)
    is_numbered = weeks.year_and_week(name, True) or weeks.first_of_month(text)
    return bool(is_date(text) or is_range or is_numbered) and not _is_a_season(name)


def _is_a_season(name: str) -> bool:
    return date_columns.ends_in_next_year(name) and int(name[-2:]) > MONTHS_A_YEAR


def _is_a_months_name(name: str) -> bool:
    return not name[-1:].isdigit() and bool(date_columns.number_in(name, "month"))


def _is_a_week(name: str) -> bool:
    stem = fold(_prefix(name))
    is_named = stem in ("", "w", "s", "x") or date_columns.is_named(stem, "week")
    return is_named and 0 < (date_columns.number_in(name, "week") or 0) <= weeks.WEEKS_A_YEAR + 1


def _prefix(name: str) -> str:
    return re.split(r"\d", name, maxsplit=1)[0]


def _stem(name: str) -> str:
    """Return what a header such as cases_2020-03-01 says before its date."""
    prefix = _prefix(name)
    return prefix.strip(" _-.:") if meaning_of(prefix).what else ""


def _without_stem(name: str) -> str:
    """Return a header without its stem, or the number that it gets if it is repeated."""
    return re.sub(r" \(\d+\)$", "", name).removeprefix(_stem(name)).lstrip(" _-.:")


def _melt(cells: Cells, names: list[str], made: str) -> Cells:
    texts = [_without_stem(name).lstrip("X") for name in names]
    if made == "date" and all(weeks.year_and_week(text, True) for text in texts):
        made = "date" if all(map(weeks.first_of_month, texts)) else "week"
    by_name = {made: texts}
    if any(stems := [_stem(name) for name in names]):
        by_name[MEASURE] = stems
    return cells.melt(names, VALUE, **by_name)
