"""What a command line asks for, found before Hydra runs it so that a mistake leaves no folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from covidray.base.errors import UserError
from covidray.config.loading import config_loader, group_names, load, searching
from covidray.config.overrides import in_hydra_grammar, is_for_hydra, is_sweep, key_of
from covidray.config.preset_files import PresetFiles
from covidray.config.runs import Run, hydra_folder, read_run
from covidray.config.sweeps import Grid
from covidray.runtime.jobs import lasting_folder

OWN_SWEEPER, SEARCHER = "covidray", "search"


@dataclass(frozen=True)
class Command:
    overrides: Sequence[str] = ()
    multirun: bool = False
    config_dir: str | None = None
    config_name: str = "config"


@dataclass(frozen=True)
class Request:
    command: Command
    overrides: list[str]  # as Hydra takes them
    is_sweep: bool
    sweeper: str
    loader: ConfigLoader
    master: DictConfig
    presets: PresetFiles

    @cached_property
    def folder(self) -> Path:
        """The folder of the run, or of the whole sweep."""
        typed = {key_of(override) for override in self.overrides}
        only_run_dir = "hydra.run.dir" in typed and "hydra.sweep.dir" not in typed
        key = "sweep.dir" if self.is_sweep and not only_run_dir else "run.dir"
        with searching(None):
            HydraConfig.instance().set_config(self.master.copy())
            return lasting_folder(hydra_folder(self.master, key))

    @property
    def task_overrides(self) -> list[str]:
        return [override for override in self.overrides if not is_for_hydra(override)]

    @property
    def swept_overrides(self) -> list[str]:
        """With the `params` of a preset's sweeper, for the keys that were not typed."""
        params = OmegaConf.select(self.master, "hydra.sweeper.params") or {}
        typed = set(map(key_of, self.task_overrides))
        own = [f"{key}={value}" for key, value in params.items() if key_of(key) not in typed]
        return [*own, *self.task_overrides]

    @cached_property
    def runs(self) -> list[Run]:
        """The checked runs; under another sweeper than covidray's, only a typical one."""
        grid = Grid(self.loader, self.master, self.presets, self.folder)
        with searching(None):
            if not self.is_sweep:
                config = self.master.copy()
                config.hydra.runtime.output_dir = str(self.folder.absolute())
                HydraConfig.instance().set_config(config)
                return [read_run(config, config.hydra, self.presets, self.folder)]
            if self.sweeper == OWN_SWEEPER:
                return grid.runs(self.task_overrides)
            return [grid.typical_run(self.swept_overrides)]


def refuse_references(*folders: Path) -> None:
    """Raise for a folder with `${` in it. Hydra keeps these paths where nothing escapes them."""
    for folder in folders:
        if "${" in str(folder):
            raise UserError(f"{folder}: Hydra would take ${{ for a reference to a key. Rename it.")


def compose(command: Command) -> Request:
    """Return what the command asks for. A preset's `runs` or sweeper's `params` make a sweep."""
    refuse_references(Path.cwd(), Path(command.config_dir or ""))
    loader = config_loader(command.config_dir)
    multirun = command.multirun
    while True:
        typed = in_hydra_grammar(command.overrides, multirun)
        master, overrides = load(loader, command.config_name, typed, RunMode.MULTIRUN)
        if multirun or master.hydra.mode != RunMode.MULTIRUN:
            break
        multirun = True  # and so a comma in a place or path separates values
    if not multirun and (several := next(filter(is_sweep, overrides), None)):
        raise UserError(f"{several} gives several values. Add -m to sweep, or write a list: [a,b].")
    sweeper = master.hydra.runtime.choices["hydra/sweeper"]
    if sweeper == "basic" and "hydra/sweeper" not in map(key_of, overrides):
        # Not in config.yaml, where it would overrule a preset's own choice of sweeper.
        sweeper, overrides = OWN_SWEEPER, [*overrides, f"hydra/sweeper={OWN_SWEEPER}"]
    if master.get("runs") and sweeper != OWN_SWEEPER:
        raise UserError(f"hydra/sweeper={sweeper} does not read a preset's runs. Remove one.")
    swept = multirun or master.get("runs") or OmegaConf.select(master, "hydra.sweeper.params")
    own_folder = Path(command.config_dir).absolute() if command.config_dir else None
    presets = PresetFiles(own_folder, command.config_name, frozenset(group_names(loader)))
    return Request(command, overrides, bool(swept), sweeper, loader, master, presets)
