"""The tables of `study=control` that hold means over its episodes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covidray.disease.graph import COMPARTMENTS
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import BAND_90
from covidray.runtime.context import Context
from covidray.studies.shared.base import with_dates
from covidray.studies.shared.blocks import NEEDS


def save_city_days(context: Context, rules: Rules, means: pd.DataFrame, needs: Array) -> None:
    table = means.drop(columns="cost").rename(columns={"hospitalized": "beds"})
    for name, (low, high) in zip(NEEDS, np.quantile(needs, BAND_90, axis=0).swapaxes(0, 1)):
        table[f"{name}_low"], table[f"{name}_high"] = low, high
    table = (table * rules.people_for_each).assign(cost=means.cost).rename_axis("day").reset_index()
    context.save("city_daily", with_dates(table, rules.settings.city.start))


def save_means(
    context: Context, rules: Rules, totals: Mapping[str, Array], names: Array, replicates: int
) -> pd.DataFrame:
    days = pd.DataFrame(totals["counts"] / replicates, columns=COMPARTMENTS)
    days["cost"] = totals["costs"] / replicates
    days[names.tolist()] = totals["daily"].T / replicates
    context.save(
        "mean_daily", with_dates(days.rename_axis("day").reset_index(), rules.settings.city.start)
    )
    week_ends = days.iloc[rules.period - 1 :: rules.period]
    curves = (week_ends[list(COMPARTMENTS)] / rules.size).reset_index(drop=True)
    curves["cumulative_cost"] = days.cost.cumsum()[week_ends.index].to_numpy()
    curves["action"] = totals["actions"] / replicates
    context.save("curves", curves.add_prefix("weekly_").rename_axis("step").reset_index())
    return days
