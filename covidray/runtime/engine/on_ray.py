"""The executor that sends tasks to Ray: a few ahead of the workers, and their results in order."""

import os
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from covidray.base.errors import UserError
from covidray.base.parallel import Output
from covidray.numerics import compiling
from covidray.runtime.engine import worker
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.engine.parcels import Parcel, open_and_do

RESULTS_AHEAD = 4  # for each worker: keeps them busy, and the driver's memory flat
SHARED_OBJECTS = 32
RETRIES = 10
LOSSES_TOLD_APART = 64
LOOK_AROUND_SECONDS = 2.0  # between looks for new nodes, and for workers that are compiling
# A worker's own memory. Needs are rounded up to multiples of it, as Ray queues each size apart.
WORKER_BYTES = 256 * 2**20


@dataclass(eq=False)
class Job:
    """One task. It waits in the driver until there is a core for it."""

    executor: "OnRay"
    call: tuple[Any, ...]
    memory: int
    tries: list[Any] = field(default_factory=list)  # the references of those that are under way
    reference: Any = None  # of its result, once there is one

    def result(self) -> Any:
        return self.outcome().replay()

    def outcome(self) -> worker.TaskResult:
        return self.executor.collect(self)


class OnRay(InProcess):
    def __init__(self, kind: str, workers: int | None = None) -> None:
        """With no `workers` it takes all of the cluster's cores, and those that are added."""
        import ray

        super().__init__()
        self._kind, self._ray, self._asked = kind, ray, workers
        self._tasks: dict[int, Any] = {}  # by memory
        self._shared: OrderedDict[int, tuple[Any, Any]] = OrderedDict()
        self._unsent: deque[Job] = deque()
        self._unfinished: dict[Any, Job] = {}  # by reference
        self._perhaps_lost: set[Any] = set()  # those of them that were sent before a node died
        self._nodes: set[str] = set()
        self._losses = 0
        self._mapped: set[Job] = set()
        self._began = time.time()
        self._look_around()

    @property
    def kind(self) -> str:
        return self._kind

    @property
    def description(self) -> str:
        return "A Ray cluster" if self._kind == "cluster" else "Ray on this machine"

    def map(
        self, function: Callable[..., Output], tasks: Iterable[Any], *shared: Any
    ) -> Iterator[Output]:
        call = self._orders(function), *map(self._share, shared)
        memory, pending = _memory_for(shared), deque[Job]()
        try:
            for task in tasks:
                pending.append(self._queue((*call, task), memory))
                self._mapped.add(pending[-1])
                if len(pending) >= RESULTS_AHEAD * self.workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:  # after an error, or if the caller has lost interest
            self.cancel(pending)

    def submit(self, work: Callable[[], Any]) -> Job:
        """Begin `work` without waiting for it. Any network in it is shared, and not sent again."""
        parcel = Parcel()
        parcel.dump(work)
        networks = map(self._share, parcel.networks)
        call = self._orders(open_and_do), parcel.file.getvalue(), *networks
        return self._queue(call, _memory_for(parcel.sized))

    def collect(self, job: Job) -> worker.TaskResult:
        while job.reference is None:
            self._wait()
        self._mapped.discard(job)
        try:
            outcome: worker.TaskResult = self._ray.get(job.reference)
        except self._ray.exceptions.OutOfMemoryError:
            raise UserError(
                "A task ran out of memory each time that Ray tried it. Lower engine.workers or "
                "population.size, or free some memory, and then resume."
            ) from None
        job.reference = None
        self.tally.seconds += outcome.seconds
        self.tally.tasks_by_node[outcome.node] += 1
        return outcome

    def cancel(self, jobs: Iterable[Job]) -> None:
        for job in list(jobs):
            self._mapped.discard(job)
            self._give_up(job)

    def cancel_maps(self) -> None:
        self.cancel(self._mapped)

    def cancel_all(self) -> None:
        self.cancel([*self._unsent, *self._unfinished.values()])

    def _orders(self, function: Callable[..., Any]) -> bytes:
        """Return the function pickled once for all its tasks, as Ray would do anew for each."""
        folder = os.getcwd() if self._kind == "local" else None
        return self._ray.cloudpickle.dumps(worker.Orders(function, folder, worker.logging_levels()))

    def _queue(self, call: tuple[Any, ...], memory: int) -> Job:
        self._unsent.append(job := Job(self, call, memory))
        self._send()
        return job

    def _send(self) -> None:
        # Each task that waits asks a cluster for a core. A Ray of our own has only its workers.
        most = self.workers if self._kind == "cluster" else 2 * self.workers
        while self._unsent and len(self._unfinished) - len(self._perhaps_lost) < most:
            job = self._unsent.popleft()
            job.tries.append(self._task_with(job.memory).remote(*job.call))
            self._unfinished[job.tries[-1]] = job

    def _give_up(self, job: Job) -> None:
        """Cancel each try of it but that which has given its result."""
        if job in self._unsent:
            self._unsent.remove(job)
        for reference in job.tries:
            del self._unfinished[reference]
            self._perhaps_lost.discard(reference)
            if reference != job.reference and self._ray.is_initialized():
                self._ray.cancel(reference)
        job.tries, job.call = [], ()

    def _try_again_what_may_be_lost(self) -> None:
        """Queue each unfinished task again, as Ray takes minutes to retry one on a silent node.

        Tasks are pure, so a second try does no harm. Most have ended by their turn.
        """
        self._perhaps_lost = set(self._unfinished)
        self._losses += 1
        self._unsent += [
            job for job in dict.fromkeys(self._unfinished.values()) if job not in self._unsent
        ]

    def _task_with(self, memory: int) -> Any:
        """Return the remote function. It asks no more memory than a node has, or it would hang."""
        memory = min(memory, self._most_memory or memory)
        # Ray queues each size apart, and a queue can be stuck on a node that has gone.
        memory -= self._losses % LOSSES_TOLD_APART * 2**20
        if memory not in self._tasks:
            needs = {"num_cpus": 1, "memory": memory, "max_retries": RETRIES}
            self._tasks[memory] = self._ray.remote(**needs)(worker.run_task)
        return self._tasks[memory]

    def _wait(self) -> None:
        self._send()
        waiting = list(self._unfinished)
        ready, _ = self._ray.wait(waiting, timeout=LOOK_AROUND_SECONDS, fetch_local=False)
        for reference in ready:
            job = self._unfinished[reference]
            job.reference = reference
            self._give_up(job)
        if time.monotonic() - self._looked_at >= LOOK_AROUND_SECONDS:
            self._look_around()
        self._send()

    def _look_around(self) -> None:
        self._looked_at = time.monotonic()
        if compiling.last_compiled() > self._began:
            compiling.announce()
        if self._kind == "cluster" or not self._tasks:
            alive = {
                each["NodeID"]: each["Resources"] for each in self._ray.nodes() if each["Alive"]
            }
            if self._nodes - set(alive):
                self._try_again_what_may_be_lost()
            self._nodes = set(alive)
            nodes = [node for node in alive.values() if node.get("CPU")]
            self.workers = self._asked or max(int(sum(node["CPU"] for node in nodes)), 1)
            self._most_memory = max((int(node.get("memory", 0)) for node in nodes), default=0)

    def _share(self, item: Any) -> Any:
        # The item is kept with its reference, so that its id cannot be given to another.
        if id(item) not in self._shared:
            self._shared[id(item)] = item, self._ray.put(item)
            self.tally.puts[type(item).__name__] += 1
            if len(self._shared) > SHARED_OBJECTS:
                self._shared.popitem(last=False)
        self._shared.move_to_end(id(item))
        return self._shared[id(item)][1]


def _memory_for(shared: Sequence[Any]) -> int:
    """Return the bytes that a task needs, by any `task_bytes` of its shared arguments."""
    written = max((getattr(item, "task_bytes", 0) for item in shared), default=0)
    return WORKER_BYTES * (1 + -(-written // WORKER_BYTES))
