"""A block of episodes as one task, reduced on its worker to sums and to encoded rows of tables.

The driver then has only to add the sums, in the blocks' order, and to write the bytes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.clock import unclocked
from covidray.control.regional.batches import WEEKLY
from covidray.disease.graph import COMPARTMENTS
from covidray.epidemic.measuring.extinction import died_out
from covidray.numerics.arrays import Array, Arrays
from covidray.runtime import parquet

Block = Sequence[range]  # batches of replicates, in a row
# About as many blocks as a large cluster has cores, of a few seconds each at the most.
BLOCKS, MAX_BATCHES = 256, 10
FIRST_REPLICATES = 400  # from which bands, medians and each region's savings are worked out
FILE, SUM = "file:", "sum:"  # what the names of a block's arrays begin with
NEEDS = ("beds", "ward", "icu")
SUMMED_OVER_EPISODES = ("costs", "counts", "daily", "actions", "region_metrics")
ALREADY_SUMMED = (
    "by_age",
    "by_layer",
    "by_district",
    "admissions_by_age",
    "deaths_by_age",
    "region_daily",
)
DECISION_COLUMNS = {
    "replicate": int,
    "week": int,
    "action": int,
    "chosen": bool,
    "score": float,
    "standard_error": float,
    "is_bound": bool,
}


@dataclass(frozen=True)
class TableContext:
    """What the tables need to know besides the episodes."""

    start: date | None
    period: int
    susceptible: float | None  # people on day 0; None if infections keep coming from outside
    regions: tuple[str, ...] = ()


def blocks_of(batches: Sequence[range], is_slow: bool) -> list[Block]:
    """Return the batches in blocks. The workers play no part, so sums are alike on any engine."""
    length = 1 if is_slow else min(-(-len(batches) // BLOCKS), MAX_BATCHES)
    return [batches[first : first + length] for first in range(0, len(batches), length)]


def run_block(
    run_batch: Callable[..., Arrays], table_context: TableContext, *arguments: Any
) -> Arrays:
    """Return a block's sums and rows. `arguments` are those `run_batch` shares, then the block."""
    *shared, block = arguments
    batches = [run_batch(*shared, replicates) for replicates in block]
    with unclocked():
        return reduce_block(table_context, block, batches)


def reduce_block(table_context: TableContext, block: Block, batches: Sequence[Arrays]) -> Arrays:
    replicates = range(block[0].start, block[-1].stop)
    whole = _join_batches(batches)
    result = {name: whole[name] for name in whole if name.endswith("names")}
    result["metrics"] = whole["metrics"]
    for name in set(SUMMED_OVER_EPISODES) & set(whole):
        is_whole = whole[name].dtype.kind == "i"  # a country's counts are weighted
        result[SUM + name] = whole[name].sum(axis=0, dtype=np.int64 if is_whole else np.float64)
    result |= {SUM + name: whole[name] for name in ALREADY_SUMMED if name in whole}
    if (wanted := FIRST_REPLICATES - replicates.start) > 0:
        result["needs"] = _needs(whole)[:wanted]
        if table_context.regions:
            result["region_metrics"] = whole["region_metrics"]
    tables = _tables(table_context, replicates, whole)
    if table_context.regions:
        tables |= _regional_tables(table_context, replicates, whole)
    result |= {f"{FILE}{name}.parquet": parquet.piece(table) for name, table in tables.items()}
    result[f"{FILE}replicates.csv"] = _replicates_csv(table_context, replicates, whole)
    return result


def replicates_table(table_context: TableContext, metrics: Array, names: Array) -> pd.DataFrame:
    """Return a row for each episode, with `died_out` if an outbreak can end for good."""
    table = pd.DataFrame(metrics, columns=names, copy=False)
    if table_context.susceptible is not None:
        ended = died_out(table.infections, table.still_infected, table_context.susceptible)
        table["died_out"] = ended.astype(float)
    return table


def _join_batches(batches: Sequence[Arrays]) -> Arrays:
    """Return the batches as if they had been one."""
    whole = {}
    for name in dict.fromkeys(name for batch in batches for name in batch):
        parts = [batch[name] for batch in batches if name in batch and batch[name].size]
        if name in ALREADY_SUMMED:
            whole[name] = np.sum(parts, axis=0) if parts else batches[0][name]
        elif parts:
            whole[name] = parts[0] if name.endswith("names") else np.concatenate(parts)
    return whole


def _needs(episodes: Arrays) -> Array:
    """Return the people who need a bed: (replicates, NEEDS, days)."""
    names = list(episodes["daily_names"])
    ward, icu = (episodes["daily"][:, names.index(name)] for name in NEEDS[1:])
    return np.stack([ward + icu, ward, icu], axis=1)


def _replicates_csv(table_context: TableContext, replicates: range, episodes: Arrays) -> Array:
    table = replicates_table(table_context, episodes["metrics"], episodes["names"])
    table.insert(0, "replicate", replicates)
    text = table.to_csv(index=False, header=replicates.start == 0)
    return np.frombuffer(text.encode(), np.uint8)


def _tables(table_context: TableContext, replicates: range, episodes: Arrays) -> dict[str, Arrays]:
    def index(name: str, length: int, days_each: int) -> Arrays:
        replicate, step = np.indices((len(replicates), length), np.int32).reshape(2, -1)
        columns = {"replicate": replicate + replicates.start, name: step}
        return columns | _dates(table_context, step * days_each)

    days, weeks = episodes["counts"].shape[1], episodes["actions"].shape[1]
    daily = index("day", days, 1)
    daily |= dict(zip(COMPARTMENTS, episodes["counts"].reshape(-1, len(COMPARTMENTS)).T))
    for number, name in enumerate(episodes["daily_names"].tolist()):
        daily[name] = episodes["daily"][:, number].ravel()
    weekly = index("week", weeks, table_context.period)
    weekly["action"] = episodes["actions"].ravel()
    weekly["cost"] = episodes["costs"].reshape(-1, table_context.period).sum(axis=1)
    tables = {"daily": daily, "weekly": weekly}
    if "estimates" in episodes:
        tables["decisions"] = _decisions(episodes["estimates"])
    return tables


def _regional_tables(
    table_context: TableContext, replicates: range, episodes: Arrays
) -> dict[str, Arrays]:
    codes = np.array(table_context.regions)

    def index(shape: tuple[int, ...]) -> Arrays:
        replicate, region, *week = np.indices(shape, np.int32).reshape(len(shape), -1)
        columns = {"replicate": replicate + replicates.start, "region": codes[region]}
        if week:
            columns |= {"week": week[0]} | _dates(table_context, week[0] * table_context.period)
        return columns

    metrics, by_week = episodes["region_metrics"], episodes["region_weekly"]
    names = episodes["region_names"].tolist()
    each = index(metrics.shape[:2]) | dict(zip(names, metrics.reshape(-1, len(names)).T))
    weekly = index(by_week[:, :, 0].shape)
    weekly |= {name: by_week[:, :, number].ravel() for number, name in enumerate(WEEKLY)}
    weekly["action"] = weekly["action"].astype(int)
    tables = {"regions_replicates": each, "regions_weekly": weekly}
    if "region_estimates" in episodes:
        rows = episodes["region_estimates"]
        regions = {"region": codes[rows[:, 0].astype(int)]}
        tables["regions_decisions"] = regions | _decisions(rows[:, 1:])
    return tables


def _dates(table_context: TableContext, days: Array) -> Arrays:
    return {"date": np.datetime64(table_context.start) + days} if table_context.start else {}


def _decisions(estimates: Array) -> Arrays:
    """Return the columns of decisions, from rows as `estimate_rows` gives them."""
    columns = zip(DECISION_COLUMNS.items(), estimates.T)
    return {name: values.astype(kind) for (name, kind), values in columns}
