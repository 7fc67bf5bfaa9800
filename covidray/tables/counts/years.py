"""The year of each numbered week or month, where the file gives a season instead, or none."""

from collections.abc import Sequence

from covidray.tables import weeks
from covidray.tables.counts import date_columns
from covidray.tables.counts.date_columns import YEAR, DateSource
from covidray.tables.dates import MONTHS_A_YEAR
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import CountsTable
from covidray.tables.table import Table
from covidray.tables.weeks import WEEKS_A_YEAR

QUARTERS = 4  # a season that began in the first would be a calendar year


def years_and_parts(
    table: Table, source: DateSource, texts: list[list[str]], settings: CountsTable
) -> list[tuple[int, int] | None]:
    """Return each period's year, and its week or month."""
    if source.has_year and len(texts) == 1:
        if source.kind == "weeks":
            return [weeks.year_and_week(text, True) for text in texts[0]]
        firsts = map(weeks.first_of_month, texts[0])
        return [(first.year, first.month) if first else None for first in firsts]
    part: date_columns.Part = "week" if source.kind == "weeks" else "month"
    numbers = [date_columns.number_in(text, part) for text in texts[-1]]
    if not source.has_year:
        return from_first_year(table, source, numbers, settings)
    years = [YEAR.fullmatch(text) for text in texts[0]]
    found = [(int(year[1]), n) if year and n else None for year, n in zip(years, numbers)]
    are_seasons = any(year and year[0] != year[1] for year in years)
    return _in_seasons(table, found, "first" if are_seasons else settings.season_year, part)


def _in_seasons(
    table: Table, found: list[tuple[int, int] | None], named_for: str | None, part: str
) -> list[tuple[int, int] | None]:
    """Return calendar years for seasons, whose later weeks or months are of the next year."""
    known = list(dict.fromkeys(each for each in found if each))
    last = WEEKS_A_YEAR if part == "week" else MONTHS_A_YEAR
    turns = [
        before[0] == latest[0] == after[0] and before[1] + 1 == latest[1] >= last and after[1] == 1
        for before, latest, after in zip(known, known[1:], known[2:])
    ]
    if named_for is None:
        if sum(turns) < max(len({year for year, _ in known}) - 1, 1):
            return found
        key = f"{table.key}.season_year"
        raise Question(
            f"{table.name}: its years go on past the last {part}, so they seem to be seasons. "
            "Which of a season's two years is it named for?",
            [Answer({key: "first"}), Answer({key: "second"})],
        )
    # It begins where the year's number changes, or else in the middle of the year.
    changes = [after[1] for before, after in zip(known, known[1:]) if before[0] < after[0]]
    opening = min([n for n in changes if n > last // QUARTERS] or [last // 2 + 1])
    shift = -1 if named_for == "second" else 0
    return [each and (each[0] + shift + (each[1] < opening), each[1]) for each in found]


def from_first_year(
    table: Table, source: DateSource, numbers: Sequence[int | None], settings: CountsTable
) -> list[tuple[int, int] | None]:
    """Return each number with its year, which turns where the weeks or months start again."""
    if settings.year is None:
        raise Question(
            f"{table.name}: {source.header!r} has no year. In which is its first row?",
            blank={f"{table.key}.year": "YYYY"},
        )
    year, before, found = settings.year, None, []
    half = (WEEKS_A_YEAR if source.kind == "weeks" else MONTHS_A_YEAR) // 2
    for number in numbers:
        if number and before and abs(number - before) > half:
            year += 1 if number < before else -1  # the newest rows may come first
        before = number or before
        found.append((year, number) if number else None)
    return found
