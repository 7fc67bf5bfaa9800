"""The levels of the bands that are reported, and 95% intervals for what replicates measure."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.special import betaincinv, stdtrit

Z_90, Z_95 = 1.644854, 1.959964  # standard deviations either side of a normal's mean
BAND_90, BAND_95 = (0.05, 0.95), (0.025, 0.975)  # quantile levels
LOW_MEDIAN_HIGH = (0.05, 0.5, 0.95)
Z_BY_SUFFIX = {"": 0, "_low": -Z_90, "_high": Z_90}  # of a column's name
DRAWS_FOR_BAND = 400  # 20 then lie beyond each end of a 90% band
Z_BEYOND_CHANCE = 3  # standard deviations, which chance passes about once in 700 times


class Interval(NamedTuple):
    middle: float
    low: float
    high: float


def of_mean(values: npt.ArrayLike) -> Interval:
    """Return the mean with Student's 95% interval. One value has no ends, which are then NaN."""
    sample = np.asarray(values, float)
    mean = float(sample.mean())
    if len(sample) < 2:
        return Interval(mean, np.nan, np.nan)
    half = stdtrit(len(sample) - 1, BAND_95[1]) * sample.std(ddof=1) / np.sqrt(len(sample))
    return Interval(mean, mean - half, mean + half)


def of_chance(hits: int, tries: int) -> Interval:
    """Return the proportion with its exact (Clopper-Pearson) 95% interval."""
    low = betaincinv(hits, tries - hits + 1, BAND_95[0]) if hits else 0.0
    high = betaincinv(hits + 1, tries - hits, BAND_95[1]) if hits < tries else 1.0
    return Interval(hits / tries, low, high)
