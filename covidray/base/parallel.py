"""How parallel work reaches the models: an executor that maps a pure function over tasks."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

Output = TypeVar("Output")


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def map(
        self, function: Callable[..., Output], tasks: Iterable[Any], *shared: Any
    ) -> Iterator[Output]:
        """Yield `function(*shared, task)` for each task, in order.

        Each shared object reaches a machine once, however many calls use it. One that has
        `task_bytes` says how much memory a task that works on it needs.
        """
        ...


class Serial:
    """Runs tasks in this process."""

    workers = 1

    def map(
        self, function: Callable[..., Output], tasks: Iterable[Any], *shared: Any
    ) -> Iterator[Output]:
        return (function(*shared, task) for task in tasks)


IN_PROCESS = Serial()


def split(count: int, parts: int) -> list[range]:
    """Return `range(count)` as at most `parts` ranges of nearly equal length."""
    parts = max(1, min(parts, count))
    return [range(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
