"""The order of a day, and the two ways in: an episode, and a planner's samples."""

from covidray.arrays import Array
from covidray.city.network import Contacts
from covidray.epidemic.kernel.books import (
    BEGUN,
    DAY,
    FREE_EVENT,
    FREED,
    FRESH,
    FULL,
    LANES,
    NO_EVENT,
    OPENED,
    Books,
    Extras,
    Opening,
)
from covidray.epidemic.kernel.cases import begin_exposed, begin_known
from covidray.epidemic.kernel.events import schedule
from covidray.epidemic.kernel.hospital import change_stages
from covidray.epidemic.kernel.immunity import update_immunity
from covidray.epidemic.kernel.tables import Course, Days, Spread
from covidray.epidemic.kernel.testing import test_and_trace
from covidray.epidemic.kernel.transmission import import_cases, transmit
from covidray.epidemic.kernel.travel import meet_visitors
from covidray.jit import helper, lean_kernel


@lean_kernel
def advance(
    contacts: Contacts,
    course: Course,
    spread: Spread,
    books: Books,
    extras: Extras | None,
    opening: Opening,
    days: Days,
    key: int,
    until: int,
) -> None:
    """Run to the morning of `until`, or until `cursor[FULL]` says that the books are spoilt."""
    _run(contacts, course, spread, books, extras, opening, days, 1, key, until)


@lean_kernel
def sample_plans(
    contacts: Contacts,
    course: Course,
    spread: Spread,
    books: Books,
    extras: Extras | None,
    opening: Opening,
    days: Days,
    planes: Array,
    start_marks: Array,
    keys: Array,
    weights: Array,
    readings: Array,
) -> int:
    """Fill `readings` (samples, k, days, plans) with running sums of `weights` (k, rows) × tally.

    `start_marks` are those of `planes`. Returns how many samples were done before room ran out.
    """
    every_plan = -1 if books.tally.shape[2] == LANES else (1 << books.tally.shape[2]) - 1
    until = books.first_day + readings.shape[2]
    for sample in range(len(keys)):
        for number in range(len(planes)):
            marks, start = books.marks[planes[number]], start_marks[number]
            for person in range(len(marks)):
                marks[person] = 0 - start[person]
        books.cursor[:] = 0
        books.calendar.filled[:] = 0
        _run(
            contacts, course, spread, books, extras, opening, days, every_plan, keys[sample], until
        )
        if books.cursor[FULL]:
            return sample
        _read(books, weights, readings[sample])
    return len(keys)


@helper
def _run(
    contacts: Contacts,
    course: Course,
    spread: Spread,
    books: Books,
    extras: Extras | None,
    opening: Opening,
    days: Days,
    lanes: int,
    key: int,
    until: int,
) -> None:
    cursor = books.cursor
    if not cursor[OPENED]:
        cursor[OPENED], cursor[DAY], cursor[FREE_EVENT] = 1, books.first_day, NO_EVENT
        if extras is not None:
            _open_ledger(books, extras, opening, lanes)
        begin_known(contacts, course, spread, books, extras, opening, key, lanes)
    first = cursor[DAY]
    for today in range(first, until):
        if cursor[FULL]:
            return
        row = min(today - first, len(days.regimes) - 1)
        if extras is not None and not course.shift:
            change_stages(contacts, course, spread, books, extras, key, today)
        if today < books.last_exposure:
            if extras is not None:
                _set_switches(extras, days, row, lanes, today)
                update_immunity(books, extras, key, today)
                if extras.features.tests.used:
                    test_and_trace(contacts, course, books, extras, key, today)
            transmit(contacts, course, books, extras, days, row, key, today)
            import_cases(contacts, course, spread, books, extras, lanes, key, today)
            if len(days.arrivals):
                meet_visitors(contacts, course, books, extras, days, today - first, key, today)
            if cursor[FRESH] > cursor[BEGUN]:
                begin_exposed(contacts, course, spread, books, extras, key, today)
        if extras is not None and course.shift:
            change_stages(contacts, course, spread, books, extras, key, today)
        cursor[DAY] = today + 1


@helper
def _open_ledger(books: Books, extras: Extras, opening: Opening, lanes: int) -> None:
    ledger = extras.ledger
    for day in range(len(ledger.heads)):
        ledger.heads[day][:] = NO_EVENT
        for pool in range(len(ledger.free_beds)):
            ledger.leaving[day, pool][:] = 0
    for pool in range(len(ledger.free_beds)):
        ledger.free_beds[pool][:] = extras.features.beds.capacity[pool]
    ledger.on[:] = 0
    ledger.queue_position[:] = opening.queue_position
    for index in range(len(opening.notices)):
        day, kind, person, value = opening.notices[index]
        schedule(books, ledger, day, kind, person, lanes).value = value
        if kind == FREED:
            ledger.quarantined_until[person][:] = day


@helper
def _set_switches(extras: Extras, days: Days, row: int, lanes: int, today: int) -> None:
    ledger, windows = extras.ledger, extras.features.windows
    for switch in range(len(ledger.on)):
        ledger.on[switch] = lanes * (windows[switch, 0] <= today < windows[switch, 1])
    ledger.open_layers[:] = 0
    for choice in range(days.regimes.shape[1]):
        regime, under = days.regimes[row, choice], days.lanes[row, choice]
        for switch in range(len(ledger.on)):
            ledger.on[switch] |= under * (days.switches[regime] >> switch & 1)
        for layer in range(len(ledger.open_layers)):
            ledger.open_layers[layer] |= under * (days.keep[regime, layer] > 0)


@helper
def _read(books: Books, weights: Array, readings: Array) -> None:
    """Write the weighted running sums, and leave the tally clear for the next sample."""
    for day in range(readings.shape[1]):
        for reading in range(len(weights)):
            sums = readings[reading, day]
            for lane in range(len(sums)):
                sums[lane] = readings[reading, day - 1, lane] if day else 0
            for row in range(weights.shape[1]):
                weight = weights[reading, row]
                if weight:
                    for lane in range(len(sums)):
                        sums[lane] += weight * books.tally[day, row, lane]
        for row in range(weights.shape[1]):
            if books.counted[row]:
                books.tally[day, row][:] = 0
