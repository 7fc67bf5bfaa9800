"""Vaccination, and the waning of protection.

Waning has no memory: each day it reaches people at random, so no date of it is there to hide.
"""

from covidray.epidemic.kernel import draws
from covidray.epidemic.kernel.books import (
    DEAD,
    DOSED,
    DOSES,
    IMMUNE_TO,
    NO_EVENT,
    OPEN,
    PENDING,
    PROTECTED,
    RECOVERED,
    VACCINE,
    VACCINE_SEVERE,
    WANED,
    Books,
    Extras,
    clear_mark,
    count,
    mark,
    set_mark,
)
from covidray.epidemic.kernel.draws import at, draw, uniform
from covidray.epidemic.kernel.events import finish, schedule, take_due
from covidray.epidemic.kernel.tables import VACCINATING
from covidray.epidemic.kernel.testing import allowance
from covidray.jit import helper


@helper
def update_immunity(books: Books, extras: Extras, key: int, today: int) -> None:
    features = extras.features
    if features.biology.waning_rate > 0:
        _wane_recovered(books, extras, key, today)
    if features.vaccines.used:
        if features.vaccines.waning_rate > 0:
            _wane_vaccinated(books, extras, key, today)
        _vaccinate(books, extras, key, today)
        _protect(books, extras, today)


@helper
def _wane_recovered(books: Books, extras: Extras, key: int, today: int) -> None:
    marks, rate = books.marks, extras.features.biology.waning_rate
    stream = draws.day_stream(key, today, draws.WANING)
    size = marks.shape[1]
    person = draws.next_at_random(stream, rate, -1, size)
    while person < size:
        lanes = mark(marks, RECOVERED, person)
        if lanes:
            clear_mark(marks, RECOVERED, person, lanes)
            set_mark(marks, OPEN, person, lanes)
            for variant in range(1, len(extras.features.variants.day)):
                clear_mark(marks, IMMUNE_TO + variant, person, lanes)
            count(books, today, WANED, lanes, 1)
        person = draws.next_at_random(stream, rate, person, size)


@helper
def _wane_vaccinated(books: Books, extras: Extras, key: int, today: int) -> None:
    marks, vaccines = books.marks, extras.features.vaccines
    stream = draws.day_stream(key, today, draws.VACCINE_WANING)
    size = marks.shape[1]
    person = draws.next_at_random(stream, vaccines.waning_rate, -1, size)
    while person < size:
        marks[VACCINE, person] = 0
        if uniform(draw(stream, -1 - person)) < vaccines.severe_share:
            marks[VACCINE_SEVERE, person] = 0
        person = draws.next_at_random(stream, vaccines.waning_rate, person, size)


@helper
def _vaccinate(books: Books, extras: Extras, key: int, today: int) -> None:
    """Lanes that have come equally far down the queue go on together."""
    vaccines, ledger, marks = extras.features.vaccines, extras.ledger, books.marks
    willing = draws.trait_stream(key, draws.ACCEPTS)
    positions = ledger.queue_position
    waiting = ledger.on[VACCINATING]
    for first in range(len(positions)):
        if not waiting >> first & 1:
            continue
        start, together = positions[first], 0
        for lane in range(first, len(positions)):
            together |= waiting & (positions[lane] == start) << lane
        end, doses = start, allowance(vaccines.per_day, today)
        while doses and end < len(vaccines.queue):
            person, end = vaccines.queue[end], end + 1
            had_it = mark(marks, DOSED, person) >> first & 1
            if not had_it and uniform(draw(willing, person)) < vaccines.uptake:
                # The dose of someone who has died goes unused, so that the lanes keep in step.
                alive = together & ~mark(marks, DEAD, person)
                doses -= 1
                set_mark(marks, DOSED, person, together)
                set_mark(marks, PENDING, person, alive)
                count(books, today, DOSES, alive, 1)
        if end > start:
            schedule(books, ledger, today + vaccines.delay, PROTECTED, start, together).value = end
        for lane in range(first, len(positions)):
            positions[lane] = end if together >> lane & 1 else positions[lane]
        waiting ^= together


@helper
def _protect(books: Books, extras: Extras, today: int) -> None:
    """An event stands for a stretch of the queue."""
    ledger, marks = extras.ledger, books.marks
    index = take_due(books, ledger, today, PROTECTED)
    while index != NO_EVENT:
        event = ledger.events[at(index)]
        for position in range(event.person, event.value):
            person = extras.features.vaccines.queue[position]
            lanes = event.lanes & mark(marks, PENDING, person)
            clear_mark(marks, PENDING, person, lanes)
            set_mark(marks, VACCINE, person, lanes)
            set_mark(marks, VACCINE_SEVERE, person, lanes)
        index = finish(books, ledger, index)
