"""What a contact network looks like, worked out without listing its edges."""

import itertools

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from covidray.city.network import COUNT, START, Contacts, Network
from covidray.numerics.arrays import Array
from covidray.numerics.jit import kernel

MAX_EGO_CONTACTS = 80
CLUSTERING_SAMPLE = 2000
MAX_NEIGHBOURS = 200  # of one person, sampled, in the clustering


def neighbours(network: Network, person: int) -> list[Array]:
    """Return a person's contacts in each layer."""
    contacts = network.contacts
    return [contacts.members[start : start + count] for start, count in contacts.windows[person]]


def layer_table(network: Network) -> pd.DataFrame:
    rows = [
        (layer, np.count_nonzero(network.degrees(layer)), network.edge_count(layer))
        for layer in network.layers
    ]
    return pd.DataFrame(rows, columns=["layer", "people_with_an_edge", "edges"])


def degree_table(network: Network) -> pd.DataFrame:
    """Return each layer's degree distribution, and for cliques the groups that it implies."""
    degrees = {layer: network.degrees(layer) for layer in network.layers}
    tables = []
    for (layer, own), cliques in zip(
        [*degrees.items(), ("all layers", sum(degrees.values()))], [*network.cliques, False]
    ):
        degree, people = np.unique(own, return_counts=True)
        groups = np.where((degree > 0) & cliques, people / (degree + 1), np.nan)
        tables.append(
            pd.DataFrame({"layer": layer, "degree": degree, "people": people, "groups": groups})
        )
    return pd.concat(tables)


def component_sizes(network: Network) -> Array:
    """Return the size of each connected component."""
    links = []
    for index, layer in enumerate(network.layers):
        if network.cliques[index]:  # a ring through each group joins the same people
            people = np.flatnonzero(network.degrees(layer)).astype(np.int32)
            links.append(
                (people, network.contacts.members[network.contacts.windows[people, index, START]])
            )
        else:
            links.append(network.edges(layer)[:2])
    source, target = (np.concatenate(ends) for ends in zip(*links))
    graph = coo_array((np.ones(len(source), bool), (source, target)), (network.size,) * 2)
    return np.bincount(connected_components(graph, directed=False)[1])


def clustering_coefficient(network: Network, rng: np.random.Generator) -> float:
    """Return the mean local clustering coefficient, estimated on a sample of people."""
    shares = []
    for person in rng.choice(network.size, min(network.size, CLUSTERING_SAMPLE), replace=False):
        own = rng.permutation(np.unique(np.concatenate(neighbours(network, person))))
        own = own[:MAX_NEIGHBOURS]
        known = set(own.tolist())
        theirs = (itertools.chain(*(part.tolist() for part in neighbours(network, n))) for n in own)
        closed = sum(len(known.intersection(each)) for each in theirs)
        shares.append(closed / max(len(own) * (len(own) - 1), 1))
    return float(np.mean(shares))


def mixing_matrices(network: Network, kind: Array, kinds: int) -> Array:
    """Return weighted contacts of (layers, kinds, kinds), where each person has a `kind`, or -1."""
    return _sum_contacts(network.contacts, np.array(kind, np.int32), kinds)


@kernel
def _sum_contacts(contacts: Contacts, kind: Array, kinds: int) -> Array:
    layers, running = contacts.windows.shape[1], contacts.weight_before
    table = np.zeros((layers, kinds + 1, kinds + 1))
    for person in range(len(kind)):
        for layer in range(layers):
            start = contacts.windows[person, layer, START]
            for slot in range(start, start + contacts.windows[person, layer, COUNT]):
                weight = running[slot + 1] - running[slot] if len(running) else 1.0
                table[layer, kind[person] + 1, kind[contacts.members[slot]] + 1] += weight
    return table[:, 1:, 1:]


def ego_edges(network: Network, ego: int) -> pd.DataFrame:
    """Return the edges of a person's egocentric network."""
    own = np.unique(np.concatenate(neighbours(network, ego)))[:MAX_EGO_CONTACTS]
    circle = np.append(own, ego)
    rows = [
        (ego, person, other, layer)
        for person in circle
        for layer, others in zip(network.layers, neighbours(network, person))
        for other in np.intersect1d(others[others > person], circle)
    ]
    return pd.DataFrame(rows, columns=["ego", "source", "target", "layer"])
