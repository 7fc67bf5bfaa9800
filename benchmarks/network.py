"""An unrestricted year, a planned episode and a small outbreak, against other simulators."""

import contextlib
import functools
import statistics
import tempfile
import time
from collections.abc import Callable

import numpy as np

import covidray
from benchmarks import peers
from benchmarks.timing import cpu_seconds, population
from covidray.base.parallel import IN_PROCESS
from covidray.city.layout import build_network
from covidray.city.network import Edges
from covidray.control.protocol import Policy
from covidray.control.settings import FullObservation
from covidray.epidemic.model import Model

ROUNDS, YEARS = 9, 60  # peer and covidray take turns, so a busy moment slows both
COMMAND_YEARS = 500
MATCHING_CHANCE = 0.0095  # about the mean of the layers' chances over the edges
# Each gives its own simulator an outbreak of about 5%.
SMALL_CHANCE, SMALL_PEER_CHANCE = 0.00315, 0.0019


def timed(year: Callable[[], float]) -> tuple[float, float]:
    started = time.process_time()
    infected = year()
    return time.process_time() - started, infected


def own_years(model: Model, seed: int) -> tuple[float, float]:
    """From seeding to the table of daily counts."""

    days = model.rules.weeks * model.rules.period

    def years() -> float:
        ends = [covidray.State(model, seed, n).step(0, days).history()[-1] for n in range(YEARS)]
        return 1 - np.mean(ends, axis=0)[0] / model.network.size

    seconds, infected = timed(years)
    return seconds / YEARS, infected


def command_years(keys: list[str], seed: int) -> tuple[float, float]:
    """The command's own `compute_seconds`, which has each year's costs, outcomes and tables too."""
    plain = "engine=serial", "tracking=none", "policy=unrestricted", f"replicates={COMMAND_YEARS}"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        summary = covidray.run(*keys, *plain, f"seed={seed}").summary
    return summary["compute_seconds"] / COMMAND_YEARS, summary["attack_rate_mean"]


def race(
    title: str, own: Model | list[str], peer: Callable[[int], peers.Year], rounds: int
) -> float:
    """`own` is a model for the kernel alone, or the keys of a command."""

    def years(seed: int) -> tuple[float, float]:
        return own_years(own, seed) if isinstance(own, Model) else command_years(own, seed)

    years(0)
    table = np.array([(*years(seed), *timed(peer(seed))) for seed in range(rounds)])
    ours, theirs = np.median(table[:, [0, 2]], axis=0)
    ratios = table[:, 2] / table[:, 0]
    print(
        f"{title:28} {np.median(ratios):6.0f} times faster "
        f"({ratios.min():.0f} to {ratios.max():.0f}): "
        f"{1000 * ours:.2f} ms against {theirs:.2f} s; "
        f"{table[:, 1].mean():.1%} and {table[:, 3].mean():.1%} infected"
    )
    return theirs


def planned(title: str, model: Model, policy: Policy, peers_year: float) -> None:
    started = time.process_time()
    trained = policy.prepare(model, 0, IN_PROCESS, FullObservation())
    training = time.process_time() - started
    episode = statistics.mean(
        cpu_seconds(functools.partial(covidray.run_episode, model, trained, replicate=number))
        for number in range(5)
    )
    print(
        f"{title:28} {episode / peers_year:6.1f} of epiworldpy's years: {episode:.2f} s, "
        f"after {training / peers_year:.0f} of them in training"
    )


def main() -> None:
    keys = population()
    model = covidray.load_model(*keys)
    network = model.network
    ends = [
        np.concatenate([network.edges(layer)[end] for layer in network.layers]) for end in (0, 1)
    ]
    graph = network.size, *ends
    epiworld = functools.partial(peers.epiworld, *graph, MATCHING_CHANCE)
    year = race("A year: epiworldpy", keys, epiworld, ROUNDS)
    race("The same, the kernel alone", model, epiworld, ROUNDS)

    covidray.run_episode(model, covidray.Lookahead(horizon=2, samples=1))  # loads the kernels
    planned("An H=4, S=48 episode", model, covidray.Lookahead(horizon=4, samples=48), year)
    planned("A rollout episode", model, covidray.Rollout(), year)

    general = build_network(network.contacts.age, {"contact": Edges(*ends)})
    closed = "disease.leak=0", f"disease.seeds.people={peers.SEEDS}"
    small = covidray.load_model(f"disease.other_chance={SMALL_CHANCE}", *closed, network=general)
    race(
        "Small outbreak: epiworldpy",
        small,
        lambda s: peers.epiworld(*graph, SMALL_PEER_CHANCE, s),
        ROUNDS,
    )

    for peer in (peers.eon, peers.starsim, peers.covasim):
        race(f"A year: {peer.__name__}", model, lambda s, p=peer: p(*graph, MATCHING_CHANCE, s), 2)


if __name__ == "__main__":
    main()
