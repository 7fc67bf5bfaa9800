"""Networks given as edges: a table, GraphML, or a networkx graph."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.city import people
from covidray.city.network import (
    MOST_LAYERS,
    OLDEST_AGE,
    UNKNOWN_AGE,
    Districts,
    Edges,
    Network,
    build_network,
)
from covidray.city.people import Roster
from covidray.city.settings import USUAL_LAYERS, EdgeList
from covidray.errors import UserError, listing
from covidray.tables import containers
from covidray.tables.sources import Grid
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

EXPORT_FORMAT = 1
ONLY_LAYER = "contact"
PAIR_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("user1", "user2"),
    ("user1_id", "user2_id"),
    ("person1", "person2"),
    ("p1", "p2"),
    ("ego", "alter"),
    ("origem", "destino"),
    ("u", "v"),
    ("i", "j"),
)
LAYER_NAMES = ("layer", "setting", "context", "camada")
WEIGHT_NAMES = ("weight", "peso")
LARGEST_WEIGHT = 10_000

Note = Callable[[str], None]


def load_edges(settings: EdgeList) -> tuple[Network, list[str]]:
    path = containers.existing_file(settings.path, "population.path")
    notes: list[str] = []
    roster = _read_people(settings, notes) if settings.people else None
    if path.name.lower().removesuffix(".gz").endswith((".graphml", ".xml")):
        graph = _read_graphml(path)
        return from_networkx(graph, note=notes.append, roster=roster), notes
    table, edges = _read_edge_table(settings)
    synthetic = edges.attrs["synthetic"]
    return _assemble(edges, roster, synthetic, table.note), table.notes + notes


def from_networkx(graph: Any, *, note: Note = print, roster: Roster | None = None) -> Network:
    """Reads `age`, `district`, `x` and `y` from nodes, and `layer` and `weight` from edges."""
    if int(graph.graph.get("covidray_format", EXPORT_FORMAT)) > EXPORT_FORMAT:
        raise UserError("This graph was saved by a newer covidray. Upgrade to read it.")
    edges = pd.DataFrame(
        [
            (str(a), str(b), str(data.get("layer", ONLY_LAYER)), data.get("weight"))
            for a, b, data in graph.edges(data=True)
        ],
        columns=["source", "target", "layer", "weight"],
    )
    weights = edges.pop("weight")
    if weights.notna().any():
        edges["weight"] = pd.to_numeric(weights.where(weights.notna(), 1), errors="coerce")
        if not edges.weight.between(0, LARGEST_WEIGHT).all():
            raise UserError(f"The graph's weights must be numbers from 0 to {LARGEST_WEIGHT}.")
    synthetic = bool(graph.graph.get("synthetic"))
    return _assemble(edges, roster or _node_roster(graph), synthetic, note)


def _node_roster(graph: Any) -> Roster:
    nodes = pd.DataFrame([data for _, data in graph.nodes(data=True)], index=range(len(graph)))
    nodes = nodes.reindex(columns=["age", "district", "x", "y"])
    age = pd.to_numeric(nodes.age, errors="coerce")
    if (nodes.age.notna() & ~age.between(0, OLDEST_AGE)).any():
        raise UserError(f"The graph's ages must be numbers from 0 to {OLDEST_AGE}.")
    ids = pd.Series([str(node) for node in graph], dtype="str")
    if ids.duplicated().any():
        raise UserError(f"Two nodes of the graph are both written {ids[ids.duplicated()].iloc[0]}.")
    places = nodes[["x", "y"]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    districts = people.districts_from_names(labels(nodes.district), places)
    return Roster(ids, age.fillna(UNKNOWN_AGE).to_numpy().astype(np.uint8), districts)


def _read_graphml(path: Path) -> Any:
    import networkx

    with tempfile.TemporaryDirectory() as scratch:
        plain = containers.unpack(path, Path(scratch), None, "population")[0]
        try:
            with plain.open("rb") as stream:
                return networkx.read_graphml(stream, force_multigraph=True)
        except (networkx.NetworkXError, SyntaxError, ValueError, KeyError, LookupError) as error:
            raise UserError(f"{path} is not valid GraphML: {error}") from error


def _read_people(settings: EdgeList, notes: list[str]) -> Roster:
    assert settings.people is not None
    hints = [*people.HINTS, *settings.columns.model_dump().values()]
    layout = settings.model_copy(update={"sheet": None, "separator": None})
    table = Table(settings.people, layout, "population", hints, path_key="people")
    columns = people.find_columns(table, settings.columns)
    columns["id"] = table.require(
        people.COLUMN_NAMES["id"], settings.columns.id, "columns.id", "ids"
    )
    roster = people.read_roster(table, table.read(columns.values()), columns)
    notes += table.notes
    return roster


def _read_edge_table(settings: EdgeList) -> tuple[Table, pd.DataFrame]:
    # Single letters name columns too, but are as likely to be people in a file with no header.
    hints = [name for pair in PAIR_NAMES for name in pair if name not in ("p1", "p2") and name[1:]]
    hints += [*LAYER_NAMES, *WEIGHT_NAMES, settings.source or "", settings.target or ""]
    table = Table(settings.path, settings, "population", hints, header=settings.header)
    source = table.sources[0]
    headless = isinstance(source, Grid) and not source.has_header
    if len(table.columns) < 2:
        raise UserError(f"{table.name} has one column; an edge list needs two ids on each row.")
    role = _edge_columns(table, settings)
    marker = table.find(["synthetic"])
    rows = table.read(table.columns if headless else [*role.values(), marker])
    if headless:
        _name_extra_columns(table, rows, role)
        _check_first_row(table, rows, role, settings)
    edges = pd.DataFrame({end: labels(rows[role[end]]) for end in ("source", "target")})
    for end in ("source", "target"):
        table.refuse(rows[role[end]], edges[end] == "", "is blank. An edge needs two people.")
    edges["layer"] = ONLY_LAYER
    if "layer" in role:
        edges["layer"] = labels(rows[role["layer"]]).replace("", ONLY_LAYER).to_numpy()
    if "weight" in role:
        weight = table.numbers(rows[role["weight"]])
        problem = f"is not a weight from 0 to {LARGEST_WEIGHT} contacts a day."
        table.refuse(rows[role["weight"]], ~weight.between(0, LARGEST_WEIGHT), problem)
        edges["weight"] = weight.to_numpy()
    table.note("Edges: " + ", ".join(f"{what} from {name!r}" for what, name in role.items()) + ".")
    if unused := [name for name in table.columns if name not in (*role.values(), marker)]:
        table.note(f"Not used: {listing(unused)}. Set population.weight or .layer to use one.")
    flags = labels(rows[marker]).str.lower() if marker else pd.Series([], dtype="str")
    edges.attrs["synthetic"] = bool(flags.isin(["true", "1"]).any())
    return table, edges


def _edge_columns(table: Table, settings: EdgeList) -> dict[str, str]:
    pairs = ([table.find([name]) for name in pair] for pair in PAIR_NAMES)
    first, second = next((pair for pair in pairs if all(pair)), table.columns[:2])
    guesses = {
        "source": first,
        "target": second,
        "layer": table.find(LAYER_NAMES),
        "weight": table.find(WEIGHT_NAMES),
    }
    given = {what: getattr(settings, what) for what in guesses}
    found = {
        what: table.named(name, what) if name else guesses[what] for what, name in given.items()
    }
    return {what: column for what, column in found.items() if column}


def _name_extra_columns(table: Table, rows: pd.DataFrame, role: dict[str, str]) -> None:
    """Without a header, a column of text is the layer and a column of numbers the weight."""
    table.note("The file has no header. Set population.header=true if its first row is one.")
    for column in table.columns[2:4]:
        if column not in role.values() and not (rows[column] == "{}").all():
            numeric = rows[column].str.fullmatch(r"[-+\d.,eE]*").all()
            role.setdefault("weight" if numeric else "layer", column)


def _check_first_row(
    table: Table, rows: pd.DataFrame, role: dict[str, str], settings: EdgeList
) -> None:
    ends = rows[[role["source"], role["target"]]]
    first, rest = ends.iloc[0].tolist(), ends.iloc[1:]
    textual = not any(value[:1].isdigit() for value in first)
    if settings.header is None and textual and len(rest) and not rest.isin(first).any(axis=None):
        raise UserError(
            f"{table.name}: the first row ({listing(first)}) may be a header or an edge. "
            "Set population.header to true or false."
        )


def _assemble(edges: pd.DataFrame, roster: Roster | None, synthetic: bool, note: Note) -> Network:
    folded = edges.layer.map({name: fold(name) or name for name in edges.layer.unique()})
    spelled = edges.layer.groupby(folded).transform("first")
    edges = edges.assign(layer=spelled.mask(folded.isin(USUAL_LAYERS), folded))
    named = pd.Index(pd.concat([edges.source, edges.target]).unique())
    if edges.empty:
        raise UserError("The network has no edges.")
    listed = pd.Index([] if roster is None else roster.ids, dtype="str")
    unlisted = named[~named.isin(listed)].astype("str").sort_values()
    if roster is not None and len(unlisted) == len(named):
        raise UserError(
            f"No id in the edges (such as {named[0]!r}) is in the table of people "
            f"(such as {listed[0]!r}). Set population.columns.id."
        )
    if roster is not None and len(unlisted):
        note(f"{len(unlisted):,} people in the edges are not in the table of people; added them.")
    # Sorted, so that the order of the rows changes nothing; by length first, so that 9 < 10.
    ids = listed.append(unlisted[np.argsort(unlisted.str.len().to_numpy(), kind="stable")])
    age = np.full(len(ids), UNKNOWN_AGE, np.uint8)
    districts = None
    if roster is not None:
        age[: len(listed)] = roster.age
        if known := roster.districts:
            padded = np.pad(known.of_person, (0, len(unlisted)), constant_values=-1)
            districts = Districts(known.names, padded, known.centres)
    ends = np.sort([ids.get_indexer(edges.source), ids.get_indexer(edges.target)], axis=0)
    edges = edges.assign(source=ends[0], target=ends[1])
    loops = edges.source == edges.target
    if loops.any():
        note(f"Dropped {loops.sum():,} self-loop(s).")
    pairs = edges[~loops].groupby(["layer", "source", "target"], sort=False)
    weighted = "weight" in edges
    # The largest and not the sum: a list that names each pair from both ends means it once.
    merged = (pairs.weight.max() if weighted else pairs.size()).reset_index()
    if repeats := len(edges) - loops.sum() - len(merged):
        kept = ", with its largest weight" if weighted else ""
        note(f"Merged {repeats:,} repeated pair(s): a pair counts once in each layer{kept}.")
    if merged.empty:
        raise UserError("The network has no edges between two different people.")
    if (count := merged.layer.nunique()) > MOST_LAYERS:
        raise UserError(f"population.layer names {count} layers; the limit is {MOST_LAYERS}.")
    layers = {
        str(name): Edges(
            part.source.to_numpy(),
            part.target.to_numpy(),
            part.weight.to_numpy() if weighted else None,
        )
        for name, part in merged.groupby("layer", sort=False)
    }
    note(f"Read {len(ids):,} people and {len(merged):,} edges in {listing(layers)}.")
    return build_network(age, layers, districts=districts, synthetic=synthetic, ids=ids)
