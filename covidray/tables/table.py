"""The one reader behind every table that a user brings."""

import csv
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, WarningNote, excerpt, listing, suggestion
from covidray.numerics.arrays import Array
from covidray.tables import values
from covidray.tables.formats import containers
from covidray.tables.formats.sources import frame_source, open_source
from covidray.tables.questions import Question, choices
from covidray.tables.settings import Layout
from covidray.tables.text import fold, squash

MAX_SEEN = 1000  # labels that are kept, to suggest one where none matches
MAX_ROWS = 1_000_000  # of a table that is read whole


class Table:
    """A user's file of any format, as named columns.

    `key` is the config block that names the file, for messages. `hints` are column names that mark
    the header row. `header=None` allows a table without one. What was skipped or inferred collects
    in `notes`.
    """

    def __init__(
        self,
        path: str | Path,
        layout: Layout,
        key: str,
        hints: Iterable[str | None] = (),
        header: bool | None = True,
        path_key: str = "path",
    ) -> None:
        self.path = containers.existing_file(path, f"{key}.{path_key}")
        self.name, self.layout, self.key = self.path.name, layout, key
        self.notes: list[str] = []
        scratch = Path(tempfile.mkdtemp(prefix="covidray-"))
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        known = {squash(hint) for hint in hints if hint}
        with self._reading():
            parts = containers.unpack(self.path, scratch, layout.sheet, key)
            # A sheet's name that picked a file in a zip is used up.
            inner = (
                layout.model_copy(update={"sheet": None})
                if _names_zip_member(layout, parts)
                else layout
            )
            self.sources = [open_source(p, inner, key, known, header, self.note) for p in parts]
        self.size = sum(part.stat().st_size for part in parts)
        self._take_columns()
        one_table = len({part.suffix for part in parts}) == 1
        if not one_table or any(source.columns != self.columns for source in self.sources):
            names = choices(f"{key}.sheet", (part.name for part in parts))
            raise Question(f"{self.name} holds different tables. Which is it?", names)
        if len(parts) > 1:
            self.note(f"Read its {len(parts)} files as one table.")

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, layout: Layout, key: str) -> "Table":
        table = cls.__new__(cls)
        table.path, table.name, table.size = Path("table"), "The table", 0
        table.layout, table.key, table.notes = layout, key, []
        table.sources = [frame_source(frame)]
        table._take_columns()
        return table

    def _take_columns(self) -> None:
        self.columns = self.sources[0].columns
        self._by_squashed_name: dict[str, list[str]] = {}
        for column in self.columns:
            self._by_squashed_name.setdefault(squash(column), []).append(column)

    def note(self, text: str) -> None:
        text = type(text)(f"{self.name}: {text}")
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(WarningNote(text))

    def find(self, names: Sequence[str]) -> str | None:
        """Return the column that the earliest of `names` matches, whatever its case and spacing."""
        for name in names:
            found = self._by_squashed_name.get(squash(name), [])
            twins = [column for column in self.columns if found and f"{found[0]} (" in column]
            twins = [twin for twin in twins if twin.removeprefix(found[0]).strip(" ()").isdigit()]
            if name in found and not twins or len(found + twins) == 1:
                return name if name in found else found[0]
            if found:
                raise UserError(
                    f"{self.name} has several columns named {name!r}. Rename or drop one."
                )
        return None

    def require_named(self, given: str, setting: str) -> str:
        column = self.find([given])
        if column is None:
            raise UserError(
                f"{self.key}.{setting}: {self.name} has no column {given!r}. "
                + suggestion(given, self.columns)
            )
        return column

    def named_sum(self, given: str, setting: str, made: Iterable[str] = ()) -> list[str]:
        """Return the columns of a header, or of several joined by +. Some may have been `made`."""
        others = {squash(name): name for name in made if name not in self.columns}
        whole = self.find([given]) or others.get(squash(given))
        if whole and whole.count("+") == given.count("+"):
            return [whole]
        return [
            others.get(squash(part)) or self.require_named(part, setting)
            for part in given.split("+")
        ]

    def require(self, names: Sequence[str], given: str | None, setting: str, what: str) -> str:
        column = self.require_named(given, setting) if given else self.find(names)
        if column is None:
            raise UserError(
                f"{self.name} has no column of {what} that can be recognised. "
                f"Set {self.key}.{setting} to one of: {listing(self.columns, 20)}."
            )
        return column

    def chunks(self, columns: Iterable[str | None]) -> Iterator[pd.DataFrame]:
        """Yield the rows that `where` keeps and `without` does not drop, in chunks."""
        wanted = list(dict.fromkeys(column for column in columns if column))
        filters = [
            _Filter(self.require_named(name, f"{setting}.{name}"), f"{setting}.{name}", value)
            for setting in ("where", "without")
            for name, value in getattr(self.layout, setting).items()
        ]
        needed = list(dict.fromkeys([*wanted, *(each.column for each in filters)]))
        has_rows = has_kept = False
        with self._reading():
            for source in self.sources:
                for chunk in source.chunks(needed):
                    has_rows |= not chunk.empty
                    if filters:
                        is_kept = np.all([each.keeps(chunk) for each in filters], axis=0)
                        chunk = chunk.loc[is_kept, wanted]
                    if len(chunk):
                        has_kept = True
                        yield chunk
        if not has_rows:
            raise UserError(f"{self.name} has a header and no rows.")
        for each in filters:
            self._check_matched(each)
        if not has_kept:
            keys = listing(f"{self.key}.{each.setting}" for each in filters)
            raise UserError(f"{self.name} has no row that {keys} all keep.")

    def read(self, columns: Iterable[str | None]) -> pd.DataFrame:
        return pd.concat(self.chunks(columns))

    def all_rows(self, most: int = MAX_ROWS) -> pd.DataFrame:
        """Return every column. A table with too many rows is refused as soon as that shows."""
        chunks = []
        for chunk in self.chunks(self.columns):
            chunks.append(chunk)
            if sum(map(len, chunks)) > most:
                raise UserError(f"{self.name} has over {most:,} rows, the limit. Keep your own.")
        return pd.concat(chunks)

    @property
    def style(self) -> values.Style:
        return values.Style(self.name, self.key, self.layout.decimal, self.note)

    def numbers(self, column: pd.Series, whole: bool = False) -> pd.Series:
        """Return a column's numbers, NaN where blank. Refuse any other cell."""
        found = values.numbers(column, self.style, whole)
        self.refuse(column, pd.Series(found.is_bad), "is not a number.")
        return pd.Series(found.values, column.index, name=column.name)

    def refuse(self, column: pd.Series, bad: pd.Series, problem: str) -> None:
        """Raise for the first value where `bad` holds."""
        wrong = column[bad.to_numpy()]
        if len(wrong):
            raise UserError(
                f"{self.name}, line {wrong.index[0]}: {excerpt(wrong.iloc[0])} in column "
                f"{column.name!r} {problem}"
            )

    def _check_matched(self, used: "_Filter") -> None:
        for value in used.unmatched:
            said = f"{self.key}.{used.setting}: {self.name} has no {value!r}."
            if used.is_keeping:
                raise UserError(f"{said} {suggestion(value, used.seen)}")
            self.note(
                WarningNote(f"{self.key}.{used.setting} drops nothing, as no row has {value!r}.")
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (UserError, MemoryError):
            raise
        except Exception as error:  # each format's library has its own exceptions
            reason = (str(error).splitlines() or [type(error).__name__])[0]
            raise UserError(f"{self.path} cannot be read; it may be damaged: {reason}") from error


@dataclass
class _Filter:
    column: str
    setting: str  # as the user wrote it, such as where.age
    given: str | tuple[str, ...]
    seen: dict[str, None] = field(default_factory=dict)  # some of the labels, for a message
    matched: set[str] = field(default_factory=set)

    @property
    def is_keeping(self) -> bool:
        return self.setting.startswith("where")

    @property
    def unmatched(self) -> list[str]:
        if isinstance(self.given, str) and _with_signs(self.given) in self.matched:
            return []
        return [each for each in values_of(self.given) if _with_signs(each) not in self.matched]

    def keeps(self, chunk: pd.DataFrame) -> Array:
        said = values.labels(chunk[self.column])
        distinct = said.unique()
        wanted = {_with_signs(each) for each in values_of(self.given)}
        if isinstance(self.given, str):  # a label such as [0,4] is no list
            wanted.add(_with_signs(self.given))
        matches = [label for label in distinct if _with_signs(label) in wanted]
        self.matched |= {_with_signs(label) for label in matches}
        if len(self.seen) < MAX_SEEN:
            self.seen |= dict.fromkeys(distinct)
        return said.isin(matches).to_numpy() == self.is_keeping


def values_of(given: str | tuple[str, ...]) -> list[str]:
    """Return the labels of `where` or `without`: one, or several written as [a,b]."""
    if isinstance(given, tuple):
        return list(given)
    if given.startswith("[") and given.endswith("]"):
        return [each.strip() for each in next(csv.reader([given[1:-1]], skipinitialspace=True), [])]
    return [given]


def as_value(labels: Sequence[str]) -> str:
    """Return labels as `values_of` reads them."""
    quoted = ['"{}"'.format(each.replace('"', '""')) if "," in each else each for each in labels]
    return labels[0] if len(labels) == 1 else f"[{','.join(quoted)}]"


def _with_signs(label: str) -> str:
    """Return a folded label with its signs kept, as ages of 65, <65 and 65+ are not alike."""
    signs = "".join(sign for sign in label if sign in "+<>") + "-" * label.startswith("-")
    return (fold(label) or label.strip()) + signs


def _names_zip_member(layout: Layout, parts: list[Path]) -> bool:
    return layout.sheet is not None and Path(layout.sheet).name == parts[0].name
