"""The buffers that the kernel writes: people's marks, stays in stages, a calendar and a tally."""

import functools
from typing import Any, NamedTuple

import numpy as np

from covidray.epidemic.kernel.draws import at, signed
from covidray.epidemic.kernel.intrinsics import holds_bytes
from covidray.epidemic.kernel.tables import Features
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper

LANES = 64
BATCH, PREFETCH_AHEAD = 128, 24
MAX_STEPS = 12  # stages that a case is followed through at a time
NEVER, UNDRAWN = -(2**15), -1

# Planes of `Buffers.marks`. ODD and TWICE count the infections since the start, up to three.
(SUSCEPTIBLE, RECOVERED, DEAD, EVER, ODD, TWICE, DOSED, PENDING, VACCINE, VACCINE_SEVERE) = range(
    10
)
# Vaccinated before day 0; and those in whom an all-or-nothing vaccine took.
PRIMED, TAKEN = 10, 11
AWAITING, DIAGNOSED, ISOLATED, QUARANTINED, IMMUNE_TO = range(12, 17)  # then a plane a variant

# Rows of `Buffers.tally`: what happened each day.
INFECTED, REPEATED, ESCAPED, WANED, TESTS, POSITIVES, ISOLATIONS, QUARANTINES, DOSES = range(9)
AGE_BAND_COUNT = 10  # decades to 80, then the rest, then those of unknown age
VARIANT_ROWS = 8  # the original, and as many variants as the settings allow
REFUSED = 9  # ward, then ICU
ADMITTED_BY_AGE = REFUSED + 2
DEAD_BY_AGE = ADMITTED_BY_AGE + AGE_BAND_COUNT
BY_VARIANT = DEAD_BY_AGE + AGE_BAND_COUNT
# Of the day's infections and refusals: two rows, as in `Course.harms`.
EXPECTED_HARM = BY_VARIANT + VARIANT_ROWS
CONFINED_IN_HOSPITAL = EXPECTED_HARM + 2  # of those in isolation or quarantine that day
FIRST_ARROW = CONFINED_IN_HOSPITAL + 1

# Entries of `Buffers.cursor`. FULL names what has run out of room.
DAY, OPENED, VISITS, OLDEST, FRESH, BEGUN, ROWS, FULL, EVENTS, FREE_EVENT, LIVE = range(11)
CURSORS = 11
NO_CALENDAR_ROOM, NO_VISIT_ROOM, NO_EVENT_ROOM = 1, 2, 3

# A candidate is packed in a word: slot or person, then channel (tier and layer), then thinning.
CHANNEL_SHIFT, SLOT_SHIFT = 24, 32
CHANNEL_MASK = (1 << (SLOT_SHIFT - CHANNEL_SHIFT)) - 1

# Kinds of event.
PAUSED, ENDED, RESULT, RELEASED, NOTICE, FREED, PROTECTED, RING_DOSE, RING_PROTECTED = range(9)
EVENT_KINDS, NO_EVENT = 9, -1

VISIT = np.dtype(  # one case's stay in one stage
    [
        ("person", "i4"),
        ("first", "i2"),
        ("until", "i2"),
        ("since", "i2"),  # the case's first infectious day, and the first past its early load
        ("late", "i2"),
        ("stage", "u1"),
        ("profile", "u1"),
        ("own", "i2"),  # which of `Biology.individual_factors` it has
    ]
)
EXPOSURE = np.dtype(
    [
        ("lanes", "i8"),
        ("person", "i4"),
        ("source", "i4"),  # a visit
        ("day", "i2"),
        ("layer", "i2"),
        ("variant", "i4"),
    ]
)
EVENT = np.dtype(
    [
        ("lanes", "i8"),
        ("stream", "u8"),  # these three carry a paused case
        ("strength", "f8"),
        ("depth", "i4"),
        ("next", "i4"),
        ("person", "i4"),
        ("value", "i4"),
        ("visit", "i8"),
    ]
)


@functools.cache
def row_type(layers: int) -> np.dtype:
    """Return the type of a visit that transmits, with its contacts on a line, layer by layer."""
    whole = [(name, "i8") for name in ("person", "visit", "first", "days")]
    by_layer = [(name, "f8", (layers,)) for name in ("before", "rate")]
    by_layer += [(name, "i4", (layers,)) for name in ("start", "last")]
    return np.dtype([*whole, ("stream", "u8"), ("strength", "f8"), ("scale", "f8"), *by_layer])


class Batch(NamedTuple):
    """Scratch space for the visits whose candidates are being drawn."""

    rows: Array  # row_type
    streams: Array  # uint64, for each row: these three lie apart, for vector instructions
    means: Array  # float64
    counts: Array  # int64
    owners: Array  # int32, for each candidate at a time: its row
    bits: Array  # uint64: its draw, and then its word
    days: Array  # int64


class Calendar(NamedTuple):
    """Possible transmissions, filed under their day."""

    words: Array  # int64 (ring of days, room)
    sources: Array  # int32, the same or empty: the visit that each comes from
    filled: Array  # int64 (ring of days,)
    kept_lanes: Array  # int64 (room or 0,): of today's


class Buffers(NamedTuple):
    """All that a run writes, whatever its features."""

    marks: Array  # (planes, people): uint8 for an episode, and for plans int64 masks
    cursor: Array
    tally: Array  # int32 (days from the start, rows, lanes). The last day takes what is later
    counted: Array  # bool (rows,): those that a planner wants
    visits: Array  # VISIT
    visit_lanes: Array  # int64, as many, or empty for an episode
    exposures: Array  # EXPOSURE: today's, or all of them if `recording`
    calendar: Calendar
    batch: Batch
    first_day: int
    last_exposure: int  # nobody is exposed from this day on
    recording: bool


class FeatureState(NamedTuple):
    """The buffers that only `Features` need."""

    events: Array  # EVENT: linked lists
    heads: Array  # int32 (days, EVENT_KINDS)
    live: Array  # int32: the visits that a test could find, today or later
    line: Array  # int64 (room, 2): today's claims on beds or tests, by priority
    free_beds: Array  # int64 (pools, lanes)
    leaving: Array  # int32 (days, pools, lanes)
    quarantined_until: Array  # int16 (people or 0, lanes): where the mark is set
    queue_position: Array  # int64 (lanes,)
    left: Array  # int64 (lanes,): of today's tests
    on: Array  # int64 (switches,): today's masks
    open_layers: Array  # int64 (layers,): today's masks


class Extras(NamedTuple):
    features: Features
    feature_state: FeatureState


# The columns of `Opening.active`, and of `Opening.traits`.
PERSON, STAGE, CLOCK = range(3)
PROFILE, SINCE, OWN = range(3)
ACTIVE_COLUMNS, TRAIT_COLUMNS, NOTICE_COLUMNS = 3, 3, 4


class InitialCases(NamedTuple):
    """What a snapshot holds besides its marks."""

    active: Array  # int32 (cases, 3): person, stage, clock
    traits: Array  # int32 (cases or 0, 3): profile, `since` and `own`
    notices: Array  # int32 (events, 4): day, kind, person, value
    queue_position: int


@helper
def mark(marks: Array, plane: int, person: int) -> Any:
    """Return the lanes in which the person has that mark."""
    return signed(marks[at(plane), at(person)])


@helper
def set_mark(marks: Array, plane: int, person: int, lanes: int) -> None:
    marks[at(plane), at(person)] |= lanes


@helper
def clear_mark(marks: Array, plane: int, person: int, lanes: int) -> None:
    marks[at(plane), at(person)] &= ~lanes


@helper
def lanes_at(marks: Array, masks: Array, index: int) -> Any:
    """Return the mask at `index`. An episode stores none, as its only one is 1."""
    return 1 if holds_bytes(marks) else masks[at(index)]


@helper
def page_of(buffers: Buffers, day: int) -> Any:
    """Return the tally's page for that day. The last takes every later day."""
    return at(min(day - buffers.first_day, len(buffers.tally) - 1))


@helper
def count(buffers: Buffers, day: int, row: int, lanes: int, change: int) -> None:
    """Add `change` to that day's row of the tally, in each of the lanes."""
    page = page_of(buffers, day)
    if holds_bytes(buffers.marks):
        buffers.tally.flat[page * at(buffers.tally.shape[1]) + at(row)] += change * lanes
    elif buffers.counted[at(row)] and page < len(buffers.tally) - 1:
        add_to_lanes(buffers.tally[page, at(row)], lanes, change)


@helper
def add_to_lanes(numbers: Array, lanes: int, change: int) -> None:
    for lane in range(len(numbers)):
        numbers[lane] += change * ((lanes >> lane) & 1)


@helper
def lanes_with_some(numbers: Array) -> int:
    lanes = 0
    for lane in range(len(numbers)):
        lanes |= signed(numbers[lane] > 0) << lane
    return lanes
