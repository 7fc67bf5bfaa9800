"""Where compiled kernels are kept, under a digest of their source, and the notice of compiling."""

import contextlib
import functools
import hashlib
import os
import re
from pathlib import Path

from covidray.base import console
from covidray.base.files import PACKAGE, cache_folder

NOTICE = "Compiling code for this processor. That can take half a minute, and is done only once."
# `from covidray.a import b, c`, on one line or in brackets. ruff allows no other form of import.
IMPORT = re.compile(r"^from (covidray[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_has_been_said = False


def kernels_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")


@functools.cache
def source_digest(module: str) -> str:
    """Return a digest of the module's text, and of all that it imports from covidray.

    A kernel has their helpers and constants compiled into it. No path or date plays a part, so a
    copy of the source in another folder, as Ray makes for a job, finds the same kernels.
    """
    texts: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in texts:
            texts[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(repr(sorted(texts.items())).encode()).hexdigest()[:16]


@functools.cache
def _read(module: str) -> tuple[str, list[str]]:
    """Return the module's text, and the modules that it imports."""
    path = _path_of(module)
    text = path.read_text(encoding="utf-8") if path else ""
    imported = []
    for parent, names in IMPORT.findall(text):
        imported.append(parent)
        if PACKAGE.parent.joinpath(*parent.split(".")).is_dir():
            inner = (f"{parent}.{name}" for name in re.findall(r"\w+", names))
            imported += filter(_path_of, inner)
    return text, imported


def _path_of(module: str) -> Path | None:
    """Return the module's file; or None for a package, whose `__init__` no kernel reads."""
    path = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path if path.is_file() else None


def announce() -> None:
    """Say that code is being compiled, once in a process."""
    global _has_been_said
    if not _has_been_said:
        _has_been_said = True
        console.say(NOTICE, error=True)


def note_compiling() -> None:
    """Announce it, and leave a mark for a driver on this machine, which hears a worker later."""
    announce()
    with contextlib.suppress(OSError):
        kernels_folder().mkdir(parents=True, exist_ok=True)
        (kernels_folder() / "compiled").touch()


def last_compiled() -> float:
    """Return when any process with this cache last began to compile, in seconds since 1970."""
    try:
        return (kernels_folder() / "compiled").stat().st_mtime
    except OSError:
        return 0.0
