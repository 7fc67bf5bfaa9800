"""The CPU time of a study's own work, which leaves out compiling and storing."""

import contextlib
import threading
import time
from collections.abc import Iterator


class _Pauses(threading.local):
    """They may be nested, and only the outermost counts."""

    depth = 0
    began = 0.0
    seconds = 0.0


_pauses = _Pauses()


def work_clock() -> float:
    """Return this thread's CPU seconds, less those during which the clock was paused."""
    now = _pauses.began if _pauses.depth else time.thread_time()
    return now - _pauses.seconds


def pause() -> None:
    if _pauses.depth == 0:
        _pauses.began = time.thread_time()
    _pauses.depth += 1


def resume() -> None:
    _pauses.depth -= 1
    if _pauses.depth == 0:
        _pauses.seconds += time.thread_time() - _pauses.began


@contextlib.contextmanager
def unclocked() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()
