"""The city itself. A town is fitted to the tables, and a larger city repeats its groups.

So the fit takes the same time at any size. Each repeat holds other people, drawn from the whole
city by age and by where they live, so the repeats are no separate towns.
"""

import numpy as np

from covidray.city.census.households import fill_households
from covidray.city.census.inputs import Inputs
from covidray.city.census.mixing import ADULT
from covidray.city.census.seating import SIZE_SPREAD, Seats, seat_people
from covidray.city.layout import build_network
from covidray.city.network import NO_GROUP, Circles, Districts, Layer, Network
from covidray.city.sizes import group_numbers, group_sizes
from covidray.numerics.arrays import Array, generator, read_only

LARGEST_TOWN = 60_000
# The share who attend near home. That for work is São Paulo's; the rest go anywhere in the city.
NEAR_HOME = {"neighbourhood": 1.0, "work": 0.355, "school": 0.8}


def census_city(inputs: Inputs, size: int, seed: int = 0) -> Network:
    """Return a synthetic population of `size` people that agrees with the census tables."""
    repeats = -(-size // LARGEST_TOWN)
    town_ages, town_sizes = fill_households(inputs, size // repeats, generator(seed, "households"))
    like, sizes = _repeat_town(town_ages, town_sizes, size, generator(seed, "repeats"))
    ages, household = town_ages[like], group_numbers(sizes)
    first_member = (np.cumsum(sizes) - sizes).astype(np.int32)
    layers: dict[str, Layer] = {"household": household}
    for layer in NEAR_HOME:
        rng = generator(seed, layer)
        if layer == "neighbourhood" and layer not in inputs.matrices:
            mean = inputs.group_sizes.neighbourhood
            line = group_numbers(group_sizes(size, mean, SIZE_SPREAD * mean, rng))
            layers[layer] = line[first_member][household]
            continue
        seats = seat_people(inputs, layer, town_ages, rng)
        seat = _seat_of_each(seats, town_ages, like[: repeats * len(town_ages)], layer, rng)
        seat = np.pad(seat, (0, size - len(seat)), constant_values=NO_GROUP)
        if layer == "work" and inputs.sectors:
            layers |= _by_sector(seats, seat, inputs.sectors)
        else:
            layers[layer] = _groups(seats, seat)
    districts = None
    if table := inputs.districts:
        home = np.searchsorted(np.cumsum(table.shares)[:-1], first_member / size, "right")
        districts = Districts(table.names, read_only(home[household], np.int32), table.centres)
    return build_network(ages, layers, districts=districts, synthetic=True, sectors=inputs.sectors)


def _repeat_town(
    ages: Array, sizes: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return each person's counterpart in the town, and the sizes of the city's households.

    The few who are left over from whole repeats are adults who live alone.
    """
    repeats, left_over = divmod(size, len(ages))
    households = rng.permuted(np.tile(np.arange(len(sizes), dtype=np.int32), (repeats, 1)), axis=1)
    own = sizes[households.ravel()].astype(np.int32)
    shifts = (np.cumsum(sizes) - sizes)[households.ravel()] - (np.cumsum(own) - own)
    like = np.repeat(shifts.astype(np.int32), own) + np.arange(size - left_over, dtype=np.int32)
    alone = rng.choice(np.flatnonzero(ages >= ADULT), left_over).astype(np.int32)
    return np.append(like, alone), np.append(own, np.ones(left_over, np.int32))


def _seat_of_each(
    seats: Seats, ages: Array, like: Array, layer: str, rng: np.random.Generator
) -> Array:
    """Return each person's seat, numbered on through the repeats, or NO_GROUP.

    People take the seats of their age in their own order, which keeps most of them near home.
    """
    attends = np.zeros(len(ages), bool)
    attends[seats.person] = True
    people = np.flatnonzero(attends[like]).astype(np.int32)
    travels = np.flatnonzero(rng.random(len(people), np.float32) >= NEAR_HOME[layer])
    people[travels] = people[rng.permutation(travels)]
    people = people[np.argsort(ages[like[people]], kind="stable")]
    seat = np.full(len(like), NO_GROUP, np.int32)
    seat[people] = np.argsort(np.tile(ages[seats.person], len(like) // len(ages)), kind="stable")
    return seat


def _groups(seats: Seats, seat: Array) -> Layer:
    """Return the layer that the seats make, with new group numbers in each repeat."""

    def of_each(groups: Array) -> Array:
        if not len(groups):
            return seat
        repeat, own = np.divmod(seat, np.int32(len(groups)))
        numbers = groups.astype(np.int32)[own] + repeat * np.int32(groups.max() + 1)
        return np.where(seat == NO_GROUP, seat, numbers)

    if seats.circle is None:
        return of_each(seats.group)
    return Circles(of_each(seats.group), of_each(seats.circle))


def _by_sector(seats: Seats, seat: Array, sectors: dict[str, float]) -> dict[str, Layer]:
    """Return a layer for each sector. A whole workplace is in one sector."""
    if not len(seats.place):
        return dict.fromkeys(sectors, seat)
    sizes = np.bincount(seats.place)
    middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    bounds = np.cumsum(list(sectors.values())) / sum(sectors.values())
    of_seat = np.searchsorted(bounds[:-1], middles).astype(np.int8)[seats.place]
    sector = of_seat[seat % len(of_seat)]
    return {
        name: _groups(seats, np.where(sector == number, seat, np.int32(NO_GROUP)))
        for number, name in enumerate(sectors)
    }
