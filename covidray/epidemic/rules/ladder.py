"""The actions in order of their cost, with any levels between them."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from covidray.city.network import Network
from covidray.epidemic.money.closures import DailyLoss, Economy
from covidray.epidemic.money.settings import Money
from covidray.epidemic.settings import Action, Costs, ModelSettings
from covidray.numerics.arrays import Array

# An action as one row of numbers, so that a level between two is their interpolation.
COST, LOSSES, TRAVEL, MULTIPLIERS = 0, slice(1, 3), 3, slice(4, None)


class Ladder(NamedTuple):
    names: tuple[str, ...]
    multipliers: Array  # (actions, layers)
    costs: Array  # of a day
    losses: Array  # (actions, 2): the parts of that cost, as in `DailyLoss`, if it is in money
    switches: Array
    travel: Array


def health_cost(costs: Costs, share: Any) -> Array:
    """Return the thesis's daily cost of this share in hospital: a logistic curve from 0 to 1."""
    return expit(costs.steepness * (share / costs.saturation - 0.5))


def build_ladder(network: Network, settings: ModelSettings) -> Ladder:
    """Return the actions by cost. A level between two has the interventions of the milder."""
    costs, economy = settings.costs, None
    if isinstance(costs, Money):
        economy = Economy(network, costs, settings.city.people_for_each(network.size))

    def row(name: str, action: Action) -> Array:
        kept = network.by_layer(f"actions.{name}.contacts", action.contacts, action.other_contacts)
        loss = economy.loss(name, action, kept) if economy else DailyLoss(0, 0)
        cost = sum(loss) if economy else _thesis_cost(costs, action)
        return np.array([cost, *loss, action.travel, *kept])

    given = [(name, row(name, action)) for name, action in settings.actions.items()]
    if economy:  # actions that lose the same stay in the thesis's order
        given.sort(key=lambda item: _thesis_cost(Costs(), settings.actions[item[0]]))
    given.sort(key=lambda item: item[1][COST])
    steps = settings.episode.levels_between + 1
    ladder = {}
    for (name, lower), (_, upper) in itertools.pairwise(given):
        for step in range(steps):
            ladder[f"{name}_plus{step}" if step else name] = lower + (upper - lower) * step / steps
    ladder.update(given[-1:])
    table = np.array(list(ladder.values()))
    switches = list(settings.interventions.by_name)
    named = [set(settings.actions[name].interventions) for name, _ in given]
    bits = [sum(1 << switches.index(name) for name in each) for each in named]
    on = np.repeat(bits, steps)[: len(ladder)]
    return Ladder(
        names=tuple(ladder),
        multipliers=table[:, MULTIPLIERS],
        costs=table[:, COST],
        losses=table[:, LOSSES],
        switches=on,
        travel=table[:, TRAVEL],
    )


def _thesis_cost(costs: Any, action: Action) -> float:
    if action.cost is not None or action.cost_like_hospitalized is None:
        return action.cost or 0.0
    return float(health_cost(costs, action.cost_like_hospitalized))
