"""`study=control`: episodes under one policy."""

import functools
import os
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.config.schema import ControlConfig
from covidray.config.targets import build_policy
from covidray.control.batches import Episodes, run_batch, upgrade_batch
from covidray.control.episode import IN_PROCESS
from covidray.control.protocol import Policy, as_policy
from covidray.control.settings import POLICY_SETTINGS, Surveillance
from covidray.epidemic.metrics import BEDS, daily_costs
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.state import COMPARTMENTS
from covidray.runtime.context import Arrays, Context
from covidray.studies.base import Prepared, Summary
from covidray.studies.setting import (
    Setting,
    batches,
    load_setting,
    save_breakdown,
)

STILL_GOING = 0.01  # of all infections, on the last evening


def prepare(config: ControlConfig) -> Prepared:
    saved = _saved_files(config.policy)
    own = config.policy["_target_"] in POLICY_SETTINGS
    built, sources = build_policy(config.policy | (saved if own else {}))
    policy, setting = as_policy(built), load_setting(config)
    model = setting.model
    policy.check(model)
    return Prepared(
        functools.partial(_run, config, setting, model, policy),
        label=type(built).__name__,
        synthetic=setting.network.synthetic,
        inputs=[*setting.files, *sources, *map(Path, saved.values())],
        notes=setting.notes,
        warnings=[*setting.warnings, *policy.cautions(model), *_without_beds(model.rules)],
        about=setting.about
        | {"people": model.rules.size, "actions": model.rules.actions}
        | {"headline": _headline(model.rules)},
    )


def _headline(rules: Rules) -> list[str]:
    """Only what the disease has: no deaths in a model without them is no finding."""
    graph = rules.graph
    return ["deaths"] * (graph.places.index("dead") in graph.targets) + ["peak_icu"] * (
        "icu" in graph.beds
    )


def _without_beds(rules: Rules) -> list[str]:
    text = "No stage of this disease needs a bed, so its health cost is nil whatever is done."
    return [text] * (not any(rules.graph.beds))


def _saved_files(block: dict[str, Any]) -> dict[str, str]:
    """Absolute, as they are read again when the run may be in another folder."""
    paths = {name: os.path.expanduser(str(block.get(name))) for name in ("table", "values")}
    return {name: os.path.abspath(path) for name, path in paths.items() if os.path.isfile(path)}


def _run(
    config: ControlConfig, setting: Setting, model: Model, untrained: Policy, context: Context
) -> Summary:
    rules, executor = model.rules, context.executor
    context.progress("preparing", 0, 1)
    policy = as_policy(untrained.prepare(model, config.seed, executor, config.observation))
    summary = {"training_seconds": context.seconds}
    policy.save(context.path)
    slow = policy.sees_people or isinstance(config.observation, Surveillance)
    # With few replicates the episodes run here, and the workers share each week's plans.
    inner = policy.plans_ahead and 2 * config.replicates <= executor.workers
    episodes = Episodes(policy, config.observation, config.seed, executor if inner else IN_PROCESS)
    tasks = batches(config.replicates, rules.size, slow)
    shared = model.network, rules, episodes
    done = context.resumable(
        "episodes",
        run_batch,
        tasks,
        *shared,
        executor=IN_PROCESS if inner else None,
        upgrade=upgrade_batch,
    )
    metrics: list[Array] = []
    totals: dict[str, Any] = defaultdict(int)
    with (
        context.stream("daily") as daily,
        context.stream("weekly") as weekly,
        context.stream("decisions") as decisions,
    ):
        for replicates, batch in zip(tasks, done):
            with context.unclocked():
                # A copy: a view would hold the whole batch in Ray's object store.
                metrics.append(batch["metrics"].copy())
                _add_up(totals, rules, batch)
                _append(rules, replicates, batch, totals.pop("costs"), daily, weekly, decisions)
    table = pd.DataFrame(np.concatenate(metrics), columns=batch["names"])
    context.save("replicates", table.rename_axis("replicate").reset_index())
    _save_means(context, rules, totals, batch["daily_names"], config.replicates)
    context.warnings += _cut_off(table)
    for name, values in table.items():
        summary[f"{name}_mean"] = values.mean()
        summary[f"{name}_std"] = values.std() if len(values) > 1 else 0.0
    summary |= save_breakdown(context, setting, totals, config.replicates)
    return summary | {"replicates": config.replicates, "people": rules.size}


def _cut_off(replicates: pd.DataFrame) -> list[str]:
    ill, infections = replicates.still_infected.mean(), replicates.infections.mean()
    if ill <= STILL_GOING * infections:
        return []
    return [
        f"The epidemic is not over on the last day: {ill:,.0f} people are still infected. The "
        "attack rate and deaths are those so far, not final. Raise episode.weeks to see more."
    ]


def _add_up(totals: dict[str, Any], rules: Rules, batch: Arrays) -> None:
    totals["costs"] = daily_costs(rules, batch["counts"][:, :, BEDS], batch["actions"])
    totals["cost"] += totals["costs"].sum(axis=0)
    for name in ("counts", "daily", "actions"):
        totals[name] += batch[name].sum(axis=0, dtype=np.int64)
    for name in ("by_age", "by_layer", "by_district", "admissions_by_age", "deaths_by_age"):
        totals[name] += batch.get(name, 0)


def _append(
    rules: Rules, replicates: range, batch: Arrays, costs: Array, *tables: Callable[[Arrays], None]
) -> None:
    daily, weekly, decisions = tables

    def index(name: str, length: int) -> Arrays:
        grid = np.indices((len(replicates), length), np.int32).reshape(2, -1)
        return {"replicate": grid[0] + replicates.start, name: grid[1]}

    counts = batch["counts"].reshape(-1, len(COMPARTMENTS))
    more = {str(name): batch["daily"][:, n].ravel() for n, name in enumerate(batch["daily_names"])}
    daily(index("day", rules.weeks * rules.period) | dict(zip(COMPARTMENTS, counts.T)) | more)
    cost = costs.reshape(-1, rules.period).sum(axis=1)
    weekly(index("week", rules.weeks) | {"action": batch["actions"].ravel(), "cost": cost})
    if len(batch["estimates"]):
        kinds = {"replicate": int, "week": int, "action": int, "chosen": bool}
        kinds |= {"score": float, "standard_error": float, "is_bound": bool}
        columns = zip(kinds.items(), batch["estimates"].T)
        decisions({name: values.astype(kind) for (name, kind), values in columns})


def _save_means(
    context: Context, rules: Rules, totals: dict[str, Any], names: Array, replicates: int
) -> None:
    days = pd.DataFrame(totals["counts"] / replicates, columns=COMPARTMENTS)
    days["cost"] = totals["cost"] / replicates
    days[names.tolist()] = totals["daily"].T / replicates
    context.save("mean_daily", days.rename_axis("day").reset_index())
    week_ends = days.iloc[rules.period - 1 :: rules.period]
    curves = (week_ends[list(COMPARTMENTS)] / rules.size).reset_index(drop=True)
    curves["cumulative_cost"] = days.cost.cumsum()[week_ends.index].to_numpy()
    curves["action"] = totals["actions"] / replicates
    context.save("curves", curves.add_prefix("weekly_").rename_axis("step").reset_index())
