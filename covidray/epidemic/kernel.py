"""One episode, day by day.

On exposure a person's course and candidate transmissions are drawn, and the candidates are filed
in a calendar. On its day a candidate is kept with the chance that the day's action leaves.
"""

from typing import Any, NamedTuple

import numpy as np

from covidray.arrays import Array
from covidray.city.network import Contacts
from covidray.epidemic import draws
from covidray.epidemic.draws import EXPOSED, FIRST_CANDIDATE, HOSPITALIZED, INFECTIOUS, at, draw
from covidray.epidemic.model import THINNING_LEVELS, Course, Spread
from covidray.jit import helper, lean_kernel, prefetch

# Columns of `Books.timeline`: the first day whose evening finds the person in each stage.
# They follow EXPOSED, INFECTIOUS and HOSPITALIZED. A stage that is skipped lasts no days.
REMOVED = 3
# Entries of `Books.cursor`.
DAY, CASES, FILED, OPENED, KNOWN = range(5)
LAYER_SHIFT, SLOT_SHIFT = 24, 32
PREFETCH_AHEAD = 12


class Books(NamedTuple):
    """The mutable state of an episode."""

    susceptible: Array  # uint8 (people,)
    cases: Array  # int32 (people + 1,): in order of exposure
    timeline: Array  # int16 (people, 4): a row per case
    entries: Array  # int32 (days, 4): people who enter each stage
    calendar: Array  # int64 (ring of days, room): slot, layer and thinning draw, packed
    filled: Array  # int64 (ring of days,)
    # The next day; cases so far; those whose candidates are filed; whether the day's exposures
    # are made; and how many of the first cases came from a snapshot.
    cursor: Array
    scratch: Array  # float64 (layers,)


@lean_kernel
def advance(
    contacts: Contacts,
    course: Course,
    spread: Spread,
    books: Books,
    key: int,
    keep: Array,
    until: int,
) -> bool:
    """Run to the eve of day `until`; `keep` is (days, layers) and ends on that eve.

    Returns False when the calendar needs more room. The call can then be repeated.
    """
    cursor = books.cursor
    while True:
        if not _file_cases(contacts, course, spread.rates, books, key):
            return False
        if cursor[OPENED]:
            cursor[OPENED] = 0
            cursor[DAY] += 1
        day = cursor[DAY]
        if day >= until:
            return True
        _transmit(contacts, books, day, keep[max(len(keep) - (until - day), 0)])
        _import(spread, books, key, day)
        cursor[OPENED] = 1


@helper
def _transmit(contacts: Contacts, books: Books, day: int, keep: Array) -> None:
    """Two passes without branches, so that the reads of scattered memory overlap."""
    page = day & (len(books.filled) - 1)
    candidates = books.calendar[page]
    kept = 0
    for index in range(books.filled[page]):
        candidate = candidates[at(index)]
        candidates[at(kept)] = contacts.members[at(candidate >> SLOT_SHIFT)]
        layer = (candidate >> LAYER_SHIFT) & 0xFF
        kept += (candidate & (THINNING_LEVELS - 1)) < keep[at(layer)]
    books.filled[page] = 0
    cases = books.cursor[CASES]
    for index in range(kept):
        prefetch(books.susceptible, candidates[at(min(index + PREFETCH_AHEAD, kept - 1))])
        person = candidates[at(index)]
        books.cases[at(cases)] = person
        cases += books.susceptible[at(person)]
        books.susceptible[at(person)] = 0
    books.cursor[CASES] = cases


@helper
def _expose(books: Books, person: int) -> None:
    if books.susceptible[person]:
        books.susceptible[person] = 0
        books.cases[books.cursor[CASES]] = person
        books.cursor[CASES] += 1


@helper
def _import(spread: Spread, books: Books, key: int, day: int) -> None:
    stream, size = draws.import_stream(key, day), len(books.susceptible)
    if spread.leak_rate > 0:
        person = draws.next_leak(stream, spread.leak_rate, -1, size)
        while person < size:
            _expose(books, person)
            person = draws.next_leak(stream, spread.leak_rate, person, size)
    for number in range(spread.imports_per_day):
        person = draws.pick_import(stream, number, books.susceptible, 1)
        if person < 0:
            break
        _expose(books, person)


@helper
def _file_cases(contacts: Contacts, course: Course, rates: Any, books: Books, key: int) -> bool:
    day, cases, known = books.cursor[DAY], books.cursor[CASES], books.cursor[KNOWN]
    ring, capacity = books.calendar.shape
    room = 0
    for case in range(books.cursor[FILED], cases):
        coming = books.cases[at(min(case + PREFETCH_AHEAD, cases - 1))]
        prefetch(contacts.windows, coming)
        prefetch(contacts.age, coming)
        person = books.cases[at(case)]
        stream, age = draw(key, person), contacts.age[at(person)]
        row = books.timeline[at(case)]
        if case < known:
            # Until it is filed, the row of a snapshot's case holds its stage and days left.
            wait, days, stay = draws.redraw_course(course, stream, age, row[0], row[1])
        else:
            wait, days, stay = draws.draw_course(course, stream, age)
        total = draws.sum_rates(contacts, rates, person, books.scratch)
        count = draws.count_candidates(total * days, stream)
        if count > room:
            room = capacity - _fullest(books.filled)
            if count > room:
                books.cursor[FILED] = case
                return False
        room -= count
        onset = day + wait
        _record(books, row, day - (case < known), onset - 1, onset + days - 1, stay)
        for number in range(count):
            bits = draw(stream, FIRST_CANDIDATE + number)
            offset, layer, slot, thinning = draws.draw_candidate(
                contacts, rates, books.scratch, total, person, days, bits
            )
            page = at((onset + offset) & (ring - 1))
            books.calendar[page, at(books.filled[page])] = (
                slot << SLOT_SHIFT | layer << LAYER_SHIFT | thinning
            )
            books.filled[page] += 1
    books.cursor[FILED] = cases
    return True


@helper
def _record(books: Books, row: Array, exposed: int, infectious: int, ended: int, stay: int) -> None:
    row[EXPOSED], row[INFECTIOUS] = exposed, infectious
    row[HOSPITALIZED], row[REMOVED] = ended, ended + stay
    # Row 0 of the entries is the eve of day 0.
    books.entries[at(exposed + 1), EXPOSED] += 1
    books.entries[at(infectious + 1), INFECTIOUS] += 1
    books.entries[at(ended + 1), HOSPITALIZED] += 1
    books.entries[at(ended + stay + 1), REMOVED] += 1


@helper
def _fullest(filled: Array) -> int:
    fullest = 0
    for count in filled:
        fullest = max(fullest, count)
    return fullest


@lean_kernel
def list_active(books: Books, longest_course: int, active: Array) -> int:
    """Write (person, stage, days left) for yesterday evening's cases; return how many.

    Rows past the end of `active` are counted but not written.
    """
    evening = books.cursor[DAY] - 1
    count = 0
    for case in range(books.cursor[FILED] - 1, -1, -1):
        row = books.timeline[at(case)]
        if row[EXPOSED] < evening - longest_course:
            break
        if row[REMOVED] > evening:
            if count < len(active):
                stage = np.int64(row[INFECTIOUS] <= evening) + (row[HOSPITALIZED] <= evening)
                active[count, 0], active[count, 1] = books.cases[at(case)], stage
                active[count, 2] = row[stage + 1] - evening
            count += 1
    return count
