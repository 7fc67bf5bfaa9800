"""Calibration to a posterior: how often its intervals hold the truth, and its cost beside a peer.

All the counts are synthetic. `coverage` draws each truth from the priors; `peer` gives Covasim's
own output to Covasim with Optuna, and to covidray.
"""

import argparse
import contextlib
import tempfile
import time
import warnings

import numpy as np
import optuna
import pandas as pd

import covidray
from benchmarks import peers
from covidray.calibration.simulated_counts import COUNTED_SERIES, counts_in
from covidray.inference.negative_binomial import draw_negative_binomial
from covidray.notebook.result import Result

QUIET = "engine=serial", "tracking=none"
START, PEOPLE = "2026-09-01", 200_000
# Each problem: its keys, the series that are counted, the days, and the uniform priors.
PROBLEMS = [
    (
        ["disease=influenza", "disease.seeds.people=20"],
        ["admissions"],
        120,
        {"disease.r0": (1.3, 2.2), "disease.hospital_scale": (2, 8)},
    ),
    (
        ["disease=covid19", "disease.seeds.people=3"],
        ["beds"],
        100,
        {
            "disease.scale": (0.7, 1.5),
            "disease.hospital_scale": (0.5, 2),
            "disease.hospital_stay.mean": (5, 14),
        },
    ),
    (
        ["disease=sars_cov_2", "disease.seeds.people=20"],
        ["beds", "deaths", "cases"],
        120,
        {
            "disease.r0": (1.8, 3.5),
            "disease.hospital_scale": (0.5, 2),
            "disease.start.immune": (0, 0.3),
            "disease.stages.severe.days.mean": (10, 25),
        },
    ),
]
DAILY_NOISE = 0.15
PEER_DAYS, PEER_TRIALS, CHECKS = 120, 200, 8
PEER_TRUTH, PEER_RANGES = (1.2, 0.7), ((0.5, 2.0), (0.3, 3.0))  # transmission, and severity


def write_counts(series: dict[str, np.ndarray]) -> None:
    names = {"beds": "hospitalized"}
    table = pd.DataFrame({names.get(name, f"new_{name}"): each for name, each in series.items()})
    table.insert(0, "date", pd.date_range(START, periods=len(table)))
    table.to_csv("synthetic.csv", index=False)


def calibrate(keys: list[str], priors: dict[str, tuple[float, float]]) -> Result:
    stated = [f"calibration.priors.{key}=[{low},{high}]" for key, (low, high) in priors.items()]
    replay = "study=replay", "observed.path=synthetic.csv", "replicates=8"
    return covidray.run(*QUIET, *replay, *keys, *stated)


def coverage(truths: range) -> None:
    held: list[bool] = []
    for number in truths:
        keys, series, days, priors = PROBLEMS[number % len(PROBLEMS)]
        keys = [*keys, "population.size=10000", f"city.population={PEOPLE}"]
        rng = np.random.default_rng(number)
        truth = {key: rng.uniform(*bounds) for key, bounds in priors.items()}
        model = covidray.load_model(*keys, *(f"{key}={value}" for key, value in truth.items()))
        counted = counts_in(covidray.State(model, seed=1000 + number).step(0, days))
        means = dict(zip(COUNTED_SERIES, counted * model.rules.people_for_each))
        write_counts(
            {name: draw_negative_binomial(means[name], DAILY_NOISE, rng) for name in series}
        )
        # The reader would ask, where a twentieth of the people are in hospital.
        found = calibrate(keys + ["observed.beds_column=hospitalized"] * ("beds" in series), priors)
        table = found.table("parameters").set_index("key").loc[list(priors)]
        inside = (table.low <= pd.Series(truth)) & (pd.Series(truth) <= table.high)
        widths = (table.high - table.low) / (table.prior_high - table.prior_low)
        held += inside.tolist()
        fit, seconds = found.summary["fit_p_value"], found.summary["compute_seconds"]
        print(number, inside.astype(int).tolist(), widths.round(2).tolist(), f"{fit:.2f}", end=" ")
        print(f"{seconds:.1f} s", flush=True)
    print(f"The 90% intervals hold {sum(held)} of {len(held)} true values: {np.mean(held):.0%}")


def beside_peer() -> None:
    keys = ["experiment=covasim_a"]
    network = covidray.load_model(*keys).network
    counts = peers.covasim_admissions(network, *PEER_TRUTH, PEER_DAYS, seed=10_000)

    def error(admissions: np.ndarray) -> float:
        weekly = pd.Series(admissions - counts).rolling(7).mean()
        return float(np.sqrt((weekly**2).mean()))

    def misfit(trial: optuna.Trial) -> float:
        factors = [trial.suggest_float(str(n), *each) for n, each in enumerate(PEER_RANGES)]
        return error(peers.covasim_admissions(network, *factors, PEER_DAYS, seed=1))

    write_counts({"admissions": counts})
    priors = dict(zip(("disease.scale", "disease.hospital_scale"), PEER_RANGES))
    same = "disease=covasim", "disease.seeds.people=100", f"city.population={network.size}"
    found = calibrate([*same, "calibration.simulations=640"], priors)
    own = found.table("parameters").set_index("key")["median"][list(priors)].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    started = time.process_time()
    study.optimize(misfit, PEER_TRIALS)
    seconds = {
        "covidray": found.summary["compute_seconds"],
        "Covasim": time.process_time() - started,
    }
    # Both answers are judged alike: in Covasim, on fresh seeds.
    for name, factors in (("covidray", own), ("Covasim", [*study.best_params.values()])):
        runs = [
            peers.covasim_admissions(network, *factors, PEER_DAYS, 2 + n) for n in range(CHECKS)
        ]
        print(
            f"{name}: {np.round(factors, 3)} for {PEER_TRUTH}; error "
            f"{error(np.mean(runs, axis=0)):.2f} admissions a day; {seconds[name]:.1f} CPU s"
        )
    print(f"{seconds['Covasim'] / seconds['covidray']:.0f} times less CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["coverage", "peer"])
    parser.add_argument("--truths", type=int, nargs=2, default=(200, 260), metavar=("FIRST", "END"))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        if "coverage" in options.parts:
            coverage(range(*options.truths))
        if "peer" in options.parts:
            beside_peer()


if __name__ == "__main__":
    main()
