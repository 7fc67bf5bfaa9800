"""The report of `study=vaccination`, and a sweep drawn as one grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from covidray.numerics import intervals
from covidray.reports.parts import Section, canvas, grid
from covidray.reports.phrases import (
    exact_percent,
    in_words,
    round_to_uncertainty,
    short,
    with_interval,
    with_spread,
)
from covidray.runtime.stored import Stored

TITLE = "Vaccination"
HEADLINE = ("start_action", "start_value", "cost", "cost_cvar", "doses")
POLICIES = {"solved": "this policy", "never": "vaccinating nobody", "everyone": "vaccinating all"}
MAX_ROWS, MAX_COLUMNS = 8, 9


def answer(run: Stored) -> list[str]:
    summary, epidemics = run.summary, run.table("replicates")
    cost = intervals.of_mean(epidemics.cost[epidemics.policy == "solved"])
    return [
        f"Begin by vaccinating {exact_percent(summary['start_action'])} of the susceptible people.",
        f"Following the policy costs {with_interval(*cost, level=95)} on "
        f"average, against {in_words(summary['never_cost_mean'])} for vaccinating nobody and "
        f"{in_words(summary['everyone_cost_mean'])} for vaccinating everyone.",
    ]


def sections(run: Stored) -> Iterator[Section]:
    figure, axes = canvas(height=4.6)
    figure.colorbar(
        _draw_policy(axes, run), label="susceptible people to vaccinate", format=PercentFormatter(1)
    )
    axes.plot(*run.manifest["about"]["start"], "o", color="#d55e00", clip_on=False, label="start")
    axes.set(xlabel="people susceptible", ylabel="people infected", aspect="auto")
    axes.legend()
    yield Section(
        "The policy",
        "Find today's numbers of people on the two axes: the colour says how many to vaccinate.",
        figure,
        name="policy",
    )

    figure, axes = canvas()
    episodes = run.table("replicates")
    for name, rows in episodes.groupby("policy", sort=False):
        axes.plot(
            np.sort(rows.cost),
            np.linspace(100, 0, len(rows)),
            drawstyle="steps",
            label=POLICIES[name],
        )
    axes.set(xlabel="cost", ylabel="epidemics that cost more (%)")
    axes.legend()
    rows, worst = run.table("outcomes"), 1 - run.config["vaccination"]["cvar_level"]
    table = pd.DataFrame(
        {
            "": rows.outcome.replace({"duration": "steps until it ends"}),
            "with": rows.policy.map(POLICIES),
            "mean ± standard deviation": list(map(with_spread, rows["mean"], rows["std"])),
            "passed one time in 20": list(map(round_to_uncertainty, rows.p95, rows["std"])),
            f"mean of the worst {exact_percent(worst)}": list(
                map(round_to_uncertainty, rows.cvar, rows["std"])
            ),
        }
    )
    yield Section("What it costs", "Simulated from the start.", figure, table, "costs")


def compare(runs: list[Stored]) -> Iterator[Section]:
    settings = pd.DataFrame([run.config["vaccination"] for run in runs])
    varied = [key for key in settings if key != "risk" and settings[key].map(str).nunique() > 1]
    families: dict[str, list[Stored]] = {}
    for run in sorted(runs, key=_risk):
        name = ", ".join(f"{key} {run.config['vaccination'][key]}" for key in varied)
        families.setdefault(name, []).append(run)
    shown = dict(list(families.items())[:MAX_ROWS])
    risks = sorted({_risk(run) for run in runs})[:MAX_COLUMNS]
    height = len(shown) * min(7.4 / len(risks), 3.5) + 1
    figure, panels = canvas(len(shown), len(risks), height, squeeze=False)
    for row, (name, family) in zip(panels, shown.items()):
        for axes, risk in zip(row, risks):
            for run in [run for run in family if _risk(run) == risk][:1]:
                drawn = _draw_policy(axes, run)
            axes.set(xticks=[], yticks=[])
        row[0].set_ylabel(short(name).replace(", ", "\n"))
    for axes, risk in zip(panels[0], risks):
        axes.set_title(f"risk {risk:g}")
    figure.colorbar(drawn, ax=panels, label="to vaccinate", format=PercentFormatter(1), shrink=0.7)
    text = "Susceptible people run across each panel, and infected people up."
    yield Section("Policies", text, figure, name="policies")

    figure, panels = grid(len(shown), 3, 2.8)
    for axes, (name, family) in zip(panels, shown.items()):
        points = [(run.summary["cost_mean"], run.summary["cost_cvar"]) for run in family]
        axes.plot(*zip(*points), color="#bbb", linewidth=1, zorder=0)
        shades = [_risk(run) for run in family]
        drawn = axes.scatter(*zip(*points), c=shades, cmap="coolwarm", vmin=-1, vmax=1, ec="#444")
        axes.set(title=short(name), xlabel="mean cost", ylabel="mean cost of the worst")
    figure.colorbar(drawn, ax=panels, label="risk factor", shrink=0.7)
    text = "Simulated from the start. A policy with a positive risk factor is averse to risk."
    yield Section("The mean cost against the worst", text, figure, name="mean_against_tail")


def _risk(run: Stored) -> float:
    return run.config["vaccination"]["risk"]


def _draw_policy(axes: Any, run: Stored) -> Any:
    rows = run.table("policy")
    (across, column), (up, row) = (
        np.unique(rows[name], return_inverse=True) for name in ("susceptible", "infected")
    )
    actions = np.full((len(up), len(across)), np.nan, np.float32)
    actions[row, column] = rows.action
    every = slice(None, None, len(across) // 400 + 1)
    axes.set_aspect("equal")
    return axes.pcolormesh(across[every], up[every], actions[every, every], vmin=0, vmax=1)
