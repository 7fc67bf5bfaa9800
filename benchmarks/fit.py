"""The paper's fit against `solve_ivp` inside `least_squares`, from the same starts."""

import argparse
from datetime import date

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.special import expit

from benchmarks.timing import cpu_seconds, median_seconds
from covidray.compartments.fitting.passarella import LogisticFit
from covidray.compartments.generated import generate
from covidray.compartments.settings import Fit, Seird
from covidray.numerics.arrays import Array
from covidray.tables.counts.reader import read_series
from covidray.tables.panel.repairs import repair
from covidray.tables.settings import DeathsTable

# Finite differences of the solution need it far more exact than the fit itself does.
TOLERANCE = 1e-8


def plain_fit(problem: LogisticFit, guess: Array) -> float:
    rates, people, days = problem.seird, problem.population, np.arange(len(problem.total))

    def change(day: float, stocks: Array, *point: float) -> list[float]:
        start, steepness, midpoint, end = point
        beta = rates.gamma * ((start - end) * expit(steepness * (midpoint - day)) + end)
        susceptible, exposed, infectious, _ = stocks
        caught, onset = beta * infectious * susceptible / people, rates.sigma * exposed
        dying = rates.alpha * rates.xi * rates.lam * infectious
        return [-caught, caught - onset, onset - rates.removal * infectious, dying]

    def residuals(point: Array) -> Array:
        first = [people - 1, 1, 0, 0]
        path = solve_ivp(change, (0, days[-1]), first, t_eval=days, args=point, rtol=TOLERANCE)
        return path.y[3] - problem.total

    return float(np.sqrt(np.mean(least_squares(residuals, guess, bounds=problem.bounds).fun ** 2)))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--deaths", help="São Paulo's series; synthetic deaths by default")
    path = parser.parse_args().deaths
    counts = read_series(DeathsTable(path=path)).counts() if path else generate(Seird(), 0)[0]
    deaths = repair(counts, "deaths", None, date(2020, 8, 16))
    problem = LogisticFit(deaths.total, 12e6, Seird(), Fit())
    guesses, errors = [problem.first_guess(0, number) for number in range(6)], []
    own = median_seconds(lambda: [problem.solve(guess) for guess in guesses]) / len(guesses)
    plain = cpu_seconds(lambda: errors.extend(plain_fit(problem, g) for g in guesses)) / len(
        guesses
    )
    print(
        f"{counts.place}: {plain / own:.0f} times faster "
        f"({1000 * own:.0f} ms against {plain:.2f} s); "
        f"RMSE {min(problem.solve(guess)[1] for guess in guesses):.1f} and {min(errors):.1f}"
    )


if __name__ == "__main__":
    main()
