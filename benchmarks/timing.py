"""What the benchmarks share."""

import argparse
import compileall
import contextlib
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from covidray.city import downloads

CHECKOUT = Path(__file__).parents[1]
LATEST_RELEASE = "e243470"


@contextlib.contextmanager
def release(commit: str) -> Iterator[Path]:
    """Its source, in a folder to put on PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "-C", str(CHECKOUT), "archive", commit]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compileall.compile_dir(Path(folder, "covidray"), quiet=1)
        yield Path(folder)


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
