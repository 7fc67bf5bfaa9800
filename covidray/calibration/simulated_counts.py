"""What a simulation would have had reported: counted in it, so that every feature is in them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covidray.disease.graph import Graph
from covidray.epidemic.kernel.buffers import FIRST_ARROW
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.state import State
from covidray.inference.delays import (
    DAYS_TO_ICU,
    DAYS_TO_REPORT,
    DEFAULT_DAYS_TO_DEATH,
    DEFAULT_FATALITY,
    DEFAULT_ICU_SHARE,
    LAGS,
    with_delay,
)
from covidray.numerics.arrays import Array

COUNTED_SERIES = ("beds", "admissions", "icu", "deaths", "cases")  # the first sets a level the best


def counts_in(state: State) -> Array:
    """Return simulated people by the day on which each thing happened: (COUNTED_SERIES, days)."""
    readings, graph = state.model.rules.readings, state.model.rules.graph
    places, flows = state.stage_history(), state.tally[:, FIRST_ARROW:]
    icu = places[:, readings.in_beds("icu")].sum(axis=1)
    counts = {
        "beds": places[:, readings.in_beds("ward")].sum(axis=1) + icu,
        "admissions": flows[:, graph.admissions].sum(axis=1),
        "icu": icu,
        "deaths": flows[:, graph.targets == graph.places.index("dead")].sum(axis=1),
        "cases": flows[:, graph.falling_ill].sum(axis=1),
    }
    return np.array([counts[name] for name in COUNTED_SERIES], float)


def as_reported(
    rules: Rules, counts: Array, delays: Mapping[str, float] = DAYS_TO_REPORT
) -> dict[str, Array]:
    """Return the result of `counts_in` in the city's people, with the delays of reporting."""
    series = dict(zip(COUNTED_SERIES, counts * rules.people_for_each))
    is_under_way = bool(rules.settings.disease.start.infected)

    def later(name: str, days: float) -> Array:
        """Return a series delayed. Mid-epidemic, the days before it were like its first week."""
        before = np.full(LAGS, series[name][:7].mean() * is_under_way)
        wait = with_delay(np.eye(LAGS)[0], days)
        return np.convolve(np.append(before, series[name]), wait)[LAGS:][: counts.shape[1]]

    if "icu" in series_without_level(rules.graph):
        series["icu"] = DEFAULT_ICU_SHARE * later("beds", DAYS_TO_ICU)
    if "deaths" in series_without_level(rules.graph):
        series["deaths"] = DEFAULT_FATALITY * later("admissions", DEFAULT_DAYS_TO_DEATH)
    return series | {name: later(name, days) for name, days in delays.items()}


def series_without_level(graph: Graph) -> set[str]:
    """Return the series for which the stages give no level. Ascertainment is never known."""
    has = {"icu": "icu" in graph.beds, "deaths": graph.places.index("dead") in graph.targets}
    return {"cases", *(name for name in has if not has[name])}


def anchor_of(counts: pd.DataFrame) -> str:
    """Return the series that sets the level of the others."""
    return next(name for name in COUNTED_SERIES if name in counts)


def expected_counts(rules: Rules, simulated: Array, counts: pd.DataFrame) -> pd.DataFrame:
    """Return the simulated series of `counts`. All but the anchor take the observed level."""
    reported, expected = as_reported(rules, simulated), pd.DataFrame(index=counts.index)
    for name in counts:
        own = reported[name]
        if name != anchor_of(counts) or name == "cases":
            own = own * counts[name].sum() / (own[counts[name].notna()].sum() or 1)
        expected[name] = own
    return expected
