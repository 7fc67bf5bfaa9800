"""The report of `study=control`, and policies side by side."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from scipy.special import stdtrit

from covidray.epidemic.state import COMPARTMENTS
from covidray.reports import disease, maps
from covidray.reports.parts import BLUE, RED, Section, canvas, grid, log_scale, short, words
from covidray.runtime.stored import Stored

HEADLINE = ("cost", "utilization", "overload", "attack_rate")
MOST_LINES = 400  # beyond this the curves are summed into an image, in bounded memory
MOST_PANELS = 12


def sections(run: Stored) -> Iterator[Section]:
    figure, axes = canvas(height=3.8)
    _draw_beds(axes, run)
    axes.set(xlabel="day", ylabel="in hospital (% of people)")
    _legend(figure, axes, run)
    text = "Every replicate. The run with the median cost is black, with its actions behind it."
    yield Section("Hospital load", text, figure, name="hospital")

    days = run.table("mean_daily")
    figure, (left, right) = canvas(1, 2)
    for name in COMPARTMENTS:
        left.plot(days.day, 100 * days[name] / run.summary["people"], label=name)
    left.set(xlabel="day", ylabel="% of people")
    left.legend()
    right.plot(days.day, days.cost.cumsum())
    right.set(xlabel="day", ylabel="cost so far")
    yield Section("Compartments and cost", "Means over the replicates.", figure, name="course")
    if "stages" in run.manifest["about"]:
        yield from disease.course_sections(run)
    if run.has("decisions"):
        yield _decisions(run)
    if run.has("tuned"):
        text = (
            "Pressure is the share in hospital plus the weighted shares exposed and infectious. "
            "The rule takes the strictest action whose threshold it has reached."
        )
        yield Section("The tuned rule", text, table=run.table("tuned").drop(columns="format"))
    yield from maps.breakdown(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    text = (
        "Replicate k of each run meets the same people with the same luck, so differences are "
        "taken replicate by replicate, against the first run and against the cheapest. "
        "Intervals are 95%."
    )
    yield Section("Paired differences", text, table=paired_differences(runs), name="paired")
    shown = runs[:MOST_PANELS]
    figure, panels = grid(len(shown), 2, 2.2)
    for axes, run in zip(panels, shown):
        _draw_beds(axes, run)
        axes.set(title=short(run.label, 60), xlabel="day", ylabel="in hospital (%)")
    _legend(figure, panels[-1], shown[-1])
    text = f"The first {MOST_PANELS} runs." if len(runs) > MOST_PANELS else ""
    yield Section("Hospital load", text, figure, name="hospital")
    yield _trade_offs(runs)


def paired_differences(runs: list[Stored]) -> pd.DataFrame:
    tables = {run.label: run.table("replicates") for run in runs}
    cheapest = min(runs, key=lambda run: run.summary["cost_mean"])
    rows = []
    for base in dict.fromkeys([runs[0], cheapest]):
        for run in (run for run in runs if run not in (base, runs[0])):
            harms = set(run.manifest["about"].get("headline", [])) & set(tables[base.label])
            for metric in ("cost", "overload", *sorted(harms)):
                gaps = (tables[run.label][metric] - tables[base.label][metric]).dropna()
                half = stdtrit(len(gaps) - 1, 0.975) * gaps.sem()
                rows.append(
                    (run.label, base.label, metric, len(gaps), gaps.mean())
                    + (gaps.mean() - half, gaps.mean() + half)
                )
    columns = ["label", "minus", "metric", "pairs", "difference", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


def _shades(run: Stored) -> Any:
    count = len(run.manifest["about"]["actions"])
    shades = matplotlib.colormaps["YlOrRd"](np.linspace(-0.12, 0.9, count).clip(0))
    shades[0], shades[:, 3] = 1, 0.45
    return shades


def _legend(figure: Any, axes: Any, run: Stored) -> None:
    named = zip(run.manifest["about"]["actions"], _shades(run))
    patches = [Patch(fc=shade, ec="#aaa", label=words(n)) for n, shade in named if "_plus" not in n]
    handles = [*axes.get_legend_handles_labels()[0], *patches]
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6))


def _median_replicate(run: Stored) -> int:
    costs = run.table("replicates").cost
    return int(np.argsort(costs.to_numpy(), kind="stable")[len(costs) // 2])


def _rows_of(run: Stored, name: str, replicate: int) -> pd.DataFrame:
    return pd.read_parquet(run.folder / f"{name}.parquet", filters=[("replicate", "=", replicate)])


def _draw_beds(axes: Any, run: Stored) -> None:
    period, count = run.config["episode"]["period"], int(run.summary["replicates"])
    days, percent = period * run.config["episode"]["weeks"], 100 / run.summary["people"]
    capacity, median = 100 * run.config["costs"]["capacity"], _median_replicate(run)
    top = 1.08 * max(100 * run.table("replicates").peak_hospitalized.max(), capacity)
    actions = _rows_of(run, "weekly", median).action.to_numpy()
    frame = {"extent": (0, days, 0, top), "aspect": "auto", "origin": "lower"}
    axes.imshow(_shades(run)[actions][None], interpolation="nearest", **frame)
    levels = int(min(top / percent + 1, 300))
    density = np.zeros((levels, days))
    for batch in run.batches("daily", ["replicate", "day", "hospitalized"], 100 * days):
        share = batch.hospitalized.to_numpy() * percent
        if count <= MOST_LINES:
            lines: Any = np.column_stack([batch.day, share]).reshape(-1, days, 2)
            alpha = max(0.08, min(0.6, 6 / count))
            axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.6, alpha=alpha))
        else:
            np.add.at(density, ((share / top * levels).astype(int), batch.day.to_numpy()), 1)
    if density.any():
        image = np.zeros((levels, days, 4))
        image[..., :3] = matplotlib.colors.to_rgb(BLUE)
        image[..., 3] = 0.8 * (density / density.max(axis=0)) ** 0.4
        axes.imshow(image, **frame)
    axes.plot(_rows_of(run, "daily", median).hospitalized * percent, color="black", linewidth=1.3)
    axes.axhline(capacity, color=RED, linestyle="--", linewidth=1.2, label="capacity")
    axes.set(xlim=(0, days), ylim=(0, top))


def _decisions(run: Stored) -> Section:
    rows = _rows_of(run, "decisions", _median_replicate(run))
    chosen = rows[rows.chosen].set_index("week").score
    rows = rows.assign(extra=rows.score - rows.week.map(chosen))
    names = run.manifest["about"]["actions"]
    figure, axes = canvas(height=1.6 + 0.25 * len(names))
    table = rows.pivot(index="action", columns="week", values="extra")
    shading = axes.pcolormesh(table.columns, table.index, table, cmap="Blues", vmin=0, vmax=3)
    figure.colorbar(shading, label="cost above the chosen", extend="max")
    axes.plot(*rows[rows.chosen][["week", "action"]].T.values, "o", c=RED, ms=4, label="chosen")
    if rows.is_bound.any():
        bounds = rows[rows.is_bound]
        axes.plot(bounds.week, bounds.action, "+", c="#999", ms=4, label="at least this much")
    axes.set_yticks(range(len(names)), map(words, names))
    axes.set(xlabel="week")
    figure.legend(loc="outside lower center", ncols=2)
    text = (
        "The planner's estimate for each first action in the median run. decisions.parquet has "
        "them for every replicate, with standard errors."
    )
    return Section("Why it chose", text, figure, name="decisions")


def _trade_offs(runs: list[Stored]) -> Section:
    figure, (left, right) = canvas(1, 2, 3.6 + 0.1 * min(len(runs), 24))
    for number, run in enumerate(runs):
        summary, root = run.summary, np.sqrt(run.summary["replicates"]) / 1.96
        style = {"fmt": "osD^v"[number // 8 % 5], "color": f"C{number % 8}"}
        left.errorbar(
            summary["economic_cost_mean"],
            100 * summary["peak_hospitalized_mean"],
            100 * summary["peak_hospitalized_std"] / root,
            summary["economic_cost_std"] / root,
            label=short(run.label) if number < 24 else None,
            **style,
        )
        seconds = summary["compute_seconds"] / summary["replicates"]
        right.errorbar(seconds, summary["cost_mean"], summary["cost_std"] / root, **style)
    left.set(xlabel="economic cost", ylabel="peak in hospital (% of people)")
    right.set(xlabel="CPU seconds an episode, with training", ylabel="cost")
    log_scale(right.xaxis)
    figure.legend(loc="outside lower center", ncols=3)
    points = sorted(
        (r.summary["economic_cost_mean"], r.summary["peak_hospitalized_mean"]) for r in runs
    )
    frontier = np.array([p for n, p in enumerate(points) if all(p[1] < q[1] for q in points[:n])])
    left.plot(frontier[:, 0], 100 * frontier[:, 1], color="#999", linewidth=1, zorder=0)
    text = "Means with 95% intervals. The line joins the runs that no other beats on both counts."
    return Section("Economy against hospitals, and cost against CPU", text, figure, name="frontier")
