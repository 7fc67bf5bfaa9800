"""Which of several runs is the best, by how much, and whether that is within the noise."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import listing
from covidray.numerics import intervals
from covidray.reports.key_figures import value_of
from covidray.reports.names import label_of, name_of
from covidray.reports.phrases import in_words, percent, with_interval, words
from covidray.reports.units import Units
from covidray.runtime.stored import Stored


class Criterion(NamedTuple):
    figure: str  # of the summary; the least is the best
    said: str
    # The keys that set the question, by what they are called. Rivals have them all alike.
    question: dict[str, list[str]]
    table: str = ""  # with a row for each replicate or origin, on which runs can be paired
    column: str = ""
    noise: str = ""  # what is said of it, where runs cannot be paired


class Choice(NamedTuple):
    """What a study recommends: the `column` of the row of `table` that has the highest `by`."""

    said: str
    table: str
    column: str
    by: str


CHOICES = {
    "advise": Choice("advice", "advice", "action_name", "recommended"),
    "sensitivity": Choice("leading policy", "policies", "label", "share_best"),
}
VACCINATION_COSTS = "vaccine_cost infection_cost exponent dose_cost sick_day_cost rush_cost".split()
CRITERIA = {
    "control": Criterion(
        "cost_mean",
        "mean cost",
        question={
            "costs": ["costs"],
            "diseases": ["disease", "observation.true_scale", "uncertain.path", "uncertain.ranges"],
            "cities": ["city", "population"],
            "regions": ["regions"],
            "spans of time": ["episode.weeks", "episode.period"],
        },
        table="replicates",
        column="cost",
    ),
    "vaccination": Criterion(
        "cost_mean",
        "mean cost",
        question={
            "costs": [f"vaccination.{key}" for key in VACCINATION_COSTS],
            "diseases": ["vaccination.beta", "vaccination.gamma"],
            "people": ["vaccination.size", "vaccination.start"],
            "goals": ["vaccination.goal"],
        },
        table="replicates",
        column="cost",
    ),
    "forecast": Criterion(
        "wis",
        "interval score",
        question={
            "data": ["series", "forecast.target"],
            "spans of time": ["forecast.first_origin", "forecast.last_origin", "fit.until"],
        },
        table="backtest",
        column="wis",
    ),
    "replay": Criterion(
        "rmse_beds",
        "error in beds",
        question={"data": ["observed"], "cities": ["city"]},
        noise="A small gap may be noise: try another seed.",
    ),
    "fit": Criterion(
        "rmse",
        "error",
        question={"data": ["series"], "spans of time": ["fit.since", "fit.until"]},
        noise="A closer fit need not forecast better.",
    ),
    "scenario": Criterion(
        "peak_infectious",
        "peak of people infectious",
        question={"people": ["scenario.population"], "spans of time": ["scenario.days"]},
        noise="These models have no chance in them, so no noise.",
    ),
}
# Runs with no yardstick are not rivals. The first of these that two of them have is shown.
RANGES = (
    "deaths_28 admissions_28 cases_28 peak_beds r0 measures_with_effects places_needing_attention"
).split()
# Forecasts from weeks in a row are scored on much the same counts, so they err together.
WEEKS_IN_A_BLOCK = 8


def verdict(runs: list[Stored]) -> list[str]:
    study = runs[0].config["study"]
    if runs[0].is_of_places:
        return _range(runs)
    if study in CHOICES:
        return _choices(runs, CHOICES[study])
    criterion = CRITERIA.get(study)
    if criterion is None or any(criterion.figure not in run.summary for run in runs):
        return _range(runs)
    best, second, *_ = sorted(runs, key=lambda run: run.summary[criterion.figure])
    least, more = (run.summary[criterion.figure] for run in (best, second))
    lead = f"{percent(1 - least / more)} under" if least < more and more > 0 else "the same as"
    unit = Units.of(best).of_cost if criterion.column == "cost" else ""
    amount = f"{in_words(least)} {unit}".strip()
    said = [
        f"Of {len(runs)} runs, {_name_in_sentence(best)} has the lowest {criterion.said}, "
        f"{amount}: {lead} that of {_name_in_sentence(second)}.",
        criterion.noise or _noise(best, second, criterion, unit),
    ]
    caveats = []
    if unlike := _unlike(runs, criterion):
        caveats.append(f"their {' and '.join(unlike)} differ, so lower need not mean better")
    if (overflow := best.summary.get("over_capacity_mean", 0)) > 0.5:
        caveats.append(
            f"with the cheapest, hospitals overflow in {percent(overflow)} of the epidemics"
        )
    if caveats:
        said.append(f"But {'; and '.join(caveats)}.")
    return said + foresight(runs)


def foresight(runs: list[Stored]) -> list[str]:
    """Return what is said beside the cost of a planner that is told when each case will move on."""
    if not any(run.manifest.get("about", {}).get("sees_exits") for run in runs):
        return []
    return [
        "As in the thesis, a planner here is told the day on which each case will leave its stage, "
        "which nobody could know. disease.timing=usual gives the cost without that."
    ]


def _name_in_sentence(run: Stored) -> str:
    return f"the one with {name_of(run)}" if "=" in run.label else name_of(run)


def _choices(runs: list[Stored], choice: Choice) -> list[str]:
    choosers: dict[str, list[str]] = {}
    for run in runs:
        rows = run.table(choice.table)
        chosen = rows[choice.column][rows[choice.by].idxmax()]
        choosers.setdefault(words(chosen), []).append(name_of(run))
    if len(choosers) == 1:
        return [f"In each of the {len(runs)} runs, the {choice.said} is {next(iter(choosers))}."]
    each = (f"{name} with {listing(names, 4)}" for name, names in choosers.items())
    return [f"The {choice.said} differs: {'; '.join(each)}."]


def _unlike(runs: list[Stored], criterion: Criterion) -> list[str]:
    """Return the respects in which the runs answer different questions."""
    unlike = []
    for name, keys in criterion.question.items():
        settings = [[_value_of_key(run, key) for key in keys] for run in runs]
        if any(own != settings[0] for own in settings):
            unlike.append(name)
    return unlike


def _value_of_key(run: Stored, key: str) -> object:
    block, _, name = key.partition(".")
    settings = run.config.get(block) or {}
    return settings.get(name) if name else settings


def _noise(best: Stored, second: Stored, criterion: Criterion, unit: str) -> str:
    gaps = (_values(second, criterion) - _values(best, criterion)).dropna()
    if criterion.table == "backtest":
        gaps = batch_means(gaps)
    if len(gaps) < 2:
        shared = "weeks" if criterion.table == "backtest" else "replicates"
        return f"They share too few {shared} to tell that gap from noise."
    gap = intervals.of_mean(gaps)
    place = "beyond" if gap.low > 0 else "within"
    return f"The gap, {with_interval(*gap, level=95, unit=unit)}, is {place} the noise."


def _values(run: Stored, criterion: Criterion) -> pd.Series:
    rows = run.table(criterion.table)
    if "policy" in rows:  # the solved one comes first, then those that it is set against
        rows = rows[rows.policy == rows.policy.iloc[0]]
    return rows.groupby("date" if "date" in rows else "replicate")[criterion.column].mean()


def batch_means(by_week: pd.Series) -> pd.Series:
    """Return batch means of some weeks in a row, which are nearly independent of each other."""
    blocks = max(len(by_week) // WEEKS_IN_A_BLOCK, 1)
    return by_week.groupby(np.arange(len(by_week)) * blocks // max(len(by_week), 1)).mean()


def _range(runs: list[Stored]) -> list[str]:
    shared = (name for name in RANGES if sum(name in run.summary for run in runs) > 1)
    figure = next(shared, None)
    if figure is None:
        return [f"These {len(runs)} runs have no figure in common to rank them by."]
    known = sorted((r for r in runs if figure in r.summary), key=lambda run: run.summary[figure])
    digits = 2 if f"{figure}_low" in known[0].summary else 3  # with a band, it is a rough one
    low, high = (
        f"{in_words(run.summary[figure], digits)} ({name_of(run)})" for run in (known[0], known[-1])
    )
    if known[0].summary[figure] == known[-1].summary[figure]:
        same = value_of(known[0], figure)
        return [f"The {len(known)} runs have the same figure for {label_of(figure)}: {same}."]
    said = f"Among {len(known)} runs, the figure for {label_of(figure)} goes from {low} to {high}."
    return [said, "They answer different questions, so none is the best."]
