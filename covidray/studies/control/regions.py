"""The tables that `study=control` adds for a country's regions."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from covidray.control.regional.batches import DAILY
from covidray.numerics import intervals
from covidray.numerics.arrays import Array, Arrays
from covidray.runtime.context import Context
from covidray.studies.control.gathering import EpisodeTotals
from covidray.studies.control.outbreaks import COARSE_SAMPLE
from covidray.studies.shared.base import with_dates
from covidray.studies.shared.regions import RegionalSetting, describe_regions, save_outlines

MEASURES = ("money_output", "money_school", "money_tests", "money_doses", "money_quarantine")
OFTEN_FREE = 2  # weeks


def save_regions(
    setting: RegionalSetting,
    totals: EpisodeTotals,
    unrestricted: Iterable[Arrays],
    context: Context,
) -> None:
    """Save each region's means. `unrestricted` has the first episodes again, left alone."""
    names, count = totals.names["region_names"].tolist(), len(totals.metrics)
    first = np.concatenate(totals.region_metrics)
    means = pd.DataFrame(totals.sums["region_metrics"] / count, columns=names)
    arrival = pd.DataFrame(first[:, :, names.index("arrival_day")])
    means["arrival_day"], means["chance_reached"] = arrival.median(), arrival.notna().mean()
    if baseline := [batch["region_metrics"] for batch in unrestricted]:
        means = means.join(_gains(setting, names, first, np.concatenate(baseline)))
    context.save("regions", describe_regions(setting).join(means))
    context.warnings += _early_extinction_warnings(setting, means)
    daily = totals.sums["region_daily"] / count
    index = pd.MultiIndex.from_product([setting.model.codes, range(daily.shape[2])])
    table = pd.DataFrame(daily.swapaxes(1, 2).reshape(-1, len(DAILY)), index, DAILY)
    table = table.reset_index(names=["region", "day"])
    context.save("regions_daily", with_dates(table, setting.start))
    save_outlines(context, setting)


def _early_extinction_warnings(setting: RegionalSetting, means: pd.DataFrame) -> list[str]:
    """Return a warning if regions are often free of cases only because they are samples."""
    model, rules = setting.model, setting.rules
    is_sample = model.people_for_each >= COARSE_SAMPLE
    weeks = np.average(means.case_free_weeks * is_sample, weights=model.people)
    restricts = (means[f"weeks_{rules.actions[0]}"] < rules.weeks).any()
    if not (restricts and weeks >= OFTEN_FREE):
        return []
    return [
        f"This cost is likely too low. For {weeks:.0f} weeks on average, a region that had "
        "been reached has no simulated case. But one stands for up to "
        f"{model.people_for_each.max():,.0f} people, and among those the disease would seldom "
        "be gone. Raise population.size until the cost stops rising."
    ]


def _gains(
    setting: RegionalSetting, names: list[str], own: Array, unrestricted: Array
) -> pd.DataFrame:
    """Return what each region pays for the policy and is spared by it, episode by episode."""
    pairs = min(len(own), len(unrestricted))
    more = own[:pairs] - unrestricted[:pairs]

    def extra(*wanted: str) -> Array:
        return more[:, :, [names.index(name) for name in wanted]].sum(axis=2)

    paid = extra(*MEASURES) if setting.rules.money else extra("economic_cost")
    savings = [intervals.of_mean(each) for each in -extra("cost").T]
    table = pd.DataFrame(savings, columns=["saving", "saving_low", "saving_high"])
    return table.assign(
        paid=paid.mean(axis=0),
        harm_averted=(paid - extra("cost")).mean(axis=0),
        deaths_averted=-extra("deaths").mean(axis=0),
    )
