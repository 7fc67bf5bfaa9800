"""The exact solver against RSVI and QuantEcon, and the grid against the exact solver."""

import resource

import numpy as np

from benchmarks.timing import cpu_seconds, median_seconds
from covidray.vaccination.settings import Vaccination
from covidray.vaccination.solve import exact_values, solve
from tests.vaccination.reference import quantecon_problem


def main() -> None:
    solve(Vaccination(size=5))
    large = Vaccination(size=1000, risk=0.9)
    seconds = cpu_seconds(lambda: solve(large))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"N = 1,000, k = 0.9: {seconds:.1f} s, with the whole process at {peak:.0f} MB")

    solve(Vaccination(size=5, solver="rsvi"))
    exact = median_seconds(lambda: solve(Vaccination(risk=0.9)))
    rsvi = cpu_seconds(lambda: solve(Vaccination(risk=0.9, solver="rsvi")))
    print(
        f"N = 100, k = 0.9: {rsvi / exact:.0f} times faster than RSVI ({exact:.3f} s, {rsvi:.1f} s)"
    )

    problem, _ = quantecon_problem(Vaccination())
    theirs = median_seconds(lambda: problem.solve("policy_iteration"))
    exact = median_seconds(lambda: solve(Vaccination()))
    print(f"N = 100, k = 0: {theirs / exact:.1f} times faster than QuantEcon ({theirs:.3f} s)")

    for keys in ({}, {"risk": 0.8}, {"beta": 0.25}, {"goal": 0.1}):
        settings = Vaccination(size=1000, **keys)
        best = solve(settings).values
        followed = exact_values(settings, solve(settings.model_copy(update={"solver": "grid"})))
        loss = followed[best > 0] / best[best > 0] - 1
        start = followed[settings.first_state] / best[settings.first_state] - 1
        print(
            f"The grid's policy at N = 1,000, {keys}: {start:.3%} dearer from the start, "
            f"{np.mean(loss):.3%} over all states, {loss.max():.1%} at worst"
        )
    seconds = cpu_seconds(lambda: solve(Vaccination(size=12_000_000, solver="grid")))
    print(f"N = 12 million on the grid: {seconds:.1f} s")


if __name__ == "__main__":
    main()
