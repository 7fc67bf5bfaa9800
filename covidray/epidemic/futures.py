"""What several plans would do from a snapshot, on common random numbers."""

import threading
from typing import NamedTuple

import numpy as np

from covidray.arrays import Array
from covidray.epidemic.lanes import LANES, Plans, Workspace, run_lanes
from covidray.epidemic.model import Model
from covidray.epidemic.state import Snapshot

_kept = threading.local()


class Futures(NamedTuple):
    beds: Array  # int32 (samples, days, plans): people in hospital each evening
    census: Array  # int32 (samples, 3 or 0, plans): see `lanes.EVER_EXPOSED`


def simulate_plans(
    model: Model, snapshot: Snapshot, plans: Array, keys: Array, weeks: int, census: bool = False
) -> Futures:
    """Follow `plans`, of shape (at most 64, weeks or fewer), once for each key.

    After a shorter plan ends nobody more is exposed, so its beds are a lower bound for any
    plan that begins with it.
    """
    rules, count = model.rules, len(plans)
    assert count <= LANES
    days = weeks * rules.period
    disease = rules.settings.disease
    soonest_bed = 0 if census else disease.incubation.low + disease.infectious.low - 1
    exposure_days = max(min(plans.shape[1] * rules.period, days - soonest_bed), 0)
    bits = np.left_shift(1, np.arange(count, dtype=np.int64))
    using = bits @ (plans.T[:, :, None] == np.arange(len(rules.actions)))
    table = Plans(
        rules.action_keep,
        np.repeat(using, rules.period, axis=0)[:exposure_days],
        int(bits.sum()),
        snapshot.day,
    )
    futures = Futures(
        np.empty((len(keys), days, count), np.int32),
        np.empty((len(keys), 3 * census, count), np.int32),
    )
    work = _workspace(model, days, max(len(snapshot.active) // 4, 256))
    np.negative(snapshot.susceptible(rules.size), out=work.open_lanes, dtype=np.int64)
    # Copies, as arrays that came through Ray may be read-only.
    active, keys = np.array(snapshot.active), np.array(keys)
    fixed = model.network.contacts, rules.course, rules.spread, table
    done = 0
    while done < len(keys):
        rest = keys[done:], futures.beds[done:], futures.census[done:]
        done += run_lanes(*fixed, work, active, *rest)
        if done < len(keys):
            work = _workspace(model, days, 2 * work.events.shape[1])
    return futures


def _workspace(model: Model, days: int, room: int) -> Workspace:
    """Kept between calls, since fresh memory costs a page fault for every 4 kB."""
    size, layers = model.network.size, len(model.network.layers)
    work: Workspace | None = getattr(_kept, "workspace", None)
    if work is None or len(work.open_lanes) != size or len(work.scratch) != 2 * layers:
        work = Workspace(
            np.empty(size, np.int64),
            np.empty(size + 1, np.int32),
            np.empty((0, 0, 2), np.int64),
            np.empty(0, np.int64),
            np.empty(2 * layers),
        )
    if len(work.events) < days or work.events.shape[1] < room:
        days, room = max(days, len(work.events)), max(room, work.events.shape[1])
        events = np.empty((days, room | 4, 2), np.int64)
        work = work._replace(events=events, filled=np.empty(days, np.int64))
    _kept.workspace = work
    return work
