"""What several plans would do from a snapshot, on common random numbers."""

import threading
from typing import NamedTuple

import numpy as np

from covidray.disease.graph import BEDS
from covidray.epidemic.kernel.buffers import (
    CONFINED_IN_HOSPITAL,
    DOSES,
    EXPECTED_HARM,
    FULL,
    ISOLATED,
    ISOLATIONS,
    LANES,
    QUARANTINED,
    QUARANTINES,
    TESTS,
)
from covidray.epidemic.kernel.days import sample_plans
from covidray.epidemic.kernel.tables import REGIME_STEP, Days
from covidray.epidemic.model import Model
from covidray.epidemic.rules.buffer_sizes import BufferSizes
from covidray.epidemic.rules.capacity import Capacity
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import Snapshot
from covidray.epidemic.workspace import Storage, new_storage, open_buffers, widen
from covidray.numerics.arrays import Array

_kept = threading.local()
FIRST_ROWS, VISITS_A_CASE = 2048, 4  # guesses, for buffers that grow if they must


class Futures(NamedTuple):
    beds: Array  # int32 (samples, days, plans): people who need a bed each evening
    census: Array  # int32 (samples, 3 or 0, plans): susceptible, exposed, infectious at the end
    icu: Array | None  # like `beds`, if intensive care has beds of its own
    hospital: Capacity
    # With a census and costs=money, (2, samples, plans): the money that care and measures will
    # take, and the life-years. An infection counts in full, however long after its harm comes.
    harm: Array | None = None

    @property
    def load(self) -> Array:
        return self.hospital.load(self.beds, self.icu)


def simulate_plans(
    model: Model,
    snapshot: Snapshot,
    plans: Array,
    keys: Array,
    weeks: int,
    census: bool = False,
    arrivals: Array | None = None,
) -> Futures:
    """Return the beds under `plans`, (at most 64, weeks or fewer), once for each key.

    The beds of a shorter plan are a lower bound for any plan that begins with it.
    """
    rules, readings = model.rules, model.rules.readings
    days = weeks * rules.period
    planned = plans.shape[1] * rules.period
    # Whoever is exposed in the last days reaches no bed in time.
    exposure_days = max(min(planned, days - (0 if census else rules.soonest_bed)), 0)
    groups = readings.grouping[:, 0 if census else BEDS : BEDS + 1].T
    beds_row = len(groups) - 1
    if rules.hospital.has_intensive_pool:
        groups = np.vstack([groups, readings.in_beds("icu")])
    priced = _priced_rows(rules) if census and rules.money else []
    weights = np.vstack([groups @ readings.moves.T, np.eye(readings.rows)[priced]])
    found = follow_plans(model, snapshot, plans, keys, weights, days, exposure_days, arrivals)
    people = found[:, : len(groups)]
    people += (groups @ snapshot.places(rules)).astype(np.int32)[:, None, None]
    if rules.beds_are_limited:  # more patients could be turned away, and so need a bed for less
        people[:, beds_row:, planned:] = 0
    return Futures(
        people[:, beds_row],
        people[:, :beds_row, -1],
        people[:, -1] if rules.hospital.has_intensive_pool else None,
        rules.hospital,
        _harm(rules, snapshot, priced, found[:, len(groups) :]) if priced else None,
    )


def _priced_rows(rules: Rules) -> list[int]:
    rows = [EXPECTED_HARM, EXPECTED_HARM + 1]
    features = rules.features
    if features and features.vaccines.used:
        rows.append(DOSES)
    if features and features.tests.used:
        rows += [TESTS, ISOLATIONS, QUARANTINES]
        rows += [CONFINED_IN_HOSPITAL] * rules.spares_patients
    return rows


def _harm(rules: Rules, snapshot: Snapshot, rows: list[int], sums: Array) -> Array:
    """Return `Futures.harm`, from these rows' running `sums`: (samples, rows, days, plans)."""
    assert rules.money
    price = rules.money.price
    harm = (sums[:, :2, -1] * rules.harm_quantum[:, None]).swapaxes(0, 1)
    for row, running in zip(rows, sums.swapaxes(0, 1)):
        if row in (TESTS, DOSES):
            each = price("test" if row == TESTS else "dose")
            harm[0] += each * rules.people_for_each * running[:, -1]
        elif row in (ISOLATIONS, QUARANTINES):
            at_home = running + snapshot.marked(ISOLATED if row == ISOLATIONS else QUARANTINED)
            harm[0] += price("quarantine_day") * rules.people_for_each * at_home.sum(axis=1)
        elif row == CONFINED_IN_HOSPITAL:
            harm[0] -= price("quarantine_day") * rules.people_for_each * running[:, -1]
    return harm


def follow_plans(
    model: Model,
    snapshot: Snapshot,
    plans: Array,
    keys: Array,
    weights: Array,
    days: int,
    exposure_days: int,
    arrivals: Array | None = None,
) -> Array:
    """Return running sums of `weights` (k, rows) × the tally: (samples, k, days, plans)."""
    rules, first = model.rules, snapshot.day
    assert len(plans) <= LANES
    weights = np.ascontiguousarray(weights, np.int32)
    found = np.empty((len(keys), len(weights), days, len(plans)), np.int32)
    if _is_over(rules, snapshot) and (arrivals is None or not arrivals.any()):
        return np.zeros_like(found)
    contacts = model.network.contacts
    opening = snapshot.opening()
    marks = snapshot.marks(rules)
    planned = _days_of(rules, plans)
    if arrivals is not None:
        planned = planned._replace(arrivals=np.array(arrivals))
    counted = np.array(weights.any(axis=0))
    span = range(first, first + days)
    keys = np.array(keys)
    done = 0
    room = _room(len(snapshot.active))
    while done < len(keys):
        storage = _storage(rules, room)
        buffers, extras = open_buffers(
            rules, storage, span, first + exposure_days, counted, len(plans)
        )
        done += sample_plans(
            contacts, rules.course, rules.spread, buffers, extras, opening, planned,
            rules.planes, marks, keys[done:], weights, found[done:],
        )  # fmt: skip
        if done < len(keys):
            widen(room, buffers.cursor[FULL])
    return found


def _is_over(rules: Rules, snapshot: Snapshot) -> bool:
    """Return whether nothing more can happen, which spares samples that would still be slow."""
    disease = rules.settings.disease
    if len(snapshot.active) or disease.has_imports or disease.variants:
        return False
    measures = rules.settings.interventions_in_use
    return not (measures.testing or measures.vaccination or disease.immunity.half_life)


def _days_of(rules: Rules, plans: Array) -> Days:
    bits = np.left_shift(1, np.arange(len(plans), dtype=np.int64))
    used = np.unique(plans)
    lanes = np.repeat(bits @ (plans.T[:, :, None] == used), rules.period, axis=0)
    spare = 0, -len(used) % REGIME_STEP
    used = np.pad(used.astype(np.int64), spare)
    held = rules.held[0]
    return held._replace(
        regimes=np.tile(used, (len(lanes), 1)),
        lanes=np.pad(lanes, ((0, 0), spare)),
        keep_by_channel=np.ascontiguousarray(held.keep[used].T),
    )


def _room(cases: int) -> BufferSizes:
    """Return this thread's buffer sizes. They only grow, so that each is found only once."""
    room = _kept.room = getattr(_kept, "room", None) or BufferSizes(
        FIRST_ROWS, FIRST_ROWS, FIRST_ROWS
    )
    while room.visits < VISITS_A_CASE * cases:
        room.candidates, room.visits = 2 * room.candidates, 2 * room.visits
    return room


def _storage(rules: Rules, room: BufferSizes) -> Storage:
    features = rules.features
    shape = rules.size, len(rules.chances), rules.calendar_days, int(rules.planes.max())
    kind = *shape, features is None, bool(features and features.tests.used), *vars(room).values()
    if getattr(_kept, "kind", None) != kind:
        _kept.kind = _kept.storage = None  # frees the old before the new is made
        _kept.storage = new_storage(rules, room, for_plans=True)
        _kept.kind = kind
    return _kept.storage
