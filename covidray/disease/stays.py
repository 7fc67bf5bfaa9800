"""Sojourn times: the probability of each whole number of days in a stage."""

import functools
import math

import numpy as np
from scipy.special import gammainc, log_ndtr, ndtr

from covidray.disease.stages import Stay
from covidray.numerics.arrays import Array, read_only
from covidray.numerics.bisection import bisect

NEGLIGIBLE_TAIL = 1e-5
STEEPEST_TILT = 60.0  # in logarithms a day, which puts all the mass at one end
FIXED_STAY_SD = 1e-6  # days, below which a stay has one length


def day_chances(stay: Stay, shortest: int = 0) -> Array:
    """Return the probabilities from 0 days up. A stay under `shortest` is made that long."""
    if stay.table is None:  # which cannot be hashed
        return _kept_chances(stay, shortest)
    return _chances(stay, shortest)


@functools.lru_cache(1024)
def _kept_chances(stay: Stay, shortest: int) -> Array:
    """Return them from a cache: a calibration builds thousands of models with the same stays."""
    return read_only(_chances(stay, shortest), np.float64)


def _chances(stay: Stay, shortest: int) -> Array:
    if stay.table is not None:
        chances = np.bincount(list(stay.table), list(stay.table.values()))
    elif stay.rounding == "down" and (stay.distribution == "normal" or not stay.sd):
        chances = _thesis_chances(stay)
    else:
        chances = _discretise(stay)
    if chances[:shortest].any():
        chances = np.pad(chances, (0, max(shortest + 1 - len(chances), 0)))
        chances[shortest] += chances[:shortest].sum()
        chances[:shortest] = 0
    if stay.mean is not None and stay.rounding == "keep_mean":
        chances = _tilt_to_mean(chances, max(stay.mean, shortest))
    return chances / chances.sum()


def mean_days(chances: Array) -> float:
    return float(np.arange(len(chances)) @ chances)


def _thesis_chances(stay: Stay) -> Array:
    """Return the probabilities of a truncated normal, rounded down."""
    assert stay.mean is not None
    chances = np.zeros(stay.high + 1)
    if stay.sd == 0 or stay.low == stay.high:
        chances[int(np.clip(stay.mean, stay.low, stay.high))] = 1
        return chances
    bounds = (np.arange(stay.low, stay.high + 1) - stay.mean) / stay.sd
    # In logs and on the near tail, so that a support far from the mean still has mass.
    tail = log_ndtr(-bounds if bounds[0] > 0 else bounds)
    chances[stay.low : -1] = np.abs(np.diff(np.exp(tail - tail.max())))
    return chances


def _discretise(stay: Stay) -> Array:
    """Return the distribution discretised to whole days, without its negligible tail."""
    assert stay.mean is not None
    edges = np.arange(stay.high + 2) - (0.0 if stay.rounding == "down" else 0.5)
    chances = np.diff(_cdf(stay, stay.mean, np.maximum(edges, max(stay.low - 0.5, 0))))
    chances[: stay.low] = 0
    if chances.sum() < 1e-12:  # the bounds leave nothing but the nearer of them
        chances[int(np.clip(stay.mean, stay.low, stay.high))] = 1
    beyond = np.cumsum(chances[::-1])[::-1] / chances.sum()
    return chances[: np.count_nonzero(beyond > NEGLIGIBLE_TAIL)]


def _cdf(stay: Stay, mean: float, days: Array) -> Array:
    if stay.sd < FIXED_STAY_SD:
        return (days > mean).astype(float)
    if stay.distribution == "normal":
        return ndtr((days - mean) / stay.sd)
    if stay.distribution == "gamma":
        return gammainc((mean / stay.sd) ** 2, days * mean / stay.sd**2)
    spread = math.sqrt(math.log1p((stay.sd / mean) ** 2))
    with np.errstate(divide="ignore"):
        return ndtr(np.log(days / mean) / spread + spread / 2)


def _tilt_to_mean(chances: Array, mean: float) -> Array:
    """Return the probabilities exponentially tilted to this mean: the least change that does it."""
    below, above = math.floor(mean), math.ceil(mean)
    chances = np.pad(chances, (0, max(above + 1 - len(chances), 0)))
    chances[[below, above]] = np.maximum(chances[[below, above]], 1e-9)
    gaps = np.arange(len(chances)) - mean
    with np.errstate(divide="ignore"):
        logs = np.log(chances)

    def tilted_weights(tilt: float) -> Array:
        exponents = logs + tilt * gaps
        return np.exp(exponents - exponents.max())

    found = bisect(lambda tilt: tilted_weights(tilt) @ gaps < 0, -STEEPEST_TILT, STEEPEST_TILT)
    return tilted_weights(found)
