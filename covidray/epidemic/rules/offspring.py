"""How many a random person would infect if all their contacts could be.

Factors on infectiousness and susceptibility multiply an edge's rate, so a contact escapes with
chance E[exp(-x × infectiousness × days)], summed over the course. That follows from the graph.
"""

import numpy as np

from covidray.base.errors import UserError
from covidray.city.network import Network
from covidray.disease.graph import Graph, Risks, by_age_byte
from covidray.disease.settings import Disease
from covidray.epidemic.rules.feature_tables import individual_factors
from covidray.numerics.arrays import TINY, Array, generator
from covidray.numerics.bisection import bisect

MAX_CONTACTS = 600_000  # of the people who are looked at
LOG_RATES = np.linspace(np.log(1e-9), np.log(1e5), 600)
FACTOR_SLICES = 128
BISECTIONS = 45  # of the logarithm, which leave a relative error of about 1e-12
HIGHEST_RATE = 20.0  # a day on one edge: infection is then all but certain


class Offspring:
    """The secondary cases for given daily rates on the edges, and any multiple of them."""

    def __init__(
        self, network: Network, ages: Array, disease: Disease, graph: Graph, rates: Array
    ) -> None:
        people, source, target, rate = _pairs(network, rates)
        rate *= by_age_byte(disease.susceptibility)[ages[target]]
        rate *= by_age_byte(disease.infectiousness)[ages[source]]
        band = graph.band_of_age[ages[source]]
        self._people = people
        self._infected = _chances_of_infection(graph, disease)
        self._rates = [
            np.unique(rate[(band == number) & (rate > 0)], return_counts=True)
            for number in range(len(graph.bands))
        ]

    def mean(self, factor: float = 1.0) -> float:
        """Return the mean number of secondary cases, with the rates multiplied by `factor`."""
        total = 0.0
        for (rates, pairs), infected in zip(self._rates, self._infected):
            logs = np.interp(np.log(rates * factor), LOG_RATES, np.log(infected + TINY))
            total += pairs @ np.exp(logs)
        return total / self._people

    def factor_for(self, r0: float, highest_rate: float) -> float:
        """Return the factor on the rates at which that mean is `r0`, by bisection."""
        low, high = 1e-9, HIGHEST_RATE / (highest_rate or 1)
        if self.mean(high) < r0:
            raise UserError(
                f"disease.r0={r0:g} cannot be reached: on this network a case could infect at "
                f"most {self.mean(high):.3g} people. Lower it, or use a network with more contacts."
            )
        low, high = np.log([low, high])
        found = bisect(lambda log: self.mean(np.exp(log)) < r0, low, high, BISECTIONS)
        return float(np.exp(found))


def _pairs(network: Network, rates: Array) -> tuple[int, Array, Array, Array]:
    """Return how many people were sampled, their pairs of contacts, and each pair's daily rate."""
    contacts = network.contacts
    slots = sum(2 * network.edge_count(layer) for layer in network.layers)
    taken = np.arange(network.size)
    if slots > MAX_CONTACTS:
        count = max(network.size * MAX_CONTACTS // slots, 1)
        taken = generator("r0").choice(network.size, count, replace=False)
    pairs, weights = [], []
    for layer, rate in enumerate(rates):
        start, degree = contacts.windows[taken, layer].astype(np.int64).T
        slot = np.arange(degree.sum()) + np.repeat(start - (np.cumsum(degree) - degree), degree)
        pairs.append(np.repeat(taken, degree) * network.size + contacts.members[slot])
        running = contacts.weight_before
        weights.append(rate * (running[slot + 1] - running[slot] if len(running) else slot * 0 + 1))
    distinct, which = np.unique(np.concatenate(pairs), return_inverse=True)
    summed = np.bincount(which, np.concatenate(weights)).astype(float)
    return len(taken), distinct // network.size, distinct % network.size, summed


def _chances_of_infection(graph: Graph, disease: Disease) -> Array:
    """Return the transmissibility over a whole course, by the source's age band and LOG_RATES."""
    stages = len(graph.stages)
    rates = np.exp(LOG_RATES)
    chances = graph.chances(Risks())
    onward = np.zeros((len(chances), len(rates), stages, stages))
    here = np.zeros((len(chances), len(rates), stages, 1))
    for number, arrow in enumerate(graph.arrows):
        exposure = graph.stages[arrow.source].infectiousness * np.arange(len(arrow.days))
        infected = -np.expm1(-np.outer(rates, exposure)) @ arrow.days
        here[:, :, arrow.source, 0] += np.outer(chances[:, number], infected)
        if arrow.target < stages:
            onward[:, :, arrow.source, arrow.target] += np.outer(chances[:, number], 1 - infected)
    whole = np.linalg.solve(np.eye(stages) - onward, here)[:, :, 0, 0].clip(0)
    factors = individual_factors(disease.dispersion)
    factors = factors.reshape(min(len(factors), FACTOR_SLICES), -1).mean(axis=1)
    shifted = LOG_RATES + np.log(factors + TINY)[:, None]
    logs = [np.interp(shifted, LOG_RATES, np.log(band + TINY), left=-np.inf) for band in whole]
    return np.exp(logs).mean(axis=1)
