"""Households of the given sizes, filled with people of the given ages."""

import numpy as np

from covidray.base.ages import FIVE_YEARS
from covidray.base.errors import UserError
from covidray.city.census.inputs import Inputs
from covidray.city.census.mixing import ADULT, band_of, fit_to_matrix
from covidray.city.sizes import group_numbers, quotas
from covidray.numerics.arrays import Array
from covidray.tables.census.matrices import Matrix

GENERATION = 28  # years
# The assumed shape of `_default_matrix`.
BANDS_END = 85  # years
PEERS_SD, PARENTS_SD = 5, 7  # years, of the gap in age
LEAVES_HOME, STAYS_ON = 25, 0.3  # the age, and the factor on living with a parent after it
WITH_ANYONE, WITH_PARENTS = 0.04, 0.8  # weights, beside 1 for one's own age
HOUSEMATES_AT = {15: 1.3, 30: 1.0, 45: 1.0, 70: 0.6}  # by age, relative
SINKHORN_PASSES = 50


def fill_households(inputs: Inputs, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the age of each person, household by household, and each household's size.

    Ages are always met. If there are too few adults, the households are made larger.
    """
    ages = rng.permutation(group_numbers(quotas(inputs.ages.shares, size)))
    adults = np.flatnonzero(ages >= ADULT)
    if not len(adults):
        raise UserError(f"population.ages has nobody of {ADULT} or over, to head a household.")
    count = min(max(round(size / inputs.households.mean), 1), len(adults))
    sizes = rng.permutation(group_numbers(quotas(inputs.households.shares, count)))
    while (missing := size - sizes.sum()) != 0:
        may_change = np.flatnonzero(sizes + np.sign(missing) > 0)
        sizes[rng.permutation(may_change)[: abs(missing)]] += np.sign(missing)
    is_head = np.zeros(size, bool)
    is_head[np.cumsum(sizes) - sizes] = True
    seated = np.empty(size, np.int64)
    seated[is_head], seated[~is_head] = adults[:count], np.delete(np.arange(size), adults[:count])
    matrix = inputs.matrices.get("household") or _default_matrix(ages)
    seated = fit_to_matrix(seated, group_numbers(sizes), ages, matrix, rng, with_adult=True)
    return ages[seated].astype(np.uint8), sizes


def _default_matrix(ages: Array) -> Matrix:
    """Return a household contact matrix of one's own age and those a generation apart.

    Its shape is an assumption. Symmetric Sinkhorn scaling gives each age its housemates.
    """
    starts = np.arange(0, BANDS_END, FIVE_YEARS)
    middle = starts + FIVE_YEARS / 2
    apart = np.abs(middle[:, None] - middle)
    younger = np.minimum(middle[:, None], middle)
    alike = np.exp(-((apart / PEERS_SD) ** 2) / 2)
    as_parent = np.exp(-(((apart - GENERATION) / PARENTS_SD) ** 2) / 2)
    as_parent *= np.where(younger < LEAVES_HOME, 1, STAYS_ON)
    liking = WITH_ANYONE + alike + WITH_PARENTS * as_parent
    people = np.bincount(band_of(Matrix(starts, liking), ages), minlength=len(starts))
    housemates = np.interp(middle, list(HOUSEMATES_AT), list(HOUSEMATES_AT.values()))
    # Each age is scaled until it has its housemates, which keeps the contacts mutual.
    factor = np.ones(len(starts))
    for _ in range(SINKHORN_PASSES):
        factor = np.sqrt(factor * housemates / (liking @ (factor * people)))
    return Matrix(starts, factor[:, None] * liking * factor * people)
