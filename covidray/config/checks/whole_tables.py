"""A table replaces a table. Hydra would merge its entries into the one that it lies over."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from covidray.config.overrides import parse, unescape, with_plain_keys
from covidray.config.preset_files import PresetFile
from covidray.disease.ages import UNKNOWN
from covidray.disease.stages import REST

Path = tuple[str, ...]
ALWAYS_WHOLE = re.compile(
    r"population\.(ages|households|enrolment|employment|districts|sectors|\w+_sizes)(?<!group_sizes)"
    r"|disease\.start\.\w+_by_district|disease\.stages\.\w+\.days(_to\.\w+)?\.table"
)


def replace_tables(
    settings: dict[str, Any], presets: Sequence[PresetFile], overrides: Sequence[str]
) -> None:
    """Remove from each table the entries that came before it was last given whole."""
    entries: dict[Path, set[str]] = {}
    for path, value, is_given_whole in _changes(presets, overrides):
        if is_given_whole and _is_table(path, value):
            entries[path] = set(map(str, value))
        elif path in entries and isinstance(value, dict):
            entries[path] |= set(map(str, value))
    for path, kept in entries.items():
        parent = _at(settings, path[:-1])
        table = parent.get(path[-1]) if isinstance(parent, dict) else None
        if isinstance(table, dict):
            table = {key: value for key, value in table.items() if str(key) in kept}
            is_one_band = kept == {"0"} and path[0] == "disease" and path[-1] != "table"
            parent[path[-1]] = [*table.values()][-1] if is_one_band else table


def _is_table(path: Path, value: Any) -> bool:
    """Return whether it is a whole table: ages from birth, or exits of which one is the rest."""
    if not isinstance(value, dict):
        return False
    if ALWAYS_WHOLE.fullmatch(".".join(path)):
        return "path" not in value
    keys = set(map(str, value)) - {UNKNOWN}
    is_by_age = "0" in keys and all(map(str.isdigit, keys))
    return path[:1] == ("disease",) and (is_by_age or REST in value.values())


def _changes(
    presets: Sequence[PresetFile], overrides: Sequence[str]
) -> Iterator[tuple[Path, Any, bool]]:
    """Yield each block that a file or override sets, in Hydra's order, and whether it is whole."""
    for package, contents in presets:
        yield from _blocks(package, contents)
    for override in filter(None, map(parse, overrides)):
        path = tuple(unescape(override.key_or_group).split("."))
        if not override.is_delete():
            yield path[:-1], {path[-1]: None}, False
            yield from _blocks(path, override.value())


def _blocks(path: Path, value: Any) -> Iterator[tuple[Path, Any, bool]]:
    if isinstance(value, dict):
        value = with_plain_keys(value)
        yield path, value, True
        for key, inner in value.items():
            yield from _blocks((*path, str(key)), inner)


def _at(settings: Any, path: Path) -> Any:
    for name in path:
        settings = settings.get(name) if isinstance(settings, dict) else None
    return settings
