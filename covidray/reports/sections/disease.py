"""A disease's graph, and what became of people in its stages."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import FancyArrowPatch, Patch

from covidray.reports.parts import BLUE, Section, canvas, grid
from covidray.reports.phrases import short, words
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

FILLS = {
    "does not transmit": "#eeeeee",
    "transmits": "#fbe3b0",
    "ward": "#bfe0f5",
    "intensive care": "#e9c5d9",
    "end": "#ffffff",
}
MEASURES = {
    "Tests a day": ("new_tests", "new_positives"),
    "People kept at home": ("in_isolation", "in_quarantine"),
    "Vaccinated a day": ("new_doses",),
    "Turned away a day": ("new_refused_ward", "new_refused_icu"),
}


def graph_section(run: Stored) -> Section:
    stages, arrows = (pd.DataFrame(run.manifest["about"][name]) for name in ("stages", "arrows"))
    places = _layout(stages)
    columns = max(x for x, _ in places.values()) + 1
    rows = int(stages.column.value_counts().max())
    figure, axes = canvas(height=1.1 + 0.95 * max(rows, 2))
    size = float(np.clip(62 / columns, 5, 9))
    boxes = {}
    for stage in stages.itertuples():
        frame = {"boxstyle": "round,pad=0.5", "fc": FILLS[stage.kind], "ec": "#555"}
        frame["lw"] = 2.0 if stage.symptoms else 0.7  # type: ignore[assignment]
        text = short(words(stage.name), 16)
        label = axes.text(
            *places[stage.name], text, ha="center", va="center", size=size, bbox=frame
        )
        boxes[stage.name] = label.get_bbox_patch()
    for arrow in arrows.itertuples():
        _draw_arrow(axes, arrow, places, boxes, size)
    heights = [y for _, y in places.values()]
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(min(heights) - 0.45, max(heights) + 0.45))
    axes.set_axis_off()
    kinds = [kind for kind in FILLS if kind in set(stages.kind) - {"end"}]
    handles = [Patch(fc=FILLS[kind], ec="#555", lw=0.7, label=kind) for kind in kinds]
    handles.append(Patch(fc="white", ec="#555", lw=2, label="with symptoms"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    table = pd.DataFrame(
        {
            "from": arrows.source.map(words),
            "to": arrows.target.map(words),
            "chance": arrows.chance.map(_percent),
            "by age": [
                f"{_percent(low)} to {_percent(high)}" if high - low > 1e-9 else ""
                for low, high in zip(arrows.lowest, arrows.highest)
            ],
            "mean days before": arrows.days.map("{:.1f}".format),
            "their standard deviation": arrows.sd.map("{:.1f}".format),
        }
    )
    text = (
        "Each arrow has its chance, if everyone here were equally likely to be infected, and the "
        "mean days before it. These are the figures that run, for a first infection with a bed."
    )
    return Section("The disease", text, figure, table, name="disease")


def course_sections(run: Stored) -> Iterator[Section]:
    days = run.table("mean_daily")
    ages = run.table("by_age")
    about = run.manifest["about"]
    scale = about["people_for_each"]
    stages = pd.DataFrame(about["stages"])
    in_bed = stages.kind.isin(["ward", "intensive care"])
    panels = {
        "People outside hospital": [
            f"stage_{n}" for n in stages.name[~in_bed & (stages.kind != "end")]
        ],
        "People who need a bed": [f"stage_{name}" for name in stages.name[in_bed]],
        "Deaths so far": ["stage_dead"] if "dead" in set(stages.name) else [],
        "Infections a day": list(days.filter(regex="^new_infections")),
        **{title: list(days.filter(names)) for title, names in MEASURES.items()},
    }
    panels = {title: names for title, names in panels.items() if names}
    if not run.config["disease"].get("stages") and len(panels) <= 3:
        return  # the thesis's stages are its compartments, which have been shown
    figure, axes_of = grid(len(panels), 2, 2.4)
    for axes, (title, names) in zip(axes_of, panels.items()):
        for name in names:
            axes.plot(Units.of(run).x(days.day), scale * days[name], label=_line_label(name))
        axes.set(title=title, ylim=0)
        Units.of(run).label(axes)
        if len(names) > 1:
            rows = -(-len(names) // 2)
            axes.set_ylim(top=axes.get_ylim()[1] * (1 + 0.15 * rows))  # room above the lines
            axes.legend(fontsize=8, ncols=2, loc="upper center")
    text = f"Means over the simulated epidemics, among {scale * about['people']:,.0f} people."
    yield Section("Stages and measures by day", text, figure, name="stages")
    shown = [name for name in ("admissions", "deaths") if ages[name].any()]
    if shown:
        figure, axes_of = grid(len(shown), 2, 2.5)
        for axes, name in zip(axes_of, shown):
            axes.bar(ages.age, scale * ages[name], color=BLUE)
            axes.tick_params(axis="x", labelsize=7)
            axes.set(xlabel="age", ylabel=name)
        yield Section(
            " and ".join(shown).capitalize() + " by age", text, figure, name="harm_by_age"
        )


def _layout(stages: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Return each stage's position: the way to the worst outcome on top, and milder ones below."""
    places = {}
    for column, rows in stages.groupby("column"):
        for row, name in enumerate(rows.sort_values("worst", ascending=False, kind="stable").name):
            places[name] = float(column), -float(row)
    lowest = min(min(y for _, y in places.values()), -1.0)
    if "recovered" in places and lowest < places["recovered"][1] == 0 and len(places) > 3:
        places["recovered"] = places["recovered"][0], lowest
    return places


def _draw_arrow(axes: Any, arrow: Any, places: Any, boxes: Any, size: float) -> None:
    start = np.array(places[arrow.source])
    end = np.array(places[arrow.target])
    text = f"{arrow.days:.1f} d"
    if arrow.lowest < 1 - 1e-9:
        text = f"{_percent(arrow.chance)}\n{text}"
    style = {"ha": "center", "va": "center", "size": size - 1.5, "color": "#333"}
    if arrow.source == arrow.target:
        axes.text(start[0], start[1] + 0.3, f"again: {' '.join(text.splitlines())}", **style)
        return
    # An arrow that would run through other stages, or back along another, is bent around them.
    between = [
        p for p in places.values() if p[1] == start[1] == end[1] and start[0] < p[0] < end[0]
    ]
    bend = 0.35 / abs(end[0] - start[0] or 1) if between or end[0] <= start[0] else 0
    if end[0] < start[0]:
        bend = -bend  # below, where no forward arrow has its label
    joined: Any = {"patchA": boxes[arrow.source], "patchB": boxes[arrow.target], "color": "#777"}
    shape: Any = {"arrowstyle": "-|>", "mutation_scale": 10, "connectionstyle": f"arc3,rad={bend}"}
    axes.add_patch(FancyArrowPatch(tuple(start), tuple(end), lw=0.9, **joined, **shape))
    along = 0.5 if bend or abs(end[0] - start[0]) <= 1 and end[1] == start[1] else 0.4
    x, y = start + along * (end - start)
    y += -0.3 * abs(np.sign(end[0] - start[0])) if bend else 0.2 * (start[1] == end[1])
    axes.text(x, y, text, bbox={"fc": "white", "ec": "none", "pad": 0.6}, **style)


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:.3g}%"


def _line_label(column: str) -> str:
    kinds = {"new_refused_ward": "from a ward", "new_refused_icu": "from intensive care"}
    return kinds.get(column, words(column.partition("_")[2]))
