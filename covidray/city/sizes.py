"""Cutting a line of people into groups."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv

from covidray.numerics.arrays import Array


def sizes_adding_to(total: int, draw: Callable[[int], Array]) -> Array:
    """`draw(n)` gives some n sizes. The last that is used is cut short."""
    sizes = np.empty(0, np.int64)
    if total == 0:
        return sizes
    while sizes.sum() < total:
        sizes = np.concatenate([sizes, draw(total // 8 + 8)])
    ends = np.minimum(np.cumsum(sizes), total)
    return np.diff(ends[: np.searchsorted(ends, total) + 1], prepend=0)


def group_sizes(count: int, mean: float, sd: float, rng: np.random.Generator) -> Array:
    """Of groups that hold `count` people, from a gamma distribution."""
    mean -= 0.5  # since sizes are rounded up

    def draw(groups: int) -> Array:
        # One draw from each of 64 equal slices of chance: the edge count rests on the rare
        # large groups, and would otherwise vary by a tenth from seed to seed.
        slices = rng.permuted(np.tile(np.arange(64), (groups // 64 + 1, 1)), axis=1).ravel()
        grid = gammaincinv((mean / sd) ** 2, (np.arange(1024) + 0.5) / 1024) * sd**2 / mean
        return np.ceil(grid[slices * 16 + rng.integers(0, 16, len(slices))]).astype(np.int64)

    return sizes_adding_to(count, draw)


def numbered(sizes: Array) -> Array:
    """The group of each person in the line."""
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


def quotas(shares: Array, count: int) -> Array:
    """Whole numbers in proportion to `shares`. Any run of them is within 1 of its due."""
    return np.diff(np.rint(np.cumsum(shares) / shares.sum() * count), prepend=0).astype(np.int64)
