"""Every policy at one point of the design, on common random numbers."""

from dataclasses import dataclass

import numpy as np

from covidray.base.parallel import IN_PROCESS
from covidray.city.network import Network
from covidray.control.episode import Episode, play
from covidray.control.protocol import Policy
from covidray.control.settings import FullObservation, Surveillance
from covidray.epidemic.model import build_model
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.epidemic.unknowns.parameters import with_unknowns
from covidray.epidemic.unknowns.varying import with_values
from covidray.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class PolicyComparison:
    settings: ModelSettings
    keys: tuple[str, ...]
    policies: tuple[Policy, ...]  # not yet trained
    sight: FullObservation | Surveillance
    outcome: str
    seed: int
    replicates: int
    unknowns: Distribution | None = None


def try_points(network: Network, comparison: PolicyComparison, points: Array) -> dict[str, Array]:
    """Return the outcomes, (points, policies, replicates). A planner is trained at each point."""
    outcomes = np.empty((len(points), len(comparison.policies), comparison.replicates))
    for point, rows in zip(points, outcomes):
        model = build_model(
            network, with_values(comparison.settings, dict(zip(comparison.keys, point)))
        )
        model = with_unknowns(model, comparison.unknowns)
        for policy, row in zip(comparison.policies, rows):
            trained = policy.prepare(model, comparison.seed, IN_PROCESS, comparison.sight)
            for replicate in range(comparison.replicates):
                episode = play(
                    Episode(model, comparison.seed, replicate, comparison.sight), trained
                )
                row[replicate] = episode.metrics()[comparison.outcome]
    return {"outcomes": outcomes}


def close_calls(outcomes: Array) -> Array:
    """Return whether the best leads the next by under two standard errors, paired by replicate."""
    ranked = np.take_along_axis(outcomes, outcomes.mean(axis=2).argsort()[..., None], axis=1)
    lead = ranked[:, 1] - ranked[:, 0]
    replicates = outcomes.shape[2]
    if replicates < 2:
        return np.ones(len(lead), bool)
    return lead.mean(axis=1) <= 2 * lead.std(axis=1, ddof=1) / np.sqrt(replicates)
