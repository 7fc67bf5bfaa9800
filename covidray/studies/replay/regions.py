"""`study=replay` for a country: each region under the actions that it took, beside its counts."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.case_mix import delays_for
from covidray.calibration.point_fit import infected_at_first, with_disease_keys
from covidray.calibration.regional_counts import (
    RegionalExperiment,
    RegionalSummaries,
    replay_regions,
    simulate_regional_summaries,
)
from covidray.calibration.simulated_counts import COUNTED_SERIES
from covidray.config.schema import ReplayConfig
from covidray.config.unknowns import at_best_guess
from covidray.epidemic.unknowns.distribution import Distribution, of_priors
from covidray.numerics.arrays import Arrays, derive_key
from covidray.regions.model import RegionalModel
from covidray.runtime.context import Context
from covidray.runtime.stored import DATA, NETWORK
from covidray.studies.replay import regional_tables
from covidray.studies.replay.calibration import (
    MAX_INFECTED,
    MID_EPIDEMIC,
    fitted_days,
    with_prior_on_infected,
)
from covidray.studies.replay.posterior import Simulator, sample_posterior, save_posterior
from covidray.studies.replay.regional_past import RegionalPast, read_past
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.regions import (
    RegionalSetting,
    check_regional_unknowns,
    load_regional_setting,
    setting_in,
)
from covidray.studies.shared.setting import batches

MAX_REPLICATES = 1000  # since every region's days of each are kept


def prepare_regions(config: ReplayConfig) -> Prepared:
    if config.mobility.path:
        raise UserError("Regions follow regions.actions, and not mobility. Remove mobility.path.")
    if config.calibration.enabled and not config.calibration.priors:
        raise UserError("For regions, say what is to be calibrated with calibration.priors.")
    if config.replicates > MAX_REPLICATES:
        raise UserError(f"A replay of regions takes at most replicates={MAX_REPLICATES}.")
    setting = load_regional_setting(config, config.regions)
    past = read_past(config, setting.geography.members, setting.rules.actions)
    city = config.city.model_copy(update={"start": past.days[0].date()})
    config, ratios = _mid_epidemic(config.model_copy(update={"city": city}), setting.model, past)
    setting = setting_in(setting.geography, config, config.regions, infected_ratios=ratios)
    if priors := config.calibration.priors:
        fitted_days(_of_region(past.for_fitting, 0, past) if past.for_fitting else None)
        check_regional_unknowns(setting.model, of_priors(priors), "calibration.priors")
    about = setting.about | {"actions": setting.rules.actions}
    return Prepared(
        functools.partial(_run, config, setting, past),
        label="calibration" if priors else "replay",
        synthetic=setting.network.synthetic or past.synthetic,
        synthetic_part=DATA if past.synthetic or not past.counts else NETWORK,
        inputs=[*setting.files, *past.files],
        notes=[*setting.notes, *dict.fromkeys(past.notes)],
        warnings=setting.warnings,
        about=about | {"unknowns": [*about["unknowns"], *priors]},
    )


def _of_region(counts: Arrays, number: int, past: RegionalPast) -> pd.DataFrame:
    table = pd.DataFrame({name: values[number] for name, values in counts.items()})
    return table.set_axis(past.days[: len(table)])


def _mid_epidemic(
    config: ReplayConfig, model: RegionalModel, past: RegionalPast
) -> tuple[ReplayConfig, dict[int, float]]:
    """Return the config, and each region's share infected over the country's.

    If the first counts show far more infected than the seeds, each region starts with its own.
    """
    is_given = any(region.rules.settings.disease.start.infected for region in model.regions)
    is_given = is_given or "disease.seeds.people" in config.calibration.priors
    if is_given or not past.for_fitting or not any(model.rules.graph.beds):
        return config, {}
    infected = np.zeros(len(model.regions))
    for number, (region, people) in enumerate(zip(model.regions, model.people)):
        counts = _of_region(past.for_fitting, number, past)
        if (counts[:7] > 0).any(axis=None):
            infected[number] = infected_at_first(counts, delays_for(region), people)
    seeds = np.array([own.rules.seeds * len(own.seed_pools) for own in model.regions])
    if infected.sum() <= MID_EPIDEMIC * seeds @ model.people_for_each:
        return config, {}
    share = min(infected.sum() / model.people.sum(), MAX_INFECTED)
    past.notes.append(
        f"It starts mid-epidemic, with the {share:.2%} infected that the first counts imply, and "
        "each region with its own part of them."
    )
    disease = with_disease_keys(at_best_guess(config).model_settings, infected=share).disease
    plan = with_prior_on_infected(config.calibration, share)
    ratios = dict(enumerate((infected / model.people / share).tolist()))
    return config.model_copy(update={"disease": disease, "calibration": plan}), ratios


def _run(
    config: ReplayConfig, setting: RegionalSetting, past: RegionalPast, context: Context
) -> Summary:
    summary: Summary = {}
    if config.calibration.priors:
        model, summary = _calibrate(config, setting.model, past, context)
        setting = replace(setting, model=model)
    tasks = [(config.seed, part) for part in batches(config.replicates, setting.rules.size)]
    done = list(context.resumable("replicates", replay_regions, tasks, setting.model, past.actions))
    simulated = {name: np.concatenate([batch[name] for batch in done]) for name in done[0]}
    summary |= regional_tables.save(setting, past, simulated, config.calibration, context)
    return summary | {"replicates": config.replicates}


def _calibrate(
    config: ReplayConfig, model: RegionalModel, past: RegionalPast, context: Context
) -> tuple[RegionalModel, Summary]:
    priors, counts = config.calibration.priors, past.for_fitting
    anchor = next(name for name in COUNTED_SERIES if name in counts)
    actions = past.actions[:, : counts[anchor].shape[1]]
    lag = round(delays_for(model).mean_lag(anchor))
    summaries = RegionalSummaries.of_counts(counts, actions, lag, model)
    seed = derive_key(config.seed, "posterior")
    shared = model, RegionalExperiment(actions, summaries, tuple(priors), seed)
    simulator = Simulator(summaries, simulate_regional_summaries, shared, seed)
    draws, summary = sample_posterior(config.calibration, simulator, context)
    posterior = Distribution(tuple(priors), draws.to_numpy())
    summary |= save_posterior(priors, draws, context)
    return model.at(posterior.medians).with_unknowns(posterior), summary
