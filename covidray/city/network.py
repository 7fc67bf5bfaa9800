"""The contact network, laid out so that work follows infections and not edges."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError, suggestion
from covidray.city.settings import DEFAULT_LAYERS
from covidray.numerics.arrays import Array, read_only
from covidray.tables.text import fold

NO_GROUP = -1
MAX_LAYERS = 32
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
    """An edge list with each pair once. A weight of w counts as w independent contacts a day."""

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
    """People and their contacts in layers, with what is known of their districts and immunity."""

    layers: tuple[str, ...]
    cliques: tuple[bool, ...]
    contacts: Contacts
    districts: Districts | None = None
    synthetic: bool = False
    ids: Array | None = field(default=None, repr=False)  # the user's own names for people
    sectors: tuple[str, ...] = ()  # the layers that work is split into
    # Under "vaccinated" and "immune", if known: each person's chance of being so, or NaN.
    cover: Mapping[str, Array] = field(default_factory=dict, repr=False)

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
        """Return the layer of that name, if there is one; or for work, its sectors."""
        return tuple(
            each for each in self.layers if self._own_spelling(name) in (each, self.kind_of(each))
        )

    def _own_spelling(self, name: str) -> str:
        """Return the network's own spelling of a layer: `ecole` names `École` too."""
        if name in self.layers:
            return name
        alike = [layer for layer in self.layers if fold(layer) == fold(name)]
        return alike[0] if len(alike) == 1 else name

    def kind_of(self, layer: str) -> str:
        return "work" if layer in self.sectors else layer

    def by_layer(self, key: str, named: Mapping[str, float], other: float) -> Array:
        """Return a figure for each layer. A sector that is not named has that of work."""
        named = {self._own_spelling(name): figure for name, figure in named.items()}
        for name in named:
            if name not in self.layers and name not in DEFAULT_LAYERS:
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


def find_districts(network: Network, wanted: Sequence[str], key: str) -> tuple[int, ...]:
    names = network.districts.names if network.districts and wanted else ()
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
    """Return districts centred on the mean of their residents' `places`, of (people, 2)."""
    districts = Districts(tuple(names), read_only(of_person, np.int32))
    if places is None:
        return districts
    known = np.where(np.isfinite(places).all(axis=1), of_person + 1, 0)
    counts, *sums = (
        np.bincount(known, weights, len(names) + 1)[1:] for weights in (None, *places.T)
    )
    centres = np.stack(sums, axis=1) / np.where(counts, counts, np.nan)[:, None]
    return Districts(districts.names, districts.of_person, centres)
