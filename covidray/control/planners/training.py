"""Learning the cost still to come, from episodes that try every action each week."""

import numpy as np

from covidray.base.parallel import Executor, split
from covidray.control.planners.exploring import Exploration, explore, explore_regions
from covidray.control.planners.stage_cost import StageCost
from covidray.control.planners.value_function import Transitions, ValueFunction, fit_values
from covidray.epidemic.model import Model
from covidray.numerics.arrays import generator
from covidray.regions.model import by_region


class Trainer:
    """Keeps every week that it has played, so that each fit has them all."""

    def __init__(self, model: Model, key: int, scale_sd: float, executor: Executor) -> None:
        self.model, self.key, self.scale_sd, self.executor = model, key, scale_sd, executor
        self._weeks: list[Transitions] = []
        self._rounds = self._played = 0
        self._values: ValueFunction | None = None

    def learn(self, stage_cost: StageCost, episodes: int) -> ValueFunction:
        """Return new values, after so many more episodes with the last ones.

        A country's episode counts as one for each of its regions.
        """
        model, regional = self.model, by_region(self.model)
        episodes = -(-episodes // len(regional.regions)) if regional else episodes
        replicates = range(self._played, self._played + episodes)
        tasks = [
            Exploration(
                self._values,
                self.key,
                self.scale_sd,
                stage_cost,
                replicates[part.start : part.stop],
            )
            for part in split(episodes, 2 * self.executor.workers)
        ]
        if regional:
            done = self.executor.map(explore_regions, tasks, regional)
        else:
            done = self.executor.map(explore, tasks, model.network, model.rules)
        self._weeks += done
        self._played, self._rounds = replicates.stop, self._rounds + 1
        return self.refit(stage_cost)

    def refit(self, stage_cost: StageCost) -> ValueFunction:
        weeks = Transitions(*(np.concatenate(field) for field in zip(*self._weeks)))
        rng = generator(self.key, self._rounds - 1)
        self._values = fit_values(self.model.rules, weeks, stage_cost, rng, self.executor)
        return self._values
