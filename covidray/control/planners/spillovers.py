"""What a region's cases cost the others, so that its planner works for the whole country.

The price of a contact is the rise in the cost still to come of the region that it reaches. Charging
each region those prices is the Lagrangian decomposition of the country's problem.
"""

from collections.abc import Sequence

import numpy as np

from covidray.control.planners.value_function import ValueFunction, features_now
from covidray.disease.graph import COMPARTMENTS
from covidray.epidemic.futures import Futures
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import World
from covidray.numerics.arrays import Array
from covidray.regions.model import RegionalModel
from covidray.regions.outlook import SAMPLED_PEOPLE, candidates_a_case

INFECTIOUS = COMPARTMENTS.index("infectious")
MORE_CASES = 2.0  # over which the slope of the value is taken


def export_prices(
    model: RegionalModel, values: ValueFunction, worlds: Sequence[World], actions: Array, week: int
) -> Array:
    """Return each region's `World.export_price`. Each has one world, and holds its action."""
    regions = list(zip(model.regions, worlds))
    points = [
        [features_now(own.rules, world, more) for more in (0, MORE_CASES)] for own, world in regions
    ]
    now, raised = values.at(week, np.array(points)).T
    of_case = np.maximum(raised - now, 0) / MORE_CASES
    infects = [_chance_of_infection(*region, action) for region, action in zip(regions, actions)]
    units = [own.rules.cost_unit for own in model.regions] if model.rules.money else model.people
    of_candidate = np.einsum("ik,k->i", model.sent, of_case * infects * units) / units
    return of_candidate * [candidates_a_case(*region).sum() for region in regions]


def spillover(rules: Rules, world: World, plans: Array, futures: Futures) -> Array | float:
    """Return the cost to other regions, (samples, plans). Cases are interpolated linearly."""
    if not world.export_price:
        return 0.0
    now = (world.snapshot.places(rules) @ rules.readings.grouping)[INFECTIOUS]
    along = (np.arange(plans.shape[1]) + 0.5) / plans.shape[1]
    openness = rules.openness[plans]
    early, late = ((openness * weights).sum(axis=1) for weights in (1 - along, along))
    return world.export_price * rules.period * (now * early + futures.census[:, INFECTIOUS] * late)


def _chance_of_infection(region: Model, world: World, action: int) -> float:
    """Return that of a contact that arrives. Leaving vaccines out errs toward a higher price."""
    rules, susceptibility = region.rules, 1.0
    if rules.features:
        ages = region.ages[:: rules.size // SAMPLED_PEOPLE + 1]
        susceptibility = rules.features.biology.susceptibility[ages].mean()
    return rules.openness[action] * susceptibility * world.snapshot.unprotected() / rules.size
