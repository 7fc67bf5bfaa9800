"""The wait that a user feels: whole commands, with their reports and tracking, by the wall clock.

The peer is the latest release, taken from this clone's history and run in the same environment.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.timing import CHECKOUT, LATEST_RELEASE, release
from covidray.numerics.arrays import Array

ROUNDS = 3  # the two take turns, so a busy moment slows both
MANY = "policy=reference2", "replicates=5000"
ADVICE = (
    "study=advise",
    f"observed.path={CHECKOUT}/data/examples/advice/synthetic_counts.csv",
    "city.population=3000000",
    "city.beds=1100",
    "advise.until=2026-06-21",
)


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the most that the command and all its children held together


class Contender(NamedTuple):
    source: Path
    overrides: Sequence[str]
    variables: Mapping[str, str] = {}


def start(contender: Contender, folder: str) -> psutil.Popen:
    return psutil.Popen(
        [sys.executable, "-m", "covidray", *contender.overrides],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(contender.source), **contender.variables},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def wall_seconds(contender: Contender, folder: str) -> float:
    started = time.perf_counter()
    assert start(contender, folder).wait() == 0, contender
    return time.perf_counter() - started


def peak_usage(*overrides: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        process = start(Contender(CHECKOUT, overrides), folder)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            except psutil.Error:
                continue
            time.sleep(0.2)
        assert process.returncode == 0, overrides
        return Usage(time.perf_counter() - started, peak / 1e6)


def race(title: str, first: Contender, second: Contender) -> None:
    """Each has a folder of its own, in which an untimed run has made the MLflow store."""
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        rounds = [
            (wall_seconds(first, one), wall_seconds(second, other)) for _ in range(ROUNDS + 1)
        ][1:]
    _say(title, *np.transpose(rounds))


def _say(title: str, first: Array, second: Array) -> None:
    ratios = first / second
    print(
        f"{title}: {np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f}); "
        f"{np.median(first):.1f} s and {np.median(second):.1f} s"
    )


def first_minute(latest: Path) -> None:
    """The README's advice in a new folder: with empty caches, and then again."""
    rounds = []
    for _ in range(ROUNDS):
        seconds = []
        for source in (CHECKOUT, latest):
            with tempfile.TemporaryDirectory() as folder:
                cache = {"COVIDRAY_CACHE_DIR": f"{folder}/cache"}
                seconds.append(
                    [wall_seconds(Contender(source, ADVICE, cache), folder) for _ in "12"]
                )
        rounds.append(seconds)
    for title, (ours, theirs) in zip(("cold", "warm"), np.transpose(rounds)):
        _say(f"The README's advice, {title}, as a share of the release's time", ours, theirs)


def main() -> None:
    compileall.compile_dir(CHECKOUT / "covidray", quiet=1)  # as an install does
    with release(LATEST_RELEASE) as latest:
        first_minute(latest)
    race(
        "5,000 replicates: how many times as fast two workers are as no Ray",
        Contender(CHECKOUT, [*MANY, "engine=serial"]),
        Contender(CHECKOUT, [*MANY, "engine.workers=2"]),
    )


if __name__ == "__main__":
    main()
