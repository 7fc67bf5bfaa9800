"""How many people are simulated in each region."""

import numpy as np

from covidray.numerics.arrays import Array
from covidray.numerics.bisection import bisect

MIN_BEDS = 2  # in the scarcer pool, among the simulated


def sample_sizes(people: Array, scarce_beds: Array | None, wanted: int, smallest: int) -> Array:
    """Return samples of about `wanted` in all, by square-root power allocation (Bankier 1988).

    No region has fewer than `smallest`, or more than it has people. Each sample is then moved to
    hold a whole number of its `scarce_beds`, since rounding those would change its capacity.
    """
    if len(people) == 1:
        return np.array([wanted])

    def allocate(factor: float) -> Array:
        return np.minimum(np.maximum(factor * np.sqrt(people), smallest), people)

    largest = float(np.sqrt(people.max()))
    sizes = allocate(bisect(lambda factor: allocate(factor).sum() < wanted, 0.0, largest))
    if scarce_beds is not None:
        per_bed = people / np.where(scarce_beds > 0, scarce_beds, np.inf)
        has_beds = per_bed > 0
        beds = np.maximum(np.rint(sizes[has_beds] / per_bed[has_beds]), MIN_BEDS)
        beds = np.maximum(beds, np.ceil(smallest / per_bed[has_beds]))
        is_whole = sizes >= people
        sizes[has_beds] = beds * per_bed[has_beds]
        sizes = np.where(is_whole, people, np.minimum(sizes, people))
    return np.rint(sizes).astype(int)
