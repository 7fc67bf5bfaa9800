"""numba compilation, with a cache that is safe to share and is keyed on the source's text alone."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import filelock
import numba
from numba.core import caching, event

from covidray.base import clock
from covidray.numerics import compiling

Function = TypeVar("Function", bound=Callable[..., Any])
LOCK_SECONDS = 30


class _ByContent(caching.UserProvidedCacheLocator):
    """numba's own goes by the folder of the source, and sees edits to that one file alone."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._digest = compiling.source_digest(function.__module__)
        self._cache_path = str(compiling.kernels_folder() / self._digest)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_ByContent":
        return cls(function, file)  # a folder that cannot be written to may still be read

    def get_source_stamp(self) -> str:
        return self._digest


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_ByContent]


class _ForgivingCache(caching.FunctionCache):
    """A damaged entry is compiled again, and a full disk only loses the caching."""

    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            compiling.note_compiling()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        # Two processes that save at once could give one file's name to two signatures.
        lock = filelock.FileLock(f"{self.cache_path}.lock", timeout=LOCK_SECONDS)
        with contextlib.suppress(OSError), lock:
            super().save_overload(sig, data)


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _ForgivingCache(function)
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
    """Return a large function compiled for kernels, which call it and do not inline it."""
    return _inner(function, forceinline=False)


def _inner(function: Function, **options: Any) -> Function:
    """Return a function compiled with no entry from Python, and no copy for each constant.

    Those would take most of the time to compile.
    """
    no_entries = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(error_model="numpy", _nrt=False, **no_entries, **options)(function)
    if not numba.config.DISABLE_JIT:
        find = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: find(
            tuple(map(numba.types.unliteral, given)), named
        )
    return dispatcher


class _OffTheClock(event.Listener):
    """Compiling and loading kernels is no part of a study's own work."""

    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _OffTheClock())
