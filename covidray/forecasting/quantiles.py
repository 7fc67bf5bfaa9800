"""Forecasts as the hubs write them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array

# The 23 levels of the COVID-19 forecast hubs.
QUANTILES = np.round([0.01, 0.025, *np.arange(0.05, 0.951, 0.05), 0.975, 0.99], 3)
TARGETS = {"deaths": "death", "admissions": "hosp", "cases": "case"}


def quantiles_of(samples: Array) -> Array:
    """Return (weeks, QUANTILES), from (weeks, samples)."""
    return np.quantile(samples, QUANTILES, axis=1).T


def long_form(
    reference: pd.Timestamp, location: str, target: str, horizons: Iterable[int], quantiles: Array
) -> pd.DataFrame:
    """Return the quantiles as rows in the hubverse's columns."""
    horizon = np.repeat(list(horizons), len(QUANTILES))
    return pd.DataFrame(
        {
            "reference_date": reference,
            "location": location,
            "target": target,
            "horizon": horizon,
            "target_end_date": reference + pd.to_timedelta(7 * horizon, "D"),
            "output_type": "quantile",
            "output_type_id": np.tile(QUANTILES, len(quantiles)),
            "value": quantiles.ravel().round(2),
        }
    )
