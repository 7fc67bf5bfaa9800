"""Learning the cost still to come, from episodes that try every action each week."""

from typing import NamedTuple

import numpy as np

from covidray.arrays import Array, generator
from covidray.city.network import Network
from covidray.control.planners.stakes import Stakes
from covidray.control.planners.values import Values, Weeks, features_now, final_features, fit_values
from covidray.epidemic.futures import simulate_plans
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.snapshot import World
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.parameters import model_at, parameters_at, true_values
from covidray.parallel import Executor, split

SAMPLES = 4
EXPLORATION = 0.15  # the chance of a random action in a week
# The first episodes hold the epidemic at some level: these many e-folds from a full hospital.
# With a price on health the best level may be any, up to letting it through.
NEAR_CAPACITY, ANY_LEVEL = (-1, 1.5), (-2.5, 5)


class Exploration(NamedTuple):
    values: Values | None
    key: int
    scale_sd: float
    stakes: Stakes
    replicates: range


class Trainer:
    """Keeps every week that it has played, so that each fit has them all."""

    def __init__(self, model: Model, key: int, scale_sd: float, executor: Executor) -> None:
        self.model, self.key, self.scale_sd, self.executor = model, key, scale_sd, executor
        self._weeks: list[Weeks] = []
        self._rounds = self._played = 0
        self._values: Values | None = None

    def learn(self, stakes: Stakes, episodes: int) -> Values:
        """Play so many more with the last values, and fit new ones."""
        rules = self.model.rules
        replicates = range(self._played, self._played + episodes)
        tasks = [
            Exploration(
                self._values, self.key, self.scale_sd, stakes, replicates[part.start : part.stop]
            )
            for part in split(episodes, 2 * self.executor.workers)
        ]
        for played in self.executor.map(explore, tasks, self.model.network, rules):
            self._weeks += played
        self._played, self._rounds = replicates.stop, self._rounds + 1
        return self.refit(stakes)

    def refit(self, stakes: Stakes) -> Values:
        weeks = Weeks(*(np.array(field) for field in zip(*self._weeks)))
        rng = generator(self.key, self._rounds - 1)
        self._values = fit_values(self.model.rules, weeks, stakes, rng)
        return self._values


def explore(network: Network, rules: Rules, task: Exploration) -> list[Weeks]:
    """Each week every action is sampled; one is then taken."""
    values, key, scale_sd, stakes, replicates = task
    count, weeks = len(rules.actions), []
    plans = np.arange(count)[:, None]
    levels = ANY_LEVEL if rules.money and stakes.safe_load is None else NEAR_CAPACITY
    for replicate in replicates:
        rng = generator(key, replicate, "exploration")
        scale = float(np.exp(1.3 * scale_sd * rng.standard_normal()))
        truth, parameters = Model(network, rules), None
        if rules.unknowns:
            own = true_values(rules.unknowns, key, replicate)
            truth, parameters = model_at(truth, own), parameters_at(truth, own)
        model = Model(network, truth.rules.scaled(scale))
        state = State(model, key, replicate)
        tolerance = rng.uniform(*levels)
        for week in range(rules.weeks):
            world = World(state.snapshot(), scale, parameters)
            counts = state.counts
            keys = rng.integers(2**63, size=SAMPLES)
            futures = simulate_plans(model, world.snapshot, plans, keys, 1, census=True)
            costs: Array = stakes.plain_costs(model.rules, plans, futures)
            ends = final_features(model.rules, world, futures)
            last = stakes.at_the_end(model, world.snapshot)
            loads = futures.load.astype(np.float32) if stakes.safe_load else np.empty(0)
            weeks.append(
                Weeks(features_now(model.rules, world), costs, loads, ends, np.array(last))
            )
            if stakes.safe_load:
                costs = costs + stakes.crowding(model.rules, futures.load)
            if values is None:
                load = (counts.exposed + counts.infectious + 1) / rules.size / rules.capacity / 10
                action = (0.4 + 0.25 * (np.log(load) - tolerance)) * (count - 1)
            else:
                action = (costs + values.at(week + 1, ends)).mean(axis=0).argmin()
            if rng.random() < EXPLORATION:
                action += rng.uniform(-0.6, 0.6) * count
            state.step(int(np.clip(np.rint(action), 0, count - 1)))
    return weeks
