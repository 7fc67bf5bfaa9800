"""Households of the given sizes, filled with people of the given ages."""

import numpy as np

from covidray.base.errors import UserError
from covidray.city.census.inputs import Inputs
from covidray.city.census.mixing import ADULT, band_of, fit_to_matrix
from covidray.city.sizes import numbered, quotas
from covidray.numerics.arrays import Array
from covidray.tables.census.matrices import Matrix

GENERATION = 28  # years


def fill_households(inputs: Inputs, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the age of each person, household by household, and each household's size.

    Ages are always met. If there are too few adults, the households are made larger.
    """
    ages = rng.permutation(numbered(quotas(inputs.ages.shares, size)))
    adults = np.flatnonzero(ages >= ADULT)
    if not len(adults):
        raise UserError(f"population.ages has nobody of {ADULT} or over, to head a household.")
    count = min(max(round(size / inputs.households.mean), 1), len(adults))
    sizes = rng.permutation(numbered(quotas(inputs.households.shares, count)))
    while (missing := size - sizes.sum()) != 0:
        may_change = np.flatnonzero(sizes + np.sign(missing) > 0)
        sizes[rng.permutation(may_change)[: abs(missing)]] += np.sign(missing)
    is_head = np.zeros(size, bool)
    is_head[np.cumsum(sizes) - sizes] = True
    seated = np.empty(size, np.int64)
    seated[is_head], seated[~is_head] = adults[:count], np.delete(np.arange(size), adults[:count])
    matrix = inputs.matrices.get("household") or _default_matrix(ages)
    seated = fit_to_matrix(seated, numbered(sizes), ages, matrix, rng, with_adult=True)
    return ages[seated].astype(np.uint8), sizes


def _default_matrix(ages: Array) -> Matrix:
    """Return a household contact matrix of one's own age and those a generation apart.

    Its shape is an assumption. Symmetric Sinkhorn scaling gives each age its housemates.
    """
    starts = np.arange(0, 85, 5)
    middle = starts + 2.5
    apart = np.abs(middle[:, None] - middle)
    younger = np.minimum(middle[:, None], middle)
    alike = np.exp(-((apart / 5) ** 2) / 2)
    as_parent = np.exp(-(((apart - GENERATION) / 7) ** 2) / 2) * np.where(younger < 25, 1, 0.3)
    liking = 0.04 + alike + 0.8 * as_parent
    people = np.bincount(band_of(Matrix(starts, liking), ages), minlength=len(starts))
    housemates = np.interp(middle, [15, 30, 45, 70], [1.3, 1.0, 1.0, 0.6])  # relative
    # Each age is scaled until it has its housemates, which keeps the contacts mutual.
    factor = np.ones(len(starts))
    for _ in range(50):
        factor = np.sqrt(factor * housemates / (liking @ (factor * people)))
    return Matrix(starts, factor[:, None] * liking * factor * people)
