"""Several episodes as one task. A worker imports this module, so it stays clear of pandas."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from covidray.arrays import Array
from covidray.city.network import Network
from covidray.control.episode import IN_PROCESS, Episode, play
from covidray.control.protocol import Policy
from covidray.control.settings import FullSight, Surveillance
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.tracing import TRACED_REPLICATES, breakdown, trace
from covidray.parallel import Executor


@dataclass(frozen=True, eq=False)
class Episodes:
    policy: Policy
    sight: FullSight | Surveillance
    seed: int
    executor: Executor = IN_PROCESS


def run_batch(
    network: Network, rules: Rules, episodes: Episodes, replicates: range
) -> dict[str, Array]:
    model, estimates = Model(network, rules), []
    rows: dict[str, list[Any]] = defaultdict(list)
    totals: dict[str, Any] = defaultdict(int)
    for replicate in replicates:
        episode = Episode(model, episodes.seed, replicate, episodes.sight)
        play(episode, episodes.policy, episodes.executor)
        metrics = episode.metrics()
        rows["metrics"].append(list(metrics.values()))
        rows["counts"].append(episode.counts)
        rows["actions"].append(episode.actions)
        estimates += [
            (replicate, week, action, action == episode.actions[week], *estimate)
            for week, each in episode.estimates.items()
            for action, estimate in enumerate(each)
        ]
        if replicate < TRACED_REPLICATES:
            cases = trace(episode.state)
            for name, counts in breakdown(model, cases, episode.state.day).items():
                totals[name] += counts
    arrays = {name: np.array(values) for name, values in rows.items()}
    return arrays | totals | {"names": np.array(list(metrics)), "estimates": np.array(estimates)}
