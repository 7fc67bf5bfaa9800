"""Which keys of `scenario` and `seird` a stock-and-flow model has no use for."""

import contextlib
from typing import Any

from covidray.base.errors import UserError
from covidray.compartments.models import parameters_of
from covidray.compartments.scenario import rests_on_infectious_days
from covidray.compartments.settings import Scenario, Seird
from covidray.compartments.stocks import StockFlow

OF_SOME_MODELS = ("infectious_days", "incubation_days", "immunity_days", "birth_rate")
# The keys behind each of Seird's derived figures.
DERIVED_FROM = {"removal": ("alpha", "gamma", "lam"), "fatality_ratio": ("fatality", "xi", "alpha")}


class _ReadRecorder:
    def __init__(self, parameters: Any) -> None:
        self.parameters_, self.read_ = parameters, set[str]()

    def __getattr__(self, name: str) -> Any:
        self.read_.update((name, *DERIVED_FROM.get(name, ())))
        return getattr(self.parameters_, name)


def unused_keys(model: StockFlow, settings: Scenario, seird: Seird) -> list[str]:
    """Return the keys that the model never reads, whether or not they were set."""
    watched = _ReadRecorder(parameters_of(seird, **dict(settings) | settings.parameters))
    with contextlib.suppress(UserError):  # a missing parameter is reported when the model runs
        if rests_on_infectious_days(model, settings, model.rates(watched)):
            watched.read_.add("infectious_days")
        read = watched.read_
        return [
            *(f"scenario.{name}" for name in OF_SOME_MODELS if name not in read),
            *(f"scenario.parameters.{name}" for name in settings.parameters if name not in read),
            *(f"seird.{name}" for name in Seird.model_fields if name not in read),
            *(["scenario.time_step"] if settings.integrator == "accurate" else []),
        ]
    return []


def changed_keys(settings: Scenario, seird: Seird) -> set[str]:
    """Return the keys that are not at their defaults."""
    blocks = {"scenario": settings, "seird": seird}
    keys = {
        f"{name}.{k}" for name, own in blocks.items() for k in own.model_dump(exclude_defaults=True)
    }
    return keys | {f"scenario.parameters.{name}" for name in settings.parameters}
