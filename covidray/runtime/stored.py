"""A run's folder, or a sweep's: its manifest, summary and tables."""

import json
import os
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import pandas as pd

from covidray.base.errors import UserError
from covidray.base.files import atomic
from covidray.tables.text import FORMULA, GUARDED

RESULT_FORMAT = 1
MANIFEST, SUMMARY, REPORT = "manifest.json", "summary.json", "report.html"
EARLIER, SETTINGS = "earlier", ".hydra"
TEXT_COLUMNS = (
    "label",
    "district",
    "region",
    "name",
    "period",
    "layer",
    "action_name",
    "measure",
    "location",
    "place_name",
    "band",
    "age",
    "contact_age",
)
DATA, NETWORK = "data", "contact network"  # what may be synthetic


def flatten(settings: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_tables(path, [table])


def write_tables(path: Path, tables: Iterable[pd.DataFrame]) -> None:
    """Write the tables one below another, under the header of the first."""

    def escape_formula(value: object) -> object:
        return FORMULA.sub("'", value) if isinstance(value, str) else value

    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        for number, table in enumerate(tables):
            table = table.rename(columns=escape_formula)
            for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
                table[name] = table[name].map(escape_formula)
            table.to_csv(stream, index=False, header=number == 0)


class Stored:
    """A result as it lies on disk."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = self._json(MANIFEST)
        if not isinstance(self.manifest, dict) or not isinstance(self.manifest.get("format"), int):
            raise UserError(f"{self.folder / MANIFEST} is not a covidray manifest.")
        if self.manifest["format"] > RESULT_FORMAT:
            raise UserError(f"{self.folder} was written by a newer covidray. Upgrade to open it.")

    @property
    def is_sweep(self) -> bool:
        return self.manifest["kind"] == "sweep"

    @property
    def finished(self) -> bool:
        return self.manifest["status"] == "finished"

    @property
    def label(self) -> str:
        return self.manifest["label"]

    @property
    def synthetic_part(self) -> str | None:
        """DATA, or NETWORK if the counts are real; or None if nothing is synthetic."""
        return self.manifest.get("synthetic_part", DATA) if self.manifest["synthetic"] else None

    @property
    def synthetic_mark(self) -> str:
        """To follow its name."""
        marks = {DATA: " (synthetic)", NETWORK: f" (synthetic {NETWORK})", None: ""}
        return marks[self.synthetic_part]

    @property
    def config(self) -> dict[str, Any]:
        """Every setting of the run."""
        return self.manifest["config"]

    @cached_property
    def summary(self) -> dict[str, float]:
        """The figures of summary.json."""
        return self._json(SUMMARY)

    @property
    def is_of_places(self) -> bool:
        """Whether it has a result for each of many places."""
        return "places" in self.manifest.get("about", {})

    @property
    def is_of_regions(self) -> bool:
        """Whether it simulated a country's regions together."""
        return "regions" in self.manifest.get("about", {})

    @property
    def city(self) -> dict[str, Any]:
        """Its keys of `city`. For regions, the people and beds are the country's."""
        return (self.config.get("city") or {}) | self.manifest.get("about", {}).get("country", {})

    def of_place(self, location: str, key: str = "place") -> "Stored":
        """Return the result with that place's summary, and its rows of each table."""
        return _OnePlace(self, location, key)

    def runs(self) -> list[Self]:
        """Return a sweep's runs that have begun, or else this run alone."""
        if not self.is_sweep:
            return [self]
        folders = (self.folder / name for name in self.manifest["runs"])
        return [type(self)(folder) for folder in folders if (folder / MANIFEST).is_file()]

    def has(self, name: str) -> bool:
        return any((self.folder / f"{name}.{kind}").is_file() for kind in ("csv", "parquet"))

    def table(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        """Return the table with this name, less its extension. With `columns`, only those."""
        if (self.folder / f"{name}.parquet").is_file():
            return pd.read_parquet(self.folder / f"{name}.parquet", columns=columns)
        table = pd.read_csv(
            self.folder / f"{name}.csv",
            usecols=columns,
            dtype=dict.fromkeys(TEXT_COLUMNS, "str"),
            keep_default_na=False,
            na_values=[""],
        )
        for column in table.select_dtypes("str"):
            table[column] = table[column].str.replace(GUARDED, r"\1", regex=True)
        if "date" in table:
            table["date"] = pd.to_datetime(table["date"])
        return table

    def batches(self, name: str, columns: list[str], rows: int) -> Iterator[pd.DataFrame]:
        """Yield a Parquet table in pieces, for one that grows with the replicates."""
        import pyarrow.parquet

        with pyarrow.parquet.ParquetFile(self.folder / f"{name}.parquet") as file:
            for batch in file.iter_batches(rows, columns=columns, use_threads=False):
                yield batch.to_pandas()

    def _json(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_text(encoding="utf-8"))
        except (FileNotFoundError, NotADirectoryError):
            raise UserError(f"{self.folder} holds no covidray result: it has no {name}.") from None
        except ValueError as error:
            raise UserError(f"{self.folder / name} is damaged: {error}.") from None


class _OnePlace(Stored):
    def __init__(self, whole: Stored, location: str, key: str) -> None:
        self.folder, self.manifest = whole.folder, whole.manifest
        self._whole, self._location = whole, location
        rows = self.table("places")
        if rows.empty or rows.error.notna().any():
            raise UserError(f"{key}: {self.folder} has no result for {location!r}.")
        self.summary = rows.select_dtypes("number").iloc[0].dropna().to_dict()

    def table(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        rows = _read_once(self._whole.folder, name, (self.folder / MANIFEST).stat().st_mtime_ns)
        return rows.loc[rows.location == self._location, columns or rows.columns].reset_index(
            drop=True
        )


@lru_cache(8)
def _read_once(folder: Path, name: str, written: int) -> pd.DataFrame:
    """Return a table, cached, as each of thousands of places asks for the same ones."""
    return Stored(folder).table(name)


def synthetic_part_of(parts: Iterable[str | None]) -> str | None:
    """Return what is synthetic in several runs together: data, network or nothing."""
    found = set(parts)
    return next((part for part in (DATA, NETWORK) if part in found), None)


def run_folders(sweep: Path) -> Iterator[Path]:
    """Yield the runs' folders under a sweep's, however its sweeper or launcher named them."""
    for entry in os.scandir(sweep):
        if entry.is_dir(follow_symlinks=False) and entry.name != EARLIER:
            folder = Path(entry.path)
            yield from [folder] if (folder / MANIFEST).is_file() else run_folders(folder)


def find_runs(folder: Path) -> list[Stored]:
    """Return every run at or under `folder`, but for those that a later one replaced."""
    if (folder / MANIFEST).is_file():
        return Stored(folder).runs()
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder.")
    inner = sorted(path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    return [run for path in inner for run in find_runs(path)]
