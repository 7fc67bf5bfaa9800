"""Laying out groups and edge lists as the windows of contacts that the kernels read."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from covidray.base.errors import UserError
from covidray.city.network import (
    COUNT,
    MAX_LAYERS,
    NO_GROUP,
    START,
    Circles,
    Contacts,
    Districts,
    Edges,
    Layer,
    Network,
)
from covidray.numerics.arrays import Array, read_only
from covidray.numerics.jit import kernel

IDS_AT_ONCE = 50_000


def build_network(
    age: Array,
    layers: Mapping[str, Layer],
    *,
    districts: Districts | None = None,
    synthetic: bool = False,
    ids: Sequence[str] | Array | None = None,
    sectors: Iterable[str] = (),
    cover: Mapping[str, Array] | None = None,
) -> Network:
    """Return the network of these people and layers.

    Each layer is an edge list, or each person's group number (NO_GROUP for none), or two such.
    """
    if not 1 <= len(layers) <= MAX_LAYERS:
        raise UserError(f"A network has 1 to {MAX_LAYERS} layers; this one has {len(layers)}.")
    windows = np.zeros((len(age), len(layers), 2), np.int32)
    weighted = any(isinstance(part, Edges) and part.weight is not None for part in layers.values())
    members, weights, offset = [], [np.zeros(1)], 0
    for index, layer in enumerate(layers.values()):
        if isinstance(layer, Edges):
            slots, weight = _lay_edges(layer, windows[:, index])
        elif isinstance(layer, Circles):
            slots = _lay_circles(layer, windows[:, index])
            weight = None
        else:
            slots = _lay_cliques(layer, windows[:, index])
            weight = None
        if offset + len(slots) > np.iinfo(np.int32).max:
            raise UserError("The network has more than 2 billion contact slots, the limit.")
        windows[:, index, START] += offset
        offset += len(slots)
        members.append(slots)
        if weighted:
            weights.append(np.ones(len(slots)) if weight is None else weight)
    del slots, weight
    weight_before = _concatenate_freeing(weights if weighted else [], np.float64)
    np.cumsum(weight_before, out=weight_before)
    contacts = Contacts(
        read_only(windows, np.int32),
        read_only(_concatenate_freeing(members, np.int32), np.int32),
        read_only(weight_before, np.float64),
        read_only(age, np.uint8),
    )
    cliques = tuple(not isinstance(layer, Edges | Circles) for layer in layers.values())
    names = None if ids is None else _as_bytes(ids)
    return Network(
        tuple(layers),
        cliques,
        contacts,
        districts,
        synthetic,
        names,
        tuple(sectors),
        dict(cover or {}),
    )


def _as_bytes(ids: Sequence[str] | Array) -> Array:
    """Return the ids as UTF-8, made in pieces, as Python's strings take many times the room."""
    starts = range(0, len(ids), IDS_AT_ONCE)
    pieces = (np.asarray(ids[start : start + IDS_AT_ONCE], object) for start in starts)
    return np.concatenate([np.array([str(each).encode() for each in piece]) for piece in pieces])


def _concatenate_freeing(parts: list[Array], dtype: type) -> Array:
    """Return the parts joined. Each is freed once copied, so that no network is in memory twice."""
    whole: Array = np.empty(sum(map(len, parts)), dtype)
    start = 0
    while parts:
        end = start + len(parts[0])
        whole[start:end], start = parts.pop(0), end
    return whole


def _lay_cliques(group: Array, windows: Array) -> Array:
    """Return the slots of a layer of groups, each stored twice over, and fill in its `windows`."""
    people = np.flatnonzero(group != NO_GROUP).astype(np.int32)
    people = people[np.argsort(group[people], kind="stable")]
    sizes = np.bincount(group[people]).astype(np.int32)
    size = np.repeat(sizes, sizes)
    slot = np.repeat(np.cumsum(sizes, dtype=np.int32) - sizes, sizes)
    slot += np.arange(len(people), dtype=np.int32)
    members = np.empty(2 * len(people), np.int32)
    members[slot] = members[slot + size] = people
    windows[people, START] = slot + 1
    windows[people, COUNT] = size - 1
    return members


def _lay_circles(circles: Circles, windows: Array) -> Array:
    """Return the slots of a layer of two sets of groups, and fill in its `windows`."""
    both = np.zeros((len(windows), 2, 2), np.int32)
    first, second = (_lay_cliques(groups, both[:, n]) for n, groups in enumerate(circles))
    both[:, 1, START] += len(first)
    counts = np.empty(len(windows), np.int32)
    members = _join_circles(both, np.concatenate([first, second]), circles.first, counts)
    windows[:, START], windows[:, COUNT] = np.cumsum(counts) - counts, counts
    return members


@kernel
def _join_circles(windows: Array, members: Array, first: Array, counts: Array) -> Array:
    """Return the adjacency lists of two sets of groups, and fill in their `counts`.

    `windows` is (people, 2 groups, start and count). Whoever shares both groups with a person is
    listed once.
    """
    lists = np.empty(windows[:, :, 1].sum() + 1, np.int32)
    filled = 0
    for person in range(len(windows)):
        begun = filled
        for which in range(2):
            start, count = windows[person, which]
            for other in members[start : start + count]:
                lists[filled] = other
                filled += which == 0 or first[other] != first[person]
        counts[person] = filled - begun
    return lists[:filled]


def _lay_edges(edges: Edges, windows: Array) -> tuple[Array, Array | None]:
    """Return sorted adjacency lists and their weights, and fill in the layer's `windows`."""
    low, high, weight = edges
    if (low > high).any():
        low, high = np.minimum(low, high), np.maximum(low, high)
    is_same = low[1:] == low[:-1]
    if (low[1:] < low[:-1]).any() or (is_same & (high[1:] < high[:-1])).any():
        order = np.lexsort((high, low))
        low = low[order]
        high = high[order]
        weight = None if weight is None else weight[order]
    count = np.bincount(low, minlength=len(windows)) + np.bincount(high, minlength=len(windows))
    starts = np.cumsum(count) - count
    windows[:, START], windows[:, COUNT] = starts, count
    members = np.empty(2 * len(low), np.int32)
    weights = np.empty(0 if weight is None else len(members))
    given = read_only([] if weight is None else weight, np.float64)
    _fill_lists(
        read_only(low, np.int32), read_only(high, np.int32), given, starts, members, weights
    )
    return members, None if weight is None else weights


@kernel
def _fill_lists(
    low: Array, high: Array, given: Array, next_slot: Array, members: Array, weights: Array
) -> None:
    for edge in range(len(low)):
        for person, other in ((low[edge], high[edge]), (high[edge], low[edge])):
            members[next_slot[person]] = other
            if len(weights):
                weights[next_slot[person]] = given[edge]
            next_slot[person] += 1
