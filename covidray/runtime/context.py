"""What a running study is given: an executor, checkpoints, a clock and somewhere to write."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.parquet

from covidray.arrays import Arrays
from covidray.errors import NewerFormat, UserError
from covidray.files import atomic, load_arrays, save_arrays
from covidray.jit import work_clock
from covidray.parallel import Executor
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.folders import CHECKPOINTS
from covidray.runtime.stored import write_table

CHECKPOINT_FORMAT = 3


class Context:
    def __init__(
        self,
        folder: Path,
        executor: InProcess,
        progress: Callable[[str, int, int], None],
        head_start: Callable[[], Any],
    ) -> None:
        self.folder, self.executor, self.progress = folder, executor, progress
        self.head_start = head_start
        self.files: set[str] = set()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._offset = -work_clock() - executor.tally.seconds

    @property
    def seconds(self) -> float:
        """CPU time of the study's own work, here and on workers, and before an interruption."""
        return work_clock() + self.executor.tally.seconds + self._offset

    @contextlib.contextmanager
    def unclocked(self) -> Iterator[None]:
        started, offset = work_clock(), self._offset
        yield
        self._offset = offset - (work_clock() - started)

    def path(self, name: str) -> Path:
        self.files.add(Path(name).parts[0])
        return self.folder / name

    def save(self, name: str, table: pd.DataFrame) -> None:
        with self.unclocked():
            write_table(self.path(f"{name}.csv"), table)

    @contextlib.contextmanager
    def stream(self, name: str) -> Iterator[Callable[[Arrays], None]]:
        """Yield a function that appends columns to a Parquet table."""
        with contextlib.ExitStack() as stack:
            writers: list[Any] = []

            def append(columns: Arrays) -> None:
                with self.unclocked():
                    table = pyarrow.table(columns)
                    if not writers:
                        scratch = stack.enter_context(atomic(self.path(f"{name}.parquet")))
                        opened = pyarrow.parquet.ParquetWriter(
                            scratch,
                            table.schema,
                            compression="zstd",
                            write_statistics=["replicate"],
                        )
                        writers.append(stack.enter_context(opened))
                    writers[0].write_table(table)

            yield append

    def resumable(
        self,
        name: str,
        function: Callable[..., Arrays],
        tasks: Sequence[Any],
        *shared: Any,
        executor: Executor | None = None,
        quiet: bool = False,
        upgrade: Callable[..., Arrays | None] | None = None,
    ) -> Iterator[Arrays]:
        """Like `executor.map`, with each result kept on disk until the run has finished.

        `upgrade(*shared, task, old)` brings an earlier format up to date, or else returns None.
        """
        paths = [self.folder / CHECKPOINTS / f"{name}-{n}.npz" for n in range(len(tasks))]
        with self.unclocked():
            for path, task in zip(paths, tasks):
                if upgrade and _format_of(path) in range(1, CHECKPOINT_FORMAT):
                    _upgrade(path, functools.partial(upgrade, *shared, task))
            kept = [_read_checkpoint(path) is not None for path in paths]
        if any(kept) and not quiet:
            self.notes.append(f"Resumed with {sum(kept)} of {len(tasks)} batches of {name} done.")
        missing = [task for task, done in zip(tasks, kept) if not done]
        fresh = (executor or self.executor).map(function, missing, *shared)
        for number, (path, done) in enumerate(zip(paths, kept), 1):
            started = self.seconds
            if done and (arrays := _read_checkpoint(path)):
                self._offset += float(arrays["seconds"])
            else:
                arrays = next(fresh)
                seconds = self.seconds - started
                with self.unclocked():
                    save_arrays(path, CHECKPOINT_FORMAT, {**arrays, "seconds": seconds})
            if not quiet:
                self.progress(name, number, len(tasks))
            yield {key: value for key, value in arrays.items() if key != "seconds"}


def _format_of(path: Path) -> int | None:
    marked = (
        path.is_file()
        and _read_checkpoint(path)
        and load_arrays(path, CHECKPOINT_FORMAT, ["format"])
    )
    return int(marked["format"]) if marked else None


def _upgrade(path: Path, upgraded: Callable[[Arrays], Arrays | None]) -> None:
    old = load_arrays(path, CHECKPOINT_FORMAT)
    if (new := upgraded(old)) is None:
        path.unlink()
    else:
        save_arrays(path, CHECKPOINT_FORMAT, {**new, "seconds": old["seconds"]})


def _read_checkpoint(path: Path) -> Arrays | None:
    """None if it is absent or damaged, as the work can be done again."""
    try:
        return load_arrays(path, CHECKPOINT_FORMAT)
    except NewerFormat:
        raise
    except UserError:
        return None
