"""The presets behind a run, in the order in which Hydra merges them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hydra.types import RunMode
from omegaconf import OmegaConf

from covidray.config.loading import config_loader
from covidray.config.overrides import group_of


class PresetFile(NamedTuple):
    package: tuple[str, ...]  # the keys under which its contents go
    contents: Any


@dataclass(frozen=True)
class PresetFiles:
    """Those of one command. Its runs mostly choose the same presets, which are then read once."""

    own_folder: Path | None  # as --config-dir gives it
    config_name: str
    groups: frozenset[str]
    _by_choices: dict[tuple[str, ...], list[PresetFile]] = field(default_factory=dict)

    def of_run(self, overrides: Sequence[str], own_groups: Collection[str]) -> list[PresetFile]:
        """Return a run's presets, or none if the user has no folder: ours never overlap.

        `own_groups` are those that the run uses beside covidray's, even from `hydra.searchpath`.
        """
        if self.own_folder is None:
            return []
        groups = self.groups.union(own_groups)
        choices = tuple(each for each in overrides if group_of(each) in groups)
        if choices not in self._by_choices:
            self._by_choices[choices] = list(self._read(overrides))
        return self._by_choices[choices]

    def _read(self, overrides: Sequence[str]) -> Iterator[PresetFile]:
        loader = config_loader(str(self.own_folder))
        used = loader.compute_defaults_list(self.config_name, list(overrides), RunMode.MULTIRUN)
        for default in used.defaults:
            name = default.config_path or ""
            source = next((each for each in loader.get_sources() if each.is_config(name)), None)
            if source and not name.startswith("hydra/"):
                package = tuple(filter(None, (default.package or "").split(".")))
                yield PresetFile(package, OmegaConf.to_container(source.load_config(name).config))
