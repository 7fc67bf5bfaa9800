"""Vaccination, and the waning of protection.

Waning has no memory: each day it reaches people at random, so no date of it is there to hide.
"""

from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.buffers import (
    DEAD,
    DOSED,
    DOSES,
    IMMUNE_TO,
    NO_EVENT,
    PENDING,
    PRIMED,
    PROTECTED,
    RECOVERED,
    RING_DOSE,
    RING_PROTECTED,
    SUSCEPTIBLE,
    VACCINE,
    VACCINE_SEVERE,
    WANED,
    Buffers,
    Extras,
    clear_mark,
    count,
    mark,
    set_mark,
)
from covidray.epidemic.kernel.draws import at, draw, uniform
from covidray.epidemic.kernel.events import finish, schedule, take_due
from covidray.epidemic.kernel.tables import VACCINATING, Vaccines
from covidray.epidemic.kernel.testing import allowance
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper


@helper
def update_immunity(buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    features = extras.features
    if features.biology.waning_rate > 0:
        _wane_recovered(buffers, extras, key, today)
    if features.vaccines.used:
        if features.vaccines.waning_rate > 0:
            _wane_vaccinated(buffers, extras, key, today)
        _vaccinate(buffers, extras, key, today)
        _protect(buffers, extras, key, today)
        _vaccinate_rings(buffers, extras, key, today)


@helper
def _wane_recovered(buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    marks, rate = buffers.marks, extras.features.biology.waning_rate
    stream = draws.day_stream(key, today, draws.WANING)
    size = marks.shape[1]
    person = draws.next_at_random(stream, rate, -1, size)
    while person < size:
        lanes = mark(marks, RECOVERED, person)
        if lanes:
            clear_mark(marks, RECOVERED, person, lanes)
            set_mark(marks, SUSCEPTIBLE, person, lanes)
            for variant in range(1, len(extras.features.variants.day)):
                clear_mark(marks, IMMUNE_TO + variant, person, lanes)
            count(buffers, today, WANED, lanes, 1)
        person = draws.next_at_random(stream, rate, person, size)


@helper
def _wane_vaccinated(buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    marks, vaccines = buffers.marks, extras.features.vaccines
    stream = draws.day_stream(key, today, draws.VACCINE_WANING)
    size = marks.shape[1]
    person = draws.next_at_random(stream, vaccines.waning_rate, -1, size)
    while person < size:
        marks[VACCINE, person] = marks[vaccines.plane, person] = 0
        if uniform(draw(stream, -1 - person)) < vaccines.severe_share:
            marks[VACCINE_SEVERE, person] = 0
        person = draws.next_at_random(stream, vaccines.waning_rate, person, size)


@helper
def _vaccinate(buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    """Give today's doses. Lanes that have come equally far down the queue go on together."""
    vaccines, feature_state, marks = extras.features.vaccines, extras.feature_state, buffers.marks
    willing = draws.trait_stream(key, draws.ACCEPTS)
    positions = feature_state.queue_position
    waiting = feature_state.on[VACCINATING]
    for first in range(len(positions)):
        if not waiting >> first & 1:
            continue
        start, together = positions[first], 0
        for lane in range(first, len(positions)):
            together |= waiting & (positions[lane] == start) << lane
        end, doses = start, allowance(vaccines.per_day, today)
        while doses and end < len(vaccines.queue) * (1 + vaccines.boosters):
            person, is_due = _in_queue(marks, vaccines, end, first)
            is_booster, end = end >= len(vaccines.queue), end + 1
            if is_due and uniform(draw(willing, person)) < vaccines.uptake:
                # The dose of someone who has died, or had one as a contact, goes unused. So the
                # lanes keep in step.
                given = together & ~mark(marks, DEAD, person)
                given &= -1 if is_booster else ~mark(marks, DOSED, person)
                doses -= 1
                set_mark(marks, DOSED, person, together)
                set_mark(marks, PENDING, person, given)
                count(buffers, today, DOSES, given, 1)
        if end > start:
            schedule(
                buffers, feature_state, today + vaccines.delay, PROTECTED, start, together
            ).value = end
        for lane in range(first, len(positions)):
            positions[lane] = end if together >> lane & 1 else positions[lane]
        waiting ^= together


@helper
def _in_queue(marks: Array, vaccines: Vaccines, position: int, lane: int) -> tuple[int, bool]:
    """Return the person, and whether it is their turn: first doses come before the rest."""
    person = vaccines.queue[position % len(vaccines.queue)]
    is_primed = mark(marks, PRIMED, person) >> lane & 1 == 1
    return person, is_primed == (position >= len(vaccines.queue))


@helper
def _protect(buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    """Protect those whose dose takes hold today. An event stands for a stretch of the queue."""
    feature_state, marks, vaccines = extras.feature_state, buffers.marks, extras.features.vaccines
    index = take_due(buffers, feature_state, today, PROTECTED)
    while index != NO_EVENT:
        event = feature_state.events[at(index)]
        for position in range(event.person, event.value):
            person, is_due = _in_queue(marks, vaccines, position, 0)
            lanes = event.lanes & mark(marks, PENDING, person) if is_due else 0
            clear_mark(marks, PENDING, person, lanes)
            _take_hold(marks, vaccines, person, lanes, key, today)
        index = finish(buffers, feature_state, index)


@helper
def _vaccinate_rings(buffers: Buffers, extras: Extras, key: int, today: int) -> None:
    """Dose the contacts whom tracers reached yesterday, and protect those who are due."""
    feature_state, marks, vaccines = extras.feature_state, buffers.marks, extras.features.vaccines
    index = take_due(buffers, feature_state, today, RING_DOSE)
    while index != NO_EVENT:
        person = feature_state.events[at(index)].person
        lanes = feature_state.events[at(index)].lanes
        index = finish(buffers, feature_state, index)
        lanes &= ~(mark(marks, DOSED, person) | mark(marks, DEAD, person))
        if lanes:
            set_mark(marks, DOSED, person, lanes)
            count(buffers, today, DOSES, lanes, 1)
            schedule(buffers, feature_state, today + vaccines.delay, RING_PROTECTED, person, lanes)
    index = take_due(buffers, feature_state, today, RING_PROTECTED)
    while index != NO_EVENT:
        event = feature_state.events[at(index)]
        _take_hold(marks, vaccines, event.person, event.lanes, key, today)
        index = finish(buffers, feature_state, index)


@helper
def _take_hold(
    marks: Array, vaccines: Vaccines, person: int, lanes: int, key: int, today: int
) -> None:
    set_mark(marks, VACCINE, person, lanes)
    set_mark(marks, VACCINE_SEVERE, person, lanes)
    if uniform(draw(draws.day_stream(key, today, draws.VACCINE_TAKING), person)) < vaccines.taking:
        set_mark(marks, vaccines.plane, person, lanes)
