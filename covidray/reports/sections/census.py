"""A city from census tables, beside those tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from covidray.reports.parts import BLUE, Section, add_legend, canvas, grid
from covidray.reports.phrases import short, words
from covidray.runtime.stored import Stored

PANELS = {
    "ages": ("Ages", "% of people"),
    "households": ("Household sizes", "% of households"),
    "enrolment": ("At school", "% of that age"),
    "employment": ("At work, with colleagues", "% of that age"),
    "districts": ("Districts", "% of people"),
    "sectors": ("Sectors", "% of workers"),
}
MAX_LABELS = 22


def sections(run: Stored) -> Iterator[Section]:
    yield _shares(run)
    if run.has("input_contacts"):
        yield _contacts(run)
    if len(defaults := run.table("defaults")):
        text = "These keys under population were not given. Give them to replace an assumption."
        table = defaults.set_axis(["key", "assumed"], axis=1)
        yield Section("What was assumed", text, table=table)


def _shares(run: Stored) -> Section:
    tables = [each for each in run.table("inputs").groupby("table", sort=False) if len(each[1]) > 1]
    figure, panels = grid(len(tables), 2, 2.7)
    for axes, (name, rows) in zip(panels, tables):
        places = np.arange(len(rows))
        every = -(-len(rows) // MAX_LABELS)
        axes.bar(places, rows.built, color=BLUE, alpha=0.6, label="this city")
        axes.plot(places, rows.given, "o", color="black", markersize=3, label="given or assumed")
        names = rows.band.str.replace(" and over", "+").str.replace(" to ", "–")
        turn = 90 if len(rows) > 8 else 0
        axes.set_xticks(places[::every], [short(n, 14) for n in names[::every]], rotation=turn)
        axes.tick_params(axis="x", labelsize=7)
        axes.set(title=PANELS[str(name)][0], ylabel=PANELS[str(name)][1])
    add_legend(figure, panels[0])
    summary = run.summary
    text = (
        f"No band of age is more than {summary['largest_gap_ages']:.2f} points from its table. The "
        f"mean household has {summary['mean_household_size']:.2f} people, against "
        f"{summary['mean_household_size_given']:.2f} given. Every household has an adult."
    )
    return Section("The city beside its tables", text, figure, name="inputs")


def _contacts(run: Stored) -> Section:
    layers = list(run.table("input_contacts").groupby("layer", sort=False))
    figure, panels = canvas(2, len(layers), 4.4, squeeze=False)
    for column, (layer, rows) in zip(panels.T, layers):
        top = (rows[["given", "built"]].max() / rows[["given", "built"]].sum()).max()
        for axes, name, title in zip(column, ("given", "built"), ("given", "this city")):
            matrix = rows.pivot(index="from_age", columns="contact_from_age", values=name)
            axes.imshow(matrix / matrix.sum(axis=None), origin="lower", vmin=0, vmax=top)
            ticks = np.arange(len(matrix))[:: len(matrix) // 4 or 1]
            axes.set_xticks(ticks, matrix.columns[ticks])
            axes.set_yticks(ticks, matrix.index[ticks])
            axes.set_title(f"{words(layer)}: {title}")
    figure.supxlabel("age of the contact", size=9)
    figure.supylabel("age of the person", size=9)
    names = [f"correlation_{layer}" for layer, _ in layers]
    table = pd.DataFrame(
        {
            "setting": [layer for layer, _ in layers],
            "correlation": [run.summary.get(name) for name in names],
            "built without matrices": [run.summary.get(f"{n}_without_matrices") for n in names],
        }
    ).astype({"correlation": float, "built without matrices": float})
    text = (
        "Shares of each setting's contacts, on one scale for each setting. A matrix sets who meets "
        "whom; how many they meet follows from the sizes of the groups."
    )
    return Section("Contacts beside their matrices", text, figure, table.round(2), "input_contacts")
