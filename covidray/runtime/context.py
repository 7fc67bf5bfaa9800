"""What a running study is given: an executor, checkpoints, a clock and somewhere to write."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from covidray.base.clock import unclocked, work_clock
from covidray.base.files import atomic
from covidray.base.parallel import IN_PROCESS
from covidray.numerics.arrays import Array, Arrays
from covidray.runtime.checkpoints import SECONDS, Packing, format_of, pack, read_checkpoint
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.folders import CHECKPOINTS
from covidray.runtime.parquet import Joiner
from covidray.runtime.stored import write_table

WHOLE_FROM_FORMAT = 3  # earlier checkpoints lack counts, which an `upgrade` supplies


class Context:
    def __init__(
        self,
        folder: Path,
        executor: InProcess,
        progress: Callable[[str, int, int], None],
        is_resumed: bool = False,
    ) -> None:
        self.folder, self.executor, self.progress = folder, executor, progress
        self.files: set[str] = set()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.is_resumed = is_resumed
        self._offset = -work_clock() - executor.tally.seconds

    @property
    def seconds(self) -> float:
        """CPU time of the study's own work, here and on workers, and before an interruption."""
        return work_clock() + self.executor.tally.seconds + self._offset

    def path(self, name: str) -> Path:
        self.files.add(Path(name).parts[0])
        return self.folder / name

    def checkpoint(self, name: str, number: int) -> Path:
        return self.folder / CHECKPOINTS / f"{name}-{number}.npz"

    def save(self, name: str, table: pd.DataFrame) -> None:
        with unclocked():
            write_table(self.path(f"{name}.csv"), table)

    @contextlib.contextmanager
    def joining(self) -> Iterator[Callable[[str, Array], None]]:
        """Yield a function that adds a piece to the file of that name, with no decoding.

        A piece of a CSV file is its next bytes, and one of a Parquet file is from `parquet.piece`.
        """
        with contextlib.ExitStack() as stack:
            writers: dict[str, Any] = {}

            def append(name: str, piece: Array) -> None:
                if name not in writers:
                    scratch = stack.enter_context(atomic(self.path(name)))
                    writers[name] = stack.enter_context(scratch.open("wb"))
                    if name.endswith(".parquet"):
                        writers[name] = stack.enter_context(Joiner(writers[name]))
                with unclocked():
                    writers[name].write(piece.data)

            yield append

    def resumable(
        self,
        name: str,
        function: Callable[..., Arrays],
        tasks: Sequence[Any],
        *shared: Any,
        here: bool = False,
        quiet: bool = False,
        upgrade: Callable[..., Arrays | None] | None = None,
    ) -> Iterator[Arrays]:
        """Yield as `executor.map` does, with each result kept on disk until the run has ended.

        `here` keeps the tasks in this process. `upgrade(*shared, task, old)` brings a checkpoint of
        format 1 or 2 up to date, or else returns None.
        """
        paths = [self.checkpoint(name, number) for number in range(len(tasks))]
        with unclocked():
            if upgrade:
                for path, task in zip(paths, tasks):
                    _upgrade(path, functools.partial(upgrade, *shared, task))
            kept = [read_checkpoint(path) is not None for path in paths]
        if any(kept) and self.is_resumed and not quiet:
            self.notes.append(f"Resumed with {sum(kept)} of {len(tasks)} batches of {name} done.")
        missing = [task for task, done in zip(tasks, kept) if not done]
        if here:
            fresh = IN_PROCESS.map(Packing(function, lambda: self.seconds), missing, *shared)
        else:
            fresh = self.executor.map(Packing(function), missing, *shared)
        for number, (path, done) in enumerate(zip(paths, kept), 1):
            packed = None if done else next(fresh)
            with unclocked():
                if packed:
                    packed.write(path)
                    arrays = packed.arrays()
                else:
                    arrays = read_checkpoint(path) or {}
                    self._offset += float(arrays.pop(SECONDS))
            if not quiet:
                self.progress(name, number, len(tasks))
            yield arrays


def _upgrade(path: Path, upgraded: Callable[[Arrays], Arrays | None]) -> None:
    """Rewrite a checkpoint of format 1 or 2 whole, or else remove it."""
    if format_of(path) not in range(1, WHOLE_FROM_FORMAT):
        return
    old = read_checkpoint(path) or {}
    seconds = float(old.pop(SECONDS))
    if (new := upgraded(old)) is None:
        path.unlink()
    else:
        pack(new, seconds).write(path)
