"""`study=vaccination`: solve for a policy, and simulate it beside two plain ones."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from covidray.config.schema import VaccinationConfig
from covidray.numerics.arrays import Arrays, cvar, derive_key
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.vaccination.policy import VaccinationPolicy
from covidray.vaccination.settings import Vaccination
from covidray.vaccination.simulate import BATCH, MAX_STEPS, OUTCOMES, simulate
from covidray.vaccination.solve import solve

PREFIXES = {"solved": "", "never": "never_", "everyone": "everyone_"}
NEXT_TO_NOBODY = 0.01  # of the susceptible


def prepare(config: VaccinationConfig) -> Prepared:
    settings = config.vaccination
    approximation = (
        "This policy is an approximation: it is solved on a grid of population shares. "
        "The simulated figures are those of the true model under that policy."
    )
    return Prepared(
        functools.partial(_run, config),
        label=f"{settings.size} people, risk factor {settings.risk:g}",
        warnings=[approximation] if settings.solver == "grid" else [],
        about={"start": settings.first_state},
    )


def simulate_batch(settings: Vaccination, policy: VaccinationPolicy, key: int) -> Arrays:
    rivals: tuple[VaccinationPolicy | float, ...] = (policy, 0.0, 1.0)
    return {name: simulate(settings, each, key) for name, each in zip(PREFIXES, rivals)}


def _run(config: VaccinationConfig, context: Context) -> Summary:
    settings, start = config.vaccination, config.vaccination.first_state
    policy = solve(settings)
    context.save("policy", policy.table())
    keys = [
        derive_key(config.seed, "vaccination", n) for n in range(-(-config.replicates // BATCH))
    ]
    done = list(context.resumable("replicates", simulate_batch, keys, settings, policy))
    summary: dict[str, Any] = policy.accuracy | {
        "start_value": policy.value(*start),
        "start_action": policy.action(*start),
        "mean_action": np.nanmean(policy.actions[1:, policy.infected > settings.goal_infected]),
        "approximate": settings.solver == "grid",
    }
    rows, tables = [], []
    for name, prefix in PREFIXES.items():
        outcomes = np.concatenate([batch[name] for batch in done])[: config.replicates]
        table = pd.DataFrame(outcomes, columns=OUTCOMES)
        tables.append(table.rename_axis("replicate").reset_index().assign(policy=name))
        if table.duration.max() >= MAX_STEPS:
            context.warnings.append(f"Episodes were cut at {MAX_STEPS:,} steps; costs are too low.")
        for outcome, values in table.items():
            figures = {
                "mean": values.mean(),
                "std": values.std() if len(values) > 1 else 0.0,
                "p95": values.quantile(0.95),
                "cvar": float(cvar(values.to_numpy(), settings.cvar_level)),
            }
            rows.append({"outcome": outcome, "policy": name, **figures})
            summary |= {f"{prefix}{outcome}_{key}": value for key, value in figures.items()}
    context.save("replicates", pd.concat(tables))
    context.save("outcomes", pd.DataFrame(rows).sort_values("outcome", kind="stable"))
    context.warnings += _if_trivial(settings, summary)
    return summary


def _if_trivial(settings: Vaccination, summary: Summary) -> list[str]:
    susceptible, infected = settings.first_state
    if not susceptible or infected <= settings.goal_infected:
        return []
    in_money = settings.dose_cost is not None
    if summary["doses_mean"] < NEXT_TO_NOBODY * susceptible:
        why = (
            "At these costs a dose is dearer than the illness that it prevents."
            if in_money
            else "The paper's cost of a dose grows with the population. For costs that mean the "
            "same at any size, set vaccination.dose_cost and vaccination.sick_day_cost."
        )
        return [f"The policy is trivial: it vaccinates next to nobody. {why}"]
    if summary["start_action"] == 1:
        text = "The policy is trivial: it vaccinates everyone at once."
        if in_money:
            text += " vaccination.rush_cost prices haste, and vaccination.actions can limit it."
        return [text]
    return []
