"""Where infections fell: by district over time, by age and by layer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from covidray.reports.parts import BLUE, Section, canvas, grid
from covidray.reports.phrases import short, words
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

PERIODS = 6
MAX_NAMED = 30
LONGITUDES, LATITUDES = 180, 85  # the largest on a map. Larger coordinates are metres


def has_map(run: Stored) -> bool:
    return run.has("shapes") or "x" in run.table("districts")


def draw_map(axes: Any, run: Stored, values: pd.Series, top: float) -> Any:
    """Draw `values` by district: a choropleth if there are shapes, or else points."""
    colours: Any = {"cmap": "Blues", "norm": Normalize(0, top or 1)}
    if run.has("shapes"):
        return draw_outlines(axes, run.table("shapes"), "district", values, colours)
    places = run.table("districts").set_index("district")
    size = 6 + 50 * places.residents / places.residents.max()
    drawn = axes.scatter(
        places.x, places.y, size, values[places.index], ec="#888", lw=0.3, **colours
    )
    axes.set_aspect("equal")
    axes.set_axis_off()
    return drawn


def draw_outlines(
    axes: Any, shapes: pd.DataFrame, name: str, values: pd.Series, colours: Any
) -> Any:
    """Draw a choropleth of `values` by the column `name` of `shapes`, with grey for none."""
    rings = [ring for _, ring in shapes.groupby("ring")]
    outlines = [ring[["x", "y"]].to_numpy() for ring in rings]
    drawn = PolyCollection(outlines, edgecolors="#888", linewidths=0.2, **colours)
    drawn.set_cmap(drawn.get_cmap().with_extremes(bad="#ccc"))
    drawn.set_array(values.reindex([ring[name].iloc[0] for ring in rings]).to_numpy(float))
    axes.add_collection(drawn)
    axes.autoscale_view()
    axes.set_aspect(1 / eastward_scale(shapes.x, shapes.y))
    axes.set_axis_off()
    return drawn


def eastward_scale(x: Any, y: Any) -> float:
    """Return the length of a unit of x over that of y. It is under 1 for degrees of longitude."""
    are_degrees = np.abs(x).max() <= LONGITUDES and np.abs(y).max() <= LATITUDES
    return np.cos(np.radians(y.mean())) if are_degrees else 1


def breakdown(run: Stored) -> Iterator[Section]:
    if run.has("by_district"):
        yield _districts(run)
    figure, (left, right) = canvas(1, 2, 2.8)
    ages = run.table("by_age")
    layers = run.table("by_layer")
    left.bar(ages.age, 100 * ages.attack_rate, color=BLUE)
    left.tick_params(axis="x", labelsize=7)
    left.set(xlabel="age", ylabel="infected (%)")
    right.barh(range(len(layers)), 100 * layers.share, tick_label=layers.layer.map(words))
    right.set(xlabel="share of infections (%)")
    right.invert_yaxis()
    text = "Means over up to 20 epidemics. Outside means the first cases, and imported ones."
    yield Section("Who was infected, and where", text, figure, name="ages_and_layers")


def _districts(run: Stored) -> Section:
    weekly = run.table("by_district").pivot(index="week", columns="district", values="infections")
    residents = run.table("districts").set_index("district").residents
    rates = 1000 * weekly / residents.clip(lower=1)
    label = "infections a week per 1,000 residents"
    units = Units.of(run)
    if not has_map(run):
        shown = rates[residents.nlargest(MAX_NAMED).index]
        figure, axes = canvas(height=max(3.2, 1.5 + 0.15 * shown.shape[1]))
        extent = units.x(0), units.x(7 * len(shown)), shown.shape[1] - 0.5, -0.5
        drawn = axes.imshow(shown.T, aspect="auto", cmap="Blues", extent=extent)
        figure.colorbar(drawn, label=label)
        axes.set_yticks(range(shown.shape[1]), map(short, shown.columns))
        units.label(axes)
        text = "The largest districts. Give coordinates or population.shapes to get maps."
        return Section("Infections by district", text, figure, name="districts")
    # Each panel holds an equal part of the infections, so a short wave still gets several.
    reached = weekly.sum(axis=1).cumsum().to_numpy()
    cuts = np.searchsorted(reached, reached[-1] * np.arange(1, PERIODS) / PERIODS) + 1
    periods = [part for part in np.split(np.arange(len(rates)), cuts) if len(part)]
    means = [rates.iloc[weeks].mean() for weeks in periods]
    figure, panels = grid(len(periods), 3, 3.2)
    top = float(np.quantile(means, 0.99))
    for axes, weeks, values in zip(panels, periods, means):
        drawn = draw_map(axes, run, values, top)
        axes.set_title(f"weeks {weeks[0]} to {weeks[-1]}" if len(weeks) > 1 else f"week {weeks[0]}")
        if units.start:
            axes.set_title(f"{units.day(7 * weeks[0])} to\n{units.day(7 * weeks[-1] + 6)}")
    figure.colorbar(drawn, ax=panels, label=label, shrink=0.6, extend="max")
    text = "The periods are cut so that each holds about the same number of infections."
    return Section("Infections by district", text, figure, name="districts")
