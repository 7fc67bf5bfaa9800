"""A whole command on Ray, watched from outside: the CPU time of its driver and of its workers."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

STEADY = (0.1, 0.95)  # of the workers' CPU time: after their imports, and before the last tasks
LOOK_SECONDS = 0.25


class Watched(NamedTuple):
    """Times are CPU seconds, of every thread, but for the first."""

    seconds: float
    workers: float
    driver: float
    steady_share: float  # the driver's time over the workers'
    tasks: int
    megabytes: float  # the most of the driver's own memory
    summary: dict[str, float]


def watch(*keys: str, folder: str | None = None) -> Watched:
    """On two workers. The results are kept only if a `folder` is given."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = folder or scratch
        engine = "engine=local", "engine.workers=2", "tracking=none", f"hydra.run.dir={folder}"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started = time.monotonic()
        driver = psutil.Popen(
            [sys.executable, "-m", "covidray", *engine, *keys], cwd=folder, **quiet
        )
        by_worker: dict[int, float] = {}
        looks = []
        while driver.poll() is None:
            with contextlib.suppress(psutil.Error, OSError):
                for child in driver.children(recursive=True):
                    if child.name().startswith("ray::"):
                        by_worker[child.pid] = _cpu_seconds(child.pid)
                memory = driver.memory_info()
                own = memory.rss - memory.shared
                looks.append((sum(by_worker.values()), _cpu_seconds(driver.pid), own))
            time.sleep(LOOK_SECONDS)
        assert driver.returncode == 0, keys
        seconds = time.monotonic() - started
        manifest, summary = (
            json.loads(Path(folder, f"{name}.json").read_text()) for name in ("manifest", "summary")
        )
    theirs, ours, memory = np.array(looks).T
    first, last = np.searchsorted(theirs, theirs[-1] * np.array(STEADY))
    share = (ours[last] - ours[first]) / (theirs[last] - theirs[first])
    tasks = sum(manifest["tasks_by_node"].values())
    return Watched(seconds, theirs[-1], ours[-1], share, tasks, memory.max() / 1e6, summary)


def _cpu_seconds(pid: int) -> float:
    """To the nanosecond, where psutil's ticks of 10 ms are too coarse. Linux only."""
    return time.clock_gettime(~pid << 3 | 2)  # what clock_getcpuclockid(3) gives
