"""Scoring rules by whole episodes, as they are tuned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from covidray.base.parallel import Executor
from covidray.control.episode import trial_metrics
from covidray.control.planners.objectives import CAP_PENALTY, load_at_risk, score
from covidray.control.protocol import Decider
from covidray.control.regional.batches import regional_trial_metrics
from covidray.control.settings import FullObservation, Objective, Surveillance
from covidray.epidemic.model import Model
from covidray.numerics.arrays import Array
from covidray.regions.model import RegionalModel


def play_trials(
    model: Model,
    tasks: Sequence[tuple[Decider, FullObservation | Surveillance, int, range]],
    executor: Executor,
) -> Iterator[list[dict[str, float]]]:
    """Yield the figures of each task's episodes."""
    if isinstance(model, RegionalModel):
        return executor.map(regional_trial_metrics, tasks, model)
    return executor.map(trial_metrics, tasks, model.network, model.rules)


@dataclass(frozen=True, eq=False)
class Trials:
    objective: Objective
    model: Model
    sight: FullObservation | Surveillance
    key: int
    executor: Executor

    def scores(self, candidates: Sequence[Decider], replicates: range) -> Array:
        """Return each candidate's score on common random numbers. The least is the best."""
        rules, objective = self.model.rules, self.objective
        tasks = [(each, self.sight, self.key, replicates) for each in candidates]
        played = list(play_trials(self.model, tasks, self.executor))

        def table(name: str) -> Array:
            return np.array([[metrics[name] for metrics in each] for each in played])

        if objective.is_capped:
            beyond = np.maximum(load_at_risk(table("peak_load"), objective.max_chance) - 1, 0)
            return table("economic_cost").mean(axis=1) / rules.cost_unit + CAP_PENALTY * beyond
        # Expected harm spares the search the noise of a few deaths.
        cost = "expected_cost" if rules.money and objective.objective == "mean" else "cost"
        return score(objective, table(cost) / rules.cost_unit, table("over_capacity"))
