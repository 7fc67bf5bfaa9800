"""Several episodes of a country as one task."""

from collections import defaultdict
from typing import Any

import numpy as np

from covidray.control.batches import Episodes
from covidray.control.protocol import Decider
from covidray.control.regional.deciding import play_regions
from covidray.control.regional.episode import RegionalEpisode
from covidray.control.regional.pooling import (
    daily_load,
    pooled_by_name,
    pooled_results,
    with_regional_metrics,
)
from covidray.control.results import Results, estimate_rows, results_of, stack_results
from covidray.control.settings import FullObservation, Surveillance
from covidray.disease.graph import BEDS
from covidray.epidemic.measuring.lineage import breakdown
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array, Arrays
from covidray.regions.model import RegionalModel

WEEKLY = ("action", "load", "infections", "cost")
DAILY = ("beds", "icu", "new_infections", "new_admissions", "new_deaths")


def run_regional_batch(model: RegionalModel, episodes: Episodes, replicates: range) -> Arrays:
    """Return the arrays of `run_batch` for the country, and with `region_` for each region."""
    wholes, totals = [], defaultdict[str, Any](int)
    rows: dict[str, list[Any]] = defaultdict(list)
    for replicate in replicates:
        is_traced = replicate < model.traced_replicates
        given = episodes.seed, replicate, episodes.sight, is_traced, episodes.told
        episode = play_regions(RegionalEpisode(model, *given), episodes.policy, episodes.executor)
        if is_traced:
            for name, counts in _breakdown(episode).items():
                totals[name] += counts
        regions = results_by_region(episode)
        wholes.append(pooled_results(model, regions))
        names = list(dict.fromkeys(name for each in regions for name in each.metrics))
        rows["region_metrics"].append([[own.metrics.get(n, 0) for n in names] for own in regions])
        pairs = list(zip((region.rules for region in model.regions), regions))
        rows["region_weekly"].append([_weekly(*pair) for pair in pairs])
        totals["region_daily"] += np.array([_daily(*pair) for pair in pairs])
        if model.is_linked:
            wholes[-1] = wholes[-1]._replace(estimates=episode.estimates)
            for number, own in enumerate(regions):
                rows["region_estimates"] += [(number, *e) for e in estimate_rows(replicate, own)]
        del episode  # before the next is made
    arrays = {name: np.array(values) for name, values in rows.items()}
    return stack_results(replicates, wholes) | totals | arrays | {"region_names": np.array(names)}


def results_by_region(episode: RegionalEpisode) -> list[Results]:
    return [
        with_regional_metrics(region.model.rules, results_of(region)) for region in episode.regions
    ]


def regional_trial_metrics(
    model: RegionalModel, task: tuple[Decider, FullObservation | Surveillance, int, range]
) -> list[dict[str, float]]:
    """Return the country's figures for each episode, as `trial_metrics` does for a city."""
    policy, sight, seed, replicates = task
    played = (play_regions(RegionalEpisode(model, seed, n, sight), policy) for n in replicates)
    return [pooled_results(model, results_by_region(each)).metrics for each in played]


def _breakdown(episode: RegionalEpisode) -> Arrays:
    model, regions = episode.model, [breakdown(each.state) for each in episode.regions]
    if not model.is_linked:
        return regions[0]
    shared = [{name: own[name] for name in ("by_age", "by_layer")} for own in regions]
    return pooled_by_name(model.weights(model.pooled), shared)


def _weekly(rules: Rules, results: Results) -> Array:
    """Return (WEEKLY, weeks), in real people. The load is the week's highest."""
    load, infections, costs = (
        days.reshape(-1, rules.period)
        for days in (daily_load(rules, results), results.daily["new_infections"], results.costs)
    )
    infected = infections.sum(axis=1) * rules.people_for_each
    return np.array([results.actions, load.max(axis=1), infected, costs.sum(axis=1)])


def _daily(rules: Rules, results: Results) -> Array:
    """Return (DAILY, days), in real people."""
    days = results.daily | {"beds": results.counts[:, BEDS]}
    return np.array([days[name] for name in DAILY]) * rules.people_for_each
