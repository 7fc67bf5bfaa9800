"""Saltelli's design of points, and the share of an output's variance that each key explains."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc, sobol_indices

from covidray.numerics.arrays import Array
from covidray.numerics.intervals import BAND_95

RESAMPLES = 200
ROUNDING = 1e-20  # a relative variance that is no more than the rounding of floats


class Indices(NamedTuple):
    """For each key."""

    first_order: Array  # alone
    total: Array  # with its interactions
    low: Array  # a 95% interval for the total
    high: Array


def design(keys: int, samples: int, rng: np.random.Generator) -> Array:
    """Return Saltelli's design, (keys + 2, samples, keys): A, B, and A with each column of B."""
    first, second = np.hsplit(qmc.Sobol(2 * keys, seed=rng).random(samples), 2)
    crossed = np.where(np.eye(keys, dtype=bool)[:, None], second, first)
    return np.concatenate([[first, second], crossed])


def indices(outputs: Array, rng: np.random.Generator) -> Indices:
    """Return Sobol's indices with bootstrap intervals (Saltelli and others 2010).

    `outputs` is (keys + 2, samples, outputs). Each output counts by its variance.
    """
    first_order, total = _mean_indices(outputs)
    count = outputs.shape[1]
    again = [
        _mean_indices(outputs[:, rng.integers(count, size=count)])[1] for _ in range(RESAMPLES)
    ]
    return Indices(first_order, total, *np.quantile(again, BAND_95, axis=0))


def _mean_indices(outputs: Array) -> tuple[Array, Array]:
    """Return the first-order and total indices, averaged over the outputs by their variance."""
    variances = outputs[:2].var(axis=(0, 1))
    keys = len(outputs) - 2
    varying = variances > ROUNDING * (1 + np.abs(outputs).max() ** 2)
    if not varying.any():
        return np.zeros(keys), np.zeros(keys)
    own = np.moveaxis(outputs[..., varying], -1, 1).astype(float)
    # SciPy fails on one key with one output, so each output is given twice.
    own = np.tile(own, (1, 2, 1))
    weights = np.tile(variances[varying], 2)
    with warnings.catch_warnings(action="ignore"):
        found = sobol_indices(func={"f_A": own[0], "f_B": own[1], "f_AB": own[2:]}, n=own.shape[-1])
    shares = weights / weights.sum()
    first_order, total = found.first_order.reshape(-1, keys), found.total_order.reshape(-1, keys)
    return shares @ first_order, shares @ total
