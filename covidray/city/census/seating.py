"""Schools, workplaces and neighbourhoods: their groups, and the age of whoever has each seat."""

from typing import NamedTuple

import numpy as np

from covidray.city.census.inputs import Inputs
from covidray.city.census.mixing import fit_to_matrix
from covidray.city.sizes import group_numbers, group_sizes, sizes_adding_to
from covidray.numerics.arrays import Array

SIZE_SPREAD = 0.4  # the SD of a group's size, as a share of the mean
SCHOOL_LEVELS = (6, 15, 19)  # the ages at which pupils change school
ACROSS_PLACE = 0.2  # of one's contacts in a large place, those beyond one's class or team


class Seats(NamedTuple):
    """A seat for each person who attends, place by place."""

    person: Array
    place: Array
    group: Array  # a class or team
    circle: Array | None  # a second, smaller group, drawn from the whole place


def seat_people(inputs: Inputs, layer: str, ages: Array, rng: np.random.Generator) -> Seats:
    """Return the seats of one layer: who attends, and their place and groups."""
    people = _sample_attenders(inputs.attendance.get(layer), ages, rng)
    size = getattr(inputs.group_sizes, layer)
    places = inputs.place_sizes.get(layer)
    if places is None:
        sizes = group_sizes(len(people), size, SIZE_SPREAD * size, rng)
    else:
        options = len(places.shares)
        sizes = sizes_adding_to(len(people), lambda n: rng.choice(options, n, p=places.shares))
    place = group_numbers(sizes)
    if layer == "school":
        age = ages[people]
        level = np.searchsorted(SCHOOL_LEVELS, age, "right")
        people = people[np.argsort(level if places else age, kind="stable")]
        people = people[np.lexsort((ages[people], place))]
    group, circle = place, None
    if places and (is_large := sizes > size).any():
        group = _parts(sizes, np.where(is_large, (1 - ACROSS_PLACE) * size, sizes))
        circle = _parts(sizes, np.where(is_large, 1 + ACROSS_PLACE * size, 1))
        circle = circle[np.lexsort((rng.random(len(place)), place))]
    if layer in inputs.matrices:
        people = fit_to_matrix(people, group, ages, inputs.matrices[layer], rng)
    # Places follow each other at random, so that any stretch of them has every age.
    place = rng.permutation(len(sizes))[place]
    order = np.argsort(place, kind="stable")
    return Seats(
        people[order], place[order], group[order], None if circle is None else circle[order]
    )


def _sample_attenders(shares: Array | None, ages: Array, rng: np.random.Generator) -> Array:
    """Return who attends, in random order, by systematic sampling within each age."""
    people = rng.permutation(len(ages))
    if shares is None:
        return people
    people = people[np.argsort(ages[people], kind="stable")]
    taken = np.diff(np.floor(np.cumsum(shares[ages[people]]) + 0.5), prepend=0) > 0
    return rng.permutation(people[taken])


def _parts(sizes: Array, wanted: Array) -> Array:
    """Return the part of each seat, with each place cut into parts of about the `wanted` size."""
    parts = np.maximum(np.rint(sizes / wanted), 1).astype(np.int64)
    place = group_numbers(sizes)
    rank = np.arange(len(place)) - (np.cumsum(sizes) - sizes)[place]
    return (np.cumsum(parts) - parts)[place] + rank * parts[place] // sizes[place]
