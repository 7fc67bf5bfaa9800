"""`study=replay`: the network driven by mobility, beside the hospital counts."""

import functools
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.case_mix import delays_for
from covidray.calibration.point_fit import (
    driven_model,
    infected_at_first,
    joint_rmse,
    with_disease_keys,
)
from covidray.calibration.replay import replay_again, replay_batch
from covidray.calibration.simulated_counts import as_reported, expected_counts
from covidray.config.schema import ReplayConfig
from covidray.config.unknowns import at_best_guess
from covidray.epidemic.measuring.reproduction import transmitting_days
from covidray.epidemic.model import Model
from covidray.epidemic.unknowns.distribution import Distribution, of_priors
from covidray.epidemic.unknowns.parameters import check_unknowns, model_at, with_unknowns
from covidray.inference.reporting.corrections import Reporting, correct_counts
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import BAND_90, DRAWS_FOR_BAND
from covidray.runtime.context import Context
from covidray.studies.replay import calibration
from covidray.studies.replay.posterior import city_simulator, sample_posterior, save_posterior
from covidray.studies.replay.preset import write_preset
from covidray.studies.replay.regions import prepare_regions
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.history import (
    History,
    add_synthetic_counts,
    contacts_of,
    history_of,
    read_source,
)
from covidray.studies.shared.setting import Setting, batches, load_setting, save_breakdown
from covidray.tables.dated import span


@dataclass(frozen=True)
class Past:
    """The contacts and counts that are replayed, each with a row for each day from the start."""

    contacts: pd.DataFrame
    counts: pd.DataFrame | None
    for_fitting: pd.DataFrame | None  # the counts as they were known on calibration.until


def prepare(config: ReplayConfig) -> Prepared:
    if config.observed.named_columns or config.observed.other_patients:
        raise UserError(
            "Only study=advise uses signals, imported cases, other patients and a column of "
            "capacity. Leave those keys of `observed` out."
        )
    if config.calibration.is_on and config.uncertain.is_given:
        raise UserError(
            "Calibration finds what is uncertain. Put those keys in calibration.priors."
        )
    if config.regions.path:
        return prepare_regions(config)
    config = at_best_guess(config)
    source = read_source(config)
    place = source.only_place("observed", "replay") if source else 0
    config, history = history_of(config, source, place)
    setting = load_setting(config)
    if history.synthetic and history.counts is None:
        add_synthetic_counts(config, history, setting.network)
    contacts = contacts_of(config, history, setting.network)
    counts = for_fitting = _counts_on(contacts.index, history, config.observed.holidays)
    if history.counts and config.calibration.is_on and config.calibration.until:
        known = history.counts.as_known_on(config.calibration.until)
        if not known.signals:
            raise UserError("There are no counts up to calibration.until. Set it later.")
        then = replace(history, counts=known, notes=[])
        for_fitting = _counts_on(contacts.index, then, config.observed.holidays)
    past = Past(contacts, counts, for_fitting)
    config = _mid_epidemic(config, setting.model, past, history.notes)
    model = driven_model(setting.network, config.model_settings, contacts.to_numpy())
    model = with_unknowns(model, setting.model.rules.unknowns)
    if config.calibration.is_on:
        calibration.fitted_days(past.for_fitting)
    if priors := config.calibration.priors:
        check_unknowns(model, of_priors(priors), "calibration.priors")
    about: dict[str, Any] = setting.about | ({"basis": history.basis} if history.basis else {})
    about |= {"unknowns": [*setting.about["unknowns"], *priors]}
    return Prepared(
        functools.partial(_run, config, setting, past, model),
        label="calibration" if config.calibration.is_on else "replay",
        synthetic=setting.network.synthetic or history.synthetic,
        synthetic_part=history.synthetic_part,
        inputs=[*setting.files, *history.files],
        notes=[*setting.notes, *dict.fromkeys(history.notes)],
        warnings=[*setting.warnings, *history.warnings],
        about=about,
        portable=not config.calibration.is_on,  # its preset names the folder
    )


def _counts_on(
    days: pd.DatetimeIndex, history: History, holidays: str | None
) -> pd.DataFrame | None:
    if history.counts is None:
        return None
    daily = history.counts.daily
    if history.counts.last_revised_day:
        late = correct_counts(history.counts, Reporting("observed", holidays))
        daily = pd.DataFrame({name: each.values for name, each in late.record.items()}, daily.index)
        history.notes += late.notes
    counts = daily.reindex(days).dropna(axis=1, how="all")
    if counts.columns.empty:
        raise UserError(
            f"The counts ({span(daily.index)}) share no day with the contacts ({span(days)}). "
            "Check replay.start and the files."
        )
    return counts


def _mid_epidemic(config: ReplayConfig, model: Model, past: Past, notes: list[str]) -> ReplayConfig:
    """Return the config with those infected on day 0, if the counts show far more than seeds."""
    counts = past.for_fitting
    if counts is None or config.disease.start.infected or not config.observed.path:
        return config
    if "disease.seeds.people" in config.calibration.priors:
        return config
    if counts[:7].isna().all(axis=None) or not any(model.rules.graph.beds):
        return config
    infected = infected_at_first(counts, delays_for(model), config.people)
    share = min(infected / config.people, calibration.MAX_INFECTED)
    seeds = len(model.seed_pools) * model.rules.seeds
    if share * model.rules.size <= calibration.MID_EPIDEMIC * seeds:
        return config
    notes.append(
        f"It starts mid-epidemic, with the {share:.2%} infected that the first counts imply."
    )
    disease = with_disease_keys(config.model_settings, infected=share).disease
    plan = calibration.with_prior_on_infected(config.calibration, share)
    return config.model_copy(update={"disease": disease, "calibration": plan})


def _run(
    config: ReplayConfig,
    setting: Setting,
    past: Past,
    model: Model,
    context: Context,
) -> Summary:
    summary: Summary = {}
    days, totals = _replay(config, past, model, context, "replicates")
    if config.calibration.is_on:
        before = days.beds
        model, summary = _calibrate(config, past, model, context)
        days, totals = _replay(config, past, model, context, "calibrated")
        days["uncalibrated"] = before
        summary |= (
            _errors(config, days, "uncalibrated", "_uncalibrated") if "observed" in days else {}
        )
    context.save("replay", days.reset_index(names="date"))
    contacts = past.contacts.melt(var_name="layer", value_name="multiplier", ignore_index=False)
    context.save("contacts", contacts.reset_index(names="date"))
    weekly = days.filter(["beds", "observed", "r_t"]).iloc[::7].reset_index(drop=True)
    context.save("curves", weekly.reset_index(names="step"))
    summary |= {"peak_beds": days.beds.max(), "replicates": config.replicates}
    if past.counts is not None:
        summary["rmse"] = joint_rmse(days, past.counts)
    if "observed" in days:
        shared = days.dropna(subset="observed")
        summary |= _errors(config, days, "beds", "") | {"shared_days": len(shared)}
        summary["band_coverage"] = shared.observed.between(shared.low, shared.high).mean()
    return summary | save_breakdown(context, setting, totals, config.replicates)


def _calibrate(
    config: ReplayConfig, past: Past, model: Model, context: Context
) -> tuple[Model, Summary]:
    contacts, priors = past.contacts.to_numpy(), config.calibration.priors
    if not priors:
        given = model.network, past.contacts, past.for_fitting
        settings, summary = calibration.calibrate(config, *given, context)
        write_preset(config, settings, context)
        return driven_model(model.network, settings, contacts), summary
    counts = calibration.fitted_days(past.for_fitting)
    draws, summary = sample_posterior(
        config.calibration, city_simulator(config, model, contacts, counts), context
    )
    summary |= save_posterior(priors, draws, context)
    posterior = Distribution(tuple(priors), draws.to_numpy())
    best_guess = model_at(model, posterior.medians)
    write_preset(config, best_guess.rules.settings, context, context.path("posterior.csv"))
    return with_unknowns(best_guess, posterior), summary


def _replay(
    config: ReplayConfig, past: Past, model: Model, context: Context, name: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    tasks = [(config.seed, part) for part in batches(config.replicates, model.rules.size)]
    shared = model.network, model.rules, past.contacts.to_numpy()
    totals: dict[str, Any] = defaultdict(int)
    curves, counted = [], []
    for batch in context.resumable(name, replay_batch, tasks, *shared, upgrade=replay_again):
        curves.append(batch.pop("curves"))
        counted.append(batch.pop("counted"))
        for key, counts in batch.items():
            totals[key] += counts
    beds, onsets, offspring = np.concatenate(curves).astype(float).transpose(1, 0, 2)
    beds *= config.people / model.rules.size
    days = pd.DataFrame({"beds": beds.mean(axis=0)}, past.contacts.index)
    days[["low", "high"]] = np.quantile(beds, BAND_90, axis=0).T
    with warnings.catch_warnings(action="ignore"):  # days on which nobody became infectious
        days["r_t"] = offspring.sum(axis=0) / onsets.sum(axis=0)
        days[["r_t_low", "r_t_high"]] = np.nanquantile(offspring / onsets, BAND_90, axis=0).T
    # The last to become infectious have not finished infecting.
    days.loc[
        days.index[-transmitting_days(model.rules.graph, from_onset=True) :],
        ["r_t", "r_t_low", "r_t_high"],
    ] = np.nan
    if past.counts is not None:
        days = days.join(_other_counts(model, np.concatenate(counted), past.counts))
        days = days.join(
            past.counts.add_prefix("observed_").rename(columns={"observed_beds": "observed"})
        )
    return days, totals


def _other_counts(model: Model, counted: Array, counts: pd.DataFrame) -> pd.DataFrame:
    """Return the mean and band of each count but the beds, from each replicate's `counts_in`."""
    mean = counted.mean(axis=0)
    table = expected_counts(model.rules, mean, counts).drop(columns="beds", errors="ignore")
    usual = as_reported(model.rules, mean)
    each = [as_reported(model.rules, own) for own in counted[:DRAWS_FOR_BAND]]
    for name in list(table):
        level = table[name].sum() / (usual[name].sum() or 1)
        band = np.quantile([own[name] for own in each], BAND_90, axis=0)
        table[f"{name}_low"], table[f"{name}_high"] = level * band
    return table


def _errors(config: ReplayConfig, days: pd.DataFrame, column: str, suffix: str) -> Summary:
    squares = ((days[column] - days.observed) ** 2).dropna()
    parts = {"": squares}
    if config.calibration.is_on and config.calibration.until:
        fitted = squares.index <= pd.Timestamp(config.calibration.until)
        later = squares[~fitted]
        parts |= {"_fitted": squares[fitted], "_held_out": later, "_next_30_days": later.iloc[:30]}
    return {f"rmse_beds{name}{suffix}": np.sqrt(part.mean()) for name, part in parts.items()}
