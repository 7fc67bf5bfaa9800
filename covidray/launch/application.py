"""The Hydra application. Heavy imports wait until the configs are known to be sound."""

import contextlib
import logging
import shlex
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from hydra.core.config_loader import ConfigLoader
from omegaconf import DictConfig

from covidray.base import console
from covidray.base.errors import DISK_ERRORS, UserError, describe, is_mistake
from covidray.config.composition import OWN_SWEEPER, SEARCHER, Request
from covidray.config.loading import started_hydra
from covidray.config.overrides import quote
from covidray.config.reusing import ReusingLoader
from covidray.config.runs import Run
from covidray.config.schema import Common
from covidray.config.sweeps import Grid
from covidray.runtime.tracking.tracker import Tracker

if TYPE_CHECKING:
    from covidray.launch.command import CheckedRequest
    from covidray.launch.job import Objective, Orders
    from covidray.launch.searching import KeySearch

FAILED, UNDELIVERED = 1, 3
# At Hydra's usual level these tell of their own work, and with hydra.verbose they bury the rest.
VERBOSE_LOGGERS = ("numba", "matplotlib", "PIL", "filelock", "alembic", "urllib3", "fontTools")


class JobFailed(Exception):
    """Tells a sweeper of a failure that has already been recorded and reported."""


class Task:
    """What Hydra calls for each job. A launcher may pickle it, and call it in another process."""

    def __init__(self, request: Request, resume: bool, stack: contextlib.ExitStack) -> None:
        self._request, self._resume, self._stack = request, resume, stack
        self.checked: CheckedRequest | None = None
        self.tracker: Tracker | None = None
        self.orders: Orders | None = None
        self.key_search: KeySearch | None = None
        self.fatal: Exception | None = None  # an error that every later job would meet too

    def __getstate__(self) -> dict[str, Any]:
        return {"orders": self.orders, "checked": None, "fatal": None}

    def check(self, runs: Sequence[Run]) -> None:
        """Check every run and take the folder, before the first job."""
        configs = [run.config for run in runs if isinstance(run.config, Common)]
        if not configs:
            raise UserError(str(runs[0].config))
        if self._request.is_sweep and self._request.sweeper == SEARCHER:
            from covidray.launch.searching import KeySearch

            self.key_search = KeySearch(self._request)
        if any(config.tracking.kind != "none" for config in configs):
            self.tracker = Tracker()
            self._stack.callback(self.tracker.close)
        from covidray.launch.command import CheckedRequest

        self.checked = CheckedRequest(self._request, runs, self._resume, self._stack)
        self.orders = self.checked.orders
        if self.tracker:
            self.tracker.follow(self.checked.root)

    def plan(
        self, loader: ConfigLoader, config: DictConfig, arguments: Sequence[str]
    ) -> dict[int, list[str]]:
        """Return the overrides of each job that covidray's sweeper is to launch, by its number."""
        runs = Grid(loader, config, self._request.presets, self._request.folder).runs(arguments)
        self.check(runs)
        return {number: [*run.overrides] for number, run in enumerate(runs) if run.composes}

    def quicker(self, loader: ConfigLoader) -> ConfigLoader:
        """Return a loader that reuses merged presets, for a launcher in this process."""
        return ReusingLoader(loader)

    def search(self, launcher: Any) -> None:
        """Run the trials of `hydra/sweeper=search`."""
        assert self.key_search
        self.key_search.run(launcher)

    def __call__(self, config: DictConfig) -> "Objective":
        from covidray.launch.job import UnknownObjective, objective_of, run_job
        from covidray.launch.runner import Runner, full_traceback
        from covidray.runtime.engine.engines import Engines

        assert self.orders
        if self.fatal:
            raise JobFailed("Not run, after an earlier run's error.")
        _quieten_libraries()
        try:
            if self.checked:
                planned = self.checked.scenarios if self.orders.total else []
                return objective_of(run_job(config, self.orders, self.checked.runner, planned))
            with Engines() as engines:
                return objective_of(run_job(config, self.orders, Runner(engines, alone=False)))
        except Exception as error:
            hopeless = getattr(error, "errno", None) in DISK_ERRORS
            hopeless |= isinstance(error, UnknownObjective)
            if not is_mistake(error):
                console.say(full_traceback(error), error=True)
            elif hopeless or not self.orders.in_sweep:
                self.fatal = error
            if self.orders.in_sweep and not (self.fatal and self.checked):
                console.warn(f"This run failed: {describe(error)}")
            if not self.orders.in_sweep:
                return None  # Hydra would only add a line that says less
            raise JobFailed(describe(error)) from None


def carry_out(request: Request, resume: bool = False) -> int:
    """Do every run of the request, and return the exit status."""
    with contextlib.ExitStack() as stack:
        task = Task(request, resume, stack)
        if not request.is_sweep or request.sweeper != OWN_SWEEPER:
            task.check(request.runs)
        stack.enter_context(logging_put_back())
        stopped: BaseException | None = None
        try:
            _launch(task, request)
        except BaseException as error:
            if task.checked is None:
                raise
            stopped = error
        return _conclude(task, task.fatal or stopped)


def _launch(task: Task, request: Request) -> None:
    """Have Hydra run the jobs. `hydra.main` would first compose the config again, for its mode."""
    folder, name = quote(str(request.folder)), request.command.config_name
    with started_hydra(request.command.config_dir) as hydra:
        if request.is_sweep:
            own = f"hydra.sweep.dir={folder}", "hydra.mode=MULTIRUN"
            hydra.multirun(name, task, [*request.overrides, *own])
        else:
            own = f"hydra.run.dir={folder}", "hydra.mode=RUN"
            hydra.run(name, task, [*request.overrides, *own])


def _conclude(task: Task, stopped: BaseException | None) -> int:
    """Compare and send what the jobs stored, however they ended. Return the status, or raise."""
    checked = task.checked
    assert checked
    try:
        checked.conclude(stopped)
    except BaseException as error:
        stopped = stopped or error
    if task.key_search and (finding := task.key_search.finding):
        console.say(f"\n{finding}")
    interrupted = stopped is not None and not isinstance(stopped, Exception)
    folder = shlex.quote(str(checked.root))
    if interrupted:
        console.say(f"To go on: covidray resume {folder}", error=True)
    missed, links = task.tracker.finish(interrupted) if task.tracker else (None, {})
    if stopped is None or isinstance(stopped, JobFailed):
        checked.say_where(delivered=missed is None, links=links)
    required = any(settings.is_required for settings in checked.tracking)
    if missed:
        console.say(
            f"{'Error' if required else 'Warning'}: MLflow does not have these results ({missed}). "
            f"{checked.whereabouts}, and that is the only copy. "
            f"Send it with: covidray upload {folder}",
            error=True,
        )
    if stopped is not None and not isinstance(stopped, JobFailed):
        raise stopped
    if missed and required:
        return UNDELIVERED
    return 0 if checked.finished else FAILED


def _quieten_libraries() -> None:
    for name in VERBOSE_LOGGERS:
        if not logging.getLogger(name).level:  # unless hydra.verbose names it
            logging.getLogger(name).setLevel(logging.WARNING)


@contextlib.contextmanager
def logging_put_back() -> Iterator[None]:
    """Restore logging afterwards, as Hydra leaves its last job's file open and its level set."""
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            with contextlib.suppress(OSError):
                handler.close()
        root.handlers[:] = handlers
        root.setLevel(level)
