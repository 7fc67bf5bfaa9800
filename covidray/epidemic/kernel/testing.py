"""Testing, isolation, tracing and quarantine."""

import math

from covidray.city.network import COUNT, START, Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.books import (
    AWAITING,
    CONFINED_IN_HOSPITAL,
    DEAD,
    DIAGNOSED,
    DOSED,
    FREED,
    ISOLATED,
    ISOLATIONS,
    LIVE,
    NO_EVENT,
    NOTICE,
    POSITIVES,
    QUARANTINED,
    QUARANTINES,
    RECOVERED,
    RELEASED,
    RESULT,
    RING_DOSE,
    TESTS,
    Books,
    Extras,
    add_to_lanes,
    clear_mark,
    count,
    lanes_at,
    lanes_with_some,
    mark,
    page_of,
    set_mark,
)
from covidray.epidemic.kernel.draws import at, draw, low_share, signed, uniform
from covidray.epidemic.kernel.events import finish, place_in_line, schedule, sort_line, take_due
from covidray.epidemic.kernel.intrinsics import keep_apart
from covidray.epidemic.kernel.tables import IN_HOSPITAL, ISOLATING, SILENT, TESTING, TRACING, Course
from covidray.jit import helper, phase


@phase
def test_and_trace(
    contacts: Contacts, course: Course, books: Books, extras: Extras, key: int, today: int
) -> None:
    keep_apart()
    _release(books, extras, today)
    _test(course, books, extras, key, today)
    _give_results(contacts, books, extras, key, today)
    _quarantine(books, extras, today)
    _count_confined_patients(course, books, extras, today)


@helper
def let_out(books: Books, today: int, plane: int, row: int, person: int, lanes: int) -> None:
    inside = lanes & mark(books.marks, plane, person)
    if inside:
        clear_mark(books.marks, plane, person, inside)
        count(books, today, row, inside, -1)


@helper
def allowance(per_day: float, day: int) -> int:
    """Return a whole number for the day, such that their mean is `per_day`, even below 1."""
    return math.floor((day + 1) * per_day) - math.floor(day * per_day)


@helper
def _release(books: Books, extras: Extras, today: int) -> None:
    ledger = extras.ledger
    index = take_due(books, ledger, today, RELEASED)
    while index != NO_EVENT:
        event = ledger.events[at(index)]
        let_out(books, today, ISOLATED, ISOLATIONS, event.person, event.lanes)
        index = finish(books, ledger, index)
    index = take_due(books, ledger, today, FREED)
    while index != NO_EVENT:
        event, over = ledger.events[at(index)], 0
        until = ledger.quarantined_until[at(event.person)]
        for lane in range(len(until)):  # a later notice may have made it longer
            over |= signed(until[lane] <= today) << lane
        let_out(books, today, QUARANTINED, QUARANTINES, event.person, event.lanes & over)
        index = finish(books, ledger, index)


@helper
def _test(course: Course, books: Books, extras: Extras, key: int, today: int) -> None:
    """Test patients first, then those with symptoms. What is left screens people at random."""
    tests, ledger, size = extras.features.tests, extras.ledger, books.marks.shape[1]
    seekers = _seekers(course, books, extras, key, today)
    supply = allowance(tests.per_day, today)
    left = ledger.left
    if seekers > supply or tests.chances[SILENT] > 0:
        sort_line(ledger.line, seekers)
    left[:] = supply
    stocked = lanes_with_some(left)
    lots = draws.day_stream(key, today, draws.TEST_LOTS)
    errors = draws.day_stream(key, today, draws.TEST_ERRORS)
    for place in range(seekers):
        visit = books.visits[at(ledger.line[place, 1])]
        lanes = _untested(books, extras, ledger.line[place, 1]) & stocked
        if course.stages[visit.stage].sign == SILENT:
            reached = 0
            ticket = low_share(draw(lots, visit.person)) * size
            for lane in range(len(left)):
                reached |= signed(ticket < left[lane]) << lane
            lanes &= reached
        else:
            add_to_lanes(left, lanes, -1)
            stocked = lanes_with_some(left) if seekers > supply else stocked
        if lanes and uniform(draw(errors, visit.person)) < tests.sensitivity:
            set_mark(books.marks, AWAITING, visit.person, lanes)
            schedule(books, ledger, today + tests.delay, RESULT, visit.person, lanes)
    # The healthy are not followed one by one: only their number of tests is counted.
    screened = allowance(tests.chances[SILENT] * size, today)
    for lane in range(len(left)):
        if ledger.on[TESTING] >> lane & 1:
            used = supply - left[lane] + min(left[lane], screened)
            books.tally[page_of(books, today), TESTS, lane] += used


@helper
def _seekers(course: Course, books: Books, extras: Extras, key: int, today: int) -> int:
    """Put those who seek a test in line, and forget the visits that are over."""
    ledger, chances = extras.ledger, extras.features.tests.chances
    lots = draws.day_stream(key, today, draws.TEST_LOTS)
    kept = 0
    length = 0
    for position in range(books.cursor[LIVE]):
        index = ledger.live[position]
        visit = books.visits[at(index)]
        ledger.live[at(kept)] = index
        kept += visit.until > today
        sign = course.stages[visit.stage].sign
        luck = draw(lots, visit.person)
        ledger.line[at(length), 0] = place_in_line(IN_HOSPITAL - sign, luck, visit.person)
        ledger.line[at(length), 1] = index
        seeks = (
            (visit.first <= today) & (today < visit.until) & (low_share(luck) < chances[at(sign)])
        )
        length += seeks & (_untested(books, extras, index) != 0)
    books.cursor[LIVE] = kept
    return length


@helper
def _untested(books: Books, extras: Extras, visit: int) -> int:
    marks = books.marks
    person = books.visits[at(visit)].person
    found = mark(marks, AWAITING, person) | mark(marks, DIAGNOSED, person)
    return lanes_at(marks, books.visit_lanes, visit) & extras.ledger.on[TESTING] & ~found


@helper
def _give_results(contacts: Contacts, books: Books, extras: Extras, key: int, today: int) -> None:
    tests, ledger, marks = extras.features.tests, extras.ledger, books.marks
    willing = draws.trait_stream(key, draws.ISOLATES)
    index = take_due(books, ledger, today, RESULT)
    while index != NO_EVENT:
        person = ledger.events[at(index)].person
        lanes = ledger.events[at(index)].lanes
        index = finish(books, ledger, index)
        count(books, today, POSITIVES, lanes, 1)
        still_ill = lanes & mark(marks, AWAITING, person)
        clear_mark(marks, AWAITING, person, lanes)
        set_mark(marks, DIAGNOSED, person, still_ill)
        isolating = (lanes if tests.isolation_days else still_ill) & ledger.on[ISOLATING]
        isolating &= ~mark(marks, ISOLATED, person) & ~mark(marks, DEAD, person)
        if isolating and uniform(draw(willing, person)) < tests.compliance:
            set_mark(marks, ISOLATED, person, isolating)
            count(books, today, ISOLATIONS, isolating, 1)
            let_out(books, today, QUARANTINED, QUARANTINES, person, isolating)
            if tests.isolation_days:
                schedule(books, ledger, today + tests.isolation_days, RELEASED, person, isolating)
        if lanes & ledger.on[TRACING]:
            _trace(contacts, books, extras, person, lanes & ledger.on[TRACING], key, today)


@helper
def _trace(
    contacts: Contacts, books: Books, extras: Extras, case: int, lanes: int, key: int, today: int
) -> None:
    tracers, ledger = extras.features.tracers, extras.ledger
    willing = draws.trait_stream(key, draws.QUARANTINES)
    accepting = draws.trait_stream(key, draws.ACCEPTS)
    calls = draws.day_stream(key, today, draws.TRACERS_CALLS)
    if not tracers.one_try_a_day:
        calls = draw(calls, -1 - case)
    for layer in range(len(tracers.chances)):
        met = lanes if tracers.reaches_closed_layers else lanes & ledger.open_layers[layer]
        start = contacts.windows[at(case), layer, START]
        luck = draw(calls, layer)
        day = today + tracers.delays[layer]
        end = (today if tracers.from_result else day) + tracers.days
        for slot in range(start, start + contacts.windows[at(case), layer, COUNT] * (met != 0)):
            contact = contacts.members[at(slot)]
            if uniform(draw(luck, contact)) >= tracers.chances[layer]:
                continue
            if uniform(draw(willing, contact)) < tracers.compliance and end > day:
                schedule(books, ledger, day, NOTICE, contact, met).value = end
            if uniform(draw(accepting, contact)) < tracers.vaccine_uptake:
                # Doses are given in the morning, so this is after that day's notices.
                schedule(books, ledger, day + 1, RING_DOSE, contact, met)


@helper
def _quarantine(books: Books, extras: Extras, today: int) -> None:
    ledger, marks = extras.ledger, books.marks
    index = take_due(books, ledger, today, NOTICE)
    while index != NO_EVENT:
        event = ledger.events[at(index)]
        person, lanes, end = event.person, event.lanes, event.value
        index = finish(books, ledger, index)
        inside = mark(marks, QUARANTINED, person)
        spared = mark(marks, DIAGNOSED, person) | mark(marks, ISOLATED, person)
        spared |= mark(marks, DEAD, person)
        if extras.features.tracers.spares_recovered:
            spared |= mark(marks, RECOVERED, person)
        if extras.features.tracers.spares_vaccinated and extras.features.vaccines.used:
            spared |= mark(marks, DOSED, person)
        lanes &= inside | ~spared
        if lanes:
            until = ledger.quarantined_until[at(person)]
            for lane in range(len(until)):
                later = max(until[lane] * (inside >> lane & 1), end)
                until[lane] = later if lanes >> lane & 1 else until[lane]
            set_mark(marks, QUARANTINED, person, lanes)
            count(books, today, QUARANTINES, lanes & ~inside, 1)
            schedule(books, ledger, end, FREED, person, lanes)


@helper
def _count_confined_patients(course: Course, books: Books, extras: Extras, today: int) -> None:
    """Count the isolated or quarantined who are in hospital, whose day is not paid as at home."""
    marks = books.marks
    for position in range(books.cursor[LIVE]):
        index = extras.ledger.live[position]
        visit = books.visits[at(index)]
        is_there = visit.first <= today + course.shift < visit.until
        if is_there and course.stages[visit.stage].sign == IN_HOSPITAL:
            lanes = mark(marks, ISOLATED, visit.person) | mark(marks, QUARANTINED, visit.person)
            lanes &= lanes_at(marks, books.visit_lanes, index)
            count(books, today, CONFINED_IN_HOSPITAL, lanes, 1)
