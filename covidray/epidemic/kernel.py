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
PREFETCH_AHEAD = 24
BATCH = 128
# Rows of `Batch.whole` and `Batch.real`. QUOTA is CANDIDATES for the SPREADERS alone.
STREAM, WAIT, DAYS, STAY, CANDIDATES, SPREADERS, QUOTA = range(7)
TOTAL, MEAN = range(2)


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


class Batch(NamedTuple):
    """Scratch space for the cases that are being filed."""

    whole: Array  # int64 (7, BATCH)
    real: Array  # float64 (2, BATCH)
    before: Array  # float64 (BATCH, 2 * layers)
    drawn: Array  # int64 (4, candidates at a time)


def empty_batch(layers: int) -> Batch:
    whole, drawn = np.empty((7, BATCH), np.int64), np.empty((4, BATCH + 8), np.int64)
    return Batch(whole, np.empty((2, BATCH)), np.empty((BATCH, 2 * layers)), drawn)


@lean_kernel
def advance(
    contacts: Contacts,
    course: Course,
    spread: Spread,
    books: Books,
    batch: Batch,
    key: int,
    keep: Array,
    until: int,
) -> bool:
    """Run to the eve of day `until`; `keep` is (days, layers) and ends on that eve.

    Returns False when the calendar needs more room. The call can then be repeated.
    """
    cursor = books.cursor
    while True:
        if not _file_cases(contacts, course, spread.rates, books, batch, key):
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
    kept, last = 0, books.filled[page] - 1
    for index in range(books.filled[page]):
        coming = candidates[at(min(index + PREFETCH_AHEAD, last))]
        prefetch(contacts.members, coming >> SLOT_SHIFT)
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
def _file_cases(
    contacts: Contacts, course: Course, rates: Any, books: Books, batch: Batch, key: int
) -> bool:
    """In short passes over a batch: a mispredicted branch costs more than a whole pass."""
    cursor = books.cursor
    while cursor[FILED] < cursor[CASES]:
        size = min(cursor[CASES] - cursor[FILED], BATCH)
        _draw_courses(contacts, course, rates, books, batch, key, size)
        candidates = _count_candidates(batch, size)
        if candidates > books.calendar.shape[1] - _fullest(books.filled):
            return False
        _record_courses(books, batch, size)
        _file_candidates(contacts, rates, books, batch, candidates)
        cursor[FILED] += size
    return True


@helper
def _draw_courses(
    contacts: Contacts, course: Course, rates: Any, books: Books, batch: Batch, key: int, size: int
) -> None:
    first, known = books.cursor[FILED], books.cursor[KNOWN]
    last = books.cursor[CASES] - 1
    for row in range(size):
        coming = books.cases[at(min(first + row + PREFETCH_AHEAD, last))]
        prefetch(contacts.windows, coming)
        prefetch(contacts.age, coming)
        person = books.cases[at(first + row)]
        stream, age = draw(key, person), contacts.age[at(person)]
        if first + row < known:
            # Until it is filed, the row of a snapshot's case holds its stage and days left.
            stage, days_left = books.timeline[first + row, 0], books.timeline[first + row, 1]
            wait, days, stay = draws.redraw_course(course, stream, age, stage, days_left)
        else:
            wait, days, stay = draws.draw_course(course, stream, age)
        total = draws.sum_rates(contacts, rates, person, batch.before[row])
        batch.whole[STREAM, row], batch.whole[WAIT, row] = stream, wait
        batch.whole[DAYS, row], batch.whole[STAY, row] = days, stay
        batch.real[TOTAL, row], batch.real[MEAN, row] = total, total * days


@helper
def _count_candidates(batch: Batch, size: int) -> int:
    streams, means, counts = batch.whole[STREAM], batch.real[MEAN], batch.whole[CANDIDATES]
    for row in range(size):
        counts[row] = draws.count_few_candidates(means[row], streams[row])
    total = 0
    for row in range(size):
        if counts[row] == draws.FEW:
            counts[row] = draws.count_candidates(means[row], streams[row])
        total += counts[row]
    return total


@helper
def _record_courses(books: Books, batch: Batch, size: int) -> None:
    day, first, known = books.cursor[DAY], books.cursor[FILED], books.cursor[KNOWN]
    whole, spreaders = batch.whole, 0
    for row in range(size):
        onset = day + whole[WAIT, row]
        ended, exposed = onset + whole[DAYS, row] - 1, day - (first + row < known)
        _record(books, books.timeline[at(first + row)], exposed, onset - 1, ended, whole[STAY, row])
        whole[SPREADERS, at(spreaders)] = row
        whole[QUOTA, at(spreaders)] = whole[CANDIDATES, row]
        spreaders += whole[CANDIDATES, row] > 0


@helper
def _file_candidates(
    contacts: Contacts, rates: Any, books: Books, batch: Batch, candidates: int
) -> None:
    """Flat loops over the candidates of all the spreaders."""
    day, first, whole = books.cursor[DAY], books.cursor[FILED], batch.whole
    owners, bits, pages, packed = batch.drawn[0], batch.drawn[1], batch.drawn[2], batch.drawn[3]
    spreader, number = 0, 0
    while candidates:
        size = min(candidates, len(owners))
        candidates -= size
        for index in range(size):
            row = whole[SPREADERS, at(spreader)]
            owners[index] = row
            bits[index] = draw(whole[STREAM, at(row)], FIRST_CANDIDATE + number)
            more = (number + 1 - whole[QUOTA, at(spreader)]) >> 63  # all ones, or none
            spreader, number = spreader + 1 + more, (number + 1) & more
        for index in range(size):
            row = at(owners[index])
            offset, layer, slot, thinning = draws.draw_candidate(
                contacts,
                rates,
                batch.before[row],
                batch.real[TOTAL, row],
                books.cases[at(first) + row],
                whole[DAYS, row],
                at(bits[index]),
            )
            pages[index] = (day + whole[WAIT, row] + offset) & (len(books.filled) - 1)
            packed[index] = slot << SLOT_SHIFT | layer << LAYER_SHIFT | thinning
        for index in range(size):
            page = at(pages[index])
            position = books.filled[page]
            books.calendar[page, at(position)] = packed[index]
            books.filled[page] = position + 1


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
