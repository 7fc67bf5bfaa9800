"""From a command line to the runs that it asks for, through Hydra."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from covidray.config.overrides import expand, key_of
from covidray.config.schema import Common
from covidray.config.validation import UnknownKey, validate
from covidray.errors import UserError, suggestion
from covidray.files import CONF

GROUPS = {folder.name for folder in CONF.iterdir() if folder.is_dir()}


@dataclass(frozen=True)
class Command:
    overrides: Sequence[str] = ()
    multirun: bool = False
    config_dir: str | None = None
    config_name: str = "config"


@dataclass(frozen=True)
class Run:
    """`config` is the mistake, for a run of a sweep that cannot start."""

    config: Common | UserError
    overrides: tuple[str, ...]
    swept: dict[str, str]
    folder: Path


@dataclass(frozen=True)
class Request:
    runs: list[Run]
    sweep_folder: Path | None


def compose(command: Command) -> Request:
    """A preset's `runs`, or Hydra's `hydra.sweeper.params`, make it a sweep without -m."""
    composer = _Composer(command)
    typed = expand(command.overrides, command.multirun)
    first = composer.load(typed[0], lenient=len(typed) > 1)
    lines = [line for given in typed for line in composer.preset_lines(given)]
    if not command.multirun and lines == typed and first.hydra.mode != RunMode.MULTIRUN:
        config = validate(_settings(first))
        return Request([Run(config, tuple(typed[0]), {}, _folder(first, "run.dir"))], None)
    given = {key_of(override) for override in command.overrides}
    only_run_dir = "hydra.run.dir" in given and "hydra.sweep.dir" not in given
    folder = _folder(first, "run.dir" if only_run_dir else "sweep.dir")
    return Request(composer.sweep(list(dict.fromkeys(map(tuple, lines))), folder), folder)


def presets(group: str) -> dict[str, str]:
    """Each option's name, and the comment that opens its file."""
    found = {}
    for path in sorted((CONF / group).glob("*.yaml")):
        comments = re.findall(r"^# (?!@package)(.*)", path.read_text(encoding="utf-8"), re.M)
        found[path.stem] = comments[0] if comments else ""
    return found


class _Composer:
    def __init__(self, command: Command) -> None:
        setup_globals()
        search = create_config_search_path(str(CONF))
        if command.config_dir:
            if not Path(command.config_dir).is_dir():
                raise UserError(f"--config-dir: {command.config_dir} is not a folder.")
            search.prepend("command-line", f"file://{Path(command.config_dir).absolute()}")
        self.loader, self.name = ConfigLoaderImpl(search), command.config_name
        self._lines_by_preset: dict[tuple[str, ...], list[list[str]]] = {}

    def load(self, overrides: Sequence[str], lenient: bool = False) -> DictConfig:
        """Any key may be set, since the schema and not the YAML files knows them all."""
        keys = [key_of(override) for override in overrides]
        if "policy._target_" in keys and "policy" not in keys:
            overrides = ["policy=custom", *overrides]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                forced = [_forced(override) for override in overrides]
                return self.loader.load_configuration(self.name, forced, RunMode.RUN)
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            if lenient:  # only the folder is wanted; the run itself will be reported
                return self.load([each for each in overrides if each.startswith("hydra.")])
            raise _explain(error) from None

    def preset_lines(self, typed: list[str]) -> list[list[str]]:
        """What the user typed wins over a preset's line, and a group over its keys too."""
        chosen = tuple(o for o in typed if key_of(o).startswith(("experiment", "hydra.sweeper")))
        if chosen not in self._lines_by_preset:
            config = self.load(chosen, lenient=True)
            params = [f"{k}={v}" for k, v in (config.hydra.sweeper.get("params") or {}).items()]
            self._lines_by_preset[chosen] = [[*line, *params] for line in config.get("runs", [[]])]
        keys = {key_of(override) for override in typed}
        lines = []
        for line in self._lines_by_preset[chosen]:
            kept = [o for o in line if not {key_of(o), key_of(o).split(".")[0]} & keys]
            lines += [[*each, *typed] for each in expand(kept, True)]
        return lines

    def sweep(self, lines: list[tuple[str, ...]], folder: Path) -> list[Run]:
        values = [{key_of(o): o.partition("=")[2].strip("'") for o in line} for line in lines]
        varied = {key for row in values for key in row if len({r.get(key) for r in values}) > 1}
        outcomes = [self._settle(line, varied & GROUPS) for line in lines]
        used = {key_of(o) for _, line, _, _ in outcomes for o in line}
        runs: dict[tuple[str, ...], Run] = {}
        for (config, line, dropped, composed), row in zip(outcomes, values):
            for error in dropped:
                if not any(key.startswith(error.key) for key in used):
                    raise error
            kept = {key_of(override) for override in line} & varied
            subfolder = str(len(runs))
            if composed is not None:
                composed.hydra.job.num = len(runs)
                subfolder = str(_folder(composed, "sweep.subdir"))
            swept = {key: value for key, value in row.items() if key in kept}
            runs.setdefault(line, Run(config, line, swept, folder / subfolder))
        if len({run.folder for run in runs.values()}) < len(runs):
            raise UserError("hydra.sweep.subdir must differ from run to run.")
        return list(runs.values())

    def _settle(
        self, line: tuple[str, ...], swept_groups: set[str]
    ) -> tuple[Common | UserError, tuple[str, ...], list[UnknownKey], DictConfig | None]:
        """In a sweep over policies, policy.horizon goes only to those that have one."""
        dropped: list[UnknownKey] = []
        while True:
            composed = None
            try:
                composed = self.load(line)
                return validate(_settings(composed)), line, dropped, composed
            except UnknownKey as error:
                rest = tuple(o for o in line if not f"{key_of(o)}.".startswith(f"{error.key}."))
                if rest == line or not {error.key.split(".")[0], "study"} & swept_groups:
                    return error, line, dropped, composed
                line = rest
                dropped.append(error)
            except UserError as error:
                return error, line, dropped, composed


def _forced(override: str) -> str:
    key = key_of(override)
    if override.startswith("~") or key.startswith("hydra"):
        return override
    return override.lstrip("+") if key in GROUPS else f"++{override.lstrip('+')}"


def _settings(config: DictConfig) -> dict[str, Any]:
    try:
        _publish(config)
        rest = OmegaConf.masked_copy(config, [str(k) for k in config if k not in ("hydra", "runs")])
        return OmegaConf.to_container(rest, resolve=True, throw_on_missing=True)  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        raise UserError(f"{error.full_key}: {str(error).splitlines()[0]}.") from None


def _publish(config: DictConfig) -> None:
    """For `${hydra:...}` in users' own files."""
    with open_dict(config):
        HydraConfig.instance().set_config(config.copy())


def _folder(config: DictConfig, key: str) -> Path:
    try:
        return Path(str(OmegaConf.select(config.hydra, key))).expanduser()
    except OmegaConfBaseException as error:
        raise UserError(f"hydra.{key}: {str(error).splitlines()[0]}.") from None


def _explain(error: Exception) -> UserError:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return UserError(f"{group}: there is no {name!r}. {suggestion(name, error.options)}")
    unused = re.search(r"Could not override '(\w+)'", str(error))
    if unused and unused[1] in GROUPS:
        return UserError(f"This study takes no {unused[1]}=. Remove it, or change study=.")
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return UserError(f"The configuration cannot be composed: {' '.join(lines[:2])}")
