"""Fitting transmission, seeding and hospital risk to hospital counts, with Optuna."""

import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
import pandas as pd
import yaml

from covidray.arrays import Array, derive_key
from covidray.city.network import Network
from covidray.city.settings import with_absolute_paths
from covidray.config.schema import ReplayConfig
from covidray.epidemic.settings import ModelSettings
from covidray.errors import UserError, describe
from covidray.files import write_text
from covidray.runtime.context import Arrays, Context
from covidray.studies.base import Summary
from covidray.studies.history import History, adjusted, driven_model, mean_share_in_hospital

GENERATION = 12  # trials asked for at once; fixed, so that the workers change no result
FEWEST_DAYS = 14


@dataclass(frozen=True, eq=False)
class Target:
    settings: ModelSettings
    contacts: Array
    days: Array
    beds: Array
    population: float
    seed: int
    replicates: int


def fitted_days(config: ReplayConfig, history: History) -> pd.Series:
    if history.observed is None:
        raise UserError("Calibration needs hospital counts. Set observed.path.")
    until = config.calibration.until
    counts = history.observed.reindex(history.contacts.index).dropna()
    counts = counts[: pd.Timestamp(until) if until else None]
    if len(counts) < FEWEST_DAYS:
        raise UserError(f"Calibration needs {FEWEST_DAYS} days of counts up to calibration.until.")
    return counts


def try_parameters(network: Network, target: Target, parameters: dict[str, Any]) -> Arrays:
    """Every trial meets the same luck, so their errors differ by their parameters alone."""
    try:
        model = driven_model(network, adjusted(target.settings, **parameters), target.contacts)
        share = mean_share_in_hospital(model, target.contacts, target.seed, target.replicates)
        rmse, failure = (
            np.sqrt(np.mean((share[target.days] * target.population - target.beds) ** 2)),
            "",
        )
    except Exception as error:  # a failed trial must not end the search
        rmse, failure = np.nan, describe(error)
    return {"rmse": np.array(rmse), "failure": np.array(failure)}


def calibrate(
    config: ReplayConfig, network: Network, history: History, context: Context
) -> tuple[ModelSettings, Summary]:
    plan, counts = config.calibration, fitted_days(config, history)
    days, seed = history.contacts.index.get_indexer(counts.index), derive_key(config.seed, "trials")
    contacts = history.contacts.to_numpy()[: days[-1] + 1]
    observed = days, counts.to_numpy(), config.people
    target = Target(config.model_settings, contacts, *observed, seed, plan.replicates)
    kinds = optuna.distributions
    space = {
        "scale": kinds.FloatDistribution(*plan.scale, log=True),
        "hospital_scale": kinds.FloatDistribution(*plan.hospital_scale, log=True),
        "seeds": kinds.IntDistribution(*plan.seeds),
    }
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.CmaEsSampler(seed=seed % 2**31, popsize=GENERATION)
    study, rows = optuna.create_study(sampler=sampler), []
    for first in range(0, plan.trials, GENERATION):
        trials = [study.ask(space) for _ in range(min(GENERATION, plan.trials - first))]
        tasks = [trial.params for trial in trials]
        done = context.resumable(
            f"trials{first}", try_parameters, tasks, network, target, quiet=True
        )
        for trial, result in zip(trials, done):
            rmse, failure = float(result["rmse"]), str(result["failure"])
            state = optuna.trial.TrialState.FAIL if failure else None
            study.tell(trial, None if failure else rmse, state)
            rows.append({"trial": trial.number, **trial.params, "rmse": rmse, "failure": failure})
            context.progress("trials", len(rows), plan.trials)
    table = pd.DataFrame(rows)
    context.save("trials", table)
    if table.rmse.isna().all():
        raise UserError(f"Every calibration trial failed; the first with: {table.failure[0]}")
    for name, value in study.best_params.items():
        low, high = getattr(plan, name)
        if low < high and not low * 1.03 <= value <= high / 1.03:
            context.warnings.append(f"{name} ended at its bound. Widen calibration.{name}.")
    settings = adjusted(config.model_settings, **study.best_params)
    _write_preset(config, settings, context)
    summary = {f"calibrated_{name}": value for name, value in study.best_params.items()}
    return settings, summary | {"trials": len(table), "failed_trials": table.rmse.isna().sum()}


def _write_preset(config: ReplayConfig, settings: ModelSettings, context: Context) -> None:
    given = config.population.model_dump(mode="json", exclude_defaults=True)
    population = with_absolute_paths(given, [])
    preset = {
        "defaults": [{"override /population": config.population.kind}],
        "population": population,
        "disease": settings.disease.model_dump(mode="json"),
    }
    source = "hospital counts" if config.observed.path else "synthetic hospital counts"
    text = yaml.safe_dump(preset, sort_keys=False, allow_unicode=True).replace("${", "\\${")
    path = context.path("conf/experiment/calibrated.yaml")
    write_text(path, f"# @package _global_\n# Calibrated to {source}.\n{text}")
    folder = shlex.quote(str(path.parents[1]))
    context.notes.append(f"To plan with it: covidray --config-dir {folder} experiment=calibrated")
