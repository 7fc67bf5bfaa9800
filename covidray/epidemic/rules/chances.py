"""Each layer's daily chance of infection: as given, or scaled to `disease.r0`."""

from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError
from covidray.city.network import Network
from covidray.disease.graph import Graph
from covidray.disease.settings import Disease
from covidray.epidemic.rules.next_generation import NextGeneration
from covidray.epidemic.rules.offspring import Offspring
from covidray.numerics.arrays import Array

ALMOST_CERTAIN = 1 - 1e-12  # a chance of exactly 1 would be an infinite rate
NEAR_ENOUGH = 0.97  # of the R0 that was asked for


class LayerChances(NamedTuple):
    by_layer: Array
    r0_instead: float | None = None  # where the network has too few contacts for `disease.r0`


def rate_of(chance: Array) -> Array:
    """Return the hazard that gives this probability in a day."""
    return -np.log1p(-np.minimum(chance, ALMOST_CERTAIN))


def daily_chances(network: Network, ages: Array, disease: Disease, graph: Graph) -> LayerChances:
    """Return each layer's daily probability of transmission on an edge."""
    chances = network.by_layer("disease.chances", disease.chances, disease.other_chance)
    if not disease.r0:
        if chances.max() * disease.scale > 1:
            raise UserError(f"disease.scale={disease.scale:g} takes a chance above 1. Lower it.")
        return LayerChances(chances * disease.scale)
    rates = rate_of(chances)
    given = network, ages, disease, graph, rates
    factor, instead = 0.0, None
    if disease.r0_of == "typical_case":
        factor, reached = NextGeneration(*given).scaling_for(disease.r0)
        instead = reached if reached < NEAR_ENOUGH * disease.r0 else None
    if disease.r0_of == "random_person" or instead is not None:
        factor = max(factor, Offspring(*given).factor_for(disease.r0, rates.max()))
    return LayerChances(np.minimum(-np.expm1(-rates * factor) * disease.scale, 1), instead)
