"""Things that are due on a later day, and fair lines for what is scarce."""

from typing import Any

from covidray.epidemic.kernel.buffers import (
    EVENTS,
    FREE_EVENT,
    FULL,
    NO_EVENT,
    NO_EVENT_ROOM,
    Buffers,
    FeatureState,
    page_of,
)
from covidray.epidemic.kernel.draws import Bits, at, high_half
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, phase

RANK_BITS, PERSON_BITS = 4, 32  # of a place in line. The lot has the bits between them
SPARE = 0  # the event that is written to when there is nowhere to file it


@helper
def schedule(
    buffers: Buffers, feature_state: FeatureState, day: int, kind: int, person: int, lanes: int
) -> Any:
    """File an event for that day, and return it for the caller to fill in further."""
    cursor = buffers.cursor
    events = feature_state.events
    page = page_of(buffers, day)
    if page == len(buffers.tally) - 1:  # after a planner's horizon
        return events[SPARE]
    index = cursor[FREE_EVENT]
    if index != NO_EVENT:
        cursor[FREE_EVENT] = events[at(index)].next
    elif cursor[EVENTS] + 1 < len(events):
        cursor[EVENTS] += 1
        index = cursor[EVENTS]
    else:
        cursor[FULL] = NO_EVENT_ROOM
        return events[SPARE]
    event = events[at(index)]
    event.person, event.lanes, event.value = person, lanes, 0
    event.next = feature_state.heads[page, kind]
    feature_state.heads[page, kind] = index
    return event


@helper
def take_due(buffers: Buffers, feature_state: FeatureState, day: int, kind: int) -> int:
    """Return the first of that day's events of a kind. `finish` gives the next."""
    page = page_of(buffers, day)
    first = feature_state.heads[page, kind]
    feature_state.heads[page, kind] = NO_EVENT
    return first


@helper
def finish(buffers: Buffers, feature_state: FeatureState, index: int) -> int:
    """Free an event, and return the one after it."""
    following = feature_state.events[at(index)].next
    feature_state.events[at(index)].next = buffers.cursor[FREE_EVENT]
    buffers.cursor[FREE_EVENT] = index
    return following


@helper
def place_in_line(rank: int, bits: Bits, person: int) -> int:
    """Return a priority, by rank and then by lot. Lower goes first, whichever lanes take part."""
    lot = high_half(bits) >> RANK_BITS
    return (rank << (64 - RANK_BITS)) | (lot << PERSON_BITS) | person


@phase
def sort_line(line: Array, length: int) -> None:
    """Heapsort on the first column, as numba's own sort would allocate."""
    for step in range(length + length // 2 - 1, 0, -1):
        root, end = max(step - length, 0), min(step, length)
        if step < length:
            _swap(line, 0, end)
        while 2 * root + 1 < end:
            child = 2 * root + 1
            child += child + 1 < end and line[child, 0] < line[child + 1, 0]
            if line[root, 0] >= line[child, 0]:
                break
            _swap(line, root, child)
            root = child


@helper
def _swap(line: Array, one: int, other: int) -> None:
    for column in range(2):
        line[one, column], line[other, column] = line[other, column], line[one, column]
