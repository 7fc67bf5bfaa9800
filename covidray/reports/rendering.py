"""A report as one HTML page that needs no other file, with its figures and tables beside it."""

import base64
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import numpy as np
import pandas as pd

from covidray.base.files import atomic, write_text
from covidray.reports import pages
from covidray.reports.parts import STYLE, Section
from covidray.reports.phrases import day_in_words, in_words
from covidray.runtime.stored import REPORT, Stored, write_table

FIGURES, COMPARISON = "figures", "comparison.csv"
PHONE_WIDTH = 5.0  # inches
PHONE_LETTERS, KEY_LETTERS = 78, 8  # the room across a legend, and what each entry's mark takes
AN_AMOUNT = re.compile(r"[-+]?\d|(under|over|day) \d|yes$|no$")


class RenderedSection(NamedTuple):
    """A section, with its figure as PNG in base 64."""

    section: Section
    picture: str = ""
    for_phone: str = ""


def write_run(run: Stored) -> list[str]:
    return write_report(pages.of_run(run), run.folder)


def write_comparison(runs: Sequence[Stored], folder: Path) -> list[str]:
    names = write_report(pages.of_several(runs), folder)
    finished = (run for run in runs if run.finished)
    rows = [{"label": run.label, **run.manifest["swept"], **run.summary} for run in finished]
    write_table(folder / COMPARISON, pd.DataFrame(rows))
    return [*names, COMPARISON]


def write_report(report: pages.Report, folder: Path) -> list[str]:
    """Write the page with its figures and tables, and return their names."""
    names = [REPORT]
    drawn: list[RenderedSection] = []
    for section in report.sections:
        if section.figure:
            with matplotlib.rc_context(STYLE):
                drawn.append(_draw(section, folder, is_first=not drawn))
            names.append(FIGURES)
        else:
            drawn.append(RenderedSection(section))
        if section.data is not None:
            write_table(folder / f"{section.name}.csv", section.data)
            names.append(f"{section.name}.csv")
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True
    )
    templates.filters |= {"cell": _cell, "alignments": _alignments}
    page = templates.get_template("page.html").render(report=report, sections=drawn)
    write_text(folder / REPORT, page)
    return list(dict.fromkeys(names))


def _draw(section: Section, folder: Path, is_first: bool) -> RenderedSection:
    """Return a section with its picture. The first is also drawn narrow, for a phone."""
    figure: Any = section.figure
    picture = figure.png()
    with atomic(folder / FIGURES / f"{section.name}.png") as scratch:
        scratch.write_bytes(picture)
    narrow = _narrow_figure(figure).png() if is_first else b""
    return RenderedSection(
        section, base64.b64encode(picture).decode(), base64.b64encode(narrow).decode()
    )


def _narrow_figure(figure: Any) -> Any:
    figure.set_figwidth(PHONE_WIDTH)
    for legend in list(figure.legends):
        labels = [text.get_text() for text in legend.get_texts()]
        longest = max(map(len, labels), default=0)
        columns = max(PHONE_LETTERS // (longest + KEY_LETTERS), 1)
        legend.remove()
        figure.legend(legend.legend_handles, labels, loc="outside lower center", ncols=columns)
    for axes in figure.axes:
        axes.tick_params(labelsize=7)
        axes.title.set_fontsize(8)
    return figure


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return day_in_words(value)
    return f"{value:,.0f}" if value % 1 == 0 else in_words(value)


def _alignments(table: pd.DataFrame) -> list[str]:
    """Return the class of each column: amounts lie to the right, and text to the left."""
    classes = []
    for number, (_, column) in enumerate(table.items()):
        cells = [text for text in map(_cell, column) if text]
        if number and all(AN_AMOUNT.match(text) for text in cells):
            classes.append("amount")
        else:
            classes.append("long" if max(map(len, cells), default=0) > 32 else "text")
    return classes
