"""What the command prints. Users' text is never read as markup or terminal codes."""

import contextlib
import logging
import re
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

QUIET_SECONDS = 10  # between progress lines, when the output is not a terminal


def say(text: str = "", error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    plain = _plain(text).encode(stream.encoding or "utf-8", "replace")
    print(plain.decode(stream.encoding or "utf-8"), file=stream, flush=True)
    _log(text, logging.WARNING if error else logging.INFO)


def warn(text: str) -> None:
    say(f"Warning: {text}", error=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], is_text: bool = False) -> None:
    """Print a table, with amounts to the right and text to the left."""
    cells = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    for first, *rest in cells:
        aligned = map(str.ljust if is_text else str.rjust, rest, widths[1:])
        say("  ".join([first.ljust(widths[0]), *aligned]).rstrip())


class Progress:
    """A bar on a terminal, and otherwise a line now and then."""

    def __init__(self, title: str) -> None:
        self.title = _plain(title)
        self._last = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
            )
            self._task = self._bar.add_task(self.title, total=None)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def __call__(self, what: str, done: int, total: int) -> None:
        if self._bar:
            self._bar.update(self._task, description=f"  {what}", completed=done, total=total)
        elif time.monotonic() - self._last > QUIET_SECONDS:
            self._last = time.monotonic()
            say(f"  {what}: {done / total:.0%}", error=True)


def _log(text: str, level: int) -> None:
    """Write to the job's log file, if Hydra has one. Its other handlers would print it again."""
    record = logging.LogRecord("covidray", level, "", 0, _plain(text).strip("\n"), None, None)
    for handler in logging.getLogger().handlers:
        if isinstance(handler, logging.FileHandler) and handler.stream and record.msg:
            with contextlib.suppress(OSError, UnicodeError):  # a full disk is reported elsewhere
                handler.stream.write(f"{handler.format(record)}\n")
                handler.flush()


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
