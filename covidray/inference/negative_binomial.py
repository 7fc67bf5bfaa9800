"""The observation model: a count is negative binomial around its mean.

A count with mean m has the variance `dispersion * m + (noise * m) ** 2`. The first term is that of
counting, which is Poisson's if the index of dispersion is 1. The second is that of reporting. Fits
give the deviance the tails of Student's t, which makes them robust (Lange and others 1989).
"""

import numpy as np
from scipy.special import xlogy

from covidray.numerics.arrays import Array

LARGEST_MEAN = 1e15  # that numpy can draw from
STUDENT_DF = 8  # of Student's t: one odd count must not carry an estimate away
ROOT_OFFSET = 0.25  # under the square root, which makes it nearly unbiased for a Poisson count


def log_variance(mean: Array, noise: float | Array, dispersion: float | Array = 1.0) -> Array:
    """Return the variance of the logarithm of a count, by the delta method."""
    return dispersion / mean + noise**2


def difference_variance(
    simulated: Array, observed: Array, noise: float, dispersion: float | Array = 1.0
) -> Array:
    """Return the variance of a simulated count less an observed one.

    Each has the noise of counting, and only the second that of reporting. The half keeps two zeros
    from being exact.
    """
    return dispersion * (simulated + observed) + (noise * observed) ** 2 + 0.5


def student_deviance(deviances: Array, df: float = STUDENT_DF) -> Array:
    """Return deviances, or squared standardised errors, as Student's t weighs them."""
    return np.log1p(deviances / df) * (df + 1)


def student_loss(squared_gap: Array, variance: Array, df: float = STUDENT_DF) -> Array:
    """Return -2 log-likelihood of an error under Student's t, less a constant."""
    return student_deviance(squared_gap / variance, df) + np.log(variance)


def deviance(
    counts: Array, mean: Array, noise: float | Array = 0.0, dispersion: float | Array = 1.0
) -> Array:
    """Return the negative binomial deviance of each count from its mean."""
    size = dispersion / np.maximum(noise, 1e-9) ** 2
    of_reporting = (counts + size) * np.log1p((counts - mean) / (mean + size))
    return np.maximum(2 * (xlogy(counts, counts / mean) - of_reporting) / dispersion, 0)


def draw_negative_binomial(mean: Array, noise: float | Array, rng: np.random.Generator) -> Array:
    """Return negative binomial draws around `mean`, as a gamma mixture of Poissons."""
    return rng.poisson(np.minimum(mean * rng.gamma(noise**-2, noise**2, mean.shape), LARGEST_MEAN))


def with_counting_noise(mean: Array, normals: Array, dispersion: float = 1.0) -> Array:
    """Return counts around `mean`, from standard normal draws that other counts can share.

    The square root stabilises a count's variance, and keeps its median.
    """
    roots = np.sqrt(mean + ROOT_OFFSET) + normals * np.sqrt(dispersion) / 2
    return roots.clip(np.sqrt(ROOT_OFFSET)) ** 2 - ROOT_OFFSET
