"""The runs of a sweep, from the overrides that Hydra parsed and a preset's `runs`."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from covidray.base.errors import UserError
from covidray.base.mistakes import UnknownKey
from covidray.config.loading import GROUPS, group_names, load
from covidray.config.overrides import in_hydra_grammar, is_for_hydra, key_of, value_of
from covidray.config.preset_files import PresetFiles
from covidray.config.reusing import ReusingLoader
from covidray.config.runs import Run, hydra_folder, read_run, swept_values

MAX_RUNS = 2000
SCENARIO_KINDS = {"scenario.model", "scenario.integrator"}  # like a group, they choose the keys
Line = tuple[str, ...]  # the overrides of one run


class Grid:
    """`master` is the config that Hydra composed for the sweep as a whole."""

    def __init__(
        self, loader: ConfigLoader, master: DictConfig, presets: PresetFiles, folder: Path
    ) -> None:
        self.loader, self.master, self.folder = ReusingLoader(loader), master, folder
        self._preset_files = presets
        self._parser = OverridesParser.create(config_loader=loader)
        self._groups = group_names(loader)
        self._presets: dict[Line, DictConfig] = {}

    def runs(self, arguments: Sequence[str]) -> list[Run]:
        lines = self._lines(arguments)
        values = [{key_of(o): value_of(o) for o in line} for line in lines]
        keys = {key for row in values for key in row}
        varied = {key for key in keys if len({row.get(key) for row in values}) > 1}
        runs: dict[Line, Run] = {}
        dropped: list[UnknownKey] = []
        for line in lines:
            run = self._settle(line, len(runs), varied, dropped)
            runs.setdefault(run.overrides, run)
        used = {key_of(override) for line in runs for override in line}
        for error in dropped:
            if not any(key.startswith(error.key) for key in used):
                raise error
        if len({run.folder for run in runs.values()}) < len(runs):
            raise UserError("hydra.sweep.subdir must differ from run to run.")
        return list(runs.values())

    def typical_run(self, arguments: Sequence[str]) -> Run:
        """Return a run with one value from each range, for a sweeper that chooses as it goes."""
        line = tuple(_typical(parsed) for parsed in self._parser.parse_overrides([*arguments]))
        return self._compose(line, 0, set())

    def _lines(self, arguments: Sequence[str]) -> list[Line]:
        combinations = self._combinations(arguments)
        lines: list[Line] = []
        for typed in combinations:
            # What the user typed wins over a preset's line, and a group over its keys too.
            keys = {key_of(override) for override in typed}
            for line in _preset_lines(self._preset(typed, combinations)):
                kept = [o for o in line if not {key_of(o), key_of(o).split(".")[0]} & keys]
                own = self._combinations(in_hydra_grammar(kept, multirun=True))
                lines += [(*each, *typed) for each in own]
                _check_size(len(lines))
        return list(dict.fromkeys(lines))

    def _combinations(self, overrides: Sequence[str]) -> list[Line]:
        choices = [choices_of(parsed) for parsed in self._parser.parse_overrides([*overrides])]
        _check_size(math.prod(map(len, choices)))
        return list(itertools.product(*choices))

    def _preset(self, typed: Line, combinations: list[Line]) -> DictConfig:
        """Return the config with this combination's `runs`: the master, or a swept preset."""
        may_have_runs = {"experiment"} | self._groups - GROUPS
        chosen = tuple(override for override in typed if key_of(override) in may_have_runs)
        if set(chosen) <= set(combinations[0]) & set(combinations[-1]):
            return self.master
        if chosen not in self._presets:
            try:
                self._presets[chosen] = self._load(chosen)
            except UserError:  # the run itself will be reported
                self._presets[chosen] = self.master
        return self._presets[chosen]

    def _settle(self, line: Line, number: int, varied: set[str], dropped: list[UnknownKey]) -> Run:
        """Return the run without keys that only others take, such as policy.horizon for a rule."""
        while True:
            run = self._compose(line, number, varied)
            error = run.config
            if not isinstance(error, UnknownKey):
                return run
            rest = tuple(o for o in line if not f"{key_of(o)}.".startswith(f"{error.key}."))
            kinds = {error.key.split(".")[0], "study"} & self._groups | SCENARIO_KINDS
            if rest == line or not kinds & varied:
                return run
            line = rest
            dropped.append(error)

    def _compose(self, line: Line, number: int, varied: set[str]) -> Run:
        try:
            config = self._load(line)
        except UserError as error:
            folder = self.folder / str(number)
            return Run(error, line, swept_values(line, varied), folder, composes=False)
        config.hydra.job.num = config.hydra.job.id = number
        HydraConfig.instance().set_config(config.copy())
        folder = self.folder / hydra_folder(config, "sweep.subdir")
        config.hydra.runtime.output_dir = str(folder.absolute())
        HydraConfig.instance().set_config(config)
        run = read_run(config, config.hydra, self._preset_files, folder, varied)
        # A preset's line may set Hydra's own keys, which the launcher must be given too.
        return replace(run, overrides=(*filter(is_for_hydra, line), *run.overrides))

    def _load(self, line: Line) -> DictConfig:
        hydra = self.master.hydra
        own: Any = OmegaConf.to_container(hydra.overrides.hydra)
        config = load(self.loader, hydra.job.config_name, [*own, *line], RunMode.RUN).config
        OmegaConf.copy_cache(self.master, config)  # one ${now:...} for the whole sweep
        return config


def _preset_lines(config: DictConfig) -> list[list[str]]:
    plain: Any = OmegaConf.to_container(config)  # unresolved: each run resolves its own
    params = plain["hydra"]["sweeper"].get("params") or {}
    lines = plain.get("runs") or [[]]
    if not isinstance(lines, list) or not all(isinstance(line, list) for line in lines):
        raise UserError("runs must be a list of lists of overrides, as in: - [policy=rollout]")
    return [[*map(str, line), *(f"{k}={v}" for k, v in params.items())] for line in lines]


def choices_of(parsed: Override) -> list[str]:
    if not parsed.is_sweep_override():
        return [str(parsed.input_line)]
    if not parsed.is_discrete_sweep():
        raise UserError(
            f"{parsed.input_line}: an interval needs an optimising hydra/sweeper, such as "
            "hydra/sweeper=search. "
            "Or sweep over a list, a,b,c, or a range(start,stop,step)."
        )
    values = list(itertools.islice(parsed.sweep_string_iterator(), MAX_RUNS + 1))
    if not values:
        hint = " glob chooses among a group's presets." if isinstance(parsed.value(), Glob) else ""
        raise UserError(f"{parsed.input_line} gives no value to sweep over.{hint}")
    return [f"{parsed.get_key_element()}={value}" for value in values]


def _typical(parsed: Override) -> str:
    interval = parsed.value()
    if not isinstance(interval, IntervalSweep):
        return choices_of(parsed)[0]
    assert interval.start is not None and interval.end is not None
    middle = (interval.start + interval.end) / 2
    return f"{parsed.get_key_element()}={int(middle) if isinstance(interval.end, int) else middle}"


def _check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise UserError(f"This sweep has more than {MAX_RUNS} runs, the limit. Split it.")
