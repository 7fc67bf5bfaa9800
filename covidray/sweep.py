"""Carrying out a request: one run, or a sweep whose runs share one engine."""

import contextlib
import importlib
import math
import os
import re
import shlex
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

from covidray import console
from covidray.config.composition import Command, Request, Run
from covidray.config.schema import Common
from covidray.config.validation import validate
from covidray.errors import DISK_ERRORS, UserError, describe
from covidray.files import checksum, write_json, write_text
from covidray.reports import pages
from covidray.runtime import engines
from covidray.runtime.context import Context
from covidray.runtime.folders import Folder, fingerprint, locked
from covidray.runtime.inputs import localised
from covidray.runtime.settings import Engine, Tracking
from covidray.runtime.stored import REPORT, SUMMARY, Stored
from covidray.runtime.tracking import Tracker
from covidray.studies.base import Prepared

BESIDE_THE_RESULT = {"engine", "tracking", "label"}


@dataclass
class Scenario:
    """A run of the request, with its inputs read, or with the reason why it cannot start."""

    run: Run
    prepared: Prepared | UserError
    inputs: list[dict[str, str]]
    head_start: Callable[[], Any] | None = None

    @property
    def settings(self) -> dict[str, Any]:
        config = self.run.config
        return config.model_dump(mode="json") if isinstance(config, Common) else {}

    @property
    def identity(self) -> dict[str, str]:
        settings = {k: v for k, v in self.settings.items() if k not in BESIDE_THE_RESULT}
        return {"config": fingerprint(settings), "inputs": fingerprint(self.inputs)}

    @property
    def synthetic(self) -> bool:
        return isinstance(self.prepared, Prepared) and self.prepared.synthetic

    @property
    def label(self) -> str:
        swept = [
            value if not re.match(r"[-\d[{]|true|false|null", value) else f"{name}={value}"
            for key, value in self.run.swept.items()
            if key != "replicates" or len(self.run.swept) == 1
            for name in [key.rpartition(".")[2]]
        ]
        own = self.prepared.label if isinstance(self.prepared, Prepared) else "run"
        chosen = self.choices.get("policy") or self.choices.get("experiment")
        return self.settings.get("label") or ", ".join(swept) or chosen or own

    @property
    def choices(self) -> dict[str, str]:
        """The presets' names, which the settings alone do not keep."""
        typed = (override.lstrip("+").partition("=") for override in self.run.overrides)
        return {key: value for key, _, value in typed if key in ("policy", "experiment")}


def carry_out(command: Command, request: Request, resume: bool = False) -> int:
    """Returns the exit status."""
    scenarios = [_prepare(run) for run in request.runs]
    mistakes = [each.prepared for each in scenarios if isinstance(each.prepared, UserError)]
    if len(mistakes) == len(scenarios):
        raise mistakes[0]
    root = request.sweep_folder or request.runs[0].folder
    # One BLAS thread, as on Ray's workers, so that the engine changes no digit.
    with locked(root), threadpool_limits(1), contextlib.ExitStack() as stack:
        return _Session(command, request, scenarios, root, stack).run(resume)


def _prepare(run: Run) -> Scenario:
    if isinstance(run.config, UserError):
        return Scenario(run, run.config, [])
    try:
        study = importlib.import_module(f"covidray.studies.{run.config.study}")
        prepared = study.prepare(validate(localised(run.config.model_dump(), run.config.tracking)))
    except UserError as error:
        return Scenario(run, error, [])
    inputs = [{"name": path.name, "sha256": checksum(path)} for path in prepared.inputs]
    return Scenario(run, prepared, inputs)


class _Session:
    def __init__(
        self,
        command: Command,
        request: Request,
        scenarios: list[Scenario],
        root: Path,
        stack: contextlib.ExitStack,
    ) -> None:
        self.scenarios, self.root, self.parent = scenarios, root, request.sweep_folder
        self._stack, self._said = stack, set[str]()
        self._running: tuple[Engine, engines.InProcess] | None = None
        self._trackers: dict[Tracking, Tracker] = {}
        self.origin = {"command": asdict(command), "working_folder": os.path.relpath(".", root)}
        self.first = next(s.run.config for s in scenarios if isinstance(s.run.config, Common))

    def run(self, resume: bool) -> int:
        if self.parent is None:
            self._run_all([Folder(self.root, self.scenarios[0].identity, resume)])
            pages.print_run(Stored(self.root))
        else:
            self._run_sweep(resume)
        console.say(f"\nReport: {self.root / REPORT}")
        tracking = self.first.tracking
        if self._tracker(tracking).working:
            option = (
                "" if tracking.folder == "mlruns" else f" --folder {shlex.quote(tracking.folder)}"
            )
            where = (
                tracking.uri if tracking.kind == "server" else f"open it with: covidray ui{option}"
            )
            console.say(f"MLflow: {where}")
        return 0 if Stored(self.root).finished else 1

    def _run_sweep(self, resume: bool) -> None:
        ready = [each for each in self.scenarios if isinstance(each.prepared, Prepared)]
        identity = {
            "config": fingerprint([each.identity["config"] for each in self.scenarios]),
            "inputs": fingerprint([each.inputs for each in ready]),
        }
        sweep = Folder(self.root, identity, resume)
        names = [os.path.relpath(each.run.folder, self.root) for each in self.scenarios]
        for each in self.scenarios:
            if isinstance(each.prepared, UserError):
                console.warn(f"{each.label} cannot start: {each.prepared}")
        sweep.begin(
            kind="sweep",
            label=f"{self.first.study} sweep",
            synthetic=any(each.synthetic for each in ready),
            runs=names,
            files=names,
            tracking=self.first.tracking.model_dump(),
            **self.origin,
        )
        with self._recorded(sweep, self._tracker(self.first.tracking), None):
            self._run_all([Folder(s.run.folder, s.identity, sweep.resumed) for s in self.scenarios])
            runs = Stored(self.root).runs()
            files = names + pages.write_comparison(runs, self.root)
            sweep.mark("finished" if all(run.finished for run in runs) else "failed", files=files)
        pages.print_comparison(runs)

    def _run_all(self, folders: list[Folder]) -> None:
        pending = [pair for pair in zip(self.scenarios, folders) if not pair[1].finished]
        for number, (scenario, folder) in enumerate(zip(self.scenarios, folders), 1):
            title = scenario.label + (" (synthetic data)" if scenario.synthetic else "")
            console.say(f"[{number}/{len(folders)}] {title}" + " (done before)" * folder.finished)
            if folder.finished:
                self._tracker(self.first.tracking).send(folder.path, self.parent)
                continue
            pending.pop(0)
            try:
                self._run_one(scenario, folder, [later for later, _ in pending])
            except Exception as error:
                if self.parent is None or getattr(error, "errno", None) in DISK_ERRORS:
                    raise
                console.warn(f"{scenario.label} failed: {describe(error)}")

    def _run_one(self, scenario: Scenario, folder: Folder, later: list[Scenario]) -> None:
        config, prepared = scenario.run.config, scenario.prepared
        folder.begin(
            kind="run",
            label=scenario.label,
            synthetic=scenario.synthetic,
            config=scenario.settings,
            choices=scenario.choices,
            swept=scenario.run.swept,
            inputs=scenario.inputs,
            **({} if self.parent else self.origin),
        )
        tracker = self._tracker((config if isinstance(config, Common) else self.first).tracking)
        with self._recorded(folder, tracker, self.parent):
            if isinstance(prepared, UserError):
                raise prepared
            assert isinstance(config, Common)
            _write_hydra_files(scenario, folder.path)
            self._tell(prepared.notes, prepared.warnings)
            executor = self._executor(config.engine) if prepared.parallel else engines.InProcess()
            for each in [scenario, *later[: 2 * executor.workers]]:
                early = getattr(each.prepared, "head_start", None)
                same = each.settings.get("engine") == scenario.settings["engine"]
                if early and same and not each.head_start:
                    each.head_start = executor.submit(early)
            before = Counter(executor.tasks_by_node)
            with console.Progress(scenario.label) as progress:
                context = Context(
                    folder.path, executor, progress, scenario.head_start or (lambda: None)
                )
                summary = prepared.run(context)
            summary |= {"compute_seconds": context.seconds, "synthetic": prepared.synthetic}
            scenario.head_start = None
            self._tell(context.notes, context.warnings)
            folder.mark(
                "running",
                about=dict(prepared.about),
                notes=[*prepared.notes, *context.notes],
                warnings=[*prepared.warnings, *context.warnings],
                tasks_by_node=dict(executor.tasks_by_node - before),
                object_store_puts=dict(executor.puts),
            )
            _finish(folder, summary, context.files)

    @contextlib.contextmanager
    def _recorded(self, folder: Folder, tracker: Tracker, parent: Path | None) -> Iterator[None]:
        try:
            tracker.send(folder.path, parent)
            yield
        except BaseException as error:
            if folder.manifest["status"] == "running":
                status = "failed" if isinstance(error, Exception) else "killed"
                with contextlib.suppress(OSError):
                    folder.mark(status, error=describe(error))
                    if status == "failed" and not isinstance(error, UserError | OSError):
                        write_text(folder.path / "traceback.txt", traceback.format_exc())
            if not isinstance(error, Exception) and folder.path == self.root:
                console.say(f"To go on: covidray resume {shlex.quote(str(self.root))}", error=True)
            raise
        finally:
            tracker.send(folder.path, parent)

    def _tell(self, notes: Any, warnings: Any) -> None:
        """Once for a sweep, however many of its runs have the same to say."""
        for text in [*notes, *warnings]:
            if text not in self._said:
                self._said.add(text)
                console.warn(text) if text in warnings else console.say(f"  {text}")

    def _tracker(self, settings: Tracking) -> Tracker:
        if settings not in self._trackers:
            self._trackers[settings] = Tracker(settings, console.warn, self.root)
        return self._trackers[settings]

    def _executor(self, settings: Engine) -> engines.InProcess:
        if self._running is None or self._running[0] != settings:
            self._running = None
            self._stack.close()
            self._running = settings, self._stack.enter_context(engines.start(settings))
        return self._running[1]


def _write_hydra_files(scenario: Scenario, folder: Path) -> None:
    for name, content in (("config", scenario.settings), ("overrides", [*scenario.run.overrides])):
        text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
        write_text(folder / ".hydra" / f"{name}.yaml", text)


def _finish(folder: Folder, summary: dict[str, float], files: set[str]) -> None:
    """The summary is written last, so a folder that has one is whole."""
    numbers = {name: float(value) for name, value in summary.items() if math.isfinite(value)}
    stored = Stored(folder.path)
    stored.summary = numbers
    drawn = pages.write_run(stored)
    try:
        write_json(folder.path / SUMMARY, numbers)
        folder.mark("finished", files=sorted({*files, *drawn, SUMMARY}))
    except BaseException:
        (folder.path / SUMMARY).unlink(missing_ok=True)
        folder.manifest["status"] = "running"
        raise
