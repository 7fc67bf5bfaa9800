"""Cutting a line of people into groups."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv

from covidray.numerics.arrays import Array

# The edge count rests on the rare large groups. Without strata it varies by a tenth between seeds.
STRATA, POINTS_A_STRATUM = 64, 16
PEOPLE_A_DRAW = 8  # a guess at a group's size. If it is too high, more are drawn


def sizes_adding_to(total: int, draw: Callable[[int], Array]) -> Array:
    """Return sizes from `draw(n)`, which gives some n, up to `total`. The last is cut short."""
    sizes = np.empty(0, np.int64)
    if total == 0:
        return sizes
    while sizes.sum() < total:
        sizes = np.concatenate([sizes, draw(total // PEOPLE_A_DRAW + PEOPLE_A_DRAW)])
    ends = np.minimum(np.cumsum(sizes), total)
    return np.diff(ends[: np.searchsorted(ends, total) + 1], prepend=0)


def group_sizes(count: int, mean: float, sd: float, rng: np.random.Generator) -> Array:
    """Return sizes of groups that hold `count` people, by stratified draws from a gamma."""
    mean -= 0.5  # since sizes are rounded up

    def draw(groups: int) -> Array:
        strata = rng.permuted(np.tile(np.arange(STRATA), (groups // STRATA + 1, 1)), axis=1).ravel()
        points = STRATA * POINTS_A_STRATUM
        quantiles = gammaincinv((mean / sd) ** 2, (np.arange(points) + 0.5) / points) * sd**2 / mean
        chosen = strata * POINTS_A_STRATUM + rng.integers(0, POINTS_A_STRATUM, len(strata))
        return np.ceil(quantiles[chosen]).astype(np.int64)

    return sizes_adding_to(count, draw)


def group_numbers(sizes: Array) -> Array:
    """Return the group of each person in a line that is cut into these sizes."""
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


def quotas(shares: Array, count: int) -> Array:
    """Return whole numbers in proportion to `shares`. Any run of them is within 1 of its due."""
    return np.diff(np.rint(np.cumsum(shares) / shares.sum() * count), prepend=0).astype(np.int64)
