"""What sets a region apart from a city with the same settings."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from covidray.city.network import COUNT, Network
from covidray.disease.graph import Graph
from covidray.disease.settings import Disease
from covidray.epidemic.rules.chances import daily_chances, rate_of
from covidray.epidemic.rules.next_generation import SAMPLED_PEOPLE, dose_of_a_case
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.unknowns.varying import with_values
from covidray.numerics.arrays import Array

FROM_ABROAD = re.compile(r"disease\.(seeds\.people|leak|imports_per_day|variants\.\w+\.people)")
INFECTED, MAX_INFECTED = "disease.start.infected", 0.5


class Locality(NamedTuple):
    """How a region is linked and seeded. The defaults are a city's."""

    is_linked: bool = False
    local_share: float = 1.0  # of its people's contacts outside the home
    is_seeded: bool = True  # whether first cases, and infections from abroad, come to it
    infected_ratio: float = 1.0  # of its share infected on day 0, to the country's
    free_share: float = 1.0  # of its listed beds

    def regional_settings(self, settings: ModelSettings) -> ModelSettings:
        """Return the country's settings with this region's share infected."""
        infected = settings.disease.start.infected
        if self.infected_ratio == 1 or isinstance(infected, dict):
            return settings
        return with_values(settings, self.own_values({INFECTED: infected}))

    def own_values(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return this region's values of some keys, from the country's."""
        own = {k: v for k, v in values.items() if self.is_seeded or not FROM_ABROAD.fullmatch(k)}
        if INFECTED in own and self.infected_ratio != 1:
            own[INFECTED] = min(own[INFECTED] * self.infected_ratio, MAX_INFECTED)
        return own


def away_from_home(network: Network) -> Array:
    """Return for each layer whether a traveller's contacts in it are made elsewhere."""
    return np.array([name != "household" for name in network.layers])


class ContactSplit(NamedTuple):
    chances: Array  # by layer, among its own people
    # The contacts with strangers that one of their candidates would stand for, if all were away.
    export_yield: float


def divide_contacts(
    network: Network,
    ages: Array,
    disease: Disease,
    graph: Graph,
    chances: Array,
    local_share: float,
) -> ContactSplit:
    """Return transmission divided between a region's own people and the others'.

    `chances` are those that a city would have. Where R0 is given, that is what is divided. A
    contact with a stranger infects more often than one in a group, whose members meet daily and
    infect each other, so R0 would otherwise grow.
    """
    away = away_from_home(network)
    if not (disease.r0 and disease.r0_of == "typical_case" and disease.scale):
        return ContactSplit(chances * np.where(away, local_share, 1), 1 / local_share)
    mean, shape = dose_of_a_case(graph, disease, ages)
    degrees = network.contacts.windows[:: network.size // SAMPLED_PEOPLE + 1, :, COUNT]
    on_an_edge = 1 - (1 + rate_of(chances / disease.scale) * mean / shape) ** -shape
    # Someone is a case about as often as they would infect others.
    typical = np.average(degrees, axis=0, weights=degrees @ on_an_edge + 1e-12)
    r0_away = disease.r0 * (typical * on_an_edge) @ away / (typical @ on_an_edge or 1)
    at_home = disease.model_copy(update={"r0": disease.r0 - (1 - local_share) * r0_away})
    own = daily_chances(network, ages, at_home, graph).by_layer
    candidates = (typical * rate_of(own / disease.scale)) @ away * mean
    return ContactSplit(own, float(r0_away / (candidates or 1)))


def _edges(network: Network) -> Array:
    """Return the edges of each layer, in proportion."""
    return network.contacts.windows[:: network.size // SAMPLED_PEOPLE + 1, :, COUNT].sum(axis=0)


def openness(network: Network, chances: Array, multipliers: Array, travel: Array) -> Array:
    """Return the factor that each action puts on contacts between regions.

    Both ends have one, so two regions under one action meet as its own people do, times `travel`².
    """
    weights = chances * _edges(network) * away_from_home(network)
    kept = multipliers @ weights / (weights.sum() or 1)
    return travel * np.sqrt(np.minimum(kept, 1))
