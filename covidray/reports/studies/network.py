"""The report of `study=network`."""

from collections.abc import Iterator
from typing import Any

import networkx
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.lines import Line2D

from covidray.numerics.intervals import Z_95
from covidray.reports.names import name_of
from covidray.reports.parts import Section, canvas, grid, log_scale
from covidray.reports.phrases import in_words, short, with_interval, words
from covidray.reports.sections import census, maps
from covidray.reports.units import Units
from covidray.runtime.stored import Stored

TITLE = "The contact network"
HEADLINE = ("people", "edges", "mean_degree", "clustering", "components", "r0")
MAX_PANELS = 12


def answer(run: Stored) -> list[str]:
    summary = run.summary
    uncertainty = Z_95 * summary.get("r0_standard_error", 0)
    r0 = with_interval(
        summary["r0"],
        summary["r0"] - uncertainty,
        summary["r0"] + uncertainty,
        level=95,
        unit="others",
    )
    return [
        f"The network has {summary['people']:,.0f} people, with {in_words(summary['mean_degree'])} "
        "contacts each on average.",
        f"With no restriction and no immunity, one case infects {r0}.",
    ]


def sections(run: Stored) -> Iterator[Section]:
    if run.has("inputs"):
        yield from census.sections(run)
    degrees = run.table("degrees")
    grouped = degrees.dropna(subset="groups")
    figure, panels = grid(1 + (len(grouped) > 0), 2, 3)
    for layer, rows in degrees.groupby("layer", sort=False):
        (line,) = panels[0].plot(rows.degree, rows.people, ".", markersize=4, label=words(layer))
        if rows.groups.any():
            panels[1].plot(rows.degree + 1, rows.groups, ".", markersize=4, color=line.get_color())
    for axes, x, y in zip(panels, ("contacts", "group size"), ("people", "groups")):
        axes.set(xlabel=x, ylabel=y)
        log_scale(axes.yaxis)
    panels[0].legend()
    yield Section("How many contacts people have", "", figure, name="degrees")
    layers = run.table("layers")[["layer", "people_with_an_edge", "edges"]]
    table = layers.set_axis(["layer", "people with a contact", "pairs in contact"], axis=1)
    text = "A layer is a setting in which people meet. A pair that meets in two counts in both."
    yield Section("Layers", text, table=table)
    by_layer = run.table("age_contacts")
    by_action = run.table("age_contacts_by_action")
    if by_layer.age.nunique() > 1:
        text = "Mean contacts of a person of one age (rows) with people of another (columns)."
        yield Section("Contacts by age", text, _matrices(by_layer, "layer"), name="ages")
        figure = _matrices(by_action, "action_name")
        text = "All layers, each multiplied as the action multiplies it."
        yield Section("Contacts under each action", text, figure, name="ages_by_action")
    if run.has("district_contacts"):
        yield _districts(run)
    if run.has("egos"):
        yield _egos(run)


def compare(runs: list[Stored]) -> Iterator[Section]:
    figure, axes = canvas()
    for run in runs:
        rows = run.table("degrees").query("layer == 'all layers'")
        axes.plot(rows.degree, 100 * rows.people / rows.people.sum(), label=short(name_of(run)))
    axes.set(xlabel="contacts", ylabel="% of people")
    axes.legend()
    yield Section("How many contacts people have", "", figure, name="degrees")
    edges = {name_of(run): run.table("layers").set_index("layer").edges for run in runs}
    yield Section("Pairs in contact, by layer", table=pd.DataFrame(edges).reset_index())


def _matrices(table: pd.DataFrame, by: str) -> Any:
    groups = [group for group in table.groupby(by, sort=False) if "_plus" not in group[0]]
    figure, panels = grid(min(len(groups), MAX_PANELS), 3 if len(groups) != 4 else 2, 2.8)
    scale = PowerNorm(0.5, 0, table.contacts.max() or 1)  # so that the lesser layers show too
    for axes, (name, rows) in zip(panels, groups):
        matrix = rows.pivot(index="age", columns="contact_age", values="contacts")
        drawn = axes.imshow(matrix, origin="lower", norm=scale)
        axes.set_xticks(range(len(matrix)), matrix.columns, rotation=90, fontsize=7)
        axes.set_yticks(range(len(matrix)), matrix.index, fontsize=7)
        axes.set_title(words(name))
    figure.colorbar(drawn, ax=panels, label="contacts of a person", shrink=0.6)
    return figure


def _districts(run: Stored) -> Section:
    residents = run.table("districts").set_index("district").residents
    residents = residents * Units.of(run).people_for_each
    matrix = run.table("district_contacts").contacts.to_numpy().reshape(len(residents), -1)
    figure, (left, right) = canvas(1, 2, 4.4)
    drawn = left.imshow(matrix, norm=PowerNorm(0.3))
    figure.colorbar(drawn, label="contacts", shrink=0.7)
    left.set(title="Contacts between districts", xlabel="district, as ordered in districts.csv")
    if maps.has_map(run):
        figure.colorbar(maps.draw_map(right, run, residents, residents.max()), shrink=0.7)
    else:
        largest = residents.nlargest(maps.MAX_NAMED)[::-1]
        right.barh(range(len(largest)), largest, tick_label=largest.index.map(short))
    right.set_title("Residents")
    return Section("Districts", "", figure, name="districts")


def _egos(run: Stored) -> Section:
    table = run.table("egos")
    colours = {layer: f"C{n}" for n, layer in enumerate(run.table("layers").layer)}
    figure, panels = grid(table.ego.nunique(), 4, 2.6)
    for axes, (ego, rows) in zip(panels, table.groupby("ego")):
        graph = networkx.from_pandas_edgelist(rows)
        places = networkx.spring_layout(graph, seed=0)
        for layer, own in reversed(list(rows.groupby("layer", sort=False))):
            pairs = list(zip(own.source, own.target))
            style = {"edge_color": colours[layer], "width": 0.5, "alpha": 0.6}
            networkx.draw_networkx_edges(graph, places, pairs, ax=axes, **style)
        sizes = [45 if person == ego else 7 for person in graph]
        networkx.draw_networkx_nodes(graph, places, node_size=sizes, node_color="#222", ax=axes)
        axes.set_axis_off()
    handles = [Line2D([], [], color=colour, label=words(name)) for name, colour in colours.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=6)
    text = "Random people (the large dots), their contacts, and the edges among those."
    return Section("Some people and their contacts", text, figure, name="egos")
