"""A country's results, from those of its regions."""

from collections.abc import Mapping, Sequence

import numpy as np

from covidray.control.results import Results
from covidray.disease.graph import BEDS
from covidray.epidemic.measuring.extinction import MINOR_OUTBREAK
from covidray.epidemic.measuring.metrics import first_restriction
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array
from covidray.regions.model import RegionalModel

# Beds are not shared, so the country overflows when any region does.
MAX_OVER_REGIONS = ("over_capacity", "over_ward", "over_icu", "peak_load")
SHARES = ("utilization", "overload", "attack_rate", "case_free_weeks")
THESIS_COSTS = ("cost", "economic_cost")  # are for each person, as it were


def daily_load(rules: Rules, results: Results) -> Array:
    return rules.hospital.load(results.counts[:, BEDS], results.daily["icu"])


def with_regional_metrics(rules: Rules, results: Results) -> Results:
    """Return the results with the figures that only a region has."""
    hospital, infected = rules.hospital, np.flatnonzero(results.daily["new_infections"])
    loads = hospital.loads(results.counts[:, BEDS], results.daily["icu"])
    beds = hospital.beds if hospital.pools else [hospital.share * rules.size]
    needs = {pool: load * (beds[pool] + 0.5 * bool(hospital.pools)) for pool, load in loads.items()}
    lacking = sum(np.maximum(need - beds[pool], 0).sum() for pool, need in needs.items())
    own = {
        "bed_days_lacking": float(lacking) * rules.people_for_each,
        "case_free_weeks": _case_free_days(rules, results) / rules.period,
        "arrival_day": float(infected[0]) if len(infected) else np.nan,
    }
    return results._replace(metrics=results.metrics | own)


def _case_free_days(rules: Rules, results: Results) -> float:
    """Return the days on which it had been rid of the disease, before many had had it."""
    so_far = np.cumsum(results.daily["new_infections"])
    has_none = results.counts[:, 1:BEDS].sum(axis=1) == 0
    return float(np.count_nonzero(has_none & (so_far > 0) & (so_far < MINOR_OUTBREAK * rules.size)))


def pooled_results(model: RegionalModel, regions: Sequence[Results]) -> Results:
    """Return the country's results.

    Counts are among the people of `model.pooled`. A week's action is that of most people.
    """
    if not model.is_linked:
        (only,) = regions
        return only._replace(metrics=_summed_metrics(model, regions))
    rules, weights = model.pooled, model.weights(model.pooled)
    shares = model.people / model.people.sum()
    counts = weighted_sum(weights, [each.counts for each in regions])
    daily = pooled_by_name(weights, [each.daily for each in regions])
    actions = np.array([each.actions for each in regions])
    under = [np.bincount(week, shares, len(rules.actions)) for week in actions.T]
    loads = np.max([daily_load(own.rules, each) for own, each in zip(model.regions, regions)], 0)
    beds = counts[:, BEDS]
    metrics = _summed_metrics(model, regions) | first_restriction(actions.max(axis=0))
    metrics |= {
        "peak_hospitalized": float(beds.max()) / rules.size,
        "peak_beds": float(beds.max()) * rules.people_for_each,
        "peak_day": float(beds.argmax()),
        **{f"peak_{kind}": daily[kind].max() * rules.people_for_each for kind in ("ward", "icu")},
        "days_over_capacity": float(np.count_nonzero(loads > 1)),
    }
    costs = np.array([each.costs for each in regions])
    return Results(
        costs=costs.sum(axis=0) if rules.money else weighted_sum(shares, list(costs)),
        metrics=metrics,
        counts=counts,
        daily=daily,
        actions=np.argmax(under, axis=1).tolist(),
        by_age=pooled_by_name(weights, [each.by_age for each in regions]),
    )


def weighted_sum(weights: Array, arrays: Sequence[Array]) -> Array:
    """Return the sum over the regions, in an order that is the same on any processor."""
    return np.einsum("r,r...->...", weights, np.array(arrays, float))


def pooled_by_name(weights: Array, regions: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Return each name's weighted sum. A region that lacks a name has none of it."""
    found = {name: values for own in regions for name, values in own.items()}
    return {
        name: weighted_sum(weights, [own.get(name, 0 * like) for own in regions])
        for name, like in found.items()
    }


def _summed_metrics(model: RegionalModel, regions: Sequence[Results]) -> dict[str, float]:
    shares, metrics = model.people / model.people.sum(), {}
    for name in dict.fromkeys(name for each in regions for name in each.metrics):
        values = np.array([each.metrics.get(name, 0.0) for each in regions])
        is_share = name in SHARES or name.startswith("weeks_")
        if name in MAX_OVER_REGIONS:
            metrics[name] = float(values.max())
        elif is_share or name in THESIS_COSTS and not model.rules.money:
            metrics[name] = float((shares * values).sum())
        elif name == "arrival_day":
            metrics["regions_reached"] = float(np.isfinite(values).sum())
        else:
            metrics[name] = float(values.sum())
    metrics["regions_over_capacity"] = sum(each.metrics["over_capacity"] for each in regions)
    return metrics
