"""The order of a day, and the two ways in: an episode, and a planner's samples."""

from covidray.city.network import Contacts
from covidray.epidemic.kernel.buffers import (
    BEGUN,
    DAY,
    FREE_EVENT,
    FREED,
    FRESH,
    FULL,
    LANES,
    NO_EVENT,
    OPENED,
    Buffers,
    Extras,
    InitialCases,
)
from covidray.epidemic.kernel.cases import begin_exposed, begin_known
from covidray.epidemic.kernel.events import schedule
from covidray.epidemic.kernel.hospital import change_stages
from covidray.epidemic.kernel.immunity import update_immunity
from covidray.epidemic.kernel.tables import ContactRates, Days, NaturalHistory
from covidray.epidemic.kernel.testing import test_and_trace
from covidray.epidemic.kernel.transmission import import_cases, transmit
from covidray.epidemic.kernel.travel import meet_visitors
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, lean_kernel


@lean_kernel
def advance(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras | None,
    opening: InitialCases,
    days: Days,
    key: int,
    until: int,
) -> None:
    """Run to the morning of `until`, or until `cursor[FULL]` says that the buffers are spoilt."""
    _run(contacts, course, spread, buffers, extras, opening, days, 1, key, until)


@lean_kernel
def sample_plans(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras | None,
    opening: InitialCases,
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
    every_plan = -1 if buffers.tally.shape[2] == LANES else (1 << buffers.tally.shape[2]) - 1
    until = buffers.first_day + readings.shape[2]
    for sample in range(len(keys)):
        for number in range(len(planes)):
            marks, start = buffers.marks[planes[number]], start_marks[number]
            for person in range(len(marks)):
                marks[person] = 0 - start[person]
        buffers.cursor[:] = 0
        buffers.calendar.filled[:] = 0
        _run(
            contacts,
            course,
            spread,
            buffers,
            extras,
            opening,
            days,
            every_plan,
            keys[sample],
            until,
        )
        if buffers.cursor[FULL]:
            return sample
        _read(buffers, weights, readings[sample])
    return len(keys)


@helper
def _run(
    contacts: Contacts,
    course: NaturalHistory,
    spread: ContactRates,
    buffers: Buffers,
    extras: Extras | None,
    opening: InitialCases,
    days: Days,
    lanes: int,
    key: int,
    until: int,
) -> None:
    cursor = buffers.cursor
    if not cursor[OPENED]:
        cursor[OPENED], cursor[DAY], cursor[FREE_EVENT] = 1, buffers.first_day, NO_EVENT
        if extras is not None:
            _reset_feature_state(buffers, extras, opening, lanes)
        begin_known(contacts, course, spread, buffers, extras, opening, key, lanes)
    first = cursor[DAY]
    for today in range(first, until):
        if cursor[FULL]:
            return
        row = min(today - first, len(days.regimes) - 1)
        if extras is not None and not course.shift:
            change_stages(contacts, course, spread, buffers, extras, key, today)
        if today < buffers.last_exposure:
            if extras is not None:
                _set_switches(extras, days, row, lanes, today)
                update_immunity(buffers, extras, key, today)
                if extras.features.tests.used:
                    test_and_trace(contacts, course, buffers, extras, key, today)
            transmit(contacts, course, buffers, extras, days, row, key, today)
            import_cases(contacts, course, spread, buffers, extras, lanes, key, today)
            if len(days.arrivals):
                meet_visitors(contacts, course, buffers, extras, days, today - first, key, today)
            if cursor[FRESH] > cursor[BEGUN]:
                begin_exposed(contacts, course, spread, buffers, extras, key, today)
        if extras is not None and course.shift:
            change_stages(contacts, course, spread, buffers, extras, key, today)
        cursor[DAY] = today + 1


@helper
def _reset_feature_state(
    buffers: Buffers, extras: Extras, opening: InitialCases, lanes: int
) -> None:
    feature_state = extras.feature_state
    for day in range(len(feature_state.heads)):
        feature_state.heads[day][:] = NO_EVENT
        for pool in range(len(feature_state.free_beds)):
            feature_state.leaving[day, pool][:] = 0
    for pool in range(len(feature_state.free_beds)):
        feature_state.free_beds[pool][:] = extras.features.beds.capacity[pool]
    feature_state.on[:] = 0
    feature_state.queue_position[:] = opening.queue_position
    for index in range(len(opening.notices)):
        day, kind, person, value = opening.notices[index]
        schedule(buffers, feature_state, day, kind, person, lanes).value = value
        if kind == FREED:
            feature_state.quarantined_until[person][:] = day


@helper
def _set_switches(extras: Extras, days: Days, row: int, lanes: int, today: int) -> None:
    feature_state, windows = extras.feature_state, extras.features.windows
    for switch in range(len(feature_state.on)):
        feature_state.on[switch] = lanes * (windows[switch, 0] <= today < windows[switch, 1])
    feature_state.open_layers[:] = 0
    for choice in range(days.regimes.shape[1]):
        regime, under = days.regimes[row, choice], days.lanes[row, choice]
        for switch in range(len(feature_state.on)):
            feature_state.on[switch] |= under * (days.switches[regime] >> switch & 1)
        for layer in range(len(feature_state.open_layers)):
            feature_state.open_layers[layer] |= under * (days.keep[regime, layer] > 0)


@helper
def _read(buffers: Buffers, weights: Array, readings: Array) -> None:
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
                        sums[lane] += weight * buffers.tally[day, row, lane]
        for row in range(weights.shape[1]):
            if buffers.counted[row]:
                buffers.tally[day, row][:] = 0
