"""How a planner ranks plans whose cost is uncertain."""

import numpy as np

from covidray.control.settings import Objective
from covidray.numerics.arrays import Array, cvar

# Added for each unit of chance above the cap: more than any plan can cost.
CAP_PENALTY = 1e9
GUMBEL_SKEWNESS, GUMBEL_KURTOSIS = 1.14, 5.4
CHANCES_FITTED = 1e-3, 0.99  # Gumbel's quantile is infinite at 0 and at 1


def score(objective: Objective, costs: Array, exceeded: Array) -> Array:
    """Return each plan's risk measure: its mean, CVaR or expectile, or a penalised mean.

    Both are (plans, samples); `exceeded` marks samples that pass hospital capacity. No score falls
    when a sample's cost rises, so bounds on costs are bounds on scores.
    """
    if objective.objective == "cvar":
        return cvar(costs, objective.cvar_level)
    if objective.objective == "risk":
        return expectile(costs, objective.risk)
    if objective.objective == "chance":
        excess = np.maximum(exceeded.mean(axis=-1) - objective.max_chance, 0)
        return costs.mean(axis=-1) + CAP_PENALTY * excess
    return costs.mean(axis=-1)


def load_at_risk(peaks: Array, chance: float) -> Array:
    """Return the load that an episode's peak passes with this chance, from peaks along the last
    axis.

    Counting overflows would take hundreds of episodes. Peaks follow Gumbel's law closely, which is
    fitted by its moments; one standard error is added, as the estimate is there to be kept below 1.
    """
    chance = float(np.clip(chance, *CHANCES_FITTED))
    # In standard deviations above the mean: the frequency factor, and its standard error.
    beyond = -np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-np.log1p(-chance)))
    variance = 1 + GUMBEL_SKEWNESS * beyond + (GUMBEL_KURTOSIS - 1) / 4 * beyond**2
    error = np.sqrt(variance / peaks.shape[-1])
    return peaks.mean(axis=-1) + (beyond + error) * peaks.std(axis=-1)


def expectile(costs: Array, risk: float) -> Array:
    """Return the (1 + risk) / 2 expectile of the costs (Newey and Powell 1987).

    Costs above it, weighted 1 + risk, balance those below, weighted 1 - risk.
    """
    size = costs.shape[-1]
    cheapest = np.cumsum(np.sort(costs), axis=-1)
    below = np.arange(1, size + 1)
    # Any other split of the samples gives a mean on one side of the true one.
    means = ((1 + risk) * cheapest[..., -1:] - 2 * risk * cheapest) / (
        (1 + risk) * size - 2 * risk * below
    )
    return means.max(axis=-1) if risk >= 0 else means.min(axis=-1)
