"""What the benchmarks share."""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from covidray.city import downloads


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of every thread of this process."""
    started = time.process_time()
    work()
    return time.process_time() - started


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    work()  # compiles, and fills caches
    return statistics.median(cpu_seconds(work) for _ in range(repeats))


def population() -> list[str]:
    """The survey where it is at hand, and otherwise the synthetic city."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--survey", type=Path, default=downloads.data_folder() / downloads.SURVEY)
    path = parser.parse_args().survey
    print(f"Network: {path.name if path.is_file() else 'the synthetic city'}")
    return ["population=survey", f"population.path={path.absolute()}"] if path.is_file() else []
