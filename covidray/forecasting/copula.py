"""The Gaussian copula that joins a forecast's errors from week to week and place to place."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from covidray.forecasting.fitted import FITTED
from covidray.numerics.arrays import Array, generator


def copula_ranks(counts: pd.Series, weeks: int, samples: int, seed: int) -> Array:
    """Return the quantile that each path takes in each week: (weeks, samples).

    Each week has every level once, evenly spaced. Part of each path's shock is that of the same
    path in every other place. The rest is seeded by the place's own counts, so that it is the same
    whatever the place is called.
    """
    constants = FITTED.dependence
    ahead = np.arange(1, weeks + 1)
    nearness = np.minimum.outer(ahead, ahead) / np.maximum.outer(ahead, ahead)
    factor = np.linalg.cholesky(nearness**constants.fading)
    common = generator(seed, "every place").standard_normal((weeks, samples))
    key = np.nan_to_num(counts.to_numpy()).round(3).tobytes().hex()
    own = generator(seed, "one place", key).standard_normal((weeks, samples))
    shocks = np.sqrt(constants.shared) * common + np.sqrt(1 - constants.shared) * own
    return (ranks_of(factor @ shocks) + 0.5) / samples


def student_quantiles(ranks: Array, df: float) -> Array:
    """Return Student's quantiles at these ranks. All weeks share the levels, so one call serves."""
    levels = np.sort(ranks[0])
    return stdtrit(df, levels)[(ranks * len(levels)).astype(int)]


def ranks_of(paths: Array) -> Array:
    """Return each value's rank among those of its week, from 0."""
    return paths.argsort(axis=1, kind="stable").argsort(axis=1)


def schaake_shuffle(paths: Array, model: Array) -> Array:
    """Return each week's values in the rank order of the model's: the Schaake shuffle."""
    return np.take_along_axis(np.sort(paths, axis=1), ranks_of(model), axis=1)
