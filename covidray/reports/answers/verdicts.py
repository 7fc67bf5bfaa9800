"""Which of several runs is the best, by how much, and whether that is within the noise."""

from typing import NamedTuple

import pandas as pd
from scipy.special import stdtrit

from covidray.errors import listing
from covidray.reports.parts import words
from covidray.reports.phrases import label_of, with_interval
from covidray.reports.units import in_words
from covidray.runtime.stored import Stored


class Yardstick(NamedTuple):
    figure: str  # of the summary; the least is the best
    said: str
    table: str = ""  # with a row for each replicate or origin, on which runs can be paired
    column: str = ""


# The first that every run has is used.
YARDSTICKS = {
    "control": [Yardstick("cost_mean", "mean cost", "replicates", "cost")],
    "vaccination": [Yardstick("cost_mean", "mean cost", "replicates", "cost")],
    "forecast": [Yardstick("wis", "interval score", "backtest", "wis")],
    "replay": [Yardstick("rmse_beds", "error in beds")],
    "fit": [Yardstick("rmse", "error")],
    "scenario": [Yardstick("peak_infectious", "peak of people infectious")],
}
# Runs of the others are different questions, and not rivals.
RANGES = {
    "forecast": "deaths_28",
    "replay": "peak_beds",
    "network": "r0",
    "effects": "measures_with_effects",
    "sensitivity": "least_mean_regret",
}


def verdict(runs: list[Stored]) -> list[str]:
    study = runs[0].config["study"]
    if study == "advise":
        return _advice(runs)
    usable = [y for y in YARDSTICKS.get(study, []) if all(y.figure in run.summary for run in runs)]
    if not usable:
        return _range(runs, RANGES.get(study, ""))
    yardstick = usable[0]
    best, second, *_ = sorted(runs, key=lambda run: run.summary[yardstick.figure])
    least, more = (run.summary[yardstick.figure] for run in (best, second))
    lead = f"{1 - least / more:.0%} under" if least < more and more > 0 else "the same as"
    said = [
        f"Of {len(runs)} runs, {best.label} has the lowest {yardstick.said}, {in_words(least)}: "
        f"{lead} that of {second.label}."
    ]
    if _differ(runs, "costs", "city", "series", "observed"):
        said.append("Their costs, cities or data differ, so lower need not mean better.")
    elif yardstick.table:
        said += _noise(best, second, yardstick)
    return said


def _advice(runs: list[Stored]) -> list[str]:
    advised: dict[str, list[str]] = {}
    for run in runs:
        rows = run.table("advice")
        advised.setdefault(words(rows.action_name[rows.recommended].iloc[0]), []).append(run.label)
    if len(advised) == 1:
        return [f"All {len(runs)} runs give the same advice: {next(iter(advised))}."]
    each = (f"{action} with {listing(labels, 4)}" for action, labels in advised.items())
    return [f"The advice differs: {'; '.join(each)}."]


def _differ(runs: list[Stored], *blocks: str) -> bool:
    return len({str([run.config.get(block) for block in blocks]) for run in runs}) > 1


def _noise(best: Stored, second: Stored, yardstick: Yardstick) -> list[str]:
    gaps = (_values(second, yardstick) - _values(best, yardstick)).dropna()
    if len(gaps) < 2:
        return ["With one replicate, that gap cannot be told from noise."]
    half = stdtrit(len(gaps) - 1, 0.975) * gaps.sem()
    gap = with_interval(gaps.mean(), gaps.mean() - half, gaps.mean() + half, 95)
    return [f"The gap, {gap}, is {'beyond' if gaps.mean() > half else 'within'} the noise."]


def _values(run: Stored, yardstick: Yardstick) -> pd.Series:
    rows = run.table(yardstick.table)
    if "policy" in rows:  # the solved one comes first, then those that it is set against
        rows = rows[rows.policy == rows.policy.iloc[0]]
    return rows.groupby("date" if "date" in rows else "replicate")[yardstick.column].mean()


def _range(runs: list[Stored], figure: str) -> list[str]:
    known = sorted((r for r in runs if figure in r.summary), key=lambda run: run.summary[figure])
    if len(known) < 2:
        return [f"These {len(runs)} runs have no figure in common to rank them by."]
    low, high = (f"{in_words(r.summary[figure])} ({r.label})" for r in (known[0], known[-1]))
    return [
        f"Among {len(known)} runs, the figure for {label_of(figure)} goes from {low} to {high}."
    ]
