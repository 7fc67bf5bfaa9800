"""Composing a sweep's runs quickly. Most differ only in values, so the presets are merged once."""

import copy
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig

from covidray.config.loading import group_names

MAX_KEPT = 64


class ReusingLoader(ConfigLoaderImpl):
    """It gives what Hydra's own does, which reads and merges every preset again for each run."""

    def __init__(self, like: ConfigLoader) -> None:
        vars(self).update(vars(like))
        self._merged: dict[tuple[str | None, ...], DictConfig] = {}
        self._groups = group_names(like) | {"hydra"}

    def load_configuration(  # type: ignore[override]
        self, config_name: str | None, overrides: list[str], run_mode: RunMode, **options: Any
    ) -> DictConfig:
        parsed = OverridesParser.create().parse_overrides(overrides)
        values = [each for each in parsed if self._sets_a_value(each)]
        rest = [line for line, each in zip(overrides, parsed) if not self._sets_a_value(each)]
        is_plain = not any(each.is_sweep_override() or self._is_block(each) for each in parsed)
        if run_mode != RunMode.RUN or not is_plain:
            return super().load_configuration(config_name, overrides, run_mode, **options)
        if (config_name, *rest) not in self._merged:
            if len(self._merged) == MAX_KEPT:
                self._merged.clear()
            merged = super().load_configuration(config_name, rest, run_mode, **options)
            self._merged[config_name, *rest] = merged
        config = copy.deepcopy(self._merged[config_name, *rest])
        self._apply_overrides_to_config(values, config)
        of_task = [each for each in parsed if not each.is_hydra_override()]
        naming = config.hydra.job.config.override_dirname
        config.hydra.overrides.task = [each.input_line for each in of_task]
        config.hydra.job.override_dirname = get_overrides_dirname(of_task, **naming)
        return config

    def _sets_a_value(self, override: Override) -> bool:
        is_group = override.key_or_group.partition("/")[0] in self._groups
        return not (is_group or override.is_hydra_override())

    def _is_block(self, override: Override) -> bool:
        """Return whether it gives a group keys, so that its place among the others matters."""
        return override.key_or_group in self._groups and isinstance(override.value(), dict)
