"""Linear algebra and sampling for multivariate normal distributions."""

import math

import numpy as np
from scipy.linalg import cholesky, lapack

from covidray.numerics.arrays import Array


def precision_and_log_determinant(covariance: Array) -> tuple[Array, float]:
    """Return the precision and the covariance's log determinant, by Cholesky's factorisation."""
    factor = cholesky(covariance, lower=True, check_finite=False)
    lower, _ = lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T, 2 * float(np.log(np.diag(factor)).sum())


def antithetic_normals(rng: np.random.Generator, count: int, size: int) -> Array:
    """Return (count, size) standard normals in antithetic pairs, which steady the medians."""
    half = rng.standard_normal((math.ceil(count / 2), size))
    return np.stack([half, -half], axis=1).reshape(2 * len(half), size)[:count]
