"""Moving people between groups until their contacts by age follow a matrix."""

import numpy as np

from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper, kernel
from covidray.tables.census.matrices import Matrix

ADULT = 18
SWAPS_A_PERSON = 40  # exchanges that are tried, for each person


def band_of(matrix: Matrix, ages: Array) -> Array:
    """Return the matrix's band for each age."""
    return np.searchsorted(matrix.starts, ages, "right") - 1


def fit_to_matrix(
    seated: Array,
    group: Array,
    ages: Array,
    matrix: Matrix,
    rng: np.random.Generator,
    with_adult: bool = False,
) -> Array:
    """Return the people of `seated` in an order that fits the contact matrix, by greedy swaps.

    `group` is that of each seat. Two people swap whenever that brings the contacts a person nearer
    to the matrix, scaled to as many contacts in all. `with_adult` never takes a group's last adult.
    """
    if len(seated) < 2:
        return seated
    band = band_of(matrix, ages)
    people = np.bincount(band, minlength=len(matrix.starts))
    members = np.zeros((group.max() + 1, len(people)))
    np.add.at(members, (group, band[seated]), 1)
    made = members.T @ members - np.diag(members.sum(axis=0))
    wanted = people[:, None] * matrix.contacts * (people > 0)
    excess = made - wanted * made.sum() / (wanted.sum() or 1)
    is_adult = (ages >= ADULT).astype(np.int64) if with_adult else np.ones(len(ages), np.int64)
    adults = np.bincount(group, is_adult[seated]).astype(np.int64)
    pairs = rng.integers(len(seated), size=(SWAPS_A_PERSON * len(seated), 2), dtype=np.int32)
    seated = seated.astype(np.int64)
    weights = 1 / np.maximum(people, 1) ** 2
    _exchange(
        pairs, seated, group.astype(np.int64), band, is_adult, adults, members, excess, weights
    )
    return seated


@kernel
def _exchange(
    pairs: Array,
    seated: Array,
    group: Array,
    band: Array,
    is_adult: Array,
    adults: Array,
    members: Array,
    excess: Array,
    weights: Array,
) -> None:
    """Swap each of `pairs` of seats if that lowers the squared error of the contacts.

    `members` is (groups, bands), and `excess` is contacts made less contacts wanted.
    """
    change = np.empty(len(weights))
    for one, other in pairs:
        here, there = group[one], group[other]
        leaving, coming = band[seated[one]], band[seated[other]]
        gained = is_adult[seated[other]] - is_adult[seated[one]]
        if here == there or leaving == coming or adults[here] + gained == 0:
            continue
        if adults[there] == gained:
            continue
        # What the one who leaves gains in contacts, the one who comes loses.
        for each in range(len(change)):
            change[each] = members[there, each] - members[here, each]
        change[leaving] += 1
        change[coming] -= 1
        if _change_in_error(excess, weights, change, leaving, coming) >= 0:
            continue
        for each in range(len(change)):
            excess[leaving, each] += change[each]
            excess[each, leaving] += change[each]
            excess[coming, each] -= change[each]
            excess[each, coming] -= change[each]
        for place, sign in ((here, 1), (there, -1)):
            members[place, leaving] -= sign
            members[place, coming] += sign
            adults[place] += sign * gained
        seated[one], seated[other] = seated[other], seated[one]


@helper
def _change_in_error(
    excess: Array, weights: Array, change: Array, leaving: int, coming: int
) -> float:
    """Return the change that a swap would make to the weighted sum of squares of `excess`."""
    rise = 0.0
    for own, sign in ((leaving, 1), (coming, -1)):
        for each in range(len(change)):
            step = sign * change[each]
            if each in (leaving, coming):
                step += change[own] if each == leaving else -change[own]
            else:
                rise += weights[each] * step * (2 * excess[each, own] + step)
            rise += weights[own] * step * (2 * excess[own, each] + step)
    return rise
