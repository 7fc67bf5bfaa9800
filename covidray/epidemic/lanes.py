"""Up to 64 plans in one pass: each plan is a lane, and each lane is a bit.

Within a sample every plan shares each person's draws, so plans differ only in which candidates
they keep. An event carries the mask of the lanes in which it happens, and is handled once for all
of them. Each lane equals, bit for bit, a `State` resumed with the same key and stepped by its plan.
"""

from typing import Any, NamedTuple

from covidray.arrays import Array
from covidray.city.network import Contacts
from covidray.epidemic import draws
from covidray.epidemic.draws import FIRST_CANDIDATE, at, draw
from covidray.epidemic.model import Course, Spread
from covidray.jit import helper, lean_kernel, prefetch

LANES = 64
EVERY_LANE = -1
PREFETCH_AHEAD = 8
# Rows of a census, taken on the last evening.
EVER_EXPOSED, STILL_EXPOSED, STILL_INFECTIOUS = range(3)


class Plans(NamedTuple):
    """Days count from the snapshot."""

    keep: Array  # int64 (actions, layers)
    lanes_using: Array  # int64 (days with exposures, actions): masks
    lanes: int  # the mask of all the plans
    first_day: int


class Workspace(NamedTuple):
    open_lanes: Array  # int64 (people,): where each person is still susceptible
    touched: Array  # int32 (people + 1,): whom to reopen after a sample
    events: Array  # int64 (days, room, 2): person and mask
    filled: Array  # int64 (days,)
    scratch: Array  # float64 (2 * layers,)


@lean_kernel
def run_lanes(
    contacts: Contacts,
    course: Course,
    spread: Spread,
    plans: Plans,
    work: Workspace,
    active: Array,
    keys: Array,
    beds: Array,
    census: Array,
) -> int:
    """Fill `beds` (samples, days, plans) and `census` (samples, 3 or 0, plans).

    Returns how many samples were finished before `work.events` ran out of room.
    """
    for sample in range(len(keys)):
        key, ward, tally = keys[sample], beds[sample], census[sample]
        _clear(ward)
        _clear(tally)
        work.filled[:] = 0
        fits, touched = True, 0
        for case in range(len(active)):
            person, stage, days_left = active[case]
            stream = draw(key, person)
            wait, days, stay = draws.redraw_course(
                course, stream, contacts.age[at(person)], stage, days_left
            )
            _count(ward, tally, plans.lanes, wait, days, stay)
            fits &= _file(
                contacts, spread.rates, plans, work, person, stream, plans.lanes, wait, days
            )
        for day in range(len(plans.lanes_using)):
            if not fits:
                break
            exposed, touched = _transmit(work, day, touched)
            exposed, touched = _import(spread, plans, work, key, day, exposed, touched)
            fits = exposed < work.events.shape[1]
            events = work.events[day]
            for event in range(exposed * fits):
                prefetch(contacts.windows, events[at(min(event + PREFETCH_AHEAD, exposed - 1)), 0])
                person, mask = events[at(event), 0], events[at(event), 1]
                stream = draw(key, person)
                wait, days, stay = draws.draw_course(course, stream, contacts.age[at(person)])
                if len(tally):
                    _add(tally[EVER_EXPOSED], mask, 1)
                _count(ward, tally, mask, day + wait, days, stay)
                fits &= _file(
                    contacts, spread.rates, plans, work, person, stream, mask, day + wait, days
                )
        for index in range(touched):
            work.open_lanes[at(work.touched[index])] = EVERY_LANE
        if not fits:
            return sample
        for day in range(1, len(ward)):
            for lane in range(ward.shape[1]):
                ward[day, lane] += ward[day - 1, lane]
    return len(keys)


@helper
def _clear(table: Array) -> None:
    for row in range(table.shape[0]):
        for lane in range(table.shape[1]):
            table[row, lane] = 0


@helper
def _add(row: Array, mask: int, change: int) -> None:
    for lane in range(len(row)):
        row[lane] += change * ((mask >> lane) & 1)


@helper
def _count(ward: Array, tally: Array, mask: int, onset: int, days: int, stay: int) -> None:
    """Admissions and discharges; `run_lanes` sums them into beds."""
    horizon, admitted = len(ward), onset + days - 1
    if stay and admitted < horizon:
        _add(ward[max(admitted, 0)], mask, 1)
        if admitted + stay < horizon:
            _add(ward[admitted + stay], mask, -1)
    if len(tally) and admitted >= horizon:
        _add(tally[STILL_EXPOSED if onset > horizon else STILL_INFECTIOUS], mask, 1)


@helper
def _file(
    contacts: Contacts,
    rates: Any,
    plans: Plans,
    work: Workspace,
    person: int,
    stream: Any,
    mask: int,
    onset: int,
    days: int,
) -> bool:
    last_day = len(plans.lanes_using) - 1
    if onset > last_day:
        return True
    total = draws.sum_rates(contacts, rates, person, work.scratch)
    for number in range(draws.count_candidates(total * days, stream)):
        bits = draw(stream, FIRST_CANDIDATE + number)
        offset, layer, slot, thinning = draws.draw_candidate(
            contacts, rates, work.scratch, total, person, days, bits
        )
        day = at(min(onset + offset, last_day))
        keeping = 0
        for action in range(len(plans.keep)):
            keeping |= plans.lanes_using[day, action] * (thinning < plans.keep[action, at(layer)])
        keeping &= mask * (onset + offset <= last_day)
        position = work.filled[day]
        if position == work.events.shape[1]:
            return False
        work.events[day, at(position), 0] = contacts.members[at(slot)]
        work.events[day, at(position), 1] = keeping
        work.filled[day] += keeping != 0
    return True


@helper
def _expose(work: Workspace, day: int, person: int, mask: int, exposed: int, touched: int) -> Any:
    """Without branches: an event that finds nobody susceptible is overwritten by the next."""
    was_open = work.open_lanes[at(person)]
    mask &= was_open
    work.open_lanes[at(person)] = was_open ^ mask
    work.touched[at(touched)] = person
    position = at(min(exposed, work.events.shape[1] - 1))
    work.events[day, position, 0], work.events[day, position, 1] = person, mask
    return exposed + (mask != 0), touched + ((was_open == EVERY_LANE) & (mask != 0))


@helper
def _transmit(work: Workspace, day: int, touched: int) -> Any:
    exposed, events = 0, work.events[day]
    for event in range(work.filled[day]):
        person, mask = events[at(event), 0], events[at(event), 1]
        exposed, touched = _expose(work, day, person, mask, exposed, touched)
    return exposed, touched


@helper
def _import(
    spread: Spread, plans: Plans, work: Workspace, key: int, day: int, exposed: int, touched: int
) -> Any:
    stream, size = draws.import_stream(key, plans.first_day + day), len(work.open_lanes)
    if spread.leak_rate > 0:
        person = draws.next_leak(stream, spread.leak_rate, -1, size)
        while person < size:
            exposed, touched = _expose(work, day, person, plans.lanes, exposed, touched)
            person = draws.next_leak(stream, spread.leak_rate, person, size)
    for number in range(spread.imports_per_day):
        waiting, attempt = plans.lanes, 0
        while waiting and attempt < draws.IMPORT_ATTEMPTS:
            person = draws.import_attempt(stream, number, attempt, size)
            served = waiting & work.open_lanes[person]
            exposed, touched = _expose(work, day, person, served, exposed, touched)
            waiting, attempt = waiting ^ served, attempt + 1
        while waiting:
            lane = waiting & -waiting
            person = draws.pick_import(stream, number, work.open_lanes, lane)
            if person >= 0:
                exposed, touched = _expose(work, day, person, lane, exposed, touched)
            waiting ^= lane
    return exposed, touched
