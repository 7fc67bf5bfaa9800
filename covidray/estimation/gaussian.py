"""Small helpers for normal distributions."""

import math

import numpy as np
from scipy.linalg import cholesky, lapack

from covidray.arrays import Array


def inverted(covariance: Array) -> tuple[Array, float]:
    """The precision, and the log determinant of the covariance."""
    factor = cholesky(covariance, lower=True, check_finite=False)
    lower, _ = lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T, 2 * float(np.log(np.diag(factor)).sum())


def mirrored_normals(rng: np.random.Generator, count: int, size: int) -> Array:
    """(count, size), in opposite pairs (antithetic), which steadies the medians."""
    half = rng.standard_normal((math.ceil(count / 2), size))
    return np.stack([half, -half], axis=1).reshape(2 * len(half), size)[:count]
