"""`study=sensitivity`: how often each policy is the best, and which uncertain key decides it."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing, suggestion
from covidray.base.parallel import split
from covidray.config.checks.defaults import preset
from covidray.config.loading import presets
from covidray.config.schema import SensitivityConfig, checked_policy
from covidray.config.targets import build_policy
from covidray.control.episode import Episode
from covidray.control.protocol import Policy, as_policy
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.unknowns.varying import with_values
from covidray.numerics.arrays import Array, generator
from covidray.runtime.context import Context
from covidray.sensitivity import sobol
from covidray.sensitivity.settings import DEFAULT_RANGES
from covidray.sensitivity.trials import PolicyComparison, close_calls, try_points
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.setting import load_setting

MAX_BATCHES, MAX_EPISODES = 128, 20_000_000
RULES = ("reference1", "reference2")
MAX_CLOSE_CALLS = 0.25  # the share of close calls above which more replicates are needed
CHECKED_POINTS = 256  # enough to meet a bad combination of keys before the run


def prepare(config: SensitivityConfig) -> Prepared:
    setting = load_setting(config)
    plan = config.sensitivity
    model = setting.model
    ranges = plan.ranges or DEFAULT_RANGES
    notes = list(setting.notes)
    if not plan.ranges:
        usual = ", ".join(f"{key} from {low:g} to {high:g}" for key, (low, high) in ranges.items())
        notes.append(f"No sensitivity.ranges were given, so these are varied: {usual}.")
    policies, sources = _policies(config, model)
    comparison = PolicyComparison(
        model.rules.settings,
        tuple(ranges),
        tuple(policies.values()),
        config.observation,
        plan.outcome,
        config.seed,
        config.replicates,
        model.rules.unknowns,
    )
    for key in set(ranges) & set(setting.about["unknowns"]):
        raise UserError(f"{key} is in sensitivity.ranges and is uncertain too. Give only one.")
    low, high = np.array(list(ranges.values())).T
    points = low + (high - low) * sobol.design(len(ranges), plan.samples, generator(config.seed))
    _check(model, comparison, points, ranges)
    slow = [name for name, policy in policies.items() if policy.sees_people or policy.sees_counts]
    text = f"{listing(slow)} will plan or train anew at each of {points[..., 0].size} points."
    return Prepared(
        functools.partial(_run, model, comparison, list(policies), points),
        label=f"{len(policies)} policies, {len(ranges)} ranges",
        synthetic=setting.network.synthetic,
        inputs=[*setting.files, *sources],
        notes=notes + ([f"{text} Fewer sensitivity.samples are quicker."] if slow else []),
        warnings=setting.warnings,
        about=setting.about
        | {"keys": list(ranges), "policies": list(policies), "actions": model.rules.actions},
    )


def _policies(config: SensitivityConfig, model: Model) -> tuple[dict[str, Policy], list[Path]]:
    rules, given = model.rules, config.sensitivity.policies
    usable = [n for n in RULES if set(preset(f"policy/{n}")["thresholds"]) <= set(rules.actions)]
    names = given or (*rules.actions, *usable)
    blocks = given if given and isinstance(given, dict) else {n: _block(n, rules) for n in names}
    if len(blocks) < 2:
        raise UserError("sensitivity.policies needs at least two to choose between.")
    policies, sources = {}, []
    for name, block in blocks.items():
        try:
            built, own = build_policy(checked_policy(block))
            policies[name] = as_policy(built)
            policies[name].check(model)
        except ValueError as error:
            raise UserError(
                f"sensitivity.policies: {name}: {' '.join(str(error).split())}"
            ) from None
        sources += own
    return policies, sources


def _block(name: str, rules: Rules) -> dict[str, Any]:
    if name in rules.actions:
        return {"_target_": "covidray.FixedSchedule", "schedule": [name]}
    if name not in presets("policy"):
        mend = suggestion(name, [*rules.actions, *presets("policy")])
        raise UserError(f"sensitivity.policies: {name!r} is no action or policy. {mend}")
    return preset(f"policy/{name}")


def _check(
    model: Model, comparison: PolicyComparison, points: Array, ranges: dict[str, Any]
) -> None:
    if points[..., 0].size * len(comparison.policies) * comparison.replicates > MAX_EPISODES:
        raise UserError(f"This needs over {MAX_EPISODES:,} episodes. Lower sensitivity.samples.")
    try:
        for point in points.reshape(-1, len(ranges))[:CHECKED_POINTS]:
            with_values(comparison.settings, dict(zip(ranges, point)))
        for corner in zip(*ranges.values()):
            build_model(model.network, with_values(comparison.settings, dict(zip(ranges, corner))))
    except UserError as error:
        raise UserError(f"sensitivity.ranges: {error}") from None
    episode = Episode(model)
    episode.act(0)
    if comparison.outcome not in (known := episode.metrics()):
        raise UserError(
            f"sensitivity.outcome: no such metric. {suggestion(comparison.outcome, known)}"
        )


def _run(
    model: Model, comparison: PolicyComparison, names: list[str], points: Array, context: Context
) -> Summary:
    flat = points.reshape(-1, len(comparison.keys))
    tasks = [flat[part.start : part.stop] for part in split(len(flat), MAX_BATCHES)]
    done = context.resumable("points", try_points, tasks, model.network, comparison)
    outcomes = np.concatenate([batch["outcomes"] for batch in done])
    means = outcomes.mean(axis=2).reshape(*points.shape[:2], len(names))
    # The first two blocks are independent draws. The others serve only the indices.
    count = 2 * points.shape[1]
    drawn = means[:2].reshape(count, -1)
    close = close_calls(outcomes[:count])
    table = pd.DataFrame(flat[:count], columns=list(comparison.keys))
    table[[f"outcome_{name}" for name in names]] = drawn
    context.save("samples", table.assign(best=np.array(names)[drawn.argmin(axis=1)], close=close))
    regret = drawn - drawn.min(axis=1, keepdims=True)
    policies = pd.DataFrame(
        {
            "label": names,
            "share_best": np.bincount(drawn.argmin(axis=1), minlength=len(names)) / count,
            "mean": drawn.mean(axis=0),
            "mean_regret": regret.mean(axis=0),
            "largest_regret": regret.max(axis=0),
        }
    )
    context.save("policies", policies)
    safest = int(policies["mean"].argmin())
    rng = generator(comparison.seed, "resamples")
    choice = sobol.indices(np.eye(len(names))[means.argmin(axis=2)], rng)
    amount = sobol.indices(means[..., safest : safest + 1], rng)
    frames = [pd.DataFrame(each._asdict(), list(comparison.keys)) for each in (choice, amount)]
    context.save(
        "indices", pd.concat(frames, keys=["choice", "outcome"], names=["of", "key"]).reset_index()
    )
    if close.mean() > MAX_CLOSE_CALLS:
        context.warnings.append(
            f"In {close.mean():.0%} of the cases the best policy's lead is within the noise. "
            "Raise replicates to tell them apart."
        )
    return {
        **{f"share_best_{name}": share for name, share in zip(names, policies.share_best)},
        **{f"mean_regret_{name}": mean for name, mean in zip(names, policies.mean_regret)},
        **{f"decides_{key}": index for key, index in zip(comparison.keys, choice.total)},
        "largest_share_best": policies.share_best.max(),
        "least_mean_regret": policies.mean_regret.min(),
        "close_calls": close.mean(),
        "points": len(flat),
    }
