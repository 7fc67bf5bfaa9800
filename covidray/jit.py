"""numba compilation with a cache that is safe to share, and a clock that leaves it out."""

import contextlib
import functools
import hashlib
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event

from covidray.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForgivingCache(caching.FunctionCache):
    """A damaged entry is compiled again, and a full disk only loses the caching."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


@functools.cache
def _sources_digest(folder: Path) -> str:
    """numba misses edits to a helper in another file, so the cache is keyed on all of them."""
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    read = (text for text in sources if b".jit " in text or folder.name == "kernel")
    return hashlib.sha256(b"".join(read)).hexdigest()[:16]


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if numba.config.DISABLE_JIT:
        return dispatcher
    previous = numba.config.CACHE_DIR
    digest = _sources_digest(Path(function.__code__.co_filename).parent)
    numba.config.CACHE_DIR = str(Path(previous or cache_folder() / "kernels") / digest)
    try:
        # With no writable folder numba raises, and the kernel is compiled in each process.
        with contextlib.suppress(RuntimeError):
            dispatcher._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that no references are counted."""
    return _compile(function, _nrt=False)


def helper(function: Function) -> Function:
    """Compile a small function that allocates nothing into its callers, which must be kernels."""
    return _inner(function, forceinline=True)


def phase(function: Function) -> Function:
    """The same for a large function, which is called rather than copied."""
    return _inner(function, forceinline=False)


def _inner(function: Function, **options: Any) -> Function:
    """Most of the time to compile would go on entries from Python, and a copy for each constant."""
    no_entries = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(error_model="numpy", _nrt=False, **no_entries, **options)(function)
    if not numba.config.DISABLE_JIT:
        find = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: find(
            tuple(map(numba.types.unliteral, given)), named
        )
    return dispatcher


class _CompilerClock(event.Listener):
    def __init__(self) -> None:
        self.local = threading.local()

    def on_start(self, _: Any) -> None:
        depth = getattr(self.local, "depth", 0)
        if depth == 0:
            self.local.started = time.thread_time()
        self.local.depth = depth + 1

    def on_end(self, _: Any) -> None:
        self.local.depth -= 1
        if self.local.depth == 0:
            self.local.seconds = self.seconds + time.thread_time() - self.local.started

    @property
    def seconds(self) -> float:
        return getattr(self.local, "seconds", 0.0)


_COMPILER_CLOCK = _CompilerClock()
event.register("numba:compiler_lock", _COMPILER_CLOCK)


def work_clock() -> float:
    """CPU seconds of this thread, less the time spent compiling or loading kernels."""
    return time.thread_time() - _COMPILER_CLOCK.seconds
