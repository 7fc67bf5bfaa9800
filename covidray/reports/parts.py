"""The pieces that every report is made of."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import matplotlib.dates
import matplotlib.ticker
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from covidray.reports.phrases import in_words

# Okabe and Ito's colours, which readers with any colour vision tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#B8A800", "#666666")
BLUE, ORANGE, GREEN, RED, GREY = *COLOURS[:4], COLOURS[-1]
# From the mildest action to the strictest. They darken in even steps, so any eye can rank them.
ACTIONS = ("#fff6d6", "#fbd682", "#f0a65e", "#d5785f", "#a2567f")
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
WIDTH, DOTS_AN_INCH = 9.0, 110
MARKERS = "osD^v"


@dataclass(frozen=True)
class Section:
    """`name` is that of the file for its `figure`, or for the `data` that a comparison saves."""

    title: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    name: str = ""
    data: pd.DataFrame | None = None
    sliders: dict[str, Any] | None = None
    week_map: dict[str, Any] | None = None  # for week_map.html
    sort_by: pd.DataFrame | None = (
        None  # if the table can be sorted: each cell's rank in its column
    )
    charts: Sequence[Any] = ()  # small ones, that the page draws itself
    in_brief: bool = False  # if any section is, the page prints with only those


class Picture(Figure):
    """A notebook shows it without pyplot."""

    def png(self) -> bytes:
        buffer = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):  # a glyph that the font lacks is no matter
            FigureCanvasAgg(self).print_png(buffer)  # savefig would draw it all twice
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def finish(figure: Any, synthetic: str | None) -> None:
    """Give a figure plain dates and numbers, and a mark that says what is `synthetic`."""
    for axes in figure.axes:
        if isinstance(axes.xaxis.get_major_locator(), matplotlib.dates.AutoDateLocator):
            _few_dates(axes)
        for axis in (axes.xaxis, axes.yaxis):
            is_plain = type(axis.get_major_formatter()) is matplotlib.ticker.ScalarFormatter
            if is_plain and np.abs(axis.get_view_interval()).max() >= 1000:
                axis.set_major_formatter(lambda value, _: in_words(value, 6))
    if synthetic:
        figure.suptitle(f"synthetic {synthetic}", x=0.995, ha="right", color=GREY, fontsize=8)


def action_colours(count: int) -> Any:
    """Return RGBA colours of (actions, 4), from the mildest to the strictest."""
    return LinearSegmentedColormap.from_list("actions", ACTIONS)(np.linspace(0, 1, count))


def point_style(number: int) -> dict[str, str]:
    """Return a run's colour and marker. The marker changes each time that the colours run out."""
    round_, colour = divmod(number, len(COLOURS))
    return {"fmt": MARKERS[round_ % len(MARKERS)], "color": COLOURS[colour]}


def add_legend(figure: Any, axes: Any, columns: int = 5) -> None:
    """Add a legend below the panels, where it hides nothing."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def canvas(rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any) -> tuple[Any, Any]:
    figure = Picture(figsize=(WIDTH, height), dpi=DOTS_AN_INCH, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def grid(count: int, columns: int, row_height: float, **options: Any) -> tuple[Any, list[Any]]:
    """Return a figure, and its `count` panels in reading order."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure, axes = canvas(rows, columns, rows * row_height + 0.3, squeeze=False, **options)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def _few_dates(axes: Any) -> None:
    """Label as many dates as a narrow panel has room for, with the year below them."""
    days = matplotlib.dates.AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(days)
    formats = ["%Y", "%b", "%-d %b", "%H:%M", "%H:%M", "%S"]
    zeros = ["", "%Y", "%-d %b", "%-d %b", "%H:%M", "%H:%M"]
    years = ["", "%Y", "%Y", "%Y", "%Y", "%Y"]
    written = matplotlib.dates.ConciseDateFormatter(days, None, formats, years, zeros)
    axes.xaxis.set_major_formatter(written)


def log_scale(axis: Any) -> None:
    """Set a log scale with plain numbers, as the usual labels need maths that is switched off."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    if high < 300 * low:
        axis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda value, _: in_words(value))
    axis.set_minor_formatter(matplotlib.ticker.NullFormatter())


def band(axes: Any, x: Any, low: Any, high: Any, colour: str, label: str | None = None) -> None:
    axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0, label=label)
