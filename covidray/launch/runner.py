"""Running scenarios into their folders, in order, on one engine.

In a sweep, the workers begin the next runs meanwhile, each whole on one of them.
"""

import contextlib
import functools
import logging
import time
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from covidray.base import console
from covidray.base.errors import UserError, describe, is_mistake
from covidray.base.files import write_json, write_text
from covidray.config.schema import Common
from covidray.launch.performing import HeadStart, RunOutput, perform, perform_on_worker
from covidray.launch.scenario import Scenario
from covidray.reports import rendering
from covidray.runtime.context import Context
from covidray.runtime.engine.engines import Automatic, Engines, ray_of
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.engine.on_ray import OnRay
from covidray.runtime.engine.worker import WorkerTraceback
from covidray.runtime.folders import Folder
from covidray.runtime.settings import Engine
from covidray.runtime.stored import RESULT_FORMAT, SUMMARY
from covidray.studies.shared.base import Prepared

TRACEBACK = "traceback.txt"
RUNS_AHEAD = 2  # for each worker
log = logging.getLogger(__name__)


class Runner:
    def __init__(self, engines: Engines, alone: bool = True) -> None:
        """Not `alone` in one of a launcher's processes, which already share out the cores."""
        self._engines, self._alone = engines, alone
        self._seconds: list[float] = []  # by the wall clock, of each run so far
        self.warned: set[str] = set()

    def run(
        self, scenario: Scenario, folder: Folder, later: Sequence[Scenario] = (), **about: Any
    ) -> None:
        """Run one scenario. `later` may begin now on the workers. `about` is for the manifest."""
        begin(scenario, folder, **about)
        config, prepared = scenario.run.config, scenario.prepared
        with recorded(folder):
            if isinstance(prepared, UserError):
                raise prepared
            assert isinstance(config, Common)
            log.debug("Settings: %s", scenario.settings)
            self._warn(prepared.warnings)
            later = _next_on(config.engine, later)
            is_shared = prepared.parallel or bool(later or scenario.head_start)
            executor = self._executor(config.engine, is_shared)
            if later:
                is_new = _can_overlap(scenario, config.engine) and not folder.resumed
                self._begin_early(executor, [scenario, *later] if is_new else later)
            started, before = time.monotonic(), Counter(executor.tally.tasks_by_node)
            output = _from_head_start(scenario, folder.path)
            if output is None:
                executor = executor if prepared.parallel else InProcess()
                output = _perform_here(scenario, prepared, folder, executor)
            self._seconds.append(time.monotonic() - started)
            log.debug("Ran in: %s", executor.description)
            _finish(
                folder,
                output,
                engine={"asked": config.engine.kind, "used": executor.kind},
                ran_in=executor.description,
                tasks_by_node=dict(executor.tally.tasks_by_node - before),
                object_store_puts=dict(executor.tally.puts),
            )

    def _executor(self, engine: Engine, is_shared: bool) -> InProcess:
        if not is_shared or (engine.kind == "auto" and not self._alone):
            return InProcess()
        return self._engines.executor(engine)

    def _begin_early(self, executor: InProcess, scenarios: Sequence[Scenario]) -> None:
        # The first run also pays for imports, so it says little of the rest.
        if isinstance(executor, Automatic) and len(self._seconds) > 1:
            executor.expect(min(self._seconds) * len(scenarios))
        if ray := ray_of(executor):
            for each in scenarios[: RUNS_AHEAD * ray.workers]:
                if each.head_start is None:
                    _submit(each, ray)

    def _warn(self, warnings: Sequence[str]) -> None:
        """Warn of the inputs, while there is still time to stop. A sweep says each only once."""
        for text in warnings:
            if text not in self.warned:
                self.warned.add(text)
                console.warn(text)


def begin(scenario: Scenario, folder: Folder, **about: Any) -> None:
    folder.begin(**scenario.description, **about)


@contextlib.contextmanager
def recorded(folder: Folder) -> Iterator[None]:
    """Mark the folder with whatever stops the work."""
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
    """Return the worker's traceback if there is one: the driver's would only show it waiting."""
    if isinstance(error.__cause__, WorkerTraceback):
        return str(error.__cause__)
    return "".join(traceback.format_exception(error))


def _next_on(engine: Engine, later: Sequence[Scenario]) -> list[Scenario]:
    """Return the runs that can begin early: those before the first on another engine."""
    found = []
    for each in later:
        if isinstance(each.run.config, Common) and each.run.config.engine != engine:
            break
        if _can_overlap(each, engine):
            found.append(each)
    return found


def _can_overlap(scenario: Scenario, engine: Engine) -> bool:
    prepared = scenario.prepared
    return engine.overlap and isinstance(prepared, Prepared) and prepared.portable


def _submit(scenario: Scenario, ray: OnRay) -> None:
    assert isinstance(scenario.prepared, Prepared)
    manifest = {"format": RESULT_FORMAT, "status": "running", **scenario.description}
    given = scenario.prepared, manifest, ray.workers, rendering.write_run
    try:
        scenario.head_start = ray.submit(functools.partial(perform_on_worker, *given))
    except Exception as error:  # a user's class may hold something that cannot be sent
        log.debug("%s cannot be sent to a worker: %s", scenario.label, describe(error))
        scenario.prepared = replace(scenario.prepared, portable=False)


def _from_head_start(scenario: Scenario, folder: Path) -> RunOutput | None:
    """Return what a worker made of the run, or None if it is still to be done here."""
    job, scenario.head_start = scenario.head_start, None
    if job is None:
        return None
    outcome = job.outcome()
    if outcome.error is not None:
        log.debug("On a worker it failed with: %s", outcome.traceback)
        return None
    made: HeadStart = outcome.replay()
    made.write_into(folder)
    return made.output


def _perform_here(
    scenario: Scenario, prepared: Prepared, folder: Folder, executor: InProcess
) -> RunOutput:
    try:
        with console.Progress(scenario.label) as progress:
            context = Context(folder.path, executor, progress, folder.resumed)
            return perform(prepared, context, rendering.write_run)
    finally:
        executor.cancel_maps()


def _finish(folder: Folder, output: RunOutput, **where: Any) -> None:
    """Write the summary. It comes last, so a folder that has one is whole."""
    own = [name for name in folder.manifest.get("files", []) if name != TRACEBACK]
    files = sorted({*output.files, *own, SUMMARY})
    try:
        write_json(folder.path / SUMMARY, output.summary)
        folder.mark("finished", files=files, **output.facts, **where)
    except BaseException:
        (folder.path / SUMMARY).unlink(missing_ok=True)
        folder.manifest["status"] = "running"
        raise
