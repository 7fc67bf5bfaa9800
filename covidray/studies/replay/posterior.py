"""Calibration to a posterior: its rounds of simulations, and the tables that it leaves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covidray.calibration.regional_counts import RegionalSummaries
from covidray.calibration.settings import Calibration
from covidray.calibration.summary_statistics import Experiment, Summaries, simulate_summaries
from covidray.calibration.synthetic_likelihood import (
    ROUNDS,
    Sampler,
    simulations_a_round,
    values_at,
)
from covidray.config.schema import ReplayConfig
from covidray.epidemic.model import Model
from covidray.epidemic.unknowns.distribution import of_priors
from covidray.epidemic.unknowns.settings import Prior
from covidray.numerics.arrays import Array, Arrays, derive_key, generator
from covidray.numerics.intervals import LOW_MEDIAN_HIGH
from covidray.runtime.context import Context
from covidray.studies.shared.base import Summary

SIMULATIONS_A_TASK = 25  # fixed, so that the workers change no result
POOR_FIT = 0.01  # the share of simulations that lie farther from the fit than the counts do
AT_THE_EDGE = 0.03  # of a prior's range


class Simulator(NamedTuple):
    """`simulate(*shared, task)` is like `simulate_summaries`."""

    summaries: Summaries | RegionalSummaries
    simulate: Callable[..., Arrays]
    shared: tuple[Any, ...]
    seed: int


def city_simulator(
    config: ReplayConfig, model: Model, contacts: Array, counts: pd.DataFrame
) -> Simulator:
    """Return the simulator of a city's summary statistics. `counts` has the fitted days."""
    summaries = Summaries.of_counts(counts, model.rules)
    seed, keys = derive_key(config.seed, "posterior"), tuple(config.calibration.priors)
    shared = model.network, model.rules, Experiment(contacts[: len(counts)], summaries, keys, seed)
    return Simulator(summaries, simulate_summaries, shared, seed)


def sample_posterior(
    plan: Calibration, simulator: Simulator, context: Context
) -> tuple[pd.DataFrame, Summary]:
    """Return equally likely values of the keys, and figures on the fit."""
    priors, own, summaries = plan.priors, list(plan.priors.values()), simulator.summaries
    sampler = Sampler(
        own, summaries.observed, summaries.noise(plan.noise), generator(simulator.seed)
    )
    each = simulations_a_round(len(own), plan.simulations)
    failed = 0
    for number in range(ROUNDS):
        points = sampler.ask(each)
        values = values_at(own, points)
        firsts = range(0, each, SIMULATIONS_A_TASK)
        tasks = [(number * each + n, values[n : n + SIMULATIONS_A_TASK]) for n in firsts]
        name, shared = f"round{number}", simulator.shared
        done = list(context.resumable(name, simulator.simulate, tasks, *shared, quiet=True))
        sampler.tell(points, np.concatenate([batch["summaries"] for batch in done]))
        failed += sum(int(batch["failed"]) for batch in done)
        context.progress("rounds", number + 1, ROUNDS)
    points = sampler.posterior()
    assert sampler.likelihood
    distance = np.median(sampler.likelihood.distance(points))
    fit = float((sampler.likelihood.simulated_distances >= distance).mean())
    if fit < POOR_FIT:
        context.warnings.append(
            "No values within the priors give counts like these, so do not rely on the posterior. "
            "Widen calibration.priors, add a key, or give the mobility or measures."
        )
    draws = pd.DataFrame(values_at(own, points), columns=list(priors))
    return draws, {"simulations": ROUNDS * each, "failed_simulations": failed, "fit_p_value": fit}


def save_posterior(priors: dict[str, Prior], draws: pd.DataFrame, context: Context) -> Summary:
    context.save("posterior", draws.assign(weight=1 / len(draws)))
    before = pd.DataFrame(of_priors(priors).draws, columns=list(priors))
    context.save("prior", before)
    table = draws.quantile(LOW_MEDIAN_HIGH).T.set_axis(["low", "median", "high"], axis=1)
    prior = before.quantile(LOW_MEDIAN_HIGH).T.to_numpy()
    table[["prior_low", "prior_median", "prior_high"]] = prior
    context.save("parameters", table.reset_index(names="key"))
    summary: Summary = {}
    for key, row in table.iterrows():
        name = f"posterior_{key}".replace(".", "_")
        summary |= {name: row["median"], f"{name}_low": row.low, f"{name}_high": row.high}
        level = (before[key] < row["median"]).mean()
        if not AT_THE_EDGE < level < 1 - AT_THE_EDGE:
            context.warnings.append(f"{key} lies at the edge of its prior. Widen that.")
    return summary
