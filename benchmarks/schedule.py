"""The gain to expect of many cores: a formula, and a simulated schedule to check it against."""

import heapq
import math
from typing import NamedTuple

import numpy as np

SPREAD = 0.1  # of the tasks' lengths, as a share of their mean


class Work(NamedTuple):
    tasks: int  # in each stage
    stages: int
    task_seconds: float
    driver_seconds: float  # for each task: half to send it, and half to store its result


def projected_gain(work: Work, cores: int) -> float:
    """A stage takes its waves of tasks or the driver's turns, whichever are longer. The first wave
    must also be sent, or else the last task must run."""
    task, driver = work.task_seconds, work.driver_seconds
    waves = math.ceil(work.tasks / cores)
    by_workers = waves * task + min(work.tasks, cores) * driver / 2
    return work.tasks * task / max(by_workers, work.tasks * driver)


def simulated_gain(work: Work, cores: int, spread: float = SPREAD) -> float:
    """The driver sends a task to each free core, and stores the results in their order."""
    rng, total, elapsed = np.random.default_rng(0), 0.0, 0.0
    for _ in range(work.stages):
        lengths = work.task_seconds * rng.lognormal(0, spread, work.tasks)
        total += lengths.sum()
        elapsed += _stage_seconds(lengths.tolist(), work.driver_seconds / 2, cores)
    return total / elapsed


def _stage_seconds(lengths: list[float], turn: float, cores: int) -> float:
    free_at = [0.0] * cores
    ends: list[float] = []
    now, stored = 0.0, 0
    while stored < len(lengths):
        can_send_at = free_at[0] if len(ends) < len(lengths) else math.inf
        can_store_at = ends[stored] if stored < len(ends) else math.inf
        now = max(now, min(can_send_at, can_store_at))
        if can_send_at <= now:
            ends.append(now + turn + lengths[len(ends)])
            heapq.heapreplace(free_at, ends[-1])
        else:
            stored += 1
        now += turn
    return now
