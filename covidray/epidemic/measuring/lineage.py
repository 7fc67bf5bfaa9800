"""Who infected whom. Only an episode that is asked notes each exposure, so no other pays."""

from typing import NamedTuple

import numpy as np

from covidray.base.ages import DECADE, UNKNOWN_AGE
from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.transmission import OUTSIDE
from covidray.epidemic.state import State
from covidray.numerics.arrays import Array

TRACED_REPLICATES = 20  # maps and shares need few, and tracing costs as much as simulating
AGE_BANDS = (*(f"{age}-{age + 9}" for age in range(0, 80, 10)), "80+", "unknown")
DAY_BITS = 16  # which hold any day of an episode, below a person's number in a sort key


class Cases(NamedTuple):
    """A row per case, in order of exposure."""

    person: Array
    exposed_day: Array
    onset_day: Array  # the first on which they transmit; for one who never does, that of exposure
    layer: Array  # OUTSIDE for seeds and imports
    offspring: Array
    infector: Array  # a row, or OUTSIDE


def age_bands(age: Array) -> Array:
    unknown = AGE_BANDS.index("unknown")
    return np.where(age == UNKNOWN_AGE, unknown, np.minimum(age // DECADE, unknown - 1))


def _exposures(state: State) -> tuple[Array, Array, Array]:
    """Return the person, day and layer of each case of a recorded state."""
    fresh = state.buffers.exposures[: state.buffers.cursor[buffers.FRESH]]
    known = state.start.active[:, buffers.PERSON]
    return (
        np.concatenate([known, fresh["person"]]),
        np.concatenate([np.full(len(known), state.start.day, np.int32), fresh["day"]]),
        np.concatenate([np.full(len(known), OUTSIDE, np.int16), fresh["layer"]]),
    )


def trace(state: State) -> Cases:
    """Return the transmission tree of the episode so far."""
    state = state.recorded()
    own = state.buffers
    person, exposed, layer = _exposures(state)
    fresh = own.exposures[: own.cursor[buffers.FRESH]]
    visits = own.visits[: own.cursor[buffers.VISITS]]
    outside = np.full(len(state.start.active), OUTSIDE)
    case_of_visit = _cases_of(visits, person, exposed, state)
    sources = fresh["source"]
    infector = np.concatenate([outside, np.where(sources < 0, OUTSIDE, case_of_visit[sources])])
    transmits = state.model.rules.course.stages["strength"][visits["stage"]] > 0
    spreading = np.flatnonzero(transmits & (visits["until"] > visits["first"]))[::-1]
    onset = exposed.copy()
    onset[case_of_visit[spreading]] = np.maximum(visits["first"][spreading], state.start.day)
    offspring = np.bincount(infector + 1, minlength=len(person) + 1)[1:]
    return Cases(person, exposed, onset, layer, offspring, infector)


def _cases_of(visits: Array, person: Array, exposed: Array, state: State) -> Array:
    """Return each visit's case: its person's latest exposure before it ends."""
    rules = state.model.rules
    if not (rules.features and rules.features.biology.reinfects):
        case_of = np.empty(rules.size, np.int64)
        case_of[person] = np.arange(len(person))
        return case_of[visits["person"]]
    days = np.where(np.arange(len(person)) < len(state.start.active), -1, exposed)
    keys = person.astype(np.int64) << DAY_BITS | days + 1
    order = np.argsort(keys)
    before = visits["until"].astype(np.int64) - rules.course.shift
    wanted = visits["person"].astype(np.int64) << DAY_BITS | before
    return order[np.searchsorted(keys[order], wanted, "right") - 1]


def breakdown(state: State) -> dict[str, Array]:
    """Return infections by age band, by layer, and by week and district.

    Outside comes before the layers, and for a linked region the other regions come after.
    """
    network, days = state.model.network, state.day
    person, exposed, layer = _exposures(state.recorded())
    if len(only_immune := np.flatnonzero(~state.start.is_ill(state.model.rules))):
        person, exposed, layer = (np.delete(each, only_immune) for each in (person, exposed, layer))
    sources = len(network.layers) + 1 + state.model.rules.locality.is_linked
    counts = {
        "by_age": np.bincount(age_bands(network.contacts.age[person]), minlength=len(AGE_BANDS)),
        "by_layer": np.bincount(layer + 1, minlength=sources),
    }
    if network.districts:
        width = len(network.districts.names) + 1
        cell = exposed // 7 * width + network.districts.of_person[person] + 1
        counts["by_district"] = np.bincount(cell, minlength=-(-days // 7) * width).reshape(
            -1, width
        )[:, 1:]
    return counts
