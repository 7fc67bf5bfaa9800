"""Decide how to contain an epidemic.

The names here are the public API; the modules under them may change. Each is imported on first
use, so that the command starts quickly.
"""

import importlib
import importlib.util
from typing import Any

_HOMES = {
    "UserError": "base.errors",
    "load_model": "config.models",
    "from_networkx": "city.edges.graphs",
    "State": "epidemic.state",
    "Decision": "control.protocol",
    "Observation": "control.protocol",
    "run_episode": "control.episode",
    "Unrestricted": "control.rules",
    "Thresholds": "control.rules",
    "FixedSchedule": "control.rules",
    "Zones": "control.zones",
    "Lookahead": "control.planners.lookahead",
    "Tuned": "control.planners.tuned",
    "Trigger": "control.planners.trigger",
    "Rollout": "control.planners.rollout",
    "make_env": "control.environment",
    "solve_vaccination": "vaccination.solve",
    "VaccinationPolicy": "vaccination.policy",
    "Flow": "compartments.stocks",
    "StockFlow": "compartments.stocks",
    "run_scenario": "compartments.running",
    "Panel": "tables.panel.panel",
    "Forecaster": "forecasting.protocol",
    "PastCounts": "forecasting.protocol",
    "Origin": "forecasting.protocol",
    "estimate_rt": "notebook.estimation",
    "RtEstimate": "notebook.estimation",
    "forecast": "notebook.forecasts",
    "ForecastResult": "notebook.forecasts",
    "advise": "notebook.advice",
    "AdviceResult": "notebook.advice",
    "calibrate": "notebook.calibration",
    "CalibrationResult": "notebook.calibration",
    "run": "notebook.running",
    "open_result": "notebook.result",
}
__all__ = sorted(_HOMES)


if importlib.util.find_spec("gymnasium"):
    import gymnasium

    if "covidray/Epidemic-v0" not in gymnasium.registry:
        gymnasium.register("covidray/Epidemic-v0", "covidray.config.models:make_registered_env")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'covidray' has no attribute {name!r}")
    return getattr(importlib.import_module(f"covidray.{_HOMES[name]}"), name)
