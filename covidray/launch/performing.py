"""A run's work, from its prepared inputs to its page: in the driver, or whole on one worker."""

import contextlib
import logging
import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from covidray.base.files import atomic, write_json
from covidray.reports.key_figures import headline_of
from covidray.runtime.context import Context
from covidray.runtime.engine.engines import Automatic
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.folders import CHECKPOINTS
from covidray.runtime.stored import MANIFEST, Stored
from covidray.studies.shared.base import Prepared

PageWriter = Callable[[Stored], list[str]]  # as `rendering.write_run`
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunOutput:
    summary: dict[str, float]  # the figures that are finite
    facts: dict[str, Any]  # for the manifest
    files: set[str]


@dataclass(frozen=True)
class HeadStart:
    """What a worker made of a run. If that was too long for one worker, only its checkpoints."""

    output: RunOutput | None = None
    contents: dict[str, bytes] = field(default_factory=dict)  # by path within the run's folder

    def write_into(self, folder: Path) -> None:
        for name, content in self.contents.items():
            with atomic(folder / name) as scratch:
                scratch.write_bytes(content)


def perform(prepared: Prepared, context: Context, write_page: PageWriter) -> RunOutput:
    """Do the run, write all but its summary into the context's folder, and return that."""
    # One BLAS thread, as on Ray's workers, so that the engine changes no digit.
    with threadpool_limits(1):
        summary = prepared.run(context)
        summary |= {"compute_seconds": context.seconds, "synthetic": prepared.synthetic}
        log.debug("Summary: %s", summary)
        facts: dict[str, Any] = {
            "about": dict(prepared.about),
            "notes": [*prepared.notes, *context.notes],
            "warnings": [*prepared.warnings, *context.warnings],
            "undefined": [name for name, value in summary.items() if not math.isfinite(value)],
        }
        write_json(context.folder / MANIFEST, Stored(context.folder).manifest | facts)
        stored = Stored(context.folder)
        stored.summary = {k: float(v) for k, v in summary.items() if math.isfinite(v)}
        drawn = write_page(stored)
    facts["headline"] = headline_of(stored)
    return RunOutput(stored.summary, facts, {*context.files, *drawn})


class _TooLong(BaseException):
    """No `Exception`, so that no study takes it for a failed trial."""


def perform_on_worker(
    prepared: Prepared,
    manifest: dict[str, Any],
    workers: int,
    write_page: PageWriter,
) -> HeadStart:
    """Return a whole run's files; or its checkpoints, once it shows itself worth sharing out."""

    def give_up() -> NoReturn:
        raise _TooLong

    executor = Automatic(workers, give_up) if prepared.parallel and workers > 1 else InProcess()
    with tempfile.TemporaryDirectory(prefix="covidray-") as scratch:
        folder, output = Path(scratch), None
        write_json(folder / MANIFEST, manifest)
        with contextlib.suppress(_TooLong):
            output = perform(prepared, Context(folder, executor, lambda *_: None), write_page)
        contents = {}
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            name = path.relative_to(folder)
            is_wanted = name.parts[0] in (output.files if output else [CHECKPOINTS])
            if is_wanted:
                contents[str(name)] = path.read_bytes()
    return HeadStart(output, contents)
