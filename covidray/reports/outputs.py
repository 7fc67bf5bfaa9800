"""What each figure of a summary, and each column of a table, means."""

import functools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import yaml

from covidray.base.files import DATA

Meanings = Mapping[str, str]  # by names, which are joined by commas
ENDINGS = {
    "_mean": "Mean",
    "_std": "Standard deviation",
    "_p95": "95th percentile",
    "_cvar": "Mean of the worst",
    "_low": "Low end of its interval",
    "_high": "High end of its interval",
}


@dataclass(frozen=True)
class Table:
    holds: str
    columns: Meanings = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """The outputs of some studies, or with none named, of them all."""

    title: str
    studies: tuple[str, ...] = ()
    text: str = ""
    summary: Meanings = field(default_factory=dict)
    columns: Meanings = field(default_factory=dict)  # that several of its tables have
    tables: Mapping[str, Table] = field(default_factory=dict)


def meaning_of(study: str, figure: str) -> str:
    """Return what a summary figure means, or ""."""
    return _look_up(figure, [part.summary for part in _parts_of(study)]).replace("`", "")


def meaning_of_column(study: str, file: str, column: str) -> str:
    """Return what a column means. It may be named like a summary figure, or be a city's copy."""
    parts = _parts_of(study)
    own = [part.tables[file].columns for part in parts if file in part.tables]
    if not own:
        return ""
    known = [*own, *(part.columns for part in parts), *(part.summary for part in parts)]
    return _look_up(column.removeprefix("city_"), known)


def reference() -> str:
    """Return the manual's page of outputs."""
    lines = [
        "# Every output",
        "",
        "Each run writes `summary.json`, a flat list of figures, and some tables. A word in",
        "capitals stands for a name, such as an action's. `_low` and `_high` are the ends of an",
        "interval, and a figure that is undefined is left out. [Result folders](folders.md) has",
        "the other files. This page is written by `python -m scripts.write_reference`.",
    ]
    for part in all_parts():
        studies = ", ".join(f"`study={name}`" for name in part.studies if name != "sweep")
        lines += ["", f"## {part.title}"]
        if opening := f"{studies}. {part.text}".strip(". "):
            lines += ["", f"{opening}."]
        lines += _rows("In the summary", part.summary)
        lines += _rows("In its tables", part.columns)
        for file, table in part.tables.items():
            lines += ["", f"**`{file}`**: {table.holds}.", *_rows("Column", table.columns)]
    return "\n".join(lines) + "\n"


@functools.cache
def all_parts() -> list[Part]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # every report waits for this
    found = []
    for given in yaml.load((DATA / "outputs.yaml").read_text(encoding="utf-8"), loader):
        tables = {file: Table(**table) for file, table in given.get("tables", {}).items()}
        found.append(Part(**given | {"tables": tables}))
    return found


def _parts_of(study: str) -> list[Part]:
    return [part for part in all_parts() if study in part.studies or not part.studies]


def _look_up(name: str, known: list[Meanings]) -> str:
    entries = [
        (pattern, meaning)
        for meanings in known
        for names, meaning in meanings.items()
        for pattern in names.split(", ")
    ]
    exact = dict(reversed(entries))
    if name in exact:
        return exact[name]
    ending = next((ending for ending in ENDINGS if name.endswith(ending)), "")
    stem = name.removesuffix(ending)
    alike = (meaning for pattern, meaning in entries if _matches(pattern, stem))
    meaning = exact.get(stem) or next(alike, "")
    return f"{ENDINGS[ending]}: {meaning}" if ending and meaning else meaning


def _matches(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(re.sub("[A-Z]+", ".+", re.escape(pattern)), name))


def _rows(heading: str, meanings: Meanings) -> Iterator[str]:
    if meanings:
        yield from ("", f"| {heading} | Meaning |", "|---|---|")
    for names, meaning in meanings.items():
        yield f"| `{names.replace(', ', '`, `')}` | {meaning} |"
