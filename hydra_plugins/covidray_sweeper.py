"""covidray's sweepers. Hydra imports this module in every application, so it imports nothing of
covidray's, and asks the task for what needs that.

The default tries every combination, as Hydra's own does, and also a preset's `runs`. It has every
run checked before the first starts, and goes on past one that fails. `hydra/sweeper=search` looks
for the best values of any keys.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf


@dataclass
class CheckingSweeperConf:
    _target_: str = "hydra_plugins.covidray_sweeper.CheckingSweeper"
    max_batch_size: int | None = None
    params: dict[str, str] | None = None


@dataclass
class SearchingSweeperConf:
    _target_: str = "hydra_plugins.covidray_sweeper.SearchingSweeper"
    trials: int = 60
    generation: int = 6  # the runs that are chosen at a time
    direction: str = "minimize"
    seed: int = 0
    params: dict[str, str] | None = None


for name, node in (("covidray", CheckingSweeperConf), ("search", SearchingSweeperConf)):
    ConfigStore.instance().store(group="hydra/sweeper", name=name, node=node, provider="covidray")


class _Launching(Sweeper):
    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: DictConfig) -> None:
        self.hydra_context, self.config, self.task = hydra_context, config, task_function
        if config.hydra.runtime.choices["hydra/launcher"] == "basic":
            loader = task_function.quicker(hydra_context.config_loader)
            hydra_context = HydraContext(loader, hydra_context.callbacks)
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context=hydra_context, task_function=task_function, config=config
        )


class CheckingSweeper(_Launching):
    def __init__(self, max_batch_size: int | None, params: Any = None) -> None:
        # `params` are read with the preset that sets them, which may itself be swept.
        self.max_batch_size = max_batch_size

    def sweep(self, arguments: list[str]) -> list[Sequence[JobReturn]]:
        assert self.hydra_context and self.config and self.launcher
        jobs = self.task.plan(self.hydra_context.config_loader, self.config, arguments)
        OmegaConf.save(self.config, Path(self.config.hydra.sweep.dir) / "multirun.yaml")
        return [
            self.launcher.launch([jobs[number] for number in batch], initial_job_idx=batch[0])
            for batch in self._batches(sorted(jobs))
        ]

    def _batches(self, numbers: list[int]) -> Iterator[list[int]]:
        """A launcher numbers its jobs in a row, so a job that is left out ends a batch."""
        batch: list[int] = []
        for number in numbers:
            if batch and (number != batch[-1] + 1 or len(batch) == self.max_batch_size):
                yield batch
                batch = []
            batch.append(number)
        if batch:
            yield batch


class SearchingSweeper(_Launching):
    def __init__(self, **settings: Any) -> None:
        """The task reads them from the config, where it has checked them."""

    def sweep(self, arguments: list[str]) -> None:
        assert self.config and self.launcher
        OmegaConf.save(self.config, Path(self.config.hydra.sweep.dir) / "multirun.yaml")
        self.task.search(self.launcher)
