"""A country's regions: on a map week by week, side by side, and who pays and who gains."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, to_hex
from matplotlib.patches import Patch

from covidray.numerics.arrays import Array
from covidray.reports.parts import BLUE, ORANGE, Section, action_colours, canvas
from covidray.reports.phrases import count_in_words, in_words, percent, short, words
from covidray.reports.sections.maps import eastward_scale
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

MAX_NAMED = 60  # rows of a chart
MAP_SIZE, LARGEST_DOT = 400, 26  # in the units of the page's SVG
HIGHEST_LOAD = 2.0  # on the scale of colours
LOAD_COLOURS = ("#f3f8fc", "#7db8dc", "#0b5a94", "#e0563c", "#7a1010")  # full is the third


class ByWeek(NamedTuple):
    """Each is (regions, weeks)."""

    actions: Array
    loads: Array  # 1 is full


def regions_of(run: Stored) -> pd.DataFrame:
    return run.table("regions").set_index("region")


def week_map(run: Stored, weeks: ByWeek, days_a_week: int, text: str) -> Section:
    regions, units = regions_of(run), Units.of(run)
    names = run.manifest["about"]["actions"]
    titles = [
        f"Week of {units.day(days_a_week * n)}" if units.start else f"Week {n}"
        for n in range(weeks.actions.shape[1])
    ]
    data = {
        "regions": [
            {"name": name, "path": path, "actions": actions, "loads": loads}
            for name, path, actions, loads in zip(
                regions.name, _outlines(run), weeks.actions.tolist(), weeks.loads.round(2).tolist()
            )
        ],
        "actions": [
            {"name": words(name), "colour": to_hex(colour)}
            for name, colour in zip(names, action_colours(len(names)))
        ],
        "load_colours": [to_hex(c) for c in _load_colours()(np.linspace(0, 1, 41))],
        "highest_load": HIGHEST_LOAD,
        "weeks": titles,
        "first": int((regions.population.to_numpy() @ weeks.loads).argmax()),
        "size": MAP_SIZE,
    }
    if not (run.has("regions_shapes") or "lat" in regions):
        text += " For a real map, give regions.shapes, or columns lat and lon."
    return Section("Actions and load, week by week", text, week_map=data)


def regions_by_weeks(run: Stored, weeks: ByWeek, days_a_week: int, text: str) -> Section:
    regions, units = regions_of(run), Units.of(run)
    order = np.argsort(-regions.get("lat", regions.population).to_numpy(), kind="stable")
    names = run.manifest["about"]["actions"]
    height = 2.1 + 0.17 * min(len(order), MAX_NAMED)
    figure, (left, right) = canvas(1, 2, height, sharey=True)
    span = units.x(0), units.x(days_a_week * weeks.actions.shape[1]), len(order) - 0.5, -0.5
    frame = {"aspect": "auto", "extent": span, "interpolation": "nearest"}
    colours = action_colours(len(names))
    left.imshow(colours[weeks.actions[order]], **frame)
    loads = 100 * weeks.loads[order]
    drawn = right.imshow(loads, cmap=_load_colours(), vmin=0, vmax=100 * HIGHEST_LOAD, **frame)
    figure.colorbar(drawn, label="need for beds (% of capacity)", extend="max", aspect=30)
    step = -(-len(order) // MAX_NAMED)
    labels = [short(name, 24) for name in regions.name.iloc[order]]
    left.set_yticks(range(0, len(order), step), labels[::step], fontsize=8)
    left.set(title="Action")
    right.set(title="Load")
    for axes in (left, right):
        units.label(axes)
    patches = [Patch(fc=c, ec="#aaa", label=words(n)) for n, c in zip(names, colours)]
    patches = [patch for patch, name in zip(patches, names) if "_plus" not in name]
    figure.legend(handles=patches, loc="outside lower center", ncols=min(len(patches), 5))
    text += " Regions go from north to south." if "lat" in regions else " The largest come first."
    return Section("Regions by weeks", text, figure, name="regions_by_weeks")


def for_each_person(run: Stored, amounts: pd.Series) -> pd.Series:
    """Return amounts per person. The thesis's points are so already."""
    return amounts if Units.of(run).is_in_points else amounts / regions_of(run).population


def unit_a_person(run: Stored) -> str:
    units = Units.of(run)
    return units.of_cost if units.is_in_points else f"{units.of_cost or 'money'} a person"


def who_pays(run: Stored) -> Section:
    regions = regions_of(run)
    paid, spared = (for_each_person(run, regions[name]) for name in ("paid", "harm_averted"))
    order = _ends((spared - paid).sort_values()).index
    figure, axes = canvas(height=1.4 + 0.19 * len(order))
    rows = np.arange(len(order))
    axes.barh(rows, -paid[order], color=ORANGE, label="pays for the measures")
    axes.barh(rows, spared[order], color=BLUE, label="is spared in harm")
    net, low, high = (
        for_each_person(run, regions[f"saving{end}"])[order] for end in ("", "_low", "_high")
    )
    errors = np.nan_to_num([net - low, high - net]).clip(0)
    axes.errorbar(net, rows, xerr=errors, fmt="o", c="black", ms=4, label="gains in all")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(rows, [short(name, 24) for name in regions.name[order]], fontsize=8)
    axes.set(xlabel=unit_a_person(run), ylim=(-0.7, len(rows) - 0.3))
    figure.legend(loc="outside lower center", ncols=3)
    text = (
        "Against no restriction anywhere, in the same epidemics, with 95% intervals. Harm is what "
        "illness and deaths cost."
    )
    if len(order) < len(regions):
        text += " These are the regions that gain most and least."
    return Section("Who pays and who gains", text, figure, name="who_pays")


def regions_table(run: Stored) -> Section:
    regions = regions_of(run)
    mildest = run.manifest["about"]["actions"][0]
    weeks = regions.filter(regex="^weeks_").sum(axis=1) - regions[f"weeks_{mildest}"]
    columns: dict[str, tuple[pd.Series, Any]] = {
        "region": (regions.name, str),
        "people": (regions.population, count_in_words),
        "reached on day": (regions.arrival_day, "{:.0f}".format),
        "infected": (regions.attack_rate, percent),
        "deaths": (regions.deaths, count_in_words),
        "weeks restricted": (weeks, "{:.0f}".format),
        "peak load": (regions.peak_load, percent),
        "overflows in": (regions.over_capacity, percent),
        f"cost ({unit_a_person(run)})": (for_each_person(run, regions.cost), in_words),
    }
    if not regions.deaths.any():
        del columns["deaths"]
    table = pd.DataFrame({n: own.map(written, "ignore") for n, (own, written) in columns.items()})
    ranks = pd.DataFrame({n: own.rank(method="dense") for n, (own, _) in columns.items()})
    text = "Means over the epidemics; the day is the median of those that reach it."
    return Section("Each region", text, table=table.fillna(""), sort_by=ranks.fillna(0))


def _ends(ranked: pd.Series) -> pd.Series:
    half = MAX_NAMED // 2
    return ranked if len(ranked) <= MAX_NAMED else pd.concat([ranked[:half], ranked[-half:]])


def _load_colours() -> ListedColormap:
    """Return a colour map that is blue up to capacity, and red beyond it."""
    below = LinearSegmentedColormap.from_list("below", LOAD_COLOURS[:3])(np.linspace(0, 1, 101))
    above = LinearSegmentedColormap.from_list("above", LOAD_COLOURS[3:])(np.linspace(0, 1, 100))
    return ListedColormap(np.vstack([below, above]))


def _outlines(run: Stored) -> list[str]:
    """Return an SVG path for each region: its shape; or else a dot, where it lies or in rows."""
    regions = regions_of(run)
    if run.has("regions_shapes"):
        shapes = run.table("regions_shapes")
        shapes[["x", "y"]] = _on_the_page(shapes.x.to_numpy(), shapes.y.to_numpy(), 2).round(1)
        paths = dict.fromkeys(regions.index, "")
        for (code, _), ring in shapes.groupby(["region", "ring"]):
            paths[code] += "M" + "L".join(f"{x:g} {y:g}" for x, y in zip(ring.x, ring.y)) + "Z"
        return list(paths.values())
    side = int(np.ceil(np.sqrt(len(regions))))
    row, column = np.divmod(np.arange(len(regions)), side)
    x, y = (regions.lon, regions.lat) if "lat" in regions else (column + 1000, -row)
    largest = min(LARGEST_DOT, MAP_SIZE / side / 2.5)
    radii = largest * np.sqrt(regions.population / regions.population.max()).clip(0.3)
    centres = _on_the_page(np.array(x, float), np.array(y, float), largest + 2)
    return [
        f"M{x - r:.1f} {y:.1f}a{r:.1f} {r:.1f} 0 1 0 {2 * r:.1f} 0"
        f"a{r:.1f} {r:.1f} 0 1 0 {-2 * r:.1f} 0Z"
        for (x, y), r in zip(centres, radii)
    ]


def _on_the_page(x: Array, y: Array, margin: float) -> Array:
    points = np.column_stack([x * eastward_scale(x, y), -y])
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    return MAP_SIZE / 2 + points * (MAP_SIZE / 2 - margin) / (np.abs(points).max() or 1)
