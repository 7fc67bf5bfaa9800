"""What an episode leaves, and those of several episodes as arrays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from covidray.control.episode import Episode
from covidray.control.protocol import Estimate
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.numerics.arrays import Array, Arrays


class Results(NamedTuple):
    costs: Array  # of each day
    metrics: dict[str, float]
    counts: Array  # these three in simulated people
    daily: dict[str, Array]
    by_age: dict[str, Array]
    actions: list[int]
    estimates: Mapping[int, tuple[Estimate, ...]] = {}  # by week


def results_of(episode: Episode) -> Results:
    outcomes = outcomes_of(episode.state)
    costs = episode.account(outcomes)
    return Results(
        costs=costs.daily,
        metrics=episode.metrics_from(outcomes, costs),
        counts=episode.counts,
        daily=outcomes.daily,
        by_age=outcomes.by_age,
        actions=episode.actions,
        estimates=episode.estimates,
    )


def stack_results(replicates: range, results: Sequence[Results]) -> Arrays:
    """Return a row for each episode, but for the counts by age, which are summed."""
    first = results[0]
    kind = np.int32 if first.counts.dtype == np.int32 else np.float32  # a country's are weighted
    estimates = [row for each in zip(replicates, results) for row in estimate_rows(*each)]
    return {
        "costs": np.array([each.costs for each in results]),
        "metrics": np.array([list(each.metrics.values()) for each in results]),
        "counts": np.array([each.counts for each in results], kind),
        "daily": np.array([list(each.daily.values()) for each in results], kind),
        "actions": np.array([each.actions for each in results]),
        **{f"{n}_by_age": np.sum([each.by_age[n] for each in results], 0) for n in first.by_age},
        "names": np.array(list(first.metrics)),
        "daily_names": np.array(list(first.daily)),
        "estimates": np.array(estimates),
    }


def estimate_rows(replicate: int, results: Results) -> Iterator[tuple[float, ...]]:
    """Yield replicate, week, action, whether it was chosen, and then its `Estimate`."""
    for week, estimates in results.estimates.items():
        for action, estimate in enumerate(estimates):
            yield replicate, week, action, action == results.actions[week], *estimate
