"""The contact network, laid out so that work follows infections and not edges."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.arrays import Array, frozen
from covidray.city.circles import join_circles
from covidray.city.settings import USUAL_LAYERS
from covidray.errors import UserError, suggestion
from covidray.jit import kernel
from covidray.tables.text import fold

UNKNOWN_AGE = 255
OLDEST_AGE = 125
NO_GROUP = -1
MOST_LAYERS = 32
START, COUNT = 0, 1


class Contacts(NamedTuple):
    """What the kernels read. A person's contacts in a layer are one window of `members`.

    A clique is stored twice over, so that everyone's others are contiguous: the window of b in
    [a, b, c, a, b, c] is [c, a]. An edge list is stored as adjacency lists. Both read alike.
    """

    windows: Array  # int32 (people, layers, 2): START and COUNT
    members: Array  # int32 (slots,)
    weight_before: Array  # float64 (slots + 1,): running sum of weights; empty if unweighted
    age: Array  # uint8 (people,)


class Edges(NamedTuple):
    """Each pair once. A weight of w counts as w independent contacts a day."""

    source: Array
    target: Array
    weight: Array | None = None


class Circles(NamedTuple):
    """Each person's number in two sets of groups, such as a class and a club."""

    first: Array
    second: Array


Layer = Array | Edges | Circles


@dataclass(frozen=True, eq=False)
class Districts:
    names: tuple[str, ...]
    of_person: Array  # int32 (people,), -1 where unknown
    centres: Array | None = None  # (districts, 2), in the population's own coordinates

    def count(self, people: Array | slice = slice(None)) -> Array:
        return np.bincount(self.of_person[people] + 1, minlength=len(self.names) + 1)[1:]


@dataclass(frozen=True, eq=False)
class Network:
    layers: tuple[str, ...]
    cliques: tuple[bool, ...]
    contacts: Contacts
    districts: Districts | None = None
    synthetic: bool = False
    ids: Array | None = field(default=None, repr=False)  # the user's own names for people
    sectors: tuple[str, ...] = ()  # the layers that work is split into

    @property
    def size(self) -> int:
        return len(self.contacts.age)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr(self.layers).encode())
        for array in self.contacts:
            digest.update(array.data)
        return digest.hexdigest()

    def layers_of(self, name: str) -> tuple[str, ...]:
        """The layer of that name, if there is one; or for work, its sectors."""
        return tuple(
            each for each in self.layers if self._spelled(name) in (each, self.kind_of(each))
        )

    def _spelled(self, name: str) -> str:
        """As the network has it: `ecole` names the layer `École` too."""
        alike = [layer for layer in self.layers if fold(layer) == fold(name)]
        return alike[0] if len(alike) == 1 and name not in self.layers else name

    def kind_of(self, layer: str) -> str:
        return "work" if layer in self.sectors else layer

    def by_layer(self, key: str, named: Mapping[str, float], other: float) -> Array:
        """A figure for each layer. A sector that is not named has that of work."""
        named = {self._spelled(name): figure for name, figure in named.items()}
        for name in named:
            if name not in self.layers and name not in USUAL_LAYERS:
                raise UserError(f"{key}: no layer {name!r}. {suggestion(name, self.layers)}")
        kinds = (named.get(self.kind_of(layer), other) for layer in self.layers)
        return np.array([named.get(layer, usual) for layer, usual in zip(self.layers, kinds)])

    def degrees(self, layer: str) -> Array:
        return self.contacts.windows[:, self.layers.index(layer), COUNT]

    def edge_count(self, layer: str) -> int:
        return int(self.degrees(layer).sum(dtype=np.int64)) // 2

    def edges(self, layer: str) -> Edges:
        start, count = self.contacts.windows[:, self.layers.index(layer)].astype(np.int64).T
        source = np.repeat(np.arange(self.size, dtype=np.int32), count)
        slot = np.arange(len(source)) + np.repeat(start - (np.cumsum(count) - count), count)
        target = self.contacts.members[slot]
        once = source < target
        running = self.contacts.weight_before
        weight = np.diff(running)[slot[once]] if len(running) else None
        return Edges(source[once], target[once], weight)


def build_network(
    age: Array,
    layers: Mapping[str, Layer],
    *,
    districts: Districts | None = None,
    synthetic: bool = False,
    ids: Sequence[str] | Array | None = None,
    sectors: Iterable[str] = (),
) -> Network:
    """Each layer is an edge list, or each person's group number (NO_GROUP for none), or two."""
    if not 1 <= len(layers) <= MOST_LAYERS:
        raise UserError(f"A network has 1 to {MOST_LAYERS} layers; this one has {len(layers)}.")
    windows = np.zeros((len(age), len(layers), 2), np.int32)
    weighted = any(isinstance(part, Edges) and part.weight is not None for part in layers.values())
    members, weights, offset = [], [np.zeros(1)], 0
    for index, layer in enumerate(layers.values()):
        if isinstance(layer, Edges):
            slots, weight = _lay_edges(layer, windows[:, index])
        elif isinstance(layer, Circles):
            slots, weight = _lay_circles(layer, windows[:, index]), None
        else:
            slots, weight = _lay_cliques(layer, windows[:, index]), None
        if offset + len(slots) >= 2**31:
            raise UserError("The network has more than 2 billion contact slots, the limit.")
        windows[:, index, START] += offset
        offset += len(slots)
        members.append(slots)
        if weighted:
            weights.append(np.ones(len(slots)) if weight is None else weight)
    del slots, weight
    weight_before = _joined(weights if weighted else [], np.float64)
    np.cumsum(weight_before, out=weight_before)
    contacts = Contacts(
        frozen(windows, np.int32),
        frozen(_joined(members, np.int32), np.int32),
        frozen(weight_before, np.float64),
        frozen(age, np.uint8),
    )
    cliques = tuple(not isinstance(layer, Edges | Circles) for layer in layers.values())
    names = None if ids is None else _as_bytes(ids)
    return Network(tuple(layers), cliques, contacts, districts, synthetic, names, tuple(sectors))


def _as_bytes(ids: Sequence[str] | Array) -> Array:
    """In pieces, as Python's strings take many times the room."""
    pieces = (np.asarray(ids[n : n + 50_000], object) for n in range(0, len(ids), 50_000))
    return np.concatenate([np.array([str(each).encode() for each in piece]) for piece in pieces])


def _joined(parts: list[Array], dtype: type) -> Array:
    """Each part is let go once it is copied, as a large network has no room to be there twice."""
    whole: Array = np.empty(sum(map(len, parts)), dtype)
    start = 0
    while parts:
        end = start + len(parts[0])
        whole[start:end], start = parts.pop(0), end
    return whole


def _lay_cliques(group: Array, windows: Array) -> Array:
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
    both = np.zeros((len(windows), 2, 2), np.int32)
    first, second = (_lay_cliques(groups, both[:, n]) for n, groups in enumerate(circles))
    both[:, 1, START] += len(first)
    counts = np.empty(len(windows), np.int32)
    members = join_circles(both, np.concatenate([first, second]), circles.first, counts)
    windows[:, START], windows[:, COUNT] = np.cumsum(counts) - counts, counts
    return members


def _lay_edges(edges: Edges, windows: Array) -> tuple[Array, Array | None]:
    """Each person's contacts in order of number."""
    low, high, weight = edges
    if (low > high).any():
        low, high = np.minimum(low, high), np.maximum(low, high)
    is_same = low[1:] == low[:-1]
    if (low[1:] < low[:-1]).any() or (is_same & (high[1:] < high[:-1])).any():
        order = np.lexsort((high, low))
        low, high, weight = low[order], high[order], None if weight is None else weight[order]
    count = np.bincount(low, minlength=len(windows)) + np.bincount(high, minlength=len(windows))
    starts = np.cumsum(count) - count
    windows[:, START], windows[:, COUNT] = starts, count
    members = np.empty(2 * len(low), np.int32)
    weights = np.empty(0 if weight is None else len(members))
    given = frozen([] if weight is None else weight, np.float64)
    _fill_lists(frozen(low, np.int32), frozen(high, np.int32), given, starts, members, weights)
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


def find_districts(network: Network, wanted: Sequence[str], key: str) -> tuple[int, ...]:
    names = network.districts.names if network.districts else ()
    known = {fold(name): index for index, name in enumerate(names)}
    for name in wanted:
        if fold(name) not in known:
            mend = suggestion(name, names) if names else "It has no districts."
            raise UserError(
                f"{key}: the population has no district {name!r}. {mend} "
                "An empty list, [], means anywhere."
            )
    return tuple(dict.fromkeys(known[fold(name)] for name in wanted))


def locate_districts(names: Sequence[str], of_person: Array, places: Array | None) -> Districts:
    """Districts centred on the mean of their residents' `places`, of shape (people, 2)."""
    districts = Districts(tuple(names), frozen(of_person, np.int32))
    if places is None:
        return districts
    known = np.where(np.isfinite(places).all(axis=1), of_person + 1, 0)
    counts, *sums = (
        np.bincount(known, weights, len(names) + 1)[1:] for weights in (None, *places.T)
    )
    centres = np.stack(sums, axis=1) / np.where(counts, counts, np.nan)[:, None]
    return Districts(districts.names, districts.of_person, centres)
