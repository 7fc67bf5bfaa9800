"""What became of people in an episode: by day, by age and in all."""

from typing import NamedTuple

import numpy as np

from covidray.epidemic.kernel import buffers
from covidray.epidemic.state import State
from covidray.numerics.arrays import Array

BY_AGE = {"admissions": buffers.ADMITTED_BY_AGE, "deaths": buffers.DEAD_BY_AGE}


class Outcomes(NamedTuple):
    daily: dict[str, Array]  # in simulated people
    by_age: dict[str, Array]  # the same
    figures: dict[str, float]  # in people of the city
    attack_rate: float


def outcomes_of(state: State) -> Outcomes:
    rules, tally = state.model.rules, state.tally
    graph = rules.graph
    readings = rules.readings
    totals = tally.sum(axis=0)
    places = state.stage_history()
    at_start = int(state.start.is_ill(rules).sum())
    daily = {
        f"stage_{name}": places[:, number]
        for number, name in enumerate(graph.places)
        if name != "susceptible"
    }
    daily |= {kind: places[:, readings.in_beds(kind)].sum(axis=1) for kind in ("ward", "icu")}
    daily["new_infections"] = tally[:, buffers.INFECTED].copy()
    daily["new_infections"][:1] += at_start
    by_age = {}
    for name, first in BY_AGE.items():
        rows = slice(first, first + buffers.AGE_BAND_COUNT)
        daily[f"new_{name}"], by_age[name] = tally[:, rows].sum(axis=1), totals[rows]
    infections = at_start + int(totals[buffers.INFECTED])
    figures = {
        "infections": infections,
        **{name: counts.sum() for name, counts in by_age.items()},
        **{f"{kind}_days": daily[kind].sum() for kind in ("ward", "icu")},
        **{f"peak_{kind}": daily[kind].max(initial=0) for kind in ("ward", "icu")},
        "still_infected": state.counts.infected,
    }
    entries = np.bincount(graph.targets, totals[buffers.FIRST_ARROW :])
    figures |= {f"entered_{name}": entries[n] for n, name in enumerate(graph.names) if n}
    _add_features(state, totals, daily, figures)
    never = rules.size - infections + int(totals[buffers.REPEATED])
    scaled = {name: float(value) * rules.people_for_each for name, value in figures.items()}
    return Outcomes(daily, by_age, scaled, 1 - never / rules.size)


def _add_features(
    state: State, totals: Array, daily: dict[str, Array], figures: dict[str, float]
) -> None:
    rules, tally, features = state.model.rules, state.tally, state.model.rules.features
    if features is None:
        return
    flows = {}
    if features.biology.reinfects:
        figures["reinfections"] = totals[buffers.REPEATED]
    for number, name in enumerate(rules.settings.disease.arrivals, 1):
        flows[f"infections_{name}"] = buffers.BY_VARIANT + number
    if rules.beds_are_limited:
        flows |= {"refused_ward": buffers.REFUSED, "refused_icu": buffers.REFUSED + 1}
    if features.vaccines.used:
        flows["doses"] = buffers.DOSES
    if features.tests.used:
        flows |= {"tests": buffers.TESTS, "positives": buffers.POSITIVES}
        for name, plane, row in (
            ("isolation", buffers.ISOLATED, buffers.ISOLATIONS),
            ("quarantine", buffers.QUARANTINED, buffers.QUARANTINES),
        ):
            daily[f"in_{name}"] = state.start.marked(plane) + np.cumsum(tally[:, row])
            figures[f"{name}_days"] = daily[f"in_{name}"].sum()
    for name, row in flows.items():
        daily[f"new_{name}"], figures[name] = tally[:, row], totals[row]
