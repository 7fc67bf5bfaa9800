"""Executors that also count the CPU time of their tasks: in this process, or on Ray."""

import contextlib
import logging
import os
import secrets
import signal
import tempfile
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import psutil

from covidray.errors import UserError
from covidray.jit import work_clock
from covidray.parallel import Output, Serial
from covidray.runtime import privacy
from covidray.runtime.settings import Engine

TASKS_IN_FLIGHT = 4  # for each worker: keeps them busy, and the driver's memory flat
SHARED_OBJECTS = 32
RETRIES = 10
LONGEST_TEMP_PATH = 20  # Ray's socket paths are limited to 107 bytes
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class InProcess(Serial):
    remote_seconds = 0.0

    def __init__(self) -> None:
        self.tasks_by_node: Counter[str] = Counter()
        self.puts: Counter[str] = Counter()

    def submit(self, job: Callable[[], Output]) -> Callable[[], Output]:
        """Begin `job` if there is somewhere to run it. Call the result to get its value."""
        return job


class OnRay(InProcess):
    def __init__(self, workers: int) -> None:
        import ray

        super().__init__()
        self.workers, self._ray = workers, ray
        self._task = ray.remote(num_cpus=1, max_retries=RETRIES)(_timed)
        self._shared: OrderedDict[int, tuple[Any, Any]] = OrderedDict()

    def map(
        self, function: Callable[..., Output], tasks: Iterable[Any], *shared: Any
    ) -> Iterator[Output]:
        references = [self._share(item) for item in shared]
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(self._task.remote(function, *references, task))
            if len(pending) >= TASKS_IN_FLIGHT * self.workers:
                yield self._collect(pending.popleft())
        while pending:
            yield self._collect(pending.popleft())

    def submit(self, job: Callable[[], Output]) -> Callable[[], Output]:
        reference = self._task.remote(job)
        return lambda: self._collect(reference)

    def _share(self, item: Any) -> Any:
        # The item is kept with its reference, so that its id cannot be given to another.
        if id(item) not in self._shared:
            self._shared[id(item)] = item, self._ray.put(item)
            self.puts[type(item).__name__] += 1
            if len(self._shared) > SHARED_OBJECTS:
                self._shared.popitem(last=False)
        self._shared.move_to_end(id(item))
        return self._shared[id(item)][1]

    def _collect(self, reference: Any) -> Any:
        try:
            value, seconds, node = self._ray.get(reference)
        except self._ray.exceptions.RayTaskError as error:
            if isinstance(error.cause, UserError):
                raise error.cause from None
            raise
        self.remote_seconds += seconds
        self.tasks_by_node[node] += 1
        return value


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float, str]:
    import ray

    started = work_clock()
    value = function(*arguments)
    return value, work_clock() - started, ray.get_runtime_context().get_node_id()[:12]


@contextlib.contextmanager
def start(settings: Engine) -> Iterator[InProcess]:
    if settings.kind == "serial":
        yield InProcess()
        return
    privacy.silence()
    with contextlib.ExitStack() as stack:
        if settings.kind == "local":
            _start_local(settings, stack)
        else:
            _join(settings, stack)
        import ray

        yield OnRay(settings.workers or max(int(ray.cluster_resources().get("CPU", 1)), 1))


def _init(stack: contextlib.ExitStack, **options: Any) -> None:
    import ray

    stack.callback(ray.shutdown)
    handler = signal.getsignal(signal.SIGTERM)
    ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    signal.signal(signal.SIGTERM, handler)  # Ray's own would exit without recording the run


def _start_local(settings: Engine, stack: contextlib.ExitStack) -> None:
    parent = None if len(tempfile.gettempdir()) <= LONGEST_TEMP_PATH else "/tmp"
    scratch = tempfile.TemporaryDirectory(prefix="cr", dir=parent, ignore_cleanup_errors=True)
    folder = Path(stack.enter_context(scratch))
    stack.callback(_end_children, set(psutil.Process().children(recursive=True)))
    os.environ["RAY_AUTH_MODE"] = "token"
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    with _environment(privacy.private_home(folder / "home") | privacy.LOOPBACK | ONE_THREAD):
        _init(
            stack,
            address="local",
            num_cpus=settings.workers,
            num_gpus=0,
            include_dashboard=False,
            _node_ip_address="127.0.0.1",
            _temp_dir=str(folder),
        )


def _join(settings: Engine, stack: contextlib.ExitStack) -> None:
    try:
        _init(stack, address=settings.address)
    except Exception as error:  # Ray has several, for no cluster and for no token
        raise UserError(
            f"engine.address={settings.address}: cannot join a Ray cluster "
            f"({str(error).splitlines()[0][:160]}). Start one, or use engine=local."
        ) from error


def _end_children(older: set[psutil.Process]) -> None:
    """A start that was interrupted leaves processes that `ray.shutdown` does not know of."""
    left = set(psutil.Process().children(recursive=True)) - older
    for process in left:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(left, timeout=3)


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
