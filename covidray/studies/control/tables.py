"""The tables of `study=control`, which grow batch by batch."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from covidray.arrays import Array, Arrays
from covidray.disease.graph import COMPARTMENTS
from covidray.epidemic.model import Rules
from covidray.runtime.context import Context
from covidray.studies.shared.base import with_dates

NEEDS = ("beds", "ward", "icu")


def needs_of(batch: Arrays) -> Array:
    """(replicates, NEEDS, days)"""
    ward, icu = (batch["daily"][:, list(batch["daily_names"]).index(name)] for name in NEEDS[1:])
    return np.stack([ward + icu, ward, icu], axis=1)


def save_city_days(context: Context, rules: Rules, means: pd.DataFrame, needs: Array) -> None:
    table = means.drop(columns="cost").rename(columns={"hospitalized": "beds"})
    for name, (low, high) in zip(NEEDS, np.quantile(needs, (0.05, 0.95), axis=0).swapaxes(0, 1)):
        table[f"{name}_low"], table[f"{name}_high"] = low, high
    table = (table * rules.people_for_each).assign(cost=means.cost).rename_axis("day").reset_index()
    context.save("city_daily", with_dates(table, rules.settings.city.start))


def add_up(totals: dict[str, Any], batch: Arrays) -> None:
    totals["cost"] += batch["costs"].sum(axis=0)
    for name in ("counts", "daily", "actions"):
        is_whole = batch[name].dtype.kind == "i"  # a country's are weighted
        totals[name] += batch[name].sum(axis=0, dtype=np.int64 if is_whole else np.float64)
    for name in ("by_age", "by_layer", "by_district", "admissions_by_age", "deaths_by_age"):
        totals[name] += batch.get(name, 0)


def append_batch(
    rules: Rules, replicates: range, batch: Arrays, *tables: Callable[[Arrays], None]
) -> None:
    daily, weekly, decisions = tables

    def index(name: str, length: int) -> Arrays:
        grid = np.indices((len(replicates), length), np.int32).reshape(2, -1)
        columns = {"replicate": grid[0] + replicates.start, name: grid[1]}
        if start := rules.settings.city.start:
            columns["date"] = np.datetime64(start) + grid[1] * (
                rules.period if name == "week" else 1
            )
        return columns

    counts = batch["counts"].reshape(-1, len(COMPARTMENTS))
    more = {str(name): batch["daily"][:, n].ravel() for n, name in enumerate(batch["daily_names"])}
    daily(index("day", rules.weeks * rules.period) | dict(zip(COMPARTMENTS, counts.T)) | more)
    cost = batch["costs"].reshape(-1, rules.period).sum(axis=1)
    weekly(index("week", rules.weeks) | {"action": batch["actions"].ravel(), "cost": cost})
    if len(batch["estimates"]):
        decisions(decision_columns(batch["estimates"]))


def decision_columns(estimates: Array) -> Arrays:
    """From rows as `estimate_rows` gives them."""
    kinds = {"replicate": int, "week": int, "action": int, "chosen": bool}
    kinds |= {"score": float, "standard_error": float, "is_bound": bool}
    return {name: values.astype(kind) for (name, kind), values in zip(kinds.items(), estimates.T)}


def save_means(
    context: Context, rules: Rules, totals: dict[str, Any], names: Array, replicates: int
) -> pd.DataFrame:
    days = pd.DataFrame(totals["counts"] / replicates, columns=COMPARTMENTS)
    days["cost"] = totals["cost"] / replicates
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
