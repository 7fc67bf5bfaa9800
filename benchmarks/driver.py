"""What would keep a large cluster from being used fully: the driver's share of the work.

Two cores cannot show a gain of hundreds, but they show the times from which it follows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import covidray
from benchmarks import schedule
from benchmarks.forecasts import synthetic_weeks
from benchmarks.regions import in_money, italy
from benchmarks.watching import Watched, watch

CORES = (24, 256)
PRIORS = (
    "calibration.priors={disease.scale:[0.7,1.5],disease.hospital_scale:[0.5,2],"
    "disease.hospital_stay.mean:[5,14]}"
)
RUNS = 100


def say(title: str, run: Watched, stages: int = 1, tasks: int | None = None) -> None:
    """`stages` are the rounds of tasks, each of which must end before the next begins. `tasks`
    are those that do the work, if there are also slight ones."""
    tasks = tasks or run.tasks
    each = run.workers / tasks
    work = schedule.Work(tasks // stages, stages, each, run.steady_share * each)
    gains = ", ".join(
        f"{cores} cores {schedule.projected_gain(work, cores):.0f} times "
        f"(simulated {schedule.simulated_gain(work, cores):.0f})"
        for cores in CORES
    )
    print(
        f"{title}: the driver takes {run.steady_share:.2%} in the steady part. {tasks} tasks "
        f"of {work.task_seconds:.2f} s, {run.driver:.1f} s in the driver in all, "
        f"{run.megabytes:.0f} MB. {gains}"
    )


def rule(_: Path | None) -> None:
    for episodes in (5_000, 50_000):
        say(
            f"{episodes:,} episodes of a rule", watch("policy=reference2", f"replicates={episodes}")
        )


def posterior(_: Path | None) -> None:
    for size in (55_492, 554_920):
        keys = "study=replay", PRIORS, "replicates=2", f"population.size={size}"
        say(f"A posterior among {size:,}", watch(*keys), stages=8, tasks=64)


def backtest(_: Path | None) -> None:
    """28 weeks in 53 places."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "synthetic.csv")
        weeks = synthetic_weeks().reset_index()
        weeks.melt("date", var_name="location", value_name="admissions").to_csv(path, index=False)
        keys = ["study=forecast", f"series.path={path}", "series.place=each"]
        keys += ["forecast.target=admissions", "forecast.backtest=true"]
        keys += ["forecast.first_origin=2025-11-01", "forecast.last_origin=2026-05-09"]
        say("A season's backtest", watch(*keys), tasks=28)


def country(folder: Path | None) -> None:
    if folder is None:
        print("A planned country: give the folder of Italy's files to measure it.")
        return
    keys = *italy(folder.absolute()), *in_money(), "policy=rollout", "population.size=500000"
    with tempfile.TemporaryDirectory() as kept:
        say("A country's training", watch(*keys, "replicates=2", folder=kept), stages=4)
        values = f"policy.values={kept}/values.npz"
        say("Its planned years", watch(*keys, values, "replicates=8"), tasks=8)


def large(_: Path | None) -> None:
    """One episode, whose plans and samples are the tasks. The values are learned on the sample."""
    small = covidray.run("policy=rollout", "replicates=1", "engine=local")
    keys = "population.size=12000000", "policy=rollout", f"policy.values={small.folder}/values.npz"
    run = watch(*keys, "replicates=1")
    serial = run.steady_share / (1 + run.steady_share)
    print(f"A planned episode of 12 million: {serial:.1%} is serial, of {run.workers:.0f} CPU s")


def sweep(_: Path | None) -> None:
    """With one worker, the driver and MLflow have the other core unless that is taken away."""
    cores = sorted(os.sched_getaffinity(0))[:2]

    def seconds(workers: int, on: list[int]) -> float:
        keys = "-m", "policy=reference2", f"seed=range({RUNS})", f"engine.workers={workers}"
        command = ["taskset", "-c", ",".join(map(str, on)), sys.executable, "-m", "covidray", *keys]
        with tempfile.TemporaryDirectory() as folder:
            started = time.monotonic()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            return time.monotonic() - started

    two, one, alone = seconds(2, cores), seconds(1, cores), seconds(1, cores[:1])
    print(
        f"{RUNS} small runs take {two:.0f} s on two workers: {one / two:.2f} times as fast as on "
        f"one ({one:.0f} s), and {alone / two:.2f} as on one with one core ({alone:.0f} s)"
    )


PARTS = {part.__name__: part for part in (rule, posterior, backtest, country, large, sweep)}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("italy", nargs="?", type=Path, help="the folder with Italy's regions.csv")
    parser.add_argument("--only", choices=PARTS, action="append")
    given = parser.parse_args()
    for name in given.only or PARTS:
        PARTS[name](given.italy)


if __name__ == "__main__":
    main()
