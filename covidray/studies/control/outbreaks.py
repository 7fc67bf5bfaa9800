"""Small outbreaks. A sample cannot hold one, so the whole city is simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.config.schema import ControlConfig
from covidray.epidemic.measuring.extinction import chance_of_dying_out
from covidray.epidemic.model import Model
from covidray.epidemic.rules.seeding import ENOUGH_SEEDS, seeds_are_overstated
from covidray.numerics import intervals
from covidray.runtime.context import Context
from covidray.studies.shared.base import Summary
from covidray.studies.shared.regions import RegionalSetting, load_regional_setting
from covidray.studies.shared.setting import Setting, load_setting

COARSE_SAMPLE = 1.5  # people for each simulated one, from which a case rounds to several
NOTABLE_EXTINCTION = 0.1  # a chance of dying out
IMPORTS_DOMINATE = 10  # times as many infections from outside as seeds, and the seeds do not matter


def setting_for(config: ControlConfig) -> Setting:
    if config.regions.path:
        return _regional_setting(config)
    sample = load_setting(config)
    if not _is_small(sample.model):
        return sample
    people = round(config.city.population or 0)
    reason = (
        "This outbreak may stay small, and one simulated person stands for "
        f"{sample.model.rules.people_for_each:,.3g}"
    )
    mend = "Remove city.population to simulate a town of the sample's size."
    if not hasattr(config.population, "size"):
        raise UserError(f"{reason}, so its size would be wrong. {mend}")
    population = config.population.model_copy(update={"size": people})
    try:
        whole = load_setting(config.model_copy(update={"population": population}))
    except UserError as error:
        raise UserError(f"{reason}, so it needs the whole city. {error} {mend}") from None
    note = f"{reason}. So all {people:,} are simulated, whatever population.size is."
    return replace(whole, notes=[note, *whole.notes])


def _regional_setting(config: ControlConfig) -> RegionalSetting:
    sample = load_regional_setting(config, config.regions, config.decided_by)
    seeded = [region for region in sample.model.regions if region.rules.locality.is_seeded]
    if not seeded or not _is_small(max(seeded, key=lambda region: region.rules.people_for_each)):
        return sample
    people = round(sample.model.people.sum())
    reason = "This outbreak may stay small, which a sample of the people cannot show"
    if not hasattr(config.population, "size"):
        raise UserError(f"{reason}. Leave population= out, so that each region is generated.")
    population = config.population.model_copy(update={"size": people})
    try:
        in_full = config.model_copy(update={"population": population})
        whole = load_regional_setting(in_full, config.regions, config.decided_by)
    except UserError as error:
        mend = "Or keep fewer regions, with regions.where."
        raise UserError(f"{reason}, so it needs them all. {error} {mend}") from None
    note = f"{reason}. So all {people:,} are simulated, whatever population.size is."
    return replace(whole, notes=[note, *whole.notes])


def _is_small(model: Model) -> bool:
    """Return whether the outbreak may stay too small for a sample to show."""
    rules = model.rules
    if not rules.settings.disease.counts_real_people or rules.people_for_each < COARSE_SAMPLE:
        return False
    days, spread = rules.weeks * rules.period, rules.spread
    imported = days * (spread.imports_per_day + spread.leak_rate * rules.size)
    seeds = rules.seeds * len(model.seed_pools)
    if spread.imports_per_day and imported < ENOUGH_SEEDS:
        return True
    if not seeds_are_overstated(rules.settings, rules.size) or imported > IMPORTS_DOMINATE * seeds:
        return False
    return chance_of_dying_out(model) >= NOTABLE_EXTINCTION


def extinction(setting: Setting, replicates: pd.DataFrame, context: Context) -> Summary:
    """Return the chance of extinction and the outbreaks' sizes. With imports there is none."""
    rules = setting.rules
    if "died_out" not in replicates:
        return {}
    sizes, ended = replicates.infections.to_numpy(), replicates.died_out.to_numpy(bool)
    _, low, high = intervals.of_chance(int(ended.sum()), len(ended))
    summary = {"chance_dies_out": ended.mean()}
    summary |= {"chance_dies_out_low": low, "chance_dies_out_high": high}
    for name, own in (("size_if_dies_out", sizes[ended]), ("size_if_takes_off", sizes[~ended])):
        if len(own):
            low, high = np.quantile(own, intervals.BAND_90)
            summary |= {name: own.mean(), f"{name}_low": low, f"{name}_high": high}
    if ended.any() and rules.people_for_each >= COARSE_SAMPLE:
        context.warnings.append(
            f"{ended.sum()} of {len(ended)} outbreaks died out. Each of their cases counts as "
            f"{rules.people_for_each:,.3g} people, which overstates them. For their true size, set "
            "population.size to city.population."
        )
    return summary
