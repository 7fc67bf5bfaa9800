"""Who infected whom, worked out after the episode so that no kernel pays for it.

Draws are keyed by person, so each case's candidates can be listed again. The infector is the
first whose candidate was kept on the day of exposure.
"""

from typing import Any, NamedTuple

import numpy as np

from covidray.arrays import Array
from covidray.city.network import UNKNOWN_AGE, Contacts
from covidray.epidemic import draws
from covidray.epidemic.draws import EXPOSED, FIRST_CANDIDATE, HOSPITALIZED, INFECTIOUS, draw
from covidray.epidemic.kernel import CASES
from covidray.epidemic.model import Model
from covidray.epidemic.state import State
from covidray.jit import kernel

OUTSIDE = -1
TRACED_REPLICATES = 20  # maps and shares need few, and tracing costs as much as simulating
AGE_BANDS = (*(f"{age}-{age + 9}" for age in range(0, 80, 10)), "80+", "unknown")


class Cases(NamedTuple):
    """A row per case, in order of exposure."""

    person: Array
    exposed_day: Array
    onset_day: Array  # the first on which they transmit
    layer: Array  # OUTSIDE for seeds and imports
    offspring: Array


def age_bands(age: Array) -> Array:
    return np.where(age == UNKNOWN_AGE, len(AGE_BANDS) - 1, np.minimum(age // 10, 8))


def trace(state: State) -> Cases:
    count, model = state.books.cursor[CASES], state.model
    people, timeline = state.books.cases[:count], state.books.timeline[:count]
    layers = len(model.network.layers)
    keep = np.concatenate(
        [np.broadcast_to(keep, (days, layers)) for days, keep in state.keep_history]
    )
    layer, offspring = _attribute(
        model.network.contacts, model.rules.spread.rates, people, timeline, state.key, keep,
        state.start.day,
    )  # fmt: skip
    exposed = np.maximum(timeline[:, EXPOSED], state.start.day).astype(np.int64)
    return Cases(people, exposed, timeline[:, INFECTIOUS].astype(np.int64) + 1, layer, offspring)


def breakdown(model: Model, cases: Cases, days: int) -> dict[str, Array]:
    """Infections by age band, by layer (outside first), and by week and district."""
    network = model.network
    counts = {
        "by_age": np.bincount(
            age_bands(network.contacts.age[cases.person]), minlength=len(AGE_BANDS)
        ),
        "by_layer": np.bincount(cases.layer + 1, minlength=len(network.layers) + 1),
    }
    if network.districts:
        width = len(network.districts.names) + 1
        cell = cases.exposed_day // 7 * width + network.districts.of_person[cases.person] + 1
        counts["by_district"] = np.bincount(cell, minlength=-(-days // 7) * width).reshape(
            -1, width
        )[:, 1:]
    return counts


@kernel
def _attribute(
    contacts: Contacts,
    rates: Any,
    people: Array,
    timeline: Array,
    key: int,
    keep: Array,
    first_day: int,
) -> tuple[Array, Array]:
    case_of = np.full(len(contacts.age), -1, np.int32)
    for case in range(len(people)):
        case_of[people[case]] = case
    layer_of = np.full(len(people), OUTSIDE, np.int8)
    offspring = np.zeros(len(people), np.int32)
    before = np.empty(2 * len(rates))
    for case in range(len(people)):
        person, stream = people[case], draw(key, people[case])
        onset = timeline[case, INFECTIOUS] + 1
        days = timeline[case, HOSPITALIZED] + 1 - onset
        total = draws.sum_rates(contacts, rates, person, before)
        for number in range(draws.count_candidates(total * days, stream)):
            offset, layer, slot, thinning = draws.draw_candidate(
                contacts, rates, before, total, person, days, draw(stream, FIRST_CANDIDATE + number)
            )
            victim, day = case_of[contacts.members[slot]], onset + offset
            if victim < 0 or timeline[victim, EXPOSED] != day or layer_of[victim] != OUTSIDE:
                continue
            if thinning < keep[day - first_day, layer]:
                layer_of[victim] = layer
                offspring[case] += 1
    return layer_of, offspring
