"""Where a run's tasks go: this process, Ray, or first the one and then the other."""

import contextlib
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from covidray.jit import work_clock
from covidray.parallel import Output
from covidray.runtime.engine import cluster
from covidray.runtime.engine.executors import InProcess, Job, OnRay
from covidray.runtime.settings import Engine

RAY_SECONDS = 6.0  # what it costs to start Ray and its workers, and to stop them
SHORTEST_TASK = 0.003  # seconds; sending a shorter one would take as long as doing it
TIMED_TASKS = 5


class Automatic(InProcess):
    """Times its tasks in this process, and moves to Ray once the work in sight would repay it."""

    def __init__(self, cores: int, start_ray: Callable[[], OnRay]) -> None:
        super().__init__()
        self.workers, self._start_ray = cores, start_ray
        self._ray: OnRay | None = None
        self._spent = 0.0  # seconds here that workers could have shared
        self._runs_begun, self._runs_left = 0, 0
        self._jobs: list[Job] = []

    @property
    def description(self) -> str:
        if self._ray:
            return "Ray on this machine, started once there was enough work to repay it"
        return "This process: there was too little work to repay starting Ray"

    @property
    def kind(self) -> str:
        return "local" if self._ray else "serial"

    def begin_run(self, runs_left: int) -> None:
        self._runs_begun += 1
        self._runs_left = runs_left

    def map(
        self, function: Callable[..., Output], tasks: Iterable[Any], *shared: Any
    ) -> Iterator[Output]:
        waiting = deque(tasks)
        several = len(waiting) > 1
        seconds = deque[float](maxlen=TIMED_TASKS)
        while waiting and self._ray is None:
            started = work_clock()
            value = function(*shared, waiting.popleft())
            seconds.append(work_clock() - started)
            # The first also pays for imports, so it counts alone only if it was long.
            if several and (len(seconds) > 1 or seconds[0] > 1):
                self._weigh(statistics.median_low(seconds), len(waiting))
            yield value
        if self._ray:
            yield from self._ray.map(function, waiting, *shared)

    def submit(self, work: Callable[[], Any]) -> Job:
        if self._ray:
            return self._ray.submit(work)

        def timed() -> Any:
            self._jobs.remove(job)
            started = work_clock()
            value = work()
            if self._jobs:
                self._weigh(work_clock() - started, 0)
            return value

        job = Job(work, timed)
        self._jobs.append(job)
        return job

    def _weigh(self, task_seconds: float, tasks_left: int) -> None:
        if task_seconds < SHORTEST_TASK:
            return
        self._spent += task_seconds
        in_sight = task_seconds * tasks_left
        in_sight += (self._spent + in_sight) / max(self._runs_begun, 1) * self._runs_left
        # Training comes in rounds that cannot be seen ahead: expect as much again as has been.
        if max(in_sight, self._spent) * (1 - 1 / self.workers) > RAY_SECONDS:
            self._move_to_ray()

    def _move_to_ray(self) -> None:
        started = work_clock()
        self._ray = self._start_ray()
        self._ray.tally = self.tally
        self.tally.seconds -= work_clock() - started  # starting is not the study's own work
        for job in self._jobs:
            job.result = self._ray.submit(job.work).result


class Engines(contextlib.ExitStack):
    """Keeps one engine running from run to run, for as long as they ask for the same."""

    def __init__(self) -> None:
        super().__init__()
        self._running: tuple[Engine, InProcess] | None = None

    def executor(self, settings: Engine) -> InProcess:
        if self._running is None or self._running[0] != settings:
            self._running = None
            self.close()
            self._running = settings, self.enter_context(start(settings))
        return self._running[1]


@contextlib.contextmanager
def start(settings: Engine) -> Iterator[InProcess]:
    with contextlib.ExitStack() as stack:
        cores = settings.workers or cluster.own_cores()
        if settings.kind == "serial" or (settings.kind == "auto" and cores == 1):
            yield InProcess()
        elif settings.kind == "cluster" or cluster.is_joined():
            yield OnRay(cluster.join(settings, stack), "cluster")
        else:

            def start_ray() -> OnRay:
                return OnRay(cluster.start_local(cores, stack), "local")

            yield Automatic(cores, start_ray) if settings.kind == "auto" else start_ray()
