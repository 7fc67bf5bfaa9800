"""The model at one draw of the unknown keys."""

import math
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError
from covidray.city.network import Network
from covidray.disease.graph import Risks
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.rules.capacity import likely_cases
from covidray.epidemic.rules.chances import rate_of
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import Parameters, World
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.epidemic.unknowns.varying import with_values
from covidray.numerics.arrays import generator

# A planner goes through the same draws each week, so this many models are kept in each process.
MAX_KEPT = 400
FIXED_BLOCKS = ("episode.", "city.population")  # they set the shape of the results


class _Built(NamedTuple):
    rules: Rules
    transmission: float  # logarithms of what one case does: its force of infection, and bed days
    severity: float


_kept: OrderedDict[tuple, _Built] = OrderedDict()


def with_unknowns(model: Model, distribution: Distribution | None, learns: bool = True) -> Model:
    """Return the best guess, `model`, such that each episode draws its own true parameters."""
    return Model(model.network, replace(model.rules, unknowns=distribution, learns=learns))


def check_unknowns(model: Model, distribution: Distribution, block: str) -> None:
    """Raise unless the model can be built at the lowest and the highest value of each key."""
    try:
        for key, values in zip(distribution.keys, distribution.draws.T):
            if key.startswith(FIXED_BLOCKS):
                raise UserError(f"{key} cannot be unknown. Sweep it, with -m.")
            for value in (values.min(), values.max()):
                model_at(model, distribution.medians | {key: float(value)})
    except UserError as error:
        raise UserError(f"{block}: {error}") from None


def model_at(model: Model, values: Mapping[str, float]) -> Model:
    return Model(model.network, _build_at(model, tuple(values.items())).rules)


def parameters_at(model: Model, values: Mapping[str, float]) -> Parameters:
    own, usual = _build_at(model, tuple(values.items())), _build_at(model, ())
    gaps = own.transmission - usual.transmission, own.severity - usual.severity
    return Parameters(tuple(values.items()), *gaps)


def true_values(distribution: Distribution, seed: int, replicate: int) -> dict[str, float]:
    row = generator(seed, replicate, "truth").integers(len(distribution.draws))
    return distribution.named(distribution.draws[row])


def true_model(model: Model, seed: int, replicate: int) -> Model:
    """Return the model with this episode's draw of the unknown keys."""
    unknowns = model.rules.unknowns
    return model_at(model, true_values(unknowns, seed, replicate)) if unknowns else model


def model_of(network: Network, rules: Rules, world: World) -> Model:
    """Return the model with a particle's parameters and scale of transmission."""
    if world.parameters:
        rules = _build_at(Model(network, rules), world.parameters.values).rules
    return Model(network, rules.scaled(world.scale))


def _build_at(model: Model, values: tuple[tuple[str, float], ...]) -> _Built:
    key = model.network.digest, model.rules.digest, values
    if key not in _kept:
        locality = model.rules.locality
        settings = with_values(model.rules.settings, locality.own_values(dict(values)))
        own = build_model(model.network, settings, model.rules.ceiling, locality)
        if own.rules.actions != model.rules.actions:
            raise UserError("The actions must keep their order of cost. Narrow the costs' ranges.")
        _kept[key] = _Built(own.rules, *_of_one_case(own))
        if len(_kept) > MAX_KEPT:
            _kept.popitem(last=False)
    _kept.move_to_end(key)
    return _kept[key]


def _of_one_case(model: Model) -> tuple[float, float]:
    """Return the logarithms of one case's force of infection, and of its days in a bed."""
    rules, graph = model.rules, model.rules.graph
    chances = graph.chances(Risks())
    cases = np.bincount(graph.band_of_age, likely_cases(rules.settings, model.ages), len(chances))
    flows = (
        cases @ (graph.expected_visits(chances)[:, graph.sources] * chances) / (cases.sum() or 1)
    )
    days = np.bincount(graph.sources, flows * graph.mean_days)
    force = days @ [stage.infectiousness for stage in graph.stages] * rate_of(rules.chances).sum()
    in_beds = days @ [stage.bed is not None for stage in graph.stages]
    return math.log(force + 1e-9), math.log(in_beds + 1e-9)
