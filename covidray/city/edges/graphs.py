"""Networks given as a networkx graph, or as GraphML."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.ages import OLDEST_AGE, UNKNOWN_AGE
from covidray.base.errors import UserError, WarningNote
from covidray.city.edges.assembly import (
    LARGEST_WEIGHT,
    ONLY_LAYER,
    FactorizedLabels,
    Note,
    Rows,
    assemble,
)
from covidray.city.network import Network
from covidray.city.people.table import Roster, districts_from_names
from covidray.tables.formats import containers
from covidray.tables.values import labels

EXPORT_FORMAT = 1
DIRECTED = WarningNote(
    "The graph is directed, and is made undirected: a contact in either direction can pass the "
    "infection both ways."
)


def from_networkx(graph: Any, *, note: Note = print, roster: Roster | None = None) -> Network:
    """Return the contact network of a networkx graph.

    It reads `age`, `district`, `x` and `y` from nodes, and `layer` and `weight` from edges.
    """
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
    if graph.is_directed():
        note(DIRECTED)
    ends = FactorizedLabels.of(pd.concat([edges.source, edges.target]))
    rows = Rows(
        [FactorizedLabels(codes, ends.names) for codes in np.split(ends.codes, 2)],
        FactorizedLabels.of(edges.layer),
        edges.weight.to_numpy(float) if "weight" in edges else None,
        synthetic=bool(graph.graph.get("synthetic")),
    )
    return assemble(rows, roster or _node_roster(graph), note)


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
    districts = districts_from_names(labels(nodes.district), places)
    return Roster(ids, age.fillna(UNKNOWN_AGE).to_numpy().astype(np.uint8), districts)


def read_graphml(path: Path) -> Any:
    import networkx

    with tempfile.TemporaryDirectory() as scratch:
        plain = containers.unpack(path, Path(scratch), None, "population")[0]
        try:
            with plain.open("rb") as stream:
                return networkx.read_graphml(stream, force_multigraph=True)
        except (networkx.NetworkXError, SyntaxError, ValueError, KeyError, LookupError) as error:
            raise UserError(f"{path} is not valid GraphML: {error}") from error
