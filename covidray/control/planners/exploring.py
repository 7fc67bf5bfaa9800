"""Episodes that try every action each week, from which the cost still to come is learned."""

from typing import NamedTuple

import numpy as np

from covidray.city.network import Network
from covidray.control.planners.spillovers import export_prices, spillover
from covidray.control.planners.stage_cost import StageCost
from covidray.control.planners.value_function import (
    Transitions,
    ValueFunction,
    features_now,
    final_features,
    stack_transitions,
)
from covidray.epidemic.futures import simulate_plans
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import Parameters, World
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.parameters import model_at, parameters_at, true_values
from covidray.numerics.arrays import KEY_LIMIT, Array, generator
from covidray.regions.model import RegionalModel
from covidray.regions.outlook import arrivals_under, outgoing_by_action
from covidray.regions.states import LinkedStates

SAMPLES = 4
EXPLORATION = 0.15  # the chance of a random action in a week
LONGEST_JUMP = 0.6  # of such an action from the best, as a share of the ladder
WIDER_SCALES = 1.3  # times the believed spread of transmission, so that the values cover its tails
# With no values yet, a proportional controller acts. Strictness is a share of the ladder.
STEADY_STRICTNESS, GAIN = 0.4, 0.25  # at its level, and for each e-fold above it
CASES_A_BED = 10  # roughly
# The first episodes hold the epidemic at some level: these many e-folds from a full hospital.
# With a price on health the best level may be any, up to letting it through.
NEAR_CAPACITY, ANY_LEVEL = (-1, 1.5), (-2.5, 5)


class Exploration(NamedTuple):
    values: ValueFunction | None
    key: int
    scale_sd: float
    stage_cost: StageCost
    replicates: range


def explore(network: Network, rules: Rules, task: Exploration) -> Transitions:
    """Return the transitions of these episodes, played by an epsilon-greedy policy."""
    weeks = []
    for replicate in task.replicates:
        rng = generator(task.key, replicate, "exploration")
        scale = _drawn_scale(task, rng)
        explorer = _Explorer(Model(network, rules), task, replicate, task.key, scale, rng)
        for _ in range(rules.weeks):
            explorer.state.step(explorer.try_week(explorer.world()))
        weeks += explorer.weeks
    return stack_transitions(weeks)


def explore_regions(model: RegionalModel, task: Exploration) -> Transitions:
    """Return a transition for each week of each region. The regions share one value function."""
    weeks = []
    for replicate in task.replicates:
        rng = generator(task.key, replicate, "exploration")
        scale = _drawn_scale(task, rng)
        explorers = [
            _Explorer(region, task, replicate, seed, scale, rng)
            for region, seed in zip(model.regions, model.seeds(task.key))
        ]
        states = LinkedStates([each.state for each in explorers], model.sent)
        actions, arrivals = np.zeros(len(explorers), np.int64), [None] * len(explorers)
        prices = np.zeros(len(explorers))
        for week in range(model.rules.weeks):
            worlds = [
                each.world(own, price) for each, own, price in zip(explorers, arrivals, prices)
            ]
            outgoing = [
                outgoing_by_action(region, [world], int(rng.integers(KEY_LIMIT)))
                for region, world in zip(model.regions, worlds)
            ]
            arrivals = list(arrivals_under(model, np.array(outgoing), actions))
            worlds = [world._replace(arrivals=own) for world, own in zip(worlds, arrivals)]
            if task.values:
                prices = export_prices(model, task.values, worlds, actions, week)
            for number, (each, world) in enumerate(zip(explorers, worlds)):
                actions[number] = each.try_week(world._replace(export_price=prices[number]))
            states.follow(actions[:, None].repeat(model.rules.period, axis=1))
        weeks += [week for each in explorers for week in each.weeks]
    return stack_transitions(weeks)


def _drawn_scale(task: Exploration, rng: np.random.Generator) -> float:
    return float(np.exp(WIDER_SCALES * task.scale_sd * rng.standard_normal()))


class _Explorer:
    """One episode of a city or a region, and the weeks that have been sampled in it."""

    def __init__(
        self,
        usual: Model,
        task: Exploration,
        replicate: int,
        seed: int,
        scale: float,
        rng: np.random.Generator,
    ) -> None:
        self._task, self._scale, self._rng = task, scale, rng
        self._parameters: Parameters | None = None
        truth = usual
        if usual.rules.unknowns:
            own = true_values(usual.rules.unknowns, task.key, replicate)
            truth, self._parameters = model_at(usual, own), parameters_at(usual, own)
        self.state = State(Model(usual.network, truth.rules.scaled(scale)), seed, replicate)
        is_priced = usual.rules.money and task.stage_cost.safe_load is None
        self._tolerance = rng.uniform(*(ANY_LEVEL if is_priced else NEAR_CAPACITY))
        self._capacity = usual.rules.capacity
        self.weeks: list[Transitions] = []

    def world(self, arrivals: Array | None = None, export_price: float = 0.0) -> World:
        return World(self.state.snapshot(), self._scale, self._parameters, arrivals, export_price)

    def try_week(self, world: World) -> int:
        """Sample every action, and return the one to take."""
        model, stage_cost, values = self.state.model, self._task.stage_cost, self._task.values
        rules, count = model.rules, len(model.rules.actions)
        plans, keys = np.arange(count)[:, None], self._rng.integers(KEY_LIMIT, size=SAMPLES)
        futures = simulate_plans(model, world.snapshot, plans, keys, 1, True, world.arrivals)
        costs = stage_cost.plain_costs(rules, plans, futures) + spillover(
            rules, world, plans, futures
        )
        ends = final_features(rules, world, futures)
        last = np.array(stage_cost.terminal_cost(model, world.snapshot))
        loads = futures.load.astype(np.float32) if stage_cost.safe_load else np.empty(0)
        self.weeks.append(Transitions(features_now(rules, world), costs, loads, ends, last))
        if stage_cost.safe_load:
            costs = costs + stage_cost.overload_penalty(rules, futures.load)
        if values is None:
            counts = self.state.counts
            spreading = (counts.exposed + counts.infectious + 1) / rules.size
            load = spreading / self._capacity / CASES_A_BED
            strictness = STEADY_STRICTNESS + GAIN * (np.log(load) - self._tolerance)
            action = strictness * (count - 1)
        else:
            action = (costs + values.at(len(self.weeks), ends)).mean(axis=0).argmin()
        if self._rng.random() < EXPLORATION:
            action += self._rng.uniform(-LONGEST_JUMP, LONGEST_JUMP) * count
        return int(np.clip(np.rint(action), 0, count - 1))
