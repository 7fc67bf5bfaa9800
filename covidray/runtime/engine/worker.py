"""A task on a Ray worker. What it prints, logs or raises goes back with its result."""

import contextlib
import io
import logging
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from covidray.base.clock import work_clock
from covidray.base.errors import describe
from covidray.numerics import compiling


class Orders(NamedTuple):
    """With the driver's folder and levels of logging, so that users' code behaves alike."""

    function: Callable[..., Any]
    folder: str | None  # None on another machine
    levels: dict[str, int]


class LogLine(NamedTuple):
    logger: str
    level: int
    message: str


class WorkerTraceback(Exception):
    """The cause of an error that came from a worker, holding the traceback there."""


@dataclass
class TaskResult:
    node: str
    value: Any = None
    seconds: float = 0.0
    printed: str = ""
    printed_errors: str = ""
    logged: list[LogLine] = field(default_factory=list)
    error: Exception | None = None
    traceback: str = ""

    def replay(self) -> Any:
        """Say in the driver what the task said, and then return or raise as it did."""
        sys.stdout.write(self.printed)
        before, notice, after = self.printed_errors.partition(f"{compiling.NOTICE}\n")
        if notice:  # which every worker may give, and is said once
            compiling.announce()
        sys.stderr.write(before + after)
        for record in self.logged:
            logging.getLogger(record.logger).log(record.level, "%s", record.message)
        if self.error is not None:
            raise self.error from WorkerTraceback(self.traceback)
        return self.value


def logging_levels() -> dict[str, int]:
    """Return the levels of the root logger, and of any other that has its own."""
    loggers = {"root": logging.root, **logging.root.manager.loggerDict}
    return {name: level for name, each in loggers.items() if (level := getattr(each, "level", 0))}


def run_task(pickled_orders: bytes, *arguments: Any) -> TaskResult:
    import ray

    function, folder, levels = pickle.loads(pickled_orders)  # which the driver has just made
    outcome = TaskResult(ray.get_runtime_context().get_node_id()[:12])
    if folder:
        os.chdir(folder)
    with _overheard(outcome, levels):
        started = work_clock()
        try:
            outcome.value = function(*arguments)
        except Exception as error:
            outcome.error = _portable(error)
            outcome.traceback = traceback.format_exc()
        outcome.seconds = work_clock() - started
    return outcome


class _Collector(logging.Handler):
    def __init__(self, logged: list[LogLine]) -> None:
        super().__init__()
        self.logged = logged

    def emit(self, record: logging.LogRecord) -> None:
        self.logged.append(LogLine(record.name, record.levelno, self.format(record)))


@contextlib.contextmanager
def _overheard(outcome: TaskResult, levels: dict[str, int]) -> Iterator[None]:
    for name, level in levels.items():
        if logging.getLogger(name).level != level:
            logging.getLogger(name).setLevel(level)
    collector = _Collector(outcome.logged)
    printed = io.StringIO()
    errors = io.StringIO()
    logging.root.addHandler(collector)
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(errors):
            yield
    finally:
        logging.root.removeHandler(collector)
        outcome.printed = printed.getvalue()
        outcome.printed_errors = errors.getvalue()


def _portable(error: Exception) -> Exception:
    """Return an error that the driver can rebuild, which one with several arguments is not."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(describe(error))
