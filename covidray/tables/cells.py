"""A whole table in little memory: each column is its distinct cells, and a code for each row."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.tables.table import Table
from covidray.tables.values import is_blank_number, labels, looks_like_number

SAMPLE = 200  # distinct cells, that tell what kind a column is
LARGEST_CODE = 2**62  # of a combination, safely within a signed integer


class TooManyRows(UserError):
    pass


@dataclass(frozen=True, eq=False)
class Column:
    """A dictionary-encoded column: its distinct cells, and a code for each row."""

    name: str
    codes: Array  # for each row, a position in `distinct`
    distinct: pd.Series  # text, or numbers if the format has types

    @classmethod
    def of(cls, name: str, pieces: Iterable[pyarrow.DictionaryArray]) -> "Column":
        encoded = list(pieces)
        if len({piece.type for piece in encoded}) > 1:
            encoded = [_dictionary_encode(piece.to_pandas().astype("str")) for piece in encoded]
        whole = pyarrow.chunked_array(encoded).unify_dictionaries()
        codes = np.concatenate([piece.indices.to_numpy() for piece in whole.chunks])
        distinct = whole.chunks[0].dictionary.to_pandas()
        return cls(name, codes.astype(np.min_scalar_type(-len(distinct))), distinct.rename(name))

    @classmethod
    def from_repeats(cls, name: str, texts: Sequence[str], times: int) -> "Column":
        codes, distinct = pd.factorize(pd.Series(texts, dtype="str"))
        return cls(name, np.repeat(codes.astype(np.int32), times), pd.Series(distinct, name=name))

    @cached_property
    def labelled(self) -> "Column":
        """The column with 7, 7.0 and " 7" as one label, and blanks as ""."""
        codes, distinct = pd.factorize(labels(self.distinct))
        merged = codes.astype(self.codes.dtype)[self.codes]
        return Column(self.name, merged, pd.Series(distinct, name=self.name))

    @cached_property
    def labels(self) -> list[str]:
        return self.labelled.distinct.tolist()

    @cached_property
    def sample(self) -> pd.Series:
        """Some labels from all over it, none of them blank."""
        some = labels(self.distinct[:: max(len(self.distinct) // SAMPLE, 1)])
        return some[~is_blank_number(some)]

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether most of its cells are numbers, or all are blank."""
        return self.sample.empty or looks_like_number(self.sample).mean() >= 0.5

    def is_among(self, wanted: Iterable[str]) -> Array:
        return self.labelled.distinct.isin(list(wanted)).to_numpy()[self.labelled.codes]

    def text_at(self, row: int) -> str:
        return str(labels(self.distinct.iloc[[self.codes[row]]]).iloc[0])

    def take(self, rows: Array) -> "Column":
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self.distinct)) > 0
        renumbered = (is_used.cumsum() - 1).astype(codes.dtype)
        return Column(self.name, renumbered[codes], self.distinct[is_used].reset_index(drop=True))


@dataclass(frozen=True, eq=False)
class Cells:
    columns: dict[str, Column]
    lines: Array  # of each row, in its file

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Array) -> "Cells":
        taken = {name: column.take(rows) for name, column in self.columns.items()}
        return Cells(taken, self.lines[rows])

    def combinations(self, names: Iterable[str]) -> Array:
        """Return for each row a number from 0 for its labels in these columns."""
        return combined_codes(*(self[name].labelled.codes for name in names))

    def without(self, names: Iterable[str]) -> "Cells":
        dropped = set(names)
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in dropped})

    def frame(self) -> pd.DataFrame:
        """Return the cells as a DataFrame, indexed by line."""
        columns = {name: c.distinct.array.take(c.codes) for name, c in self.columns.items()}
        return pd.DataFrame(columns, self.lines)

    def melt(self, names: Sequence[str], value: str, **by_name: Sequence[str]) -> "Cells":
        """Return the table in long form, with the columns `names` melted into one called `value`.

        Each of `by_name` becomes a column too, with its text for the column that the row came from.
        """
        kept = {
            name: replace(column, codes=np.tile(column.codes, len(names)))
            for name, column in self.without(names).columns.items()
        }
        made = {name: Column.from_repeats(name, own, len(self)) for name, own in by_name.items()}
        pieces = (
            pyarrow.DictionaryArray.from_arrays(
                self[name].codes.astype(np.int32), _as_arrow(self[name].distinct)
            )
            for name in names
        )
        made[value] = Column.of(value, pieces)
        return Cells(kept | made, np.tile(self.lines, len(names)))


def read_cells(
    table: Table,
    names: Sequence[str],
    most_rows: int,
    keep: Callable[[pd.DataFrame], Array] | None = None,
) -> Cells:
    pieces: dict[str, list[pyarrow.DictionaryArray]] = {name: [] for name in names}
    lines, count = [], 0
    for chunk in table.chunks(names):
        chunk = chunk[keep(chunk)] if keep else chunk
        count += len(chunk)
        if count > most_rows:
            raise TooManyRows(
                f"{table.name} has over {most_rows:,} rows to read, the limit. Keep fewer, with "
                f"{table.key}.place or {table.key}.where."
            )
        lines.append(chunk.index.to_numpy(np.int32))
        for name in names:
            pieces[name].append(_dictionary_encode(chunk[name]))
    columns = {name: Column.of(name, pieces.pop(name)) for name in names}
    pyarrow.default_memory_pool().release_unused()
    return Cells(columns, np.concatenate(lines))


def combined_codes(*codes: Array) -> Array:
    """Return a number from 0 for each distinct combination, in order of first appearance."""
    joint = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        size = int(each.max(initial=0)) + 1
        if int(joint.max(initial=0)) * size >= LARGEST_CODE:
            joint = pd.factorize(joint)[0]
        joint *= size
        joint += each
    return pd.factorize(joint)[0].astype(np.int32)


def positions_of(numbers: Array) -> tuple[Array, int]:
    """Return each number's rank among the distinct ones, and how many those are.

    It is for whole numbers that lie close together, and needs far less memory than hashing.
    """
    offsets = numbers - numbers.min(initial=np.iinfo(numbers.dtype).max)
    is_present = np.zeros(offsets.max(initial=0) + 1, bool)
    is_present[offsets] = True
    return (is_present.cumsum(dtype=np.int32) - 1)[offsets], int(is_present.sum())


def count_of(codes: Array) -> int:
    """Return how many combinations there are, of those that `combined_codes` has numbered."""
    return int(codes.max(initial=-1)) + 1


def first_rows(codes: Array) -> Array:
    """Return the row at which each code first comes."""
    first = np.zeros(count_of(codes), np.int64)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return first


def _dictionary_encode(cells: pd.Series) -> pyarrow.DictionaryArray:
    if pd.api.types.is_datetime64_any_dtype(cells):
        cells = cells.dt.strftime("%Y-%m-%d")
    return _as_arrow(cells).dictionary_encode()


def _as_arrow(cells: pd.Series) -> pyarrow.Array:
    """Return the cells as an Arrow array with no nulls: a blank is NaN, or ""."""
    if pd.api.types.is_numeric_dtype(cells):
        return pyarrow.array(cells.to_numpy(float, na_value=np.nan), from_pandas=False)
    text = pyarrow.array(cells.astype("str").fillna(""), pyarrow.large_string())
    return text.combine_chunks() if isinstance(text, pyarrow.ChunkedArray) else text
