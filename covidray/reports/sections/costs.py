"""A total cost split into its parts, and deaths set against the economy."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covidray.numerics.intervals import Z_95
from covidray.reports.names import name_of
from covidray.reports.parts import COLOURS, Section, canvas, point_style
from covidray.reports.phrases import in_words, percent, short, with_interval
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

PARTS = {
    "output": "output lost",
    "school": "school days lost",
    "ward": "ward days",
    "icu": "intensive care",
    "sickness": "days ill at home",
    "tests": "tests",
    "doses": "doses",
    "quarantine": "isolation and quarantine",
    "health": "life-years lost",
    "after": "harm after the last day",
}
SHADES = dict(zip(PARTS, [*COLOURS[:3], COLOURS[4], "#bbbbbb", *COLOURS[5:7], "#000000"]))
SHADES |= {"health": COLOURS[3], "after": COLOURS[7]}
MAX_RUNS = 24


class FrontierSegment(NamedTuple):
    """The values of a life-year at which one run is the cheapest."""

    run: int
    lowest: float
    highest: float


def in_money(run: Stored) -> bool:
    return "money_cost_mean" in run.summary


def parts_of(run: Stored) -> dict[str, float]:
    summary = run.summary
    if in_money(run):
        return {name: summary[f"money_{part}_mean"] for part, name in PARTS.items()}
    economic = summary["economic_cost_mean"]
    return {"the actions": economic, "hospital load, beyond those": summary["cost_mean"] - economic}


def split_section(run: Stored) -> Section:
    parts, total = parts_of(run), run.summary["cost_mean"]
    rows = [(name, amount) for name, amount in parts.items() if amount] + [("total", total)]
    table = pd.DataFrame(
        [(name, in_words(amount), percent(amount / (total or 1))) for name, amount in rows],
        columns=["part", Units.of(run).of_cost or "cost", "share"],
    )
    text = "Means over the simulated epidemics."
    if in_money(run):
        text += (
            f" The deaths lose {in_words(run.summary['life_years_lost_mean'])} life-years. Harm "
            "after the last day is that of the people still infected, and of those they infect."
        )
    return Section("What the cost is made of", text, table=table)


def compare(runs: Sequence[Stored], title: str, suffix: str) -> Iterator[Section]:
    """Yield sections on one city's runs. `title` and `suffix` tell it from other cities."""
    yield _splits(runs[:MAX_RUNS], title, suffix)
    if all(map(in_money, runs)) and len({_but_for_life_year(run) for run in runs}) == 1:
        yield from _lives_and_output(runs, title, suffix)


def efficiency_frontier(economic: Sequence[float], years: Sequence[float]) -> list[FrontierSegment]:
    """Return the cost-effectiveness frontier: the cheapest run at each value of a life year.

    A run costs `economic` + value × `years`, and values go from 0 up.
    """
    best = min(range(len(years)), key=lambda n: (economic[n], years[n]))
    value = 0.0
    found = []
    while safer := [n for n in range(len(years)) if years[n] < years[best]]:
        meets = {n: (economic[n] - economic[best]) / (years[best] - years[n]) for n in safer}
        successor = min(safer, key=lambda n: (meets[n], years[n]))
        found.append(FrontierSegment(best, value, meets[successor]))
        best, value = successor, meets[successor]
    return [*found, FrontierSegment(best, value, np.inf)]


def _but_for_life_year(run: Stored) -> str:
    blocks = {name: run.config[name] for name in ("disease", "episode")} | {"city": run.city}
    return str(blocks | run.config["costs"] | {"life_year": None})


def _splits(runs: Sequence[Stored], title: str, suffix: str) -> Section:
    table = pd.DataFrame([parts_of(run) for run in runs]).fillna(0)
    figure, axes = canvas(height=1.3 + 0.28 * len(runs))
    colours = dict(zip(PARTS.values(), SHADES.values()))
    left = np.zeros(len(runs))
    for name, amounts in table.loc[:, table.any()].items():
        axes.barh(range(len(runs)), amounts, left=left, color=colours.get(str(name)), label=name)
        left = left + amounts.to_numpy()
    axes.set_yticks(range(len(runs)), [short(name_of(run), 50) for run in runs])
    axes.invert_yaxis()
    _money_axis(axes, runs[0], "mean cost")
    if table.any(axis=None):
        figure.legend(loc="outside lower center", ncols=4)
    return Section(f"What the costs are made of{title}", "", figure, name=f"cost_parts{suffix}")


def _money_axis(axes: Any, run: Stored, what: str) -> None:
    axes.set(xlabel=Units.of(run).with_cost_unit(what))
    axes.locator_params(axis="x", nbins=5)


def _lives_and_output(runs: Sequence[Stored], title: str, suffix: str) -> Iterator[Section]:
    tables = [run.table("replicates") for run in runs]
    found = efficiency_frontier(
        *([t[name].mean() for t in tables] for name in ("economic_cost", "life_years_lost"))
    )
    figure, axes = canvas(height=3.6 + 0.1 * min(len(runs), MAX_RUNS))
    points = [(t.money_output.mean(), t.deaths.mean()) for t in tables]
    for number, (run, table) in enumerate(zip(runs, tables)):
        errors = Z_95 * table[["deaths", "money_output"]].sem().fillna(0)
        label = short(name_of(run), 45) if number < MAX_RUNS else None
        axes.errorbar(*points[number], *errors, label=label, **point_style(number))
    axes.plot(*zip(*(points[each.run] for each in found)), color="#999", linewidth=1, zorder=0)
    _money_axis(axes, runs[0], "output lost")
    axes.set(ylabel="deaths", ylim=0)
    figure.legend(loc="outside lower center", ncols=3)
    text = (
        "Means with 95% intervals. The line joins the policies that are the cheapest at some value "
        "of a life-year, with school days and care counted too."
    )
    yield Section(f"Deaths against output lost{title}", text, figure, name=f"lives{suffix}")
    yield _switches(runs, tables, found, title, suffix)


def _switches(
    runs: Sequence[Stored],
    tables: list[pd.DataFrame],
    found: list[FrontierSegment],
    title: str,
    suffix: str,
) -> Section:
    rows = [
        (runs[now.run].label, now.lowest, *_icer_interval(tables[before.run], tables[now.run]))
        for before, now in zip(found[:1] + found, found)
    ]
    data = pd.DataFrame(rows, columns=["label", "best_from", "low", "high"])
    names = [name_of(runs[each.run]) for each in found]
    table = pd.DataFrame(
        {
            "the best policy": names,
            "from a life-year worth": [with_interval(*row[1:], level=95) for row in rows],
        }
    )
    text = f"With no value on a life-year, {names[0]} is the best."
    if len(found) == 1:
        text = f"At any value of a life-year, {names[0]} is the best."
    if unit := Units.of(runs[0]).of_cost:
        text += f" Values are in {unit}."
    heading = f"The value of a life-year at which the best policy changes{title}"
    return Section(heading, text, table=table, name=f"switches{suffix}", data=data)


def _icer_interval(before: pd.DataFrame, after: pd.DataFrame) -> tuple[float, float]:
    """Return the 95% interval of the incremental cost-effectiveness ratio, by the delta method."""
    dearer = (after.economic_cost - before.economic_cost).dropna()
    saved = (before.life_years_lost - after.life_years_lost).dropna()
    if not saved.mean():
        return np.nan, np.nan
    value = dearer.mean() / saved.mean()
    half = Z_95 * (dearer - value * saved).sem() / abs(saved.mean())
    return max(value - half, 0), value + half
