"""How near the best the planner is: what a search saves on its year, knowing all that year's luck.

No planner can know that, so the search has the advantage. It is not exhaustive, so what it finds is
evidence, and no proof. The city is large, which leaves little luck to exploit.
"""

import argparse

import numpy as np

import covidray
from covidray.base.parallel import IN_PROCESS
from covidray.control.episode import Episode, play
from covidray.control.protocol import Decider
from covidray.control.settings import FullObservation
from covidray.epidemic.model import Model
from covidray.numerics.arrays import Array

PEOPLE, TRIES, LONGEST_MOVE = 200_000, 1200, 8  # the last in weeks


def year_of(model: Model, policy: Decider) -> tuple[float, Array]:
    """Its cost, in percent of a year's output, and its actions."""
    episode = play(Episode(model), policy)
    cost = episode.metrics()["expected_cost"] / model.rules.cost_unit / 3.65
    return cost, np.array(episode.actions)


def changed(schedule: Array, actions: int, rng: np.random.Generator) -> Array:
    """With one stretch set to an action, or turned by a week; or with two weeks swapped."""
    new, first = schedule.copy(), rng.integers(len(schedule))
    stretch = slice(first, first + min(rng.geometric(0.5), LONGEST_MOVE))
    move = rng.integers(4)
    if move == 0:
        new[stretch] = rng.integers(actions)
    elif move == 1:
        longer = slice(first, first + rng.integers(2, len(schedule)))
        new[longer] = np.roll(new[longer], rng.choice([-1, 1]))
    else:
        other = np.clip(first + rng.integers(-LONGEST_MOVE, LONGEST_MOVE), 0, len(new) - 1)
        new[[first, other]] = new[[other, first]]
    return changed(schedule, actions, rng) if (new == schedule).all() else new


def searched(model: Model, cost: float, schedule: Array) -> float:
    rng = np.random.default_rng(0)
    for _ in range(TRIES):
        tried = changed(schedule, len(model.rules.actions), rng)
        found, _ = year_of(model, covidray.FixedSchedule(schedule=tried.tolist()))
        if found < cost:
            cost, schedule = found, tried
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", nargs="*", default=["nairobi", "brazil", "lombardia"])
    parser.add_argument("--values", help="that rollout learned for the city, to spare its training")
    options = parser.parse_args()
    for city in options.cities:
        keys = "disease=sars_cov_2", "costs=money", f"city={city}"
        sample = covidray.load_model(*keys)
        model = covidray.load_model(*keys, f"population.size={PEOPLE}")
        policies = covidray.Rollout(values=options.values, samples=48), covidray.Trigger()
        for policy in policies:
            cost, schedule = year_of(
                model, policy.prepare(sample, 1, IN_PROCESS, FullObservation())
            )
            best = searched(model, cost, schedule)
            name = type(policy).__name__
            print(f"{city}, {name}: {cost:.2f}; searched from there, {best:.2f}", flush=True)


if __name__ == "__main__":
    main()
