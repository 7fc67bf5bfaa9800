"""Whether numbered weeks are ISO's or epidemiological, and what the new year did to them."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from covidray.base.errors import WarningNote, listing
from covidray.numerics.arrays import Array
from covidray.tables.counts.date_columns import DateSource
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import CountsTable
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.weeks import WEEKS_A_YEAR, System, first_day

Week = tuple[int, int]  # its year and its number
EPIDEMIOLOGICAL = re.compile(r"epi|mmwr|cdc|^se$|ew\d")
SYSTEMS: dict[System, str] = {"iso": "from Monday", "epi": "from Sunday"}
# A week with none of its quarter's others beside it belongs to the neighbouring year.
FIRST_QUARTER, LAST_QUARTER = range(2, 14), range(40, 52)


class Weeks(NamedTuple):
    starts: list[date | None]
    system: System
    is_piece: Array
    notes: tuple[str, ...]


def numbered_weeks(
    table: Table,
    weeks: Sequence[Week | None],
    settings: CountsTable,
    source: DateSource,
    example: str,
) -> Weeks:
    listed = {week for week in weeks if week}
    notes: list[str] = []
    system = settings.weeks or _system(table, listed, source, example, notes)
    whole_of = {week: whole for week in listed if (whole := _whole_week(week, listed, system))}
    if whole_of:
        names = listing(f"week {number} of {year}" for year, number in sorted(whole_of))
        notes.append(f"These are the days of a week that began or ended in another year: {names}.")
    starts = [week and first_day(*whole_of.get(week, week), system) for week in weeks]
    return Weeks(starts, system, np.array([week in whole_of for week in weeks]), tuple(notes))


def _system(
    table: Table, weeks: set[Week], source: DateSource, example: str, notes: list[str]
) -> System:
    names = [*map(squash, source.columns), squash(example)]
    if any(EPIDEMIOLOGICAL.search(name) for name in names) and "iso" not in "".join(names):
        return "epi"
    if "iso" in "".join(names) or re.fullmatch(r"\d{4}k?w\d+", names[-1]):
        return "iso"
    firsts = {system: [first_day(*week, system) for week in weeks] for system in SYSTEMS}
    possible = [system for system in SYSTEMS if all(firsts[system])]
    if len(possible) == 1:  # only it has a week 53 in those years
        return possible[0]
    # They differ by a day, but by six in a year whose 4 January is a Sunday.
    answers = [Answer({f"{table.key}.weeks": system}, said) for system, said in SYSTEMS.items()]
    if any(iso and epi and abs((iso - epi).days) > 1 for iso, epi in zip(*firsts.values())):
        raise Question(f"{table.name}: its weeks may be numbered in two ways.", answers)
    notes.append(
        WarningNote(
            f"Its weeks are taken for ISO's. With {table.key}.weeks=epi they end a day sooner."
        )
    )
    return "iso"


def _whole_week(week: Week, listed: set[Week], system: System) -> Week | None:
    """Return the week of another year that this one is a piece of, or None.

    Beside the calendar's year, 1 January may be in week 52, and 31 December in week 1.
    """
    year, number = week
    others = {n for y, n in listed if y == year} - {number}
    if number >= WEEKS_A_YEAR:
        before = first_day(year - 1, number, system)
        reaches_january = before is not None and (date(year, 1, 1) - before).days < 7
        is_alone = 1 in others and others.isdisjoint(LAST_QUARTER)
        exists = first_day(year, number, system) is not None
        if reaches_january and (is_alone or not exists and (year, 1) in listed):
            return year - 1, number
        return None if exists or number > WEEKS_A_YEAR + 1 else (year + 1, 1)
    following = first_day(year + 1, 1, system)
    begins_in_december = following is not None and following.year == year
    is_alone = WEEKS_A_YEAR in others and others.isdisjoint(FIRST_QUARTER)
    return (year + 1, 1) if number == 1 and begins_in_december and is_alone else None
