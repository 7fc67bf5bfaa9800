"""Running scenarios into their folders, one after another, on one engine."""

import contextlib
import logging
import math
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from covidray import console
from covidray.config.schema import Common
from covidray.errors import UserError, describe, is_mistake
from covidray.files import write_json, write_text
from covidray.launch.scenario import Scenario
from covidray.reports import rendering
from covidray.runtime.context import Context
from covidray.runtime.engine.engines import Engines
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.engine.worker import WorkerTraceback
from covidray.runtime.folders import Folder
from covidray.runtime.stored import SUMMARY, Stored
from covidray.studies.shared.base import Prepared

TRACEBACK = "traceback.txt"
log = logging.getLogger(__name__)


class Runner:
    def __init__(self, engines: Engines, alone: bool = True) -> None:
        """Not `alone` in one of a launcher's processes, which already share out the cores."""
        self._engines, self._alone = engines, alone
        self.warned: set[str] = set()

    def run(
        self, scenario: Scenario, folder: Folder, later: Sequence[Scenario] = (), **about: Any
    ) -> None:
        """`later` are the scenarios to come in this process, and `about` is for the manifest."""
        begin(scenario, folder, **about)
        config, prepared = scenario.run.config, scenario.prepared
        # One BLAS thread, as on Ray's workers, so that the engine changes no digit.
        with recorded(folder), threadpool_limits(1):
            if isinstance(prepared, UserError):
                raise prepared
            assert isinstance(config, Common)
            log.debug("Settings: %s", scenario.settings)
            self._warn(prepared.warnings)
            executor = self._executor(config, prepared)
            executor.begin_run(len(later))
            _start_early(executor, [scenario, *later[: 2 * executor.workers]])
            before = Counter(executor.tally.tasks_by_node)
            job, scenario.head_start = scenario.head_start, None
            with console.Progress(scenario.label) as progress:
                context = Context(folder.path, executor, progress, job.result if job else _nothing)
                summary = prepared.run(context)
            summary |= {"compute_seconds": context.seconds, "synthetic": prepared.synthetic}
            log.debug("Ran in: %s. Summary: %s", executor.description, summary)
            folder.mark(
                "running",
                about=dict(prepared.about),
                notes=[*prepared.notes, *context.notes],
                warnings=[*prepared.warnings, *context.warnings],
                engine={"asked": config.engine.kind, "used": executor.kind},
                ran_in=executor.description,
                tasks_by_node=dict(executor.tally.tasks_by_node - before),
                object_store_puts=dict(executor.tally.puts),
                undefined=[name for name, value in summary.items() if not math.isfinite(value)],
            )
            _finish(folder, summary, context.files)

    def _executor(self, config: Common, prepared: Prepared) -> InProcess:
        if not prepared.parallel or (config.engine.kind == "auto" and not self._alone):
            return InProcess()
        return self._engines.executor(config.engine)

    def _warn(self, warnings: Sequence[str]) -> None:
        """Of the inputs, while there is still time to stop. A sweep says each only once."""
        for text in warnings:
            if text not in self.warned:
                self.warned.add(text)
                console.warn(text)


def begin(scenario: Scenario, folder: Folder, **about: Any) -> None:
    folder.begin(
        kind="run",
        label=scenario.label,
        synthetic=scenario.synthetic,
        synthetic_part=scenario.synthetic_part,
        config=scenario.settings,
        choices=scenario.run.choices,
        swept=scenario.run.swept,
        inputs=scenario.inputs,
        **about,
    )


@contextlib.contextmanager
def recorded(folder: Folder) -> Iterator[None]:
    """Marks the folder with whatever stops the work."""
    try:
        yield
    except BaseException as error:
        if folder.manifest["status"] == "running":
            files = folder.manifest.get("files", [])
            with contextlib.suppress(OSError):
                if isinstance(error, Exception) and not is_mistake(error):
                    write_text(folder.path / TRACEBACK, full_traceback(error))
                    files = [*files, TRACEBACK]
            with contextlib.suppress(OSError):
                status = "failed" if isinstance(error, Exception) else "killed"
                folder.mark(status, error=describe(error), files=files)
        raise


def full_traceback(error: BaseException) -> str:
    """The worker's, if it was raised there: the driver's own would only show it waiting."""
    if isinstance(error.__cause__, WorkerTraceback):
        return str(error.__cause__)
    return "".join(traceback.format_exception(error))


def _nothing() -> None:
    return None


def _start_early(executor: InProcess, scenarios: Sequence[Scenario]) -> None:
    engine = scenarios[0].settings["engine"]
    for each in scenarios:
        work = each.prepared.head_start if isinstance(each.prepared, Prepared) else None
        if work and not each.head_start and each.settings["engine"] == engine:
            each.head_start = executor.submit(work)


def _finish(folder: Folder, summary: dict[str, float], files: set[str]) -> None:
    """The summary is written last, so a folder that has one is whole."""
    numbers = {name: float(value) for name, value in summary.items() if math.isfinite(value)}
    stored = Stored(folder.path)
    stored.summary = numbers
    drawn = rendering.write_run(stored)
    logs = [name for name in folder.manifest.get("files", []) if Path(name).suffix == ".log"]
    try:
        write_json(folder.path / SUMMARY, numbers)
        folder.mark("finished", files=sorted({*files, *drawn, *logs, SUMMARY}))
    except BaseException:
        (folder.path / SUMMARY).unlink(missing_ok=True)
        folder.manifest["status"] = "running"
        raise
