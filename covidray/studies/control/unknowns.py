"""What each unknown key does to the cost, and what it would be worth to measure it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from covidray.epidemic.unknowns.distribution import Distribution
from covidray.epidemic.unknowns.parameters import true_values
from covidray.numerics import intervals
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import LOW_MEDIAN_HIGH
from covidray.runtime.context import Context
from covidray.studies.shared.base import Summary

MIN_EPISODES = 8  # from which a share of the variance is worked out
QUADRATIC_TERMS = 3


def save_unknowns(
    unknowns: Distribution,
    seed: int,
    costs: Array,
    costs_if_told: Callable[[str], Array] | None,
    context: Context,
) -> Summary:
    """Save each key's share of the cost's variance, and the value of perfect information on it.

    `costs_if_told` runs the same episodes with a planner that is told one key's true value.
    """
    truths = pd.DataFrame([true_values(unknowns, seed, n) for n in range(len(costs))])
    context.save("truths", truths.reset_index(names="replicate"))
    table = pd.DataFrame({"key": unknowns.keys})
    table[["low", "median", "high"]] = np.quantile(unknowns.draws, LOW_MEDIAN_HIGH, axis=0).T
    table["share_of_variance"] = [
        _variance_explained(truths[key].to_numpy(), costs) for key in truths
    ]
    summary = {}
    if costs_if_told:
        savings = [intervals.of_mean(costs - costs_if_told(key)) for key in unknowns.keys]
        table[["worth", "worth_low", "worth_high"]] = savings
        summary = {f"worth_{k}".replace(".", "_"): v for k, v in zip(table.key, table.worth)}
    context.save("unknowns", table)
    return summary


def _variance_explained(values: Array, costs: Array) -> float:
    """Return the adjusted R² of a quadratic regression of the costs on the values."""
    if len(costs) < MIN_EPISODES or not costs.var() or not values.var():
        return np.nan
    design = np.vander((values - values.mean()) / values.std(), QUADRATIC_TERMS)
    left = costs - design @ np.linalg.lstsq(design, costs)[0]
    return max(1 - left.var(ddof=QUADRATIC_TERMS) / costs.var(ddof=1), 0.0)
