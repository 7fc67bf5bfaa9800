"""The observation model: a count is negative binomial around its mean.

A count with mean m has the variance `dispersion * m + (noise * m) ** 2`. The first term is that of
counting, which is Poisson's if the index of dispersion is 1. The second is that of reporting. Fits
give the deviance the tails of Student's t, which makes them robust (Lange and others 1989).
"""

import numpy as np
from scipy.special import xlogy

from covidray.arrays import Array

LARGEST_MEAN = 1e15  # that numpy can draw from
TAIL_FREEDOM = 8  # of Student's t: one odd count must not carry an estimate away


def log_variance(mean: Array, noise: float | Array, clumping: float | Array = 1.0) -> Array:
    """Return the variance of the logarithm of a count, by the delta method."""
    return clumping / mean + noise**2


def gap_variance(
    simulated: Array, observed: Array, noise: float, clumping: float | Array = 1.0
) -> Array:
    """Return the variance of a simulated count less an observed one.

    Each has the noise of counting, and only the second that of reporting. The half keeps two zeros
    from being exact.
    """
    return clumping * (simulated + observed) + (noise * observed) ** 2 + 0.5


def heavy_tailed(deviances: Array, freedom: float = TAIL_FREEDOM) -> Array:
    """Return deviances, or squared standardised errors, as Student's t weighs them."""
    return np.log1p(deviances / freedom) * (freedom + 1)


def misfit(squared_gap: Array, variance: Array, freedom: float = TAIL_FREEDOM) -> Array:
    """Return -2 log-likelihood of an error under Student's t, less a constant."""
    return heavy_tailed(squared_gap / variance, freedom) + np.log(variance)


def deviance(
    counts: Array, mean: Array, noise: float | Array = 0.0, clumping: float | Array = 1.0
) -> Array:
    """Return the negative binomial deviance of each count from its mean."""
    size = clumping / np.maximum(noise, 1e-9) ** 2
    of_reporting = (counts + size) * np.log1p((counts - mean) / (mean + size))
    return np.maximum(2 * (xlogy(counts, counts / mean) - of_reporting) / clumping, 0)


def noisy_counts(mean: Array, noise: float | Array, rng: np.random.Generator) -> Array:
    """Return negative binomial draws around `mean`, as a gamma mixture of Poissons."""
    return rng.poisson(np.minimum(mean * rng.gamma(noise**-2, noise**2, mean.shape), LARGEST_MEAN))


def counted(mean: Array, normals: Array, clumping: float = 1.0) -> Array:
    """Return counts around `mean`, from standard normal draws that other counts can share.

    The square root stabilises a count's variance, and keeps its median.
    """
    roots = np.sqrt(mean + 0.25) + normals * np.sqrt(clumping) / 2
    return roots.clip(0.5) ** 2 - 0.25
