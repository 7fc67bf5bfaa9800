"""The one model of a count's noise: negative binomial around what is expected.

A count with mean m has the variance `clumping * m + (noise * m) ** 2`. The first part is that of
counting, which is Poisson's if `clumping` is 1. The second is that of reporting.
"""

import numpy as np
from scipy.special import xlogy

from covidray.arrays import Array

LARGEST_MEAN = 1e15  # that numpy can draw from


def log_variance(mean: Array, noise: float | Array, clumping: float | Array = 1.0) -> Array:
    """The variance of the logarithm of a count."""
    return clumping / mean + noise**2


def deviance(
    counts: Array, mean: Array, noise: float | Array = 0.0, clumping: float | Array = 1.0
) -> Array:
    """Twice the log-likelihood that is lost by expecting `mean`, and not the count itself."""
    size = clumping / np.maximum(noise, 1e-9) ** 2
    of_reporting = (counts + size) * np.log1p((counts - mean) / (mean + size))
    return np.maximum(2 * (xlogy(counts, counts / mean) - of_reporting) / clumping, 0)


def noisy_counts(mean: Array, noise: float | Array, rng: np.random.Generator) -> Array:
    return rng.poisson(np.minimum(mean * rng.gamma(noise**-2, noise**2, mean.shape), LARGEST_MEAN))


def counted(mean: Array, normals: Array, clumping: float = 1.0) -> Array:
    """With the noise of counting, from standard normal draws, so that those can be shared.

    The square root of a count has the same noise at any level, and keeps the median.
    """
    roots = np.sqrt(mean + 0.25) + normals * np.sqrt(clumping) / 2
    return roots.clip(0.5) ** 2 - 0.25
