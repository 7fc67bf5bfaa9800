"""Numbering the labels of a column as its pieces come, and keeping each label only once.

pandas and Arrow can number a whole column, but cannot go on from where they were.
"""

import numpy as np
import pandas as pd
import pyarrow

from covidray.city.edges.assembly import FactorizedLabels
from covidray.numerics.arrays import Array, read_only
from covidray.numerics.jit import kernel
from covidray.tables.values import labels

# A label is known by 96 bits of hash, so that a look-up touches one place in memory and not three.
# Among 100 million labels, the chance that any two are taken for one is under 1 in 10^13.
SLOT = np.dtype([("hash", np.uint64), ("check", np.uint32), ("number", np.int32)])
EMPTY = -1
MULTIPLIERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)


class Numbering:
    """Numbers the labels of one or more columns that name the same things, by a hash table."""

    def __init__(self, columns: int = 1) -> None:
        self._slots = np.empty(0, SLOT)  # a hash table
        self._count = 0
        self._names: list[pd.Series] = []
        self._codes = [bytearray() for _ in range(columns)]  # these grow in place

    def add(self, cells: pd.Series, column: int = 0) -> None:
        written = (cells if cells.dtype == "str" else labels(cells)).fillna("")
        self._make_room(len(written))
        keys = _keys_of(written)
        before = self._count
        self._count = _number(keys, self._slots, self._count)
        codes = keys["number"].copy()
        # A new label has a higher number than any before it.
        highest = np.maximum.accumulate(np.append(before - 1, codes))
        self._names.append(written[np.diff(highest) > 0])
        self._codes[column] += codes.data

    def finish(self) -> list[FactorizedLabels]:
        """Return each column's codes, with spellings of one label merged."""
        names = pd.concat(self._names, ignore_index=True)
        clean = labels(names)
        columns = [np.frombuffer(each, np.int32) for each in self._codes]
        if (clean == names).all():
            return [FactorizedLabels(codes, pd.Index(clean)) for codes in columns]
        merged = FactorizedLabels.of(clean)
        return [FactorizedLabels(merged.codes[codes], merged.names) for codes in columns]

    def _make_room(self, more: int) -> None:
        needed = 2 * (self._count + more)
        if len(self._slots) < needed:
            known = self._slots[self._slots["number"] != EMPTY]
            self._slots = np.zeros(1 << needed.bit_length(), SLOT)
            self._slots["number"] = EMPTY
            _number(known, self._slots, self._count)


def _keys_of(written: pd.Series) -> Array:
    """Return the hash of each label, as unnumbered slots."""
    whole = pyarrow.table({"text": written})["text"].cast(pyarrow.large_string()).combine_chunks()
    _, offsets, text = whole.buffers()
    ends = np.frombuffer(offsets, np.int64)[whole.offset :][: len(whole) + 1]
    keys = np.empty(len(whole), SLOT)
    _hash(read_only(np.frombuffer(text, np.uint8), np.uint8), read_only(ends, np.int64), keys)
    return keys


@kernel
def _hash(text: Array, ends: Array, keys: Array) -> None:
    half = np.uint64(32)
    for row in range(len(keys)):
        first, second = MULTIPLIERS
        for byte in text[ends[row] : ends[row + 1]]:
            first = (first ^ np.uint64(byte)) * MULTIPLIERS[0]
            second = (second ^ np.uint64(byte)) * MULTIPLIERS[1]
            first = first ^ (first >> half)
            second = second ^ (second >> half)
        keys[row].hash, keys[row].check, keys[row].number = first, np.uint32(second), EMPTY


@kernel
def _number(keys: Array, slots: Array, count: int) -> int:
    """Number each key by linear probing, and return how many labels there then are."""
    last = len(slots) - 1
    for key in keys:
        place = np.int64(key.hash & np.uint64(last))
        while slots[place].number != EMPTY and (
            slots[place].hash != key.hash or slots[place].check != key.check
        ):
            place = (place + 1) & last
        if slots[place].number == EMPTY:
            if key.number == EMPTY:
                key.number = count
                count += 1
            slots[place] = key
        key.number = slots[place].number
    return count
