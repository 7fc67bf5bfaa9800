"""The need for beds in a run's episodes, beside the beds that there are."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch

from covidray.reports.parts import BLUE, RED, Section, action_colours, add_legend, band, grid
from covidray.reports.phrases import count_in_words, words
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

STRIP_TOP = 1.12  # the actions lie above the highest need, up to so many times it
MAX_LINES = 400  # beyond this the curves are summed into an image, in bounded memory


def median_replicate(run: Stored) -> int:
    costs = run.table("replicates", ["cost"]).cost
    return int(np.argsort(costs.to_numpy(), kind="stable")[len(costs) // 2])


def rows_of(run: Stored, name: str, replicate: int) -> pd.DataFrame:
    return pd.read_parquet(run.folder / f"{name}.parquet", filters=[("replicate", "=", replicate)])


def add_actions_legend(figure: Any, axes: Any, run: Stored) -> None:
    actions = run.manifest["about"]["actions"]
    named = zip(actions, action_colours(len(actions)))
    patches = [Patch(fc=shade, ec="#aaa", label=words(n)) for n, shade in named if "_plus" not in n]
    handles = [*axes.get_legend_handles_labels()[0], *patches]
    figure.legend(handles=handles, loc="outside lower center", ncols=6 if len(handles) <= 6 else 4)


def highest_beds(run: Stored) -> float:
    """Return the top of a panel, in the units of `draw_beds`."""
    people, units = run.summary["people"], Units.of(run)
    share = max(
        run.table("replicates", ["peak_hospitalized"]).peak_hospitalized.max(),
        _capacity(run),
        1 / people,
    )
    return 1.08 * share * (people * units.people_for_each if units.is_real else 100)


def draw_beds(axes: Any, run: Stored, top: float | None = None) -> None:
    period = run.config["episode"]["period"]
    count = int(run.summary["replicates"])
    days = period * run.config["episode"]["weeks"]
    people = run.summary["people"]
    units = Units.of(run)
    each = units.people_for_each if units.is_real else 100 / people
    capacity = _capacity(run) * people * each
    median = median_replicate(run)
    top = top or highest_beds(run)
    actions = rows_of(run, "weekly", median).action.to_numpy()
    span = units.x(0), units.x(days)
    frame = {"extent": (*span, 0, top), "aspect": "auto", "origin": "lower"}
    colours = action_colours(len(run.manifest["about"]["actions"]))[actions][None]
    strip = (*span, top, STRIP_TOP * top)
    axes.imshow(colours, extent=strip, aspect="auto", interpolation="nearest", zorder=3)
    levels = int(min(top / each + 1, 300))
    density = np.zeros((levels, days))
    for batch in run.batches("daily", ["replicate", "day", "hospitalized"], 100 * days):
        height = batch.hospitalized.to_numpy() * each
        if count <= MAX_LINES:
            lines: Any = np.column_stack([units.x(batch.day), height]).reshape(-1, days, 2)
            alpha = max(0.08, min(0.6, 6 / count))
            axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.6, alpha=alpha))
        else:
            row = (height / top * levels).astype(int)
            is_shown = height < top
            np.add.at(density, (row[is_shown], batch.day.to_numpy()[is_shown]), 1)
    if density.any():
        image = np.zeros((levels, days, 4))
        image[..., :3] = matplotlib.colors.to_rgb(BLUE)
        image[..., 3] = 0.8 * (density / density.max(axis=0)) ** 0.4
        axes.imshow(image, **frame)
    own = rows_of(run, "daily", median)
    axes.plot(units.x(own.day), own.hospitalized * each, color="black", linewidth=1.3)
    axes.axhline(capacity, color=RED, linestyle="--", linewidth=1.2, label="capacity")
    axes.set(xlim=span, ylim=(0, STRIP_TOP * top))
    axes.set(ylabel="beds needed" if units.is_real else "% in hospital")
    units.label(axes)


def peak_in_words(run: Stored) -> str:
    summary, units = run.summary, Units.of(run)
    if "peak_beds_mean" not in summary or not units.is_real:
        return ""
    when = units.day(run.table("replicates", ["peak_day"]).peak_day.median())
    beds = count_in_words(summary["peak_beds_mean"])
    return f"At the peak, around {when}, about {beds} people need a bed. "


def ward_and_icu(run: Stored) -> Section:
    days = run.table("city_daily")
    units = Units.of(run)
    city = run.city
    ward = None if city["beds"] is None else city["beds"] - city["icu_beds"]
    figure, panels = grid(2, 2, 2.8)
    kinds = ("ward", "Wards", ward), ("icu", "Intensive care", city["icu_beds"])
    for axes, (name, title, beds) in zip(panels, kinds):
        band(
            axes,
            units.x(days.day),
            days[f"{name}_low"],
            days[f"{name}_high"],
            BLUE,
            "90% of epidemics",
        )
        axes.plot(units.x(days.day), days[name], color=BLUE, label="mean need")
        if beds is not None:
            axes.axhline(beds, color=RED, linestyle="--", linewidth=1.2, label="beds")
        axes.set(title=title, ylabel="people", ylim=0)
        units.label(axes)
    add_legend(figure, panels[1])
    return Section("Wards and intensive care", "", figure, name="ward_and_icu")


def _capacity(run: Stored) -> float:
    """Return the capacity as a share of the people."""
    beds = run.city.get("beds")
    about = run.manifest["about"]
    if beds is not None:
        return beds / about["people_for_each"] / about["people"]
    return about.get("capacity") or run.config["costs"]["capacity"]
