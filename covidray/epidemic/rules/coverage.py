"""Each person's chance of being vaccinated or immune on day 0, and who then is."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from covidray.base.errors import UserError
from covidray.city.network import Network, find_districts
from covidray.disease.graph import by_age_byte
from covidray.disease.settings import Disease, Start
from covidray.numerics.arrays import Array

Kind = Literal["immune", "vaccinated"]
BELOW_ONE = 1 - 2**-24  # the largest float32 that is
GOLDEN_STEP = (np.sqrt(5) - 1) / 2


class Cover(NamedTuple):
    """float32 (people,), or None where it goes by age alone."""

    immune: Array | None = None
    vaccinated: Array | None = None

    def chances(self, kind: Kind, start: Start, ages: Array) -> Array:
        own = getattr(self, kind)
        return by_age_byte(getattr(start, kind)).astype(np.float32)[ages] if own is None else own

    def has(self, kind: Kind, start: Start) -> bool:
        return getattr(self, kind) is not None or bool(getattr(start, kind))


def build_cover(network: Network, ages: Array, disease: Disease) -> Cover:
    """Return the coverage. A person's entry goes before their district's, and that before age."""
    start = disease.start
    for name in start.clustering:
        if not network.layers_of(name):
            raise UserError(
                f"disease.start.clustering: no layer {name!r}. It has {', '.join(network.layers)}."
            )

    def chances_by_person(kind: Kind) -> Array | None:
        by_district, column = getattr(start, f"{kind}_by_district"), network.cover.get(kind)
        if not by_district and column is None:
            return None
        chances = Cover().chances(kind, start, ages)
        for name, share in by_district.items():
            (number,) = find_districts(network, [name], f"disease.start.{kind}_by_district")
            assert network.districts
            chances[network.districts.of_person == number] = share
        return chances if column is None else np.where(np.isnan(column), chances, column)

    return Cover(
        chances_by_person("immune"), chances_by_person("vaccinated") if disease.vaccine else None
    )


def draw_ranks(network: Network, ages: Array, start: Start, rng: np.random.Generator) -> Array:
    """Return a uniform for each person. Whoever's is below their probability is covered."""
    if any(start.clustering.values()):
        return _copula_ranks(network, start.clustering, rng)
    # Spread evenly among those of an age, so that the shares are met.
    people = rng.permutation(network.size)
    people = people[np.argsort(ages[people], kind="stable")]
    ranks = np.empty(len(people), np.float32)
    # Steps of the golden ratio fill the unit interval evenly over any stretch of people.
    steps = np.arange(len(people)) * GOLDEN_STEP + rng.random()
    ranks[people] = np.minimum(steps - np.floor(steps), BELOW_ONE)
    return ranks


def _copula_ranks(
    network: Network, clustering: dict[str, float], rng: np.random.Generator
) -> Array:
    """Return uniforms from a Gaussian copula, to whose variance each layer gives its share."""
    own_share = max(1 - sum(clustering.values()), 0)
    willingness = np.sqrt(own_share) * rng.standard_normal(network.size)
    for name, share in clustering.items():
        willingness += np.sqrt(share) * _shared_with_contacts(network, name, rng)
    return np.minimum(ndtr(willingness), BELOW_ONE).astype(np.float32)


def _shared_with_contacts(network: Network, name: str, rng: np.random.Generator) -> Array:
    """Return standard normals that sum a draw over a person's circle, so a group has one value."""
    draws = rng.standard_normal(network.size)
    running = np.append(0, np.cumsum(draws[network.contacts.members]))
    total, people = draws.copy(), np.ones(network.size)
    for layer in network.layers_of(name):
        start, count = network.contacts.windows[:, network.layers.index(layer)].T
        total += running[start + count] - running[start]
        people += count
    return total / np.sqrt(people)
