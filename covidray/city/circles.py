"""Adjacency lists for a layer in which each person has two groups."""

import numpy as np

from covidray.arrays import Array
from covidray.jit import kernel


@kernel
def join_circles(windows: Array, members: Array, first: Array, counts: Array) -> Array:
    """`windows` is (people, 2 groups, start and count). Fills in `counts`.

    Whoever shares both groups with a person is listed once.
    """
    lists, filled = np.empty(windows[:, :, 1].sum() + 1, np.int32), 0
    for person in range(len(windows)):
        begun = filled
        for which in range(2):
            start, count = windows[person, which]
            for other in members[start : start + count]:
                lists[filled] = other
                filled += which == 0 or first[other] != first[person]
        counts[person] = filled - begun
    return lists[:filled]
