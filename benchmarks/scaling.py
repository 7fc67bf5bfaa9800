"""More workers and more people. Linux only, for its memory counts."""

import pickle
import time
from collections.abc import Callable

import numpy as np

import covidray
from benchmarks.commands import Usage, peak_usage
from benchmarks.timing import median_seconds, population
from covidray.city.network import Network
from covidray.control.batches import Episodes, run_batch
from covidray.control.settings import FullObservation
from covidray.epidemic.model import Model
from covidray.runtime.engine import engines
from covidray.runtime.settings import Engine
from covidray.studies.shared.setting import batches

SIZES = (55_492, 554_920, 5_549_200)


def wall_seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def private_megabytes(*shared: Network | None) -> float:
    """After reading every array of the network, if there is one."""
    for network in filter(None, shared):
        for array in network.contacts:
            array.max(initial=0)
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("RssAnon")) / 1024


def with_workers(model: Model, count: int) -> tuple[float, float]:
    episodes = Episodes(covidray.Thresholds(thresholds={"lockdown": 0.001}), FullObservation(), 0)
    with engines.start(Engine(kind="local", workers=count)) as executor:

        def many() -> list[object]:
            tasks = batches(1000, model.rules.size)
            return list(executor.map(run_batch, tasks, model.network, model.rules, episodes))

        def one() -> object:
            return covidray.run_episode(model, covidray.Lookahead(), executor=executor)

        many(), one()
        seconds = [np.median([wall_seconds(work) for _ in range(5)]) for work in (many, one)]
        if count == 1:
            idle = wall_seconds(lambda: list(executor.map(private_megabytes, [None] * 500))) / 500
            large = covidray.load_model("population.size=2000000").network
            before, after = (
                next(executor.map(private_megabytes, [None], *s)) for s in ((), (large,))
            )
            size = len(pickle.dumps(large, protocol=5)) / 1e6
            print(f"An empty task takes {1000 * idle:.1f} ms")
            print(f"A worker that reads a {size:.0f} MB network grows by {after - before:.1f} MB")
    return seconds[0], seconds[1]


def peak_of(*overrides: str) -> Usage:
    return peak_usage("tracking=none", "policy=unrestricted", *overrides)


def main() -> None:
    chosen = population()
    model = covidray.load_model(*chosen)
    one, two = (with_workers(model, count) for count in (1, 2))
    for name, alone, paired in zip(("1,000 replicates", "One planned replicate"), one, two):
        print(
            f"{name}: two workers are {alone / paired:.2f} times as fast "
            f"({alone:.2f} s, {paired:.2f} s)"
        )
    empty = peak_of("engine=serial", "replicates=1", "population.size=5000")[1]
    for size in SIZES:
        city = covidray.load_model(f"population.size={size}")
        infected = size - covidray.State(city).step(0, 364).counts.susceptible
        each = median_seconds(lambda city=city: covidray.State(city).step(0, 364), 3) / infected
        peak = peak_of("engine=serial", "replicates=1", f"population.size={size}")[1]
        held = sum(array.nbytes for array in city.network.contacts)
        print(
            f"{size:>9,} people: {1e9 * each:.0f} ns an infection; the network "
            f"{held / size:.0f} bytes a person; the process {peak:.0f} MB, "
            f"{peak - empty:.0f} over a tiny city's"
        )
    seconds, peak = peak_of("engine=local", "replicates=1", "population.size=12000000")
    print(
        f"12 million people, built and run for a year: {seconds:.0f} s and {peak:.0f} MB, with Ray"
    )


if __name__ == "__main__":
    main()
