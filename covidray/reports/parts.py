"""The pieces that every report is made of."""

import io
from dataclasses import dataclass
from typing import Any

import matplotlib
import matplotlib.ticker
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which readers with any colour vision tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW, GREY = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#B8A800", "#666666",
)  # fmt: skip
STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a name is a dollar sign
}
WIDTH = 9.0


@dataclass(frozen=True)
class Section:
    """`name` is the figure's file name, or the CSV's for a table that a comparison saves."""

    title: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    name: str = ""
    sliders: dict[str, Any] | None = None
    in_brief: bool = False  # if any section is, the page prints with only those


class Picture(Figure):
    """A notebook shows it without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def mark_synthetic(figure: Figure) -> None:
    figure.suptitle("synthetic data", x=0.995, ha="right", color=GREY, fontsize=8)


def action_colours(count: int) -> Any:
    """From the mildest to the strictest. They darken in order, so any colour vision ranks them."""
    return matplotlib.colormaps["YlOrRd"](np.linspace(0.12, 1, count))


def canvas(rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any) -> tuple[Any, Any]:
    figure = Picture(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def grid(count: int, columns: int, row_height: float, **options: Any) -> tuple[Any, list[Any]]:
    """`count` panels in reading order."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure, axes = canvas(rows, columns, rows * row_height + 0.3, squeeze=False, **options)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def log_scale(axis: Any) -> None:
    """With plain numbers, since the usual labels need the maths that is switched off."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    if high < 300 * low:
        axis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(matplotlib.ticker.NullFormatter())


def band(axes: Any, x: Any, low: Any, high: Any, colour: str, label: str | None = None) -> None:
    axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0, label=label)


def short(text: object, length: int = 40) -> str:
    text = str(text)
    return text if len(text) <= length else f"{text[: length - 1]}…"


def words(name: object) -> str:
    return short(str(name).replace("_", " ").strip())
