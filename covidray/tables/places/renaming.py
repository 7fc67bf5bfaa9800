"""Places that go on under another name."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError, suggestion
from covidray.numerics.arrays import Array
from covidray.tables.cells import positions_of
from covidray.tables.places.hierarchy import Hierarchy
from covidray.tables.settings import is_none
from covidray.tables.text import squash

MIN_ROWS = 2  # under each name
LATEST_RESTART = 2  # of the file's dates, after the old name's last
ALIKE, FEW_MORE = 3.0, 5  # the factor within which counts or patients go on, and room for chance
REVISED = 0.9  # of a running total, that it keeps under a new name
REGULAR = 0.8  # of the dates in its span, on which a place has a row


class Span(NamedTuple):
    """The extent of one place's rows, in positions among the file's dates."""

    first: int
    last: int
    dates: int
    first_value: float
    last_value: float

    @property
    def is_regular(self) -> bool:
        return self.dates >= max(MIN_ROWS, REGULAR * (self.last - self.first + 1))


def spans_of(places: Array, dates: Array, values: Array) -> dict[int, Span]:
    is_counted = np.isfinite(values)
    places, values = places[is_counted], values[is_counted]
    positions, distinct = positions_of(dates[is_counted])
    has_row = np.zeros((places.max(initial=0) + 1, max(distinct, 1)), bool)
    has_row[places, positions] = True
    firsts = has_row.argmax(axis=1).astype(np.int32)
    lasts = distinct - 1 - has_row[:, ::-1].argmax(axis=1).astype(np.int32)

    def values_on(ends: Array) -> Array:
        is_end = positions == ends[places]
        return np.bincount(places[is_end], values[is_end], len(ends))

    spans = map(Span, firsts, lasts, has_row.sum(axis=1), values_on(firsts), values_on(lasts))
    return {number: span for number, span in enumerate(spans) if span.dates}


def as_told(
    hierarchy: Hierarchy, renamed: Mapping[str, str], key: str, file: str
) -> dict[int, int]:
    """Return the new number of each old one. A place that was not renamed has its own."""
    numbers = {squash(name): number for number, name in enumerate(hierarchy.names)}
    new_of = {}
    for old, new in renamed.items():
        if squash(old) not in numbers:
            mend = suggestion(old, hierarchy.names[1:])
            raise UserError(f"{key}.renamed.{old}: {file} has no such place. {mend}")
        number = numbers[squash(old)]
        new_of[number] = (
            number if is_none(new) else hierarchy.find(new, f"{key}.renamed.{old}", file)
        )
    return new_of


def certain_renamings(hierarchy: Hierarchy, spans: Mapping[int, Span]) -> dict[int, int]:
    """Return the new number of each place that ends before another with its code or name begins."""
    alike = defaultdict(list)
    for number in sorted(spans, key=lambda number: spans[number].first):
        place = hierarchy.places[number]
        alike["name", place.level, *map(squash, place.names)].append(number)
        if place.listed_code:
            alike["code", place.level, place.listed_code, *place.wider.identity].append(number)
    return {
        old: new
        for numbers in alike.values()
        for old, new in zip(numbers, numbers[1:])
        if spans[old].last < spans[new].first
    }


def suspected_renamings(
    hierarchy: Hierarchy, spans: Mapping[int, Span], is_running: bool
) -> Iterator[tuple[int, int]]:
    """Return pairs in which one begins just as the other ends, and at about its count."""
    end = max((span.last for span in spans.values()), default=0)
    regular = [n for n, span in spans.items() if span.is_regular and n in hierarchy.listed]
    beginning = defaultdict(list)
    for number in regular:
        beginning[hierarchy.parents[number], spans[number].first].append(number)
    for old in (number for number in regular if spans[number].last < end):
        last, before = spans[old].last, spans[old].last_value
        lowest = REVISED * before if is_running else before / ALIKE
        heirs = [
            new
            for first in range(last + 1, last + 1 + LATEST_RESTART)
            for new in beginning[hierarchy.parents[old], first]
            if before > 0 and lowest <= spans[new].first_value <= ALIKE * before + FEW_MORE
        ]
        if heirs:
            yield old, min(heirs, key=lambda new: abs(spans[new].first_value - before))


def to_last_names(new_of: Mapping[int, int]) -> dict[int, int]:
    """Return each renamed place's last number, following any chain of renamings."""
    last = {}
    for old in new_of:
        met = [old]
        while new_of.get(met[-1], old) not in met:
            met.append(new_of[met[-1]])
        if len(met) > 1 and new_of.get(met[-1], met[-1]) == met[-1]:
            last[old] = met[-1]
    return last
