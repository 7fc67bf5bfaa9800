"""`study=control`: episodes under one policy."""

import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.base.parallel import IN_PROCESS
from covidray.config.schema import ControlConfig
from covidray.config.targets import build_policy
from covidray.control.batches import Episodes, run_batch, upgrade_batch
from covidray.control.episode import as_believed
from covidray.control.protocol import Policy, as_policy
from covidray.control.regional.batches import run_regional_batch
from covidray.control.rules import Unrestricted
from covidray.control.settings import POLICY_SETTINGS, Surveillance
from covidray.epidemic.cautions import head_start
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics import intervals
from covidray.numerics.arrays import Array, Arrays
from covidray.regions.model import RegionalModel
from covidray.reports.phrases import count_in_words, exact_percent
from covidray.runtime.context import Context
from covidray.studies.control.gathering import EPISODES, gather, upgrade_to_blocks
from covidray.studies.control.outbreaks import extinction, setting_for
from covidray.studies.control.regions import save_regions
from covidray.studies.control.tables import save_city_days, save_means
from covidray.studies.control.unknowns import save_unknowns
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.blocks import TableContext, blocks_of, replicates_table, run_block
from covidray.studies.shared.regions import RegionalSetting
from covidray.studies.shared.setting import Setting, batches, save_breakdown

COMPARED_REPLICATES = 40  # in which each region is set beside its fate with no restriction
STILL_GOING = 0.01  # of all infections, on the last evening


def prepare(config: ControlConfig) -> Prepared:
    saved = _saved_files(config.policy)
    own = config.policy["_target_"] in POLICY_SETTINGS
    built, sources = build_policy(config.policy_options | (saved if own else {}))
    policy = as_policy(built)
    setting = setting_for(config)
    model = setting.model
    policy.check(model)
    learns = policy.sees_people or policy.sees_counts and config.observation.kind != "full"
    if config.uncertain.worth and not learns:
        raise UserError("uncertain.worth needs a policy that plans, such as policy=rollout.")
    sees_exits = policy.sees_people and config.observation.kind == "full"
    sees_exits = sees_exits and config.disease.has_thesis_timing
    return Prepared(
        functools.partial(_run, config, setting, model, policy),
        label=type(built).__name__,
        synthetic=setting.network.synthetic,
        inputs=[*setting.files, *sources, *map(Path, saved.values())],
        notes=[*setting.notes, *head_start(setting.first_seeded)],
        warnings=[*setting.warnings, *policy.cautions(model), *_without_beds(model.rules)],
        about=setting.about
        | {"people": setting.rules.size, "actions": model.rules.actions, "sees_exits": sees_exits}
        | {"headline": _harms(model.rules), "figures": _real_figures(model.rules)},
        portable=not saved,
    )


def _real_figures(rules: Rules) -> list[str]:
    """Return the headline figures in real units, if the run has any to speak in."""
    city = rules.settings.city
    if not (rules.money or city.population or city.has_beds):
        return []
    return ["cost", "economic_cost", "infections", "peak_beds", "over_capacity"]


def _harms(rules: Rules) -> list[str]:
    """Return the harms that this disease has: no deaths in a model without them is no finding."""
    graph = rules.graph
    harms = []
    if graph.places.index("dead") in graph.targets:
        harms.append("deaths")
    if "icu" in graph.beds:
        harms.append("peak_icu")
    return harms


def _without_beds(rules: Rules) -> list[str]:
    text = "No stage of this disease needs a bed, so its health cost is nil whatever is done."
    return [] if any(rules.graph.beds) else [text]


def _saved_files(block: dict[str, Any]) -> dict[str, str]:
    """Return a policy's files by absolute path, as they may be read again from another folder."""
    paths = {name: os.path.expanduser(str(block.get(name))) for name in ("table", "values")}
    return {name: os.path.abspath(path) for name, path in paths.items() if os.path.isfile(path)}


def _run(
    config: ControlConfig, setting: Setting, model: Model, untrained: Policy, context: Context
) -> Summary:
    rules, executor = setting.rules, context.executor
    context.progress("preparing", 0, 1)
    policy = as_policy(
        untrained.prepare(as_believed(model), config.seed, executor, config.observation)
    )
    summary = {"training_seconds": context.seconds}
    policy.save(context.path)
    slow = policy.sees_people or isinstance(config.observation, Surveillance)
    # With few replicates the episodes run here, and the workers share each week's plans.
    shares_plans = policy.plans_ahead and 2 * config.replicates <= executor.workers
    episodes = Episodes(
        policy, config.observation, config.seed, executor if shares_plans else IN_PROCESS
    )
    tasks = batches(config.replicates, rules.size, slow)
    is_regional = isinstance(model, RegionalModel)
    run: Callable[..., Arrays] = run_regional_batch if is_regional else run_batch
    shared = [model] if is_regional else [model.network, model.rules]
    # For a lone episode of a country, a worker would only need a second copy of every network.
    here = shares_plans or is_regional and len(tasks) == 1

    def run_episodes(name: str, episodes: Episodes, tasks: list[range] = tasks) -> Iterator[Arrays]:
        return context.resumable(name, run, tasks, *shared, episodes, here=here)

    table_context, blocks = _table_context(setting), blocks_of(tasks, slow)
    if context.is_resumed:
        again = functools.partial(run, *shared, episodes)
        upgrade = functools.partial(upgrade_batch, model.network, model.rules, episodes)
        upgrade_to_blocks(blocks, table_context, again, upgrade, context)
    reducing = functools.partial(run_block, run, table_context)
    done = context.resumable(EPISODES, reducing, blocks, *shared, episodes, here=here)
    totals = gather(done, config.replicates, context)
    table = replicates_table(table_context, totals.metrics, totals.names["names"])
    summary |= extinction(setting, table, context)
    daily_names = totals.names["daily_names"]
    days = save_means(context, rules, totals.sums, daily_names, config.replicates)
    save_city_days(context, rules, days, np.concatenate(totals.needs))
    summary |= _overflow(context, config.policy, table)
    context.warnings += _truncation_warnings(table)
    for name, values in table.items():
        summary[f"{name}_mean"] = values.mean()
        summary[f"{name}_std"] = values.std() if len(values) > 1 else 0.0

    def costs_if_told(key: str) -> Array:
        assert rules.unknowns
        name, told = f"told{rules.unknowns.keys.index(key)}", replace(episodes, told=key)
        return np.concatenate([each["costs"].sum(axis=1) for each in run_episodes(name, told)])

    if isinstance(setting, RegionalSetting):
        left_alone = replace(episodes, policy=Unrestricted(), executor=IN_PROCESS)
        some = [task for task in tasks if task.start < COMPARED_REPLICATES]
        does_nothing = isinstance(policy, Unrestricted)
        baseline = () if does_nothing else run_episodes("unrestricted", left_alone, some)
        save_regions(setting, totals, baseline, context)

    if rules.unknowns:
        worth = costs_if_told if config.uncertain.worth else None
        summary |= save_unknowns(rules.unknowns, config.seed, table.cost.to_numpy(), worth, context)
    summary |= save_breakdown(context, setting, totals.sums, config.replicates)
    return summary | {"replicates": config.replicates, "people": rules.size}


def _table_context(setting: Setting) -> TableContext:
    rules = setting.rules
    can_end = not rules.settings.disease.has_imports
    codes = setting.model.codes if isinstance(setting, RegionalSetting) else ()
    return TableContext(
        setting.start, rules.period, setting.susceptible_people if can_end else None, codes
    )


def _truncation_warnings(replicates: pd.DataFrame) -> list[str]:
    """Return a warning if the episodes end before the epidemic does."""
    ill = replicates.still_infected.mean()
    infections = replicates.infections.mean()
    if ill <= STILL_GOING * infections:
        return []
    return [
        f"The epidemic is not over on the last day: about {count_in_words(ill)} people are still "
        "infected. The totals are those so far, not final. Raise episode.weeks to see more."
    ]


def _overflow(context: Context, policy: dict[str, Any], replicates: pd.DataFrame) -> Summary:
    """Return the interval for the chance of overflow, and note how it stands to any cap."""
    count = len(replicates)
    over = int(replicates.over_capacity.sum())
    _, low, high = intervals.of_chance(over, count)
    summary = {"over_capacity_low": low, "over_capacity_high": high}
    if policy["_target_"] not in POLICY_SETTINGS or policy.get("objective") != "overflow":
        return summary
    cap = exact_percent(policy["max_chance"])
    text = f"{over} of {count} episodes overflow, where the cap is {cap}."
    if low > policy["max_chance"]:
        context.warnings.append(f"The cap is not met: {text} Even the strictest action may not do.")
    else:
        context.notes.append(text)
    return summary | {"max_chance": policy["max_chance"]}
