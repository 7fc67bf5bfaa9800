"""What sets a region apart from a city with the same settings."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from covidray.arrays import Array
from covidray.city.network import COUNT, Network
from covidray.epidemic.rules.chances import rate_of
from covidray.epidemic.rules.next_generation import SAMPLED_PEOPLE
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.unknowns.varying import varied

FROM_ABROAD = re.compile(r"disease\.(seeds\.people|leak|imports_per_day|variants\.\w+\.people)")
INFECTED, MOST_INFECTED = "disease.start.infected", 0.5


class Locality(NamedTuple):
    """The defaults are a city's."""

    is_linked: bool = False
    local_share: float = 1.0  # of its people's contacts outside the home
    is_seeded: bool = True  # whether first cases, and infections from abroad, come to it
    infected_ratio: float = 1.0  # of its share infected on day 0, to the country's
    free_share: float = 1.0  # of its listed beds

    def applied(self, settings: ModelSettings) -> ModelSettings:
        """With its own share infected, where `settings` has the country's."""
        infected = settings.disease.start.infected
        if self.infected_ratio == 1 or isinstance(infected, dict):
            return settings
        return varied(settings, self.own_values({INFECTED: infected}))

    def own_values(self, values: Mapping[str, float]) -> dict[str, float]:
        """From the country's values of some keys."""
        own = {k: v for k, v in values.items() if self.is_seeded or not FROM_ABROAD.fullmatch(k)}
        if INFECTED in own and self.infected_ratio != 1:
            own[INFECTED] = min(own[INFECTED] * self.infected_ratio, MOST_INFECTED)
        return own


def away_from_home(network: Network) -> Array:
    """For each layer, whether a traveller's contacts in it are made elsewhere."""
    return np.array([name != "household" for name in network.layers])


class Division(NamedTuple):
    chances: Array  # by layer, among its own people
    # What one of their candidates stands for, as contacts with people who are met only once.
    export_yield: float


def divide_contacts(
    network: Network, chances: Array, dose: tuple[float, float], local_share: float
) -> Division:
    """So that a case infects as many as in a city, and `local_share` of those outside its home are
    of its own region. `dose` is as from `dose_of_a_case`.

    Meeting the same people daily wastes some contacts, and one with a random stranger wastes none.
    """
    mean, shape = dose
    away, doses = away_from_home(network), rate_of(chances) * mean
    infected = 1 - (1 + doses / shape) ** -shape  # on one edge
    local_doses = shape * ((1 - local_share * infected) ** (-1 / shape) - 1)
    contacts = _edges(network) * away
    own = np.where(away & (local_share < 1), -np.expm1(-local_doses / (mean or 1)), chances)
    return Division(own, float(contacts @ infected / (contacts @ local_doses or 1)))


def _edges(network: Network) -> Array:
    """Of each layer, in proportion."""
    return network.contacts.windows[:: network.size // SAMPLED_PEOPLE + 1, :, COUNT].sum(axis=0)


def openness(network: Network, chances: Array, multipliers: Array, travel: Array) -> Array:
    """For each action, the factor that it puts on contacts between regions.

    Both ends have one, so two regions under one action meet as its own people do, times `travel`².
    """
    weights = chances * _edges(network) * away_from_home(network)
    kept = multipliers @ weights / (weights.sum() or 1)
    return travel * np.sqrt(np.minimum(kept, 1))
