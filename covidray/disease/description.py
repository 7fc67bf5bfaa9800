"""A graph in plain values, which a result keeps so that its report can draw the disease."""

from typing import Any

import numpy as np

from covidray.base.ages import AGE_VALUES
from covidray.disease.graph import Graph, Risks
from covidray.numerics.arrays import TINY, Array


def describe(graph: Graph, ages: Array) -> dict[str, list[dict[str, Any]]]:
    """Return the stages and transitions, with each probability averaged over these ages."""
    chances = graph.chances(Risks())
    people = np.bincount(
        graph.band_of_age, np.bincount(ages, minlength=AGE_VALUES), len(graph.bands)
    )
    # Each age counts at an arrow by how many of that age get so far.
    weights = people[:, None] * graph.expected_visits(chances)[:, graph.sources] + TINY
    means = (weights * chances).sum(axis=0) / weights.sum(axis=0)
    arrows = [
        {
            "source": graph.places[arrow.source],
            "target": graph.places[arrow.target],
            "chance": means[number],
            "lowest": chances[people > 0, number].min(),
            "highest": chances[people > 0, number].max(),
            "days": graph.mean_days[number],
            "sd": np.sqrt((np.arange(len(arrow.days)) - graph.mean_days[number]) ** 2 @ arrow.days),
        }
        for number, arrow in enumerate(graph.arrows)
    ]
    steps = np.ones(len(graph.arrows))
    columns = graph.shortest(steps) if graph.is_cyclic else graph.longest(steps)
    worst = graph.least_severity.copy()
    for _ in graph.stages:
        np.maximum.at(worst, graph.sources, worst[graph.targets])
    stages = [
        {"name": name, "column": int(columns[number]), "worst": int(worst[number])}
        | _kind(graph, number)
        for number, name in enumerate(graph.places)
        if number < len(graph.stages) or number in graph.targets
    ]
    return {"stages": stages, "arrows": arrows}


def _kind(graph: Graph, place: int) -> dict[str, Any]:
    if place >= len(graph.stages):
        return {"kind": "end", "symptoms": False}
    stage = graph.stages[place]
    outside = "transmits" if stage.infectiousness else "does not transmit"
    kind = {"ward": "ward", "icu": "intensive care", None: outside}[stage.bed]
    return {"kind": kind, "symptoms": stage.shows_symptoms}
