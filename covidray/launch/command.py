"""The command's own part around Hydra's jobs: checking them, their folder, and how it all ended."""

import contextlib
import os
import shlex
import socket
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from covidray.base import console
from covidray.base.errors import UserError
from covidray.config.composition import OWN_SWEEPER, Request
from covidray.config.keeping import keep_presets
from covidray.config.overrides import is_sweep, key_of
from covidray.config.runs import Run
from covidray.launch import sweep
from covidray.launch.job import Orders
from covidray.launch.runner import Runner, recorded
from covidray.launch.scenario import prepare
from covidray.reports import terminal
from covidray.runtime import jobs
from covidray.runtime.engine import cluster
from covidray.runtime.engine.engines import Engines
from covidray.runtime.folders import Folder, locked
from covidray.runtime.releases import RAY, check_release
from covidray.runtime.settings import Engine, Tracking
from covidray.runtime.stored import MANIFEST, REPORT, Stored


class CheckedRequest:
    """A request whose runs have been checked, and whose folder is taken until `stack` closes."""

    def __init__(
        self, request: Request, runs: Sequence[Run], resume: bool, stack: contextlib.ExitStack
    ) -> None:
        self.root = request.folder
        self.scenarios = [prepare(run) for run in runs]
        mistakes = [s.prepared for s in self.scenarios if isinstance(s.prepared, UserError)]
        if len(mistakes) == len(self.scenarios):
            raise mistakes[0]
        for engine in {Engine(**s.settings["engine"]) for s in self.scenarios if s.settings}:
            if engine.kind == "cluster":
                cluster.check_answers(engine)
            elif engine.kind != "serial":
                check_release(RAY)
        stack.enter_context(locked(self.root))
        self.engines = stack.enter_context(Engines())
        self.runner = Runner(self.engines)
        self.sweep: Folder | None = None
        self.orders = self._take_folder(request, resume)
        keep_presets(request, [run.overrides for run in runs], self.root)
        if jobs.is_job():
            console.say(self.whereabouts)

    @property
    def whereabouts(self) -> str:
        return f"Results are kept on {socket.gethostname()} in {self.root.absolute()}"

    @property
    def tracking(self) -> list[Tracking]:
        wanted = (Tracking(**each.settings["tracking"]) for each in self.scenarios if each.settings)
        return [each for each in dict.fromkeys(wanted) if each.kind != "none"]

    def conclude(self, error: BaseException | None) -> None:
        """Compare and print the runs, after the last job or after `error` has stopped them.

        After an interruption Ray is stopped later, since MLflow must hear of it within seconds.
        """
        if self.sweep:
            with recorded(self.sweep):
                sweep.list_runs(self.sweep)
                if error is not None and not isinstance(error, Exception):
                    sweep.mark_stopped(self.sweep)
                    raise error
                self.engines.close()
                sweep.compare(self.sweep, whole=error is None)
                terminal.print_result(Stored(self.root).runs(), self.runner.warned)
        elif error is None:
            self.engines.close()
            terminal.print_result([Stored(self.root)], self.runner.warned)

    @property
    def finished(self) -> bool:
        return (self.root / MANIFEST).is_file() and Stored(self.root).finished

    def say_where(self, delivered: bool, links: Mapping[str, str]) -> None:
        if (self.root / REPORT).is_file():
            console.say(f"\nReport: {self.root / REPORT}")
        for settings in self.tracking if delivered else []:
            console.say(f"MLflow: {links.get(str(settings.uri)) or _how_to_open(settings)}")
        if jobs.is_job():
            console.say(self.whereabouts)

    def _take_folder(self, request: Request, resume: bool) -> Orders:
        origin = {"command": asdict(request.command)}
        origin["working_folder"] = os.path.relpath(".", self.root)  # type: ignore[assignment]
        if not request.is_sweep:
            Folder(self.root, self.scenarios[0].identity, resume).make_room()
            return Orders(resume, origin, request.presets)
        planned = request.sweeper == OWN_SWEEPER
        self.sweep = sweep.begin_sweep(self.root, self.scenarios, planned, resume, **origin)
        about = {"sweep": self.sweep.manifest["id"]}
        if planned:
            swept = frozenset(key for each in self.scenarios for key in each.run.swept)
            return Orders(self.sweep.resumed, about, request.presets, len(self.scenarios), swept)
        fixed = frozenset(key_of(o) for o in request.overrides if not is_sweep(o))
        return Orders(self.sweep.resumed, about, request.presets, total=None, fixed=fixed)


def _how_to_open(settings: Tracking) -> str:
    if settings.kind == "server":
        return str(settings.uri)
    option = "" if settings.folder == "mlruns" else f" --folder {shlex.quote(settings.folder)}"
    return f"open it with: covidray ui{option}"
