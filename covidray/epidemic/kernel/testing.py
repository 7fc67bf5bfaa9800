"""Testing, isolation, tracing and quarantine."""

import math

from covidray.city.network import COUNT, START, Contacts
from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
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
    Buffers,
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
from covidray.epidemic.kernel.tables import (
    IN_HOSPITAL,
    ISOLATING,
    SILENT,
    TESTING,
    TRACING,
    NaturalHistory,
)
from covidray.numerics.jit import helper, phase


@phase
def test_and_trace(
    contacts: Contacts,
    course: NaturalHistory,
    buffers: Buffers,
    extras: Extras,
    key: int,
    today: int,
) -> None:
    keep_apart()
    _release(buffers, extras, today)
    _test(course, buffers, extras, key, today)
    _give_results(contacts, buffers, extras, key, today)
    _quarantine(buffers, extras, today)
    _count_confined_patients(course, buffers, extras, today)


@helper
def let_out(buffers: Buffers, today: int, plane: int, row: int, person: int, lanes: int) -> None:
    inside = lanes & mark(buffers.marks, plane, person)
    if inside:
        clear_mark(buffers.marks, plane, person, inside)
        count(buffers, today, row, inside, -1)


@helper
def allowance(per_day: float, day: int) -> int:
    """Return a whole number for the day, such that their mean is `per_day`, even below 1."""
    return math.floor((day + 1) * per_day) - math.floor(day * per_day)


@helper
def _release(buffers: Buffers, extras: Extras, today: int) -> None:
    feature_state = extras.feature_state
    index = take_due(buffers, feature_state, today, RELEASED)
    while index != NO_EVENT:
        event = feature_state.events[at(index)]
        let_out(buffers, today, ISOLATED, ISOLATIONS, event.person, event.lanes)
        index = finish(buffers, feature_state, index)
    index = take_due(buffers, feature_state, today, FREED)
    while index != NO_EVENT:
        event, over = feature_state.events[at(index)], 0
        until = feature_state.quarantined_until[at(event.person)]
        for lane in range(len(until)):  # a later notice may have made it longer
            over |= signed(until[lane] <= today) << lane
        let_out(buffers, today, QUARANTINED, QUARANTINES, event.person, event.lanes & over)
        index = finish(buffers, feature_state, index)


@helper
def _test(course: NaturalHistory, buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    """Test patients first, then those with symptoms. What is left screens people at random."""
    tests, feature_state, size = extras.features.tests, extras.feature_state, buffers.marks.shape[1]
    seekers = _seekers(course, buffers, extras, key, today)
    supply = allowance(tests.per_day, today)
    left = feature_state.left
    if seekers > supply or tests.chances[SILENT] > 0:
        sort_line(feature_state.line, seekers)
    left[:] = supply
    stocked = lanes_with_some(left)
    lots = draws.day_stream(key, today, draws.TEST_LOTS)
    errors = draws.day_stream(key, today, draws.TEST_ERRORS)
    for place in range(seekers):
        visit = buffers.visits[at(feature_state.line[place, 1])]
        lanes = _lanes_to_test(buffers, extras, feature_state.line[place, 1]) & stocked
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
            set_mark(buffers.marks, AWAITING, visit.person, lanes)
            schedule(buffers, feature_state, today + tests.delay, RESULT, visit.person, lanes)
    # The healthy are not followed one by one: only their number of tests is counted.
    screened = allowance(tests.chances[SILENT] * size, today)
    for lane in range(len(left)):
        if feature_state.on[TESTING] >> lane & 1:
            used = supply - left[lane] + min(left[lane], screened)
            buffers.tally[page_of(buffers, today), TESTS, lane] += used


@helper
def _seekers(course: NaturalHistory, buffers: Buffers, extras: Extras, key: int, today: int) -> int:
    """Put those who seek a test in line, and forget the visits that are over."""
    feature_state, chances = extras.feature_state, extras.features.tests.chances
    lots = draws.day_stream(key, today, draws.TEST_LOTS)
    kept = 0
    length = 0
    for position in range(buffers.cursor[LIVE]):
        index = feature_state.live[position]
        visit = buffers.visits[at(index)]
        feature_state.live[at(kept)] = index
        kept += visit.until > today
        sign = course.stages[visit.stage].sign
        bits = draw(lots, visit.person)
        feature_state.line[at(length), 0] = place_in_line(IN_HOSPITAL - sign, bits, visit.person)
        feature_state.line[at(length), 1] = index
        seeks = (
            (visit.first <= today) & (today < visit.until) & (low_share(bits) < chances[at(sign)])
        )
        length += seeks & (_lanes_to_test(buffers, extras, index) != 0)
    buffers.cursor[LIVE] = kept
    return length


@helper
def _lanes_to_test(buffers: Buffers, extras: Extras, visit: int) -> int:
    marks = buffers.marks
    person = buffers.visits[at(visit)].person
    found = mark(marks, AWAITING, person) | mark(marks, DIAGNOSED, person)
    return lanes_at(marks, buffers.visit_lanes, visit) & extras.feature_state.on[TESTING] & ~found


@helper
def _give_results(
    contacts: Contacts, buffers: Buffers, extras: Extras, key: int, today: int
) -> None:
    tests, feature_state, marks = extras.features.tests, extras.feature_state, buffers.marks
    willing = draws.trait_stream(key, draws.ISOLATES)
    index = take_due(buffers, feature_state, today, RESULT)
    while index != NO_EVENT:
        person = feature_state.events[at(index)].person
        lanes = feature_state.events[at(index)].lanes
        index = finish(buffers, feature_state, index)
        count(buffers, today, POSITIVES, lanes, 1)
        still_ill = lanes & mark(marks, AWAITING, person)
        clear_mark(marks, AWAITING, person, lanes)
        set_mark(marks, DIAGNOSED, person, still_ill)
        isolating = (lanes if tests.isolation_days else still_ill) & feature_state.on[ISOLATING]
        isolating &= ~mark(marks, ISOLATED, person) & ~mark(marks, DEAD, person)
        if isolating and uniform(draw(willing, person)) < tests.compliance:
            set_mark(marks, ISOLATED, person, isolating)
            count(buffers, today, ISOLATIONS, isolating, 1)
            let_out(buffers, today, QUARANTINED, QUARANTINES, person, isolating)
            if tests.isolation_days:
                schedule(
                    buffers,
                    feature_state,
                    today + tests.isolation_days,
                    RELEASED,
                    person,
                    isolating,
                )
        if lanes & feature_state.on[TRACING]:
            _trace(contacts, buffers, extras, person, lanes & feature_state.on[TRACING], key, today)


@helper
def _trace(
    contacts: Contacts,
    buffers: Buffers,
    extras: Extras,
    case: int,
    lanes: int,
    key: int,
    today: int,
) -> None:
    tracers, feature_state = extras.features.tracers, extras.feature_state
    willing = draws.trait_stream(key, draws.QUARANTINES)
    accepting = draws.trait_stream(key, draws.ACCEPTS)
    calls = draws.day_stream(key, today, draws.TRACERS_CALLS)
    if not tracers.one_try_a_day:
        calls = draw(calls, -1 - case)
    for layer in range(len(tracers.chances)):
        met = lanes if tracers.reaches_closed_layers else lanes & feature_state.open_layers[layer]
        start = contacts.windows[at(case), layer, START]
        bits = draw(calls, layer)
        day = today + tracers.delays[layer]
        end = (today if tracers.from_result else day) + tracers.days
        for slot in range(start, start + contacts.windows[at(case), layer, COUNT] * (met != 0)):
            contact = contacts.members[at(slot)]
            if uniform(draw(bits, contact)) >= tracers.chances[layer]:
                continue
            if uniform(draw(willing, contact)) < tracers.compliance and end > day:
                schedule(buffers, feature_state, day, NOTICE, contact, met).value = end
            if uniform(draw(accepting, contact)) < tracers.vaccine_uptake:
                # Doses are given in the morning, so this is after that day's notices.
                schedule(buffers, feature_state, day + 1, RING_DOSE, contact, met)


@helper
def _quarantine(buffers: Buffers, extras: Extras, today: int) -> None:
    feature_state, marks = extras.feature_state, buffers.marks
    index = take_due(buffers, feature_state, today, NOTICE)
    while index != NO_EVENT:
        event = feature_state.events[at(index)]
        person, lanes, end = event.person, event.lanes, event.value
        index = finish(buffers, feature_state, index)
        inside = mark(marks, QUARANTINED, person)
        spared = mark(marks, DIAGNOSED, person) | mark(marks, ISOLATED, person)
        spared |= mark(marks, DEAD, person)
        if extras.features.tracers.spares_recovered:
            spared |= mark(marks, RECOVERED, person)
        if extras.features.tracers.spares_vaccinated and extras.features.vaccines.used:
            spared |= mark(marks, DOSED, person)
        lanes &= inside | ~spared
        if lanes:
            until = feature_state.quarantined_until[at(person)]
            for lane in range(len(until)):
                later = max(until[lane] * (inside >> lane & 1), end)
                until[lane] = later if lanes >> lane & 1 else until[lane]
            set_mark(marks, QUARANTINED, person, lanes)
            count(buffers, today, QUARANTINES, lanes & ~inside, 1)
            schedule(buffers, feature_state, end, FREED, person, lanes)


@helper
def _count_confined_patients(
    course: NaturalHistory, buffers: Buffers, extras: Extras, today: int
) -> None:
    """Count the isolated or quarantined who are in hospital, whose day is not paid as at home."""
    marks = buffers.marks
    for position in range(buffers.cursor[LIVE]):
        index = extras.feature_state.live[position]
        visit = buffers.visits[at(index)]
        is_there = visit.first <= today + course.shift < visit.until
        if is_there and course.stages[visit.stage].sign == IN_HOSPITAL:
            lanes = mark(marks, ISOLATED, visit.person) | mark(marks, QUARANTINED, visit.person)
            lanes &= lanes_at(marks, buffers.visit_lanes, index)
            count(buffers, today, CONFINED_IN_HOSPITAL, lanes, 1)
