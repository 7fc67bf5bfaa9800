"""SARS-CoV-2 beside Covasim, on the same network and scenario, and what planning for it costs."""

import functools
import statistics

import covidray
from benchmarks import peers
from benchmarks.commands import peak_usage
from benchmarks.network import race
from benchmarks.timing import cpu_seconds, population

ROUNDS, EPISODES = 5, 3


def main() -> None:
    chosen, covasim = population(), {}
    for row, traced in (("a", False), ("c", True)):
        model = covidray.load_model(*chosen, f"experiment=covasim_{row}")
        peer = functools.partial(peers.covasim_scenario, model.network, traced)
        peer(0)()  # it compiles, too
        covasim[row] = race(f"covasim_{row}: Covasim", model, peer, ROUNDS)

    planner = covidray.Lookahead(horizon=4, samples=48)
    for actions in ("thesis", "test_and_trace"):
        model = covidray.load_model(*chosen, "disease=sars_cov_2", f"actions={actions}")
        covidray.run_episode(model, covidray.Lookahead(horizon=2, samples=1))
        seconds = statistics.mean(
            cpu_seconds(functools.partial(covidray.run_episode, model, planner, replicate=n))
            for n in range(EPISODES)
        )
        runs = seconds / covasim["a"]
        print(f"A planned year, actions={actions}: {runs:.1f} of Covasim's runs ({seconds:.1f} s)")

    keys = "disease=sars_cov_2", "policy=unrestricted", "population.size=12000000", "replicates=1"
    usage = peak_usage(*keys, "engine=local")
    print(
        f"12 million people for a year, with Ray: {usage.seconds:.0f} s, {usage.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    main()
