"""`study=replay`: the network driven by mobility, beside the hospital counts."""

import functools
import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.city.network import Network
from covidray.config.schema import ReplayConfig
from covidray.epidemic.metrics import BEDS
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.outcomes import outcomes_of
from covidray.epidemic.reproduction import daily_reproduction, transmitting_days
from covidray.epidemic.state import State
from covidray.epidemic.tracing import breakdown, trace
from covidray.runtime.context import Arrays, Context
from covidray.studies import calibration
from covidray.studies.base import Prepared, Summary
from covidray.studies.history import History, driven_model, load_history
from covidray.studies.setting import (
    TRACED_REPLICATES,
    Setting,
    batches,
    load_setting,
    save_breakdown,
)

BAND = (0.05, 0.95)


def prepare(config: ReplayConfig) -> Prepared:
    setting = load_setting(config)
    history = load_history(config, setting.network)
    model = driven_model(setting.network, config.model_settings, history.contacts.to_numpy())
    if config.calibration.enabled:
        calibration.fitted_days(config, history)
    return Prepared(
        functools.partial(_run, config, setting, history, model),
        label="calibration" if config.calibration.enabled else "replay",
        synthetic=setting.network.synthetic or history.synthetic,
        inputs=[*setting.files, *history.files],
        notes=[*setting.notes, *history.notes],
        warnings=setting.warnings,
        about=setting.about,
    )


def replay_batch(
    network: Network, rules: Rules, contacts: Array, task: tuple[int, range]
) -> Arrays:
    model, rows = Model(network, rules), []
    totals: dict[str, Any] = defaultdict(int)
    for replicate in task[1]:
        state = State(model, task[0], replicate, recording=True).drive(contacts)
        cases = trace(state)
        rows.append([state.history()[:, BEDS], *daily_reproduction(cases, len(contacts))])
        for name, counts in outcomes_of(state).by_age.items():
            totals[f"{name}_by_age"] += counts
        if replicate < TRACED_REPLICATES:
            for name, counts in breakdown(state).items():
                totals[name] += counts
    return {"curves": np.array(rows, np.float32), **totals}


def _replay_again(network: Network, rules: Rules, contacts: Array, task: Any, _: Arrays) -> Arrays:
    """A checkpoint of format 1 has no harms by age."""
    return replay_batch(network, rules, contacts, task)


def _run(
    config: ReplayConfig, setting: Setting, history: History, model: Model, context: Context
) -> Summary:
    summary: Summary = {}
    days, totals = _replay(config, history, model, context, "replicates")
    if config.calibration.enabled:
        settings, summary = calibration.calibrate(config, model.network, history, context)
        before = days.beds
        model = driven_model(model.network, settings, history.contacts.to_numpy())
        days, totals = _replay(config, history, model, context, "calibrated")
        days["uncalibrated"] = before
        summary |= _errors(config, days, "uncalibrated", "_uncalibrated")
    context.save("replay", days.reset_index(names="date"))
    contacts = history.contacts.melt(var_name="layer", value_name="multiplier", ignore_index=False)
    context.save("contacts", contacts.reset_index(names="date"))
    weekly = days.filter(["beds", "observed", "r_t"]).iloc[::7].reset_index(drop=True)
    context.save("curves", weekly.reset_index(names="step"))
    summary |= {"peak_beds": days.beds.max(), "replicates": config.replicates}
    if history.observed is not None:
        shared = days.dropna(subset="observed")
        summary |= _errors(config, days, "beds", "") | {"shared_days": len(shared)}
        summary["band_coverage"] = shared.observed.between(shared.low, shared.high).mean()
    return summary | save_breakdown(context, setting, totals, config.replicates)


def _replay(
    config: ReplayConfig, history: History, model: Model, context: Context, name: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    tasks = [(config.seed, part) for part in batches(config.replicates, model.rules.size)]
    shared = model.network, model.rules, history.contacts.to_numpy()
    totals: dict[str, Any] = defaultdict(int)
    curves = []
    for batch in context.resumable(name, replay_batch, tasks, *shared, upgrade=_replay_again):
        curves.append(batch.pop("curves"))
        for key, counts in batch.items():
            totals[key] += counts
    beds, onsets, offspring = np.concatenate(curves).astype(float).transpose(1, 0, 2)
    beds *= config.people / model.rules.size
    days = pd.DataFrame({"beds": beds.mean(axis=0)}, history.contacts.index)
    days[["low", "high"]] = np.quantile(beds, BAND, axis=0).T
    with warnings.catch_warnings(action="ignore"):  # days on which nobody became infectious
        days["r_t"] = offspring.sum(axis=0) / onsets.sum(axis=0)
        days[["r_t_low", "r_t_high"]] = np.nanquantile(offspring / onsets, BAND, axis=0).T
    # The last to become infectious have not finished infecting.
    days.loc[
        days.index[-transmitting_days(model.rules.graph, from_onset=True) :],
        ["r_t", "r_t_low", "r_t_high"],
    ] = np.nan
    if history.observed is not None:
        days["observed"] = history.observed
    return days, totals


def _errors(config: ReplayConfig, days: pd.DataFrame, column: str, suffix: str) -> Summary:
    squares = ((days[column] - days.observed) ** 2).dropna()
    parts = {"": squares}
    if config.calibration.enabled and config.calibration.until:
        fitted = squares.index <= pd.Timestamp(config.calibration.until)
        later = squares[~fitted]
        parts |= {"_fitted": squares[fitted], "_held_out": later, "_next_30_days": later.iloc[:30]}
    return {f"rmse_beds{name}{suffix}": np.sqrt(part.mean()) for name, part in parts.items()}
