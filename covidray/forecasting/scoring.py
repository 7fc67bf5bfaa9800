"""The one scorer, for forecasts of counts, the beds that advice expects, and a hub's models."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.forecasting.quantiles import QUANTILES
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import LOW_MEDIAN_HIGH


class Case(NamedTuple):
    """One forecast of one number, with what came."""

    place: int
    date: pd.Timestamp  # on which it was made
    days: int  # ahead
    observed: float
    quantiles: Array
    rivals: Mapping[str, float]  # the forecasts of plain rules
    levels: Array = QUANTILES


def weighted_interval_score(quantiles: Array, truth: Array, levels: Array = QUANTILES) -> Array:
    """Return the weighted interval score, or WIS (Bracher and others 2021).

    It is computed as twice the mean pinball loss over the quantiles.
    """
    gap = truth[..., None] - quantiles
    return 2 * np.maximum(levels * gap, (levels - 1) * gap).mean(axis=-1)


def score_cases(cases: Iterable[Case]) -> pd.DataFrame:
    """Return a row, with its WIS and coverage, for each case whose outcome is known."""
    rows = []
    for case in (each for each in cases if np.isfinite(each.observed)):
        low, median, high = np.interp(LOW_MEDIAN_HIGH, case.levels, case.quantiles)
        row = {"place": case.place, "date": case.date, "days": case.days, "observed": case.observed}
        row |= {"median": median, "low": low, "high": high, **case.rivals}
        row["wis"] = float(
            weighted_interval_score(case.quantiles, np.array(case.observed), case.levels)
        )
        rows.append(row | {"covered": low <= case.observed <= high})
    return pd.DataFrame(rows)


def track_record(rows: pd.DataFrame, rivals: Sequence[str]) -> pd.DataFrame:
    """Return, by horizon, the MAE of the median and of each rival, the coverage and the WIS."""
    errors = rows[["median", *rivals]].sub(rows.observed, axis=0).abs()
    table = errors.set_axis(["error", *(f"{name}_error" for name in rivals)], axis=1)
    record = table.assign(coverage=rows.covered, wis=rows.wis).groupby(rows.days).mean()
    record.insert(0, "weeks", rows.groupby("days").size())
    for name in rivals:
        record[f"relative_to_{name}"] = record.error / record[f"{name}_error"].replace(0, np.nan)
    return record
