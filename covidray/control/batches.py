"""Several episodes as one task. A worker imports this module, so it stays clear of pandas."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covidray.base.parallel import IN_PROCESS, Executor
from covidray.city.network import Network
from covidray.control.episode import Episode, play
from covidray.control.protocol import Policy
from covidray.control.results import results_of, stack_results
from covidray.control.settings import FullObservation, Surveillance
from covidray.epidemic.measuring.lineage import TRACED_REPLICATES, breakdown
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array, Arrays


@dataclass(frozen=True, eq=False)
class Episodes:
    policy: Policy
    sight: FullObservation | Surveillance
    seed: int
    executor: Executor = IN_PROCESS
    told: str | None = None  # as in `Episode`


def run_batch(network: Network, rules: Rules, episodes: Episodes, replicates: range) -> Arrays:
    """Return the results of these replicates, as arrays."""
    model = Model(network, rules)
    begun = [
        Episode(model, episodes.seed, n, episodes.sight, n < TRACED_REPLICATES, episodes.told)
        for n in replicates
    ]
    return _arrays(replicates, (play(each, episodes.policy, episodes.executor) for each in begun))


def upgrade_batch(
    network: Network, rules: Rules, episodes: Episodes, replicates: range, old: Arrays
) -> Arrays | None:
    """Return an earlier release's checkpoint as today's batch.

    A checkpoint of format 1 has no outcomes. They follow from its actions, with no planning.

    None if the episodes no longer run as they did, as with an action that raises contacts.
    """
    if "daily" in old:
        return old

    def replay(replicate: int, actions: Array) -> Episode:
        episode = Episode(Model(network, rules), episodes.seed, replicate, episodes.sight)
        for action in actions:
            episode.act(int(action))
        return episode

    new = _arrays(replicates, map(replay, replicates, old["actions"]))
    same = np.array_equal(new["counts"], old["counts"])
    return new | {"estimates": old["estimates"]} if same else None


def _arrays(replicates: range, played: Iterable[Episode]) -> Arrays:
    totals: dict[str, Any] = defaultdict(int)
    # All are simulated before any is measured, as the kernel drives Python out of the caches.
    episodes = []
    for replicate, episode in zip(replicates, played):
        if replicate < TRACED_REPLICATES:
            for name, counts in breakdown(episode.state).items():
                totals[name] += counts
        episode.state.shed()
        episodes.append(episode)
    return stack_results(replicates, [results_of(episode) for episode in episodes]) | totals
