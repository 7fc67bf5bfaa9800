"""The wait that a user feels: whole commands, with their reports and tracking, by the wall clock.

The peer is the first release, taken from this clone's history and run in the same environment.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.timing import CHECKOUT, first_release

ROUNDS = 5  # the two take turns, so a busy moment slows both
MANY = "policy=reference2", "replicates=5000"


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the most that the command and all its children held together


class Contender(NamedTuple):
    source: Path
    overrides: Sequence[str]


def start(contender: Contender, folder: str) -> psutil.Popen:
    return psutil.Popen(
        [sys.executable, "-m", "covidray", *contender.overrides],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(contender.source)},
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
    ratios = [a / b for a, b in rounds]
    a, b = (statistics.median(each) for each in zip(*rounds))
    print(
        f"{title}: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}); "
        f"{a:.1f} s and {b:.1f} s"
    )


def main() -> None:
    compileall.compile_dir(CHECKOUT / "covidray", quiet=1)  # as an install does
    with first_release() as release:
        for override in ("policy=reference2", "study=scenario"):
            pair = Contender(CHECKOUT, [override]), Contender(release, [override])
            race(f"covidray {override}, as a share of the first release's time", *pair)
    race(
        "5,000 replicates: how many times as fast two workers are as no Ray",
        Contender(CHECKOUT, [*MANY, "engine=serial"]),
        Contender(CHECKOUT, [*MANY, "engine.workers=2"]),
    )
    for replicates in (1000, 10_000):
        usage = peak_usage("policy=reference2", "engine=local", f"replicates={replicates}")
        print(f"{replicates:,} replicates on Ray: {usage.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
