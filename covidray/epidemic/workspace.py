"""Room for the kernel to write in. It cannot allocate, so when it runs out it begins again."""

import functools
from typing import NamedTuple

import numpy as np

from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.buffers import BATCH, Batch, Buffers, Calendar, Extras, FeatureState
from covidray.epidemic.rules.buffer_sizes import BufferSizes
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array

# One exposure may part into a case for each lane, and each is followed before a batch is filed.
BATCH_ROWS = BATCH + buffers.LANES * buffers.MAX_STEPS + 8
PAGE_STEP = 16  # words


class Storage(NamedTuple):
    """The large arrays, which a planner keeps between calls: fresh memory costs page faults."""

    marks: Array
    visits: Array
    visit_lanes: Array
    exposures: Array
    calendar: Calendar
    batch: Batch
    events: Array
    live: Array
    line: Array
    quarantined_until: Array  # flat


class KernelOutputs(NamedTuple):
    """All that the kernel writes."""

    buffers: Buffers
    extras: Extras | None


def new_storage(
    rules: Rules, room: BufferSizes, for_plans: bool, recording: bool = False
) -> Storage:
    features = rules.features
    layers = len(rules.spread.rates)
    # An odd number of cache lines a page, so that the pages' ends do not evict each other.
    pages = rules.calendar_days, (room.candidates // PAGE_STEP | 1) * PAGE_STEP
    linked = for_plans or recording or features is not None
    calendar = Calendar(
        np.empty(pages, np.int64),
        np.empty(pages if linked else (0, 0), np.int32),
        np.zeros(pages[0], np.int64),
        np.empty(pages[1] * for_plans, np.int64),
    )
    tested = bool(features and features.tests.used)
    events = room.events if features else 0
    return Storage(
        marks=np.zeros((rules.planes.max() + 1, rules.size), np.int64 if for_plans else np.uint8),
        visits=np.empty(room.visits, buffers.VISIT),
        visit_lanes=np.empty(room.visits * for_plans, np.int64),
        exposures=np.empty(pages[1] + room.visits * recording, buffers.EXPOSURE),
        calendar=calendar,
        batch=_scratch_batch(layers),
        events=np.empty(events, buffers.EVENT),
        live=np.empty(room.visits * tested, np.int32),
        line=np.empty((events + room.visits * tested, 2), np.int64),
        quarantined_until=np.zeros(
            rules.size * (buffers.LANES if for_plans else 1) * tested, np.int16
        ),
    )


@functools.cache
def _scratch_batch(layers: int) -> Batch:
    """Return the batch that every state shares, and that so stays in the processor's cache.

    A kernel holds Python's lock while it runs, and leaves nothing here that a later call reads.
    """
    return Batch(
        np.empty(BATCH_ROWS, buffers.row_type(layers)),
        *(np.empty(BATCH_ROWS, kind) for kind in (np.uint64, np.float64, np.int64)),
        *(np.empty(2 * BATCH, kind) for kind in (np.int32, np.uint64, np.int64)),
    )


def open_buffers(
    rules: Rules, storage: Storage, days: range, last_exposure: int, counted: Array, lanes: int = 1
) -> KernelOutputs:
    """Return the buffers for `days`, with a page more for whatever comes later."""
    pages, features = len(days) + 1, rules.features
    own = Buffers(
        marks=storage.marks,
        cursor=np.zeros(buffers.CURSORS, np.int64),
        tally=np.zeros((pages, rules.readings.rows, lanes), np.int32),
        counted=counted,
        visits=storage.visits,
        visit_lanes=storage.visit_lanes,
        exposures=storage.exposures,
        calendar=storage.calendar,
        batch=storage.batch,
        first_day=days.start,
        last_exposure=last_exposure,
        recording=len(storage.exposures) > storage.calendar.words.shape[1],
    )
    if features is None:
        return KernelOutputs(own, None)
    pools = len(features.beds.capacity)
    feature_state = FeatureState(
        events=storage.events,
        heads=np.empty((pages, buffers.EVENT_KINDS), np.int32),
        live=storage.live,
        line=storage.line,
        free_beds=np.empty((pools, lanes), np.int64),
        leaving=np.empty((pages, pools, lanes), np.int32),
        quarantined_until=storage.quarantined_until[: rules.size * lanes].reshape(-1, lanes),
        queue_position=np.empty(lanes, np.int64),
        left=np.empty(lanes, np.int64),
        on=np.empty(len(features.windows), np.int64),
        open_layers=np.empty(len(rules.chances), np.int64),
    )
    return KernelOutputs(own, Extras(features, feature_state))


def widen(room: BufferSizes, full: int) -> None:
    """Double the size of the buffer that the kernel's cursor names as `full`."""
    if full == buffers.NO_CALENDAR_ROOM:
        room.candidates *= 2
    elif full == buffers.NO_VISIT_ROOM:
        room.visits *= 2
    else:
        room.events *= 2
