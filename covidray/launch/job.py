"""One job that a Hydra launcher has begun, in the command's process or in another."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from covidray.base import console
from covidray.base.errors import UserError, suggestion
from covidray.base.files import write_text
from covidray.config.checks.calendar import with_dates
from covidray.config.overrides import key_of
from covidray.config.preset_files import PresetFiles
from covidray.config.runs import read_run, task_overrides
from covidray.config.schema import Common
from covidray.launch.runner import Runner
from covidray.launch.scenario import Scenario, prepare
from covidray.runtime.folders import Folder
from covidray.runtime.stored import Stored

Objective = float | tuple[float, ...] | None


class UnknownObjective(UserError):
    """Found only once a run has its summary."""


@dataclass(frozen=True)
class Orders:
    """What the command tells each of its jobs. It is small, as a launcher may pickle it."""

    resume: bool
    about: dict[str, Any]  # for the manifest
    presets: PresetFiles
    total: int | None = 1  # unknown under a sweeper that chooses as it goes
    swept_keys: frozenset[str] = frozenset()
    # Under such a sweeper: the keys that every job has alike, so that any other is swept.
    fixed: frozenset[str] | None = None

    @property
    def in_sweep(self) -> bool:
        return "sweep" in self.about


def run_job(
    config: DictConfig, orders: Orders, runner: Runner, checked: Sequence[Scenario] = ()
) -> Stored:
    """Do one job, and return its stored result.

    `checked` are the command's scenarios by job number, which spare reading inputs again.
    """
    hydra: Any = HydraConfig.get()
    number = hydra.job.num if orders.in_sweep else 0
    # With hydra.job.chdir, the paths that the user typed still begin where they typed them.
    with contextlib.chdir(hydra.runtime.cwd):
        scenario = _scenario(config, hydra, orders, checked[number : number + 1])
    path = Path(hydra.runtime.output_dir)
    folder = Folder(path, scenario.identity, orders.resume, replaceable=orders.in_sweep)
    title = scenario.label + (
        f" (synthetic {scenario.synthetic_part})" if scenario.synthetic else ""
    )
    position = f"{number + 1}/{orders.total}" if orders.total else number + 1
    console.say(f"[{position}] {title}" + (" (done before)" if folder.finished else ""))
    if hydra.output_subdir and scenario.settings:
        # With the schema's defaults too, so that it repeats the run whatever they become.
        settings = with_dates(scenario.settings, scenario.run.dates)
        text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
        write_text(path / hydra.output_subdir / "config.yaml", text)
    if not folder.finished:
        about = orders.about | ({"number": number} if orders.in_sweep else {})
        # Those that have begun before have checkpoints, and with chdir each has a folder to run in.
        later = [] if hydra.job.chdir else checked[number + 1 :]
        later = [each for each in later if not (orders.resume and each.run.folder.exists())]
        files = [f"{hydra.job.name}.log", *filter(None, [hydra.output_subdir])]
        runner.run(scenario, folder, later, files=files, **about)
    stored = Stored(path)
    stored.manifest["config"]["objective"] = scenario.settings["objective"]  # a resume may set it
    return stored


def objective_of(run: Stored) -> Objective:
    wanted = run.config["objective"]
    if wanted is None:
        return None
    values = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if name not in run.summary and name not in run.manifest.get("undefined", []):
            raise UnknownObjective(
                f"objective={name} is not in this study's summary. {suggestion(name, run.summary)}"
            )
        values.append(run.summary.get(name, math.nan))
    return values[0] if isinstance(wanted, str) else tuple(values)


def _scenario(
    config: DictConfig, hydra: Any, orders: Orders, checked: Sequence[Scenario]
) -> Scenario:
    swept = orders.swept_keys
    if orders.fixed is not None:
        swept = frozenset(map(key_of, task_overrides(hydra))) - orders.fixed
    run = read_run(config, hydra, orders.presets, Path(hydra.runtime.output_dir), swept)
    for scenario in checked:
        if not isinstance(scenario.run.config, Common) or scenario.run.config == run.config:
            return scenario
    return prepare(run)
