"""Where a run's tasks go: this process, Ray, or first the one and then the other."""

import contextlib
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from covidray.base.clock import unclocked, work_clock
from covidray.base.parallel import Output
from covidray.runtime.engine import cluster
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.engine.on_ray import OnRay
from covidray.runtime.settings import Engine

RAY_SECONDS = 6.0  # what it costs to start Ray and its workers, and to stop them
SHORTEST_TASK = 0.003  # seconds; sending a shorter one would take as long as doing it
TIMED_TASKS = 5


class Automatic(InProcess):
    """Times its tasks in this process, and moves to Ray once the work in sight would repay it."""

    def __init__(self, cores: int, start_ray: Callable[[], OnRay]) -> None:
        super().__init__()
        self.workers, self._start_ray = cores, start_ray
        self.ray: OnRay | None = None
        self._spent = 0.0  # seconds here that workers could have shared

    @property
    def description(self) -> str:
        if self.ray:
            return "Ray on this machine, started once there was enough work to repay it"
        return "This process: there was too little work to repay starting Ray"

    @property
    def kind(self) -> str:
        return "local" if self.ray else "serial"

    def map(
        self, function: Callable[..., Output], tasks: Iterable[Any], *shared: Any
    ) -> Iterator[Output]:
        waiting = deque(tasks)
        several = len(waiting) > 1
        seconds = deque[float](maxlen=TIMED_TASKS)
        while waiting and self.ray is None:
            started = work_clock()
            value = function(*shared, waiting.popleft())
            seconds.append(work_clock() - started)
            yield value
            # The first also pays for imports, so it counts alone only if it was long.
            if several and (len(seconds) > 1 or seconds[0] > 1):
                self._weigh(statistics.median_low(seconds), len(waiting))
        if self.ray:
            yield from self.ray.map(function, waiting, *shared)

    def cancel_maps(self) -> None:
        if self.ray:
            self.ray.cancel_maps()

    def expect(self, seconds: float) -> None:
        """Move to Ray if sharing that much work would repay it."""
        if self.ray is None and seconds * (1 - 1 / self.workers) > RAY_SECONDS:
            with unclocked():
                self.ray = self._start_ray()
            self.ray.tally = self.tally

    def _weigh(self, task_seconds: float, tasks_left: int) -> None:
        if task_seconds >= SHORTEST_TASK:
            self._spent += task_seconds
            # Training comes in rounds that cannot be seen ahead: expect as much again as has been.
            self.expect(max(task_seconds * tasks_left, self._spent))


def ray_of(executor: InProcess) -> OnRay | None:
    """Return the Ray executor to which its tasks now go, if any."""
    if isinstance(executor, Automatic):
        return executor.ray
    return executor if isinstance(executor, OnRay) else None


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

        def on_ray(kind: str, workers: int | None) -> OnRay:
            executor = OnRay(kind, workers)
            stack.callback(executor.cancel_all)  # a Ray that is the user's own goes on running
            return executor

        def start_ray() -> OnRay:
            cluster.start_local(cores, stack)
            return on_ray("local", cores)

        if settings.kind == "serial" or (settings.kind == "auto" and cores == 1):
            yield InProcess()
        elif settings.kind == "cluster" or cluster.is_joined():
            cluster.join(settings, stack)
            yield on_ray("cluster", settings.workers)
        else:
            yield Automatic(cores, start_ray) if settings.kind == "auto" else start_ray()
