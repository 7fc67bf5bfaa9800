"""`covidray.run_scenario`."""

import warnings
from typing import Any

from covidray.compartments.scenario import Outcome, find_model, simulate
from covidray.compartments.settings import Scenario, Seird
from covidray.compartments.stocks import StockFlow
from covidray.compartments.usage import unused_keys


def run_scenario(model: str | StockFlow = "sir", **settings: Any) -> Outcome:
    """Return a compartmental model's run, with its `daily` table and its `summary`.

    It takes the keys of the `scenario` block.
    """

    own = find_model(model) if isinstance(model, str) else model
    scenario = Scenario(**settings)
    for key in unused_keys(own, scenario, Seird()):
        if key.split(".")[1] in settings and key.startswith("scenario"):
            warnings.warn(f"{key} is ignored: this model does not use it.", stacklevel=2)
    return simulate(own, scenario, Seird())
