"""From rows that each name two people to a network in which each pair is there once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.ages import UNKNOWN_AGE
from covidray.base.errors import UserError, listing
from covidray.city.layout import build_network
from covidray.city.network import MAX_LAYERS, Districts, Edges, Network
from covidray.city.people.table import Roster
from covidray.city.settings import DEFAULT_LAYERS
from covidray.numerics.arrays import Array
from covidray.tables.text import fold

ONLY_LAYER = "contact"
LARGEST_WEIGHT = 10_000
Note = Callable[[str], None]


class FactorizedLabels(NamedTuple):
    """Labels, as positions among the distinct ones."""

    codes: Array
    names: pd.Index

    @classmethod
    def of(cls, labels: pd.Series) -> "FactorizedLabels":
        codes, names = pd.factorize(labels)
        return cls(codes.astype(np.int32), names)


@dataclass
class Rows:
    """The rows of an edge list. Arrays are given up once used, as copies may not fit in memory."""

    ends: list[FactorizedLabels]  # the two of them, among the same names
    layers: FactorizedLabels | None = None
    weights: Array | None = None
    times: Array | None = None  # equal for the rows of one moment
    days: float = 1.0  # over which the times run
    synthetic: bool = False


def assemble(rows: Rows, roster: Roster | None, note: Note) -> Network:
    """Return the network, with self-loops dropped and repeated pairs merged."""
    if rows.ends[0].codes.size == 0:
        raise UserError("The network has no edges.")
    ids, numbers = _number_people(rows.ends[0].names, roster, note)
    pairs = _pair_numbers(rows.ends, numbers, len(ids))
    rows.ends, listed = [], len(pairs)
    loops = int(np.count_nonzero(pairs < 0))
    if loops:
        note(f"Dropped {loops:,} self-loop(s).")
    if loops == listed:
        raise UserError("The network has no edges between two different people.")
    layers = {
        name: _each_pair_once(pairs[own], rows, own, len(ids)) for name, own in _layers(rows, pairs)
    }
    del pairs
    edges = sum(len(each.source) for each in layers.values())
    if rows.times is not None:
        note(f"Each pair's weight is its timed contacts a day, over {rows.days:g} day(s).")
    elif repeats := listed - loops - edges:
        kept = "" if rows.weights is None else ", with its largest weight"
        note(f"Merged {repeats:,} repeated pair(s): a pair counts once in each layer{kept}.")
    rows.layers = rows.weights = rows.times = None
    note(f"Read {len(ids):,} people and {edges:,} edges in {listing(layers)}.")
    age = np.full(len(ids), UNKNOWN_AGE, np.uint8)
    districts, cover = None, {}
    if roster is not None:
        unlisted = 0, len(ids) - len(roster.age)
        for kind, chances in roster.cover.items():
            cover[kind] = np.pad(chances, unlisted, constant_values=np.nan)
        age[: len(roster.age)] = roster.age
        if known := roster.districts:
            padded = np.pad(known.of_person, unlisted, constant_values=-1)
            districts = Districts(known.names, padded, known.centres)
    return build_network(
        age, layers, districts=districts, synthetic=rows.synthetic, ids=ids, cover=cover
    )


def _number_people(named: pd.Index, roster: Roster | None, note: Note) -> tuple[pd.Index, Array]:
    """Return the ids in their order, and the position among them of each that is `named`."""
    listed = pd.Index([] if roster is None else roster.ids, dtype="str")
    numbers = listed.get_indexer(named) if len(listed) else np.full(len(named), -1)
    unlisted = np.flatnonzero(numbers < 0)
    if roster is not None and len(unlisted) == len(named):
        raise UserError(
            f"No id in the edges (such as {named[0]!r}) is in the table of people "
            f"(such as {listed[0]!r}). Set population.columns.id."
        )
    if roster is not None and len(unlisted):
        note(f"{len(unlisted):,} people in the edges are not in the table of people; added them.")
    # Sorted, so that the order of the rows changes nothing; by length first, so that 9 < 10.
    unlisted = unlisted[named[unlisted].argsort()]
    unlisted = unlisted[np.argsort(named[unlisted].str.len().to_numpy(), kind="stable")]
    numbers[unlisted] = len(listed) + np.arange(len(unlisted))
    return listed.append(named[unlisted]), numbers.astype(np.int32)


def _pair_numbers(ends: list[FactorizedLabels], numbers: Array, people: int) -> Array:
    """Return one number for each unordered pair of people, or -1 for a self-loop."""
    first, second = (numbers[end.codes] for end in ends)
    pairs = np.minimum(first, second).astype(np.int64)
    pairs *= people
    pairs += np.maximum(first, second)
    pairs[first == second] = -1
    return pairs


def _layers(rows: Rows, pairs: Array) -> Iterator[tuple[str, Array]]:
    """Yield each layer's name and the mask of its rows. Spellings of one name are one layer."""
    is_edge = pairs >= 0
    if rows.layers is None:
        yield ONLY_LAYER, is_edge
        return
    names = [name or ONLY_LAYER for name in rows.layers.names]
    spelled: dict[str, str] = {name: name for name in DEFAULT_LAYERS}
    names = [spelled.setdefault(fold(name) or name, name) for name in names]
    present = list(dict.fromkeys(names[code] for code in pd.unique(rows.layers.codes[is_edge])))
    if len(present) > MAX_LAYERS:
        raise UserError(f"population.layer names {len(present)} layers; the limit is {MAX_LAYERS}.")
    for layer in present:
        yield layer, np.array([name == layer for name in names])[rows.layers.codes] & is_edge


def _each_pair_once(pairs: Array, rows: Rows, own: Array, people: int) -> Edges:
    """Return one layer's edges, with each pair once.

    A list that names a pair from both ends means it once, so it keeps the largest weight. Contacts
    at different times are added up.
    """
    weights = None if rows.weights is None else rows.weights[own]
    if weights is None and rows.times is None:
        pairs.sort()
        pairs = pairs[_is_first(pairs)]
    elif rows.times is None:
        assert weights is not None
        weights = weights[np.argsort(pairs)]
        pairs.sort()
        is_first = _is_first(pairs)
        weights = _reduce_runs(np.maximum, weights, is_first)
        pairs = pairs[is_first]
    else:
        times = rows.times[own]
        order = np.lexsort((times, pairs))
        pairs.sort()
        is_first = _is_first(pairs)
        is_moment = is_first | _is_first(times[order])
        each = is_moment.astype(float) if weights is None else is_moment * weights[order]
        del order, times
        daily = _reduce_runs(np.add, each, is_first) / rows.days
        pairs = pairs[is_first]
        weights = np.minimum(daily, LARGEST_WEIGHT)
    source, target = np.empty((2, len(pairs)), np.int32)
    np.divmod(pairs, people, source, target, casting="unsafe")
    return Edges(source, target, weights)


def _reduce_runs(how: np.ufunc, values: Array, is_first: Array) -> Array:
    return how.reduceat(values, np.flatnonzero(is_first))


def _is_first(ordered: Array) -> Array:
    return np.append(True, ordered[1:] != ordered[:-1])
