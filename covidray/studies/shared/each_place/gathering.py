"""The places' results as one: their tables, their rows from the worst, and what they say."""

import io
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet

from covidray.numerics.arrays import Arrays
from covidray.runtime.stored import write_tables
from covidray.studies.shared.each_place.task import Outcome


class _Piece(NamedTuple):
    location: str
    offset: int
    size: int


class Tables:
    """The places' tables, kept on disk, as those of thousands would not fit in memory together."""

    def __enter__(self) -> Self:
        self._file = tempfile.TemporaryFile()
        self._pieces: dict[str, list[_Piece]] = defaultdict(list)
        self._columns: dict[str, dict[str, None]] = defaultdict(dict)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def names(self) -> list[str]:
        return list(self._pieces)

    def add(self, location: str, packed: Arrays) -> None:
        for name, parquet in packed.items():
            schema = pyarrow.parquet.read_schema(pyarrow.BufferReader(parquet))
            self._columns[name] |= dict.fromkeys(schema.names)
            self._pieces[name].append(_Piece(location, self._file.tell(), len(parquet)))
            self._file.write(parquet.tobytes())

    def write(self, name: str, path: Path) -> None:
        write_tables(path, self._each(name))

    def _each(self, name: str) -> Iterator[pd.DataFrame]:
        columns = list(self._columns[name])
        columns = columns if "location" in columns else ["location", *columns]
        for location, offset, size in self._pieces[name]:
            self._file.seek(offset)
            table = pd.read_parquet(io.BytesIO(self._file.read(size)), use_threads=False)
            table = table if "location" in table else table.assign(location=location)
            yield table.reindex(columns=columns)


def worst_first(outcomes: Mapping[str, Outcome], titles: Mapping[str, str]) -> pd.DataFrame:
    """Return a row for each place: those that need attention first, and those that failed last."""

    def order(location: str) -> tuple[Any, ...]:
        own = outcomes[location]
        return own.error is not None, not own.attention, *(-each for each in own.severity)

    rows = []
    for location in sorted(outcomes, key=order):
        own = outcomes[location]
        names = {"location": location, "place_name": titles[location]}
        rows.append({**names, "attention": own.attention, "error": own.error, **own.figures})
    return pd.DataFrame(rows).replace([np.inf, -np.inf], np.nan)


class Remarks(NamedTuple):
    notes: list[str]  # of every place
    warnings: list[str]
    of_some: pd.DataFrame


def remarks_of(done: Mapping[str, Outcome]) -> Remarks:
    said = [
        (location, kind, text)
        for location, own in done.items()
        for kind, texts in (("warning", own.warnings), ("note", own.notes))
        for text in dict.fromkeys(texts)
    ]
    speakers = Counter((kind, text) for _, kind, text in said)
    of_all = [remark for remark, count in speakers.items() if count == len(done)]
    of_some = [row for row in said if speakers[row[1:]] < len(done)]
    return Remarks(
        [text for kind, text in of_all if kind == "note"],
        [text for kind, text in of_all if kind == "warning"],
        pd.DataFrame(of_some, columns=["location", "kind", "text"]),
    )
