"""Finding a scenario's model, and refusing the keys that it would ignore."""

from collections.abc import Collection
from pathlib import Path

from covidray.base.errors import UserError
from covidray.base.mistakes import UnknownKey
from covidray.compartments.scenario import find_model
from covidray.compartments.stocks import StockFlow
from covidray.compartments.usage import changed_keys, unused_keys
from covidray.config.schema import ScenarioConfig
from covidray.config.targets import locate


def model_of(config: ScenarioConfig) -> tuple[StockFlow, list[Path]]:
    """Return the scenario's model, and its source file if that is the user's."""
    name = config.scenario.model
    model, sources = locate(name, "scenario.model") if "." in name else (find_model(name), [])
    if not isinstance(model, StockFlow):
        raise UserError(f"scenario.model: {name} is not a covidray.StockFlow.")
    return model, sources


def refuse_unused(config: ScenarioConfig, typed: Collection[str], also_from_files: bool) -> None:
    settings = config.scenario
    given = set(typed) | (changed_keys(settings, config.seird) if also_from_files else set())
    for key in unused_keys(model_of(config)[0], settings, config.seird):
        if key in given:
            choice = "integrator" if key == "scenario.time_step" else "model"
            raise UnknownKey(
                key,
                f"{key} would be ignored: scenario.{choice}={getattr(settings, choice)} does not "
                f"use it. Remove it, or choose another {choice}.",
            )
