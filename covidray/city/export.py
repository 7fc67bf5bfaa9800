"""A network as tables and as GraphML, in the forms that `population=edges` reads back."""

import re
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from covidray.base.ages import UNKNOWN_AGE
from covidray.base.files import atomic
from covidray.city.edges.graphs import EXPORT_FORMAT
from covidray.city.network import Network

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
KEYS = {
    "graph": {"covidray_format": "int", "synthetic": "boolean"},
    "node": {"age": "int", "district": "string", "x": "double", "y": "double"},
    "edge": {"layer": "string", "weight": "double"},
}


def people_table(network: Network) -> pd.DataFrame:
    """Return a row for each person. x and y are the centre of their district."""
    ids = np.arange(network.size) if network.ids is None else np.char.decode(network.ids, "utf-8")
    age = pd.Series(network.contacts.age, dtype="Int64")
    table = pd.DataFrame({"id": ids, "age": age.mask(age == UNKNOWN_AGE)})
    if districts := network.districts:
        table["district"] = pd.Series(districts.names).reindex(districts.of_person).to_numpy()
        if districts.centres is not None:
            table[["x", "y"]] = (
                pd.DataFrame(districts.centres).reindex(districts.of_person).to_numpy()
            )
    return table.assign(**network.cover)


def edge_table(network: Network, ids: pd.Series) -> pd.DataFrame:
    """Return a row for each edge. An isolated person gets a self-loop, so as not to be lost."""
    tables = [
        pd.DataFrame(network.edges(layer)._asdict()).assign(layer=layer) for layer in network.layers
    ]
    alone = np.flatnonzero(sum(network.degrees(layer) for layer in network.layers) == 0)
    tables.append(pd.DataFrame({"source": alone, "target": alone, "layer": network.layers[0]}))
    table = pd.concat(tables, ignore_index=True)
    weight = table.pop("weight")
    if len(network.contacts.weight_before):
        table["weight"] = weight.astype(float).fillna(0).round(9)
    return table.assign(**{end: ids.to_numpy()[table[end]] for end in ("source", "target")})


def write_graphml(path: Path, people: pd.DataFrame, edges: pd.DataFrame, synthetic: bool) -> None:
    """Write GraphML line by line, since a networkx graph of a million edges takes a gigabyte."""

    def data(names: list[str], values: list[object]) -> str:
        known = ((name, value) for name, value in zip(names, values) if not pd.isna(value))
        return "".join(f'<data key="{name}">{escape(str(value))}</data>' for name, value in known)

    with atomic(path) as scratch, scratch.open("w", encoding="utf-8") as out:
        out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        out.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for scope, keys in KEYS.items():
            for name, kind in keys.items():
                out.write(
                    f'<key id="{name}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>\n'
                )
        marks = data(list(KEYS["graph"]), [EXPORT_FORMAT, str(synthetic).lower()])
        out.write(f'<graph edgedefault="undirected">{marks}\n')
        quoted = {person: quoteattr(NOT_XML.sub("?", str(person))) for person in people.id}
        names = [name for name in people if name in KEYS["node"]]
        for person, *values in people[["id", *names]].itertuples(index=False):
            out.write(f"<node id={quoted[person]}>{NOT_XML.sub('?', data(names, values))}</node>\n")
        for values, rows in edges[edges.source != edges.target].groupby(
            [*edges.columns[2:]], sort=False
        ):
            inside = NOT_XML.sub("?", data(list(edges.columns[2:]), list(values)))
            out.writelines(
                f"<edge source={quoted[source]} target={quoted[target]}>{inside}</edge>\n"
                for source, target in zip(rows.source.tolist(), rows.target.tolist())
            )
        out.write("</graph>\n</graphml>\n")
