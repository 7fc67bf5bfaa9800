"""A synthetic São Paulo of any size, drawn from summary figures of the survey."""

from typing import Any

import numpy as np

from covidray.base.ages import DECADE, FIVE_YEARS
from covidray.base.files import read_bundled_json
from covidray.city.layout import build_network
from covidray.city.network import NO_GROUP, Network, locate_districts
from covidray.city.sizes import group_numbers, group_sizes, sizes_adding_to
from covidray.numerics.arrays import TINY, Array, generator

NO_STUDIES = 0
BLOCK = 1 << 18  # people drawn at a time, which bounds the temporary tables
TRIP_SCALES = np.geomspace(500, 50_000, 60)  # metres: the gravity model's, of which one is chosen


def synthetic_city(size: int, seed: int = 0) -> Network:
    """Return a synthetic population with the survey's households, districts and groups."""
    figures = read_bundled_json("sao_paulo.json")
    districts = figures["districts"]
    rng = generator(seed, "synthetic city")
    household_sizes = sizes_adding_to(
        size,
        lambda count: _draw_columns(np.array([figures["households"]["size_shares"]]), count, rng),
    )
    household = group_numbers(household_sizes)
    # Households are numbered along the districts, so near numbers are near neighbours.
    first_member = np.cumsum(household_sizes) - household_sizes
    bounds = np.cumsum([district["residents"] for district in districts])
    home_district = np.searchsorted(bounds / bounds[-1], first_member / size, "right")
    age = _ages(figures, household_sizes, home_district, rng)
    district = home_district.astype(np.int32)[household]
    neighbourhood = _group_numbers(size, figures["layers"]["home"], rng)[first_member][household]

    band = age // FIVE_YEARS
    works = rng.random(size) < np.array(figures["working_by_five_years"])[band]
    level = _draw_columns(np.array(figures["studies_by_five_years"]), band, rng)
    layers = {
        "household": household,
        "neighbourhood": neighbourhood,
        "work": _attendance_groups(figures, "work", works.astype(np.int8), district, rng),
        "school": _attendance_groups(figures, "school", level, district, rng),
    }
    places = _homes(districts, district, neighbourhood, rng)
    names = [entry["name"] for entry in districts]
    return build_network(
        age, layers, districts=locate_districts(names, district, places), synthetic=True
    )


def _draw_columns(shares: Array, rows: Array | int, rng: np.random.Generator) -> Array:
    """Return for each of `rows` a column, drawn with the shares in that row."""
    rows = np.zeros(rows, np.int8) if isinstance(rows, int) else rows
    cumulative = np.cumsum(shares, axis=1)
    cumulative /= np.maximum(cumulative[:, -1:], TINY)
    # Row r is laid on [r, r + 1], so one sorted search serves all the rows.
    ladder = (cumulative + np.arange(len(shares))[:, None]).ravel()
    chosen = np.empty(len(rows), np.int16)
    for start in range(0, len(rows), BLOCK):
        block = rows[start : start + BLOCK].astype(np.int64)
        found = np.searchsorted(ladder, block + rng.random(len(block)), "right")
        chosen[start : start + BLOCK] = np.minimum(
            found - block * shares.shape[1], shares.shape[1] - 1
        )
    return chosen


def _ages(figures: Any, sizes: Array, district: Array, rng: np.random.Generator) -> Array:
    """Return ages: the eldest's by household size and district, then each given the one above."""
    tables = figures["households"]
    eldest = np.array(tables["eldest_decade_by_size"])
    mean_age, residents = np.array(
        [[d["mean_age"], d["residents"]] for d in figures["districts"]]
    ).T
    # Weighting by exp(t x) moves a mean by t times the variance.
    decades = np.arange(eldest.shape[1])
    variance = np.cov(decades, aweights=eldest.sum(axis=0), ddof=0)
    tilt = (mean_age - np.average(mean_age, weights=residents)) / DECADE / variance
    by_district = (eldest * np.exp(tilt[:, None, None] * decades)).reshape(-1, len(decades))
    decade = _draw_columns(
        by_district, district * len(eldest) + np.minimum(sizes, len(eldest) - 1), rng
    )

    ages = np.empty(sizes.sum(), np.uint8)
    member, left = np.cumsum(sizes) - sizes, sizes
    table = tables["second_decade_by_eldest"]
    while len(member):
        ages[member] = decade * DECADE + rng.integers(0, DECADE, len(member))
        more = left > 1
        member, left = member[more] + 1, left[more] - 1
        decade = _draw_columns(np.array(table), decade[more], rng)
        table = tables["next_decade_by_elder"]
    return ages


def _group_numbers(count: int, layer: dict[str, float], rng: np.random.Generator) -> Array:
    """Return the groups of a line of people, with the survey's mean size and spread."""
    return group_numbers(group_sizes(count, layer["size_mean"], layer["size_sd"], rng))


def _attendance_groups(
    figures: Any, name: str, level: Array, home: Array, rng: np.random.Generator
) -> Array:
    """Return workplaces or classes: people of one level who go to one part of a district."""
    layer, districts = figures["layers"][name], figures["districts"]
    people = np.flatnonzero(level != NO_STUDIES)
    near = rng.random(len(people)) < layer["near_home"]
    place = np.where(
        near, home[people], _draw_columns(_gravity_flows(districts, name, layer), home[people], rng)
    )
    # Those who stay near home keep their place in the line of households.
    starts = np.searchsorted(home, np.arange(len(districts) + 1))
    position = (people - starts[home[people]]) / np.diff(starts)[home[people]]
    position = np.where(near, position, rng.random(len(people)))
    order = np.argsort(level[people].astype(np.int64) * len(districts) + place + position)
    group = np.full(len(level), NO_GROUP, np.int32)
    group[people[order]] = _group_numbers(len(people), layer, rng)
    return group


def _gravity_flows(districts: Any, name: str, layer: dict[str, float]) -> Array:
    """Return where each district's people go, by a gravity model with the survey's mean trip."""
    centres = np.array([district["centre"] for district in districts], float)
    distance = np.linalg.norm(centres[:, None] - centres, axis=2)
    np.fill_diagonal(distance, [2 * district["spread"] for district in districts])
    residents, pull = np.array([[d["residents"], d[name] + 1] for d in districts]).T
    flows = pull * np.exp(-distance / TRIP_SCALES[:, None, None])
    flows /= flows.sum(axis=2, keepdims=True)
    lengths = np.average((flows * distance).sum(axis=2), axis=1, weights=residents)
    return flows[np.argmin(np.abs(lengths - layer["trip_metres"]))]


def _homes(
    districts: Any, district: Array, neighbourhood: Array, rng: np.random.Generator
) -> Array:
    centre = np.array([entry["centre"] for entry in districts], np.float32)
    spread = np.array([entry["spread"] for entry in districts], np.float32)
    offset = rng.standard_normal((neighbourhood.max() + 1, 2), np.float32)
    return centre[district] + spread[district, None] * offset[neighbourhood]
