"""A hub's code for each place of a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from covidray.base.errors import UserError
from covidray.tables.places.place import Place
from covidray.tables.settings import Layout
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

TABLES = ("auxiliary-data", "target-data", "supporting-files", "data-locations")
# The postal codes of the US states and territories, by their FIPS codes, which US hubs use.
POSTAL_CODES = dict(
    enumerate(
        "AL AK - AZ AR CA - CO CT DE DC FL GA - HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE "
        "NV NH NJ NM NY NC ND OH OK OR PA - RI SC SD TN TX UT VT VA - WA WV WI WY".split(),
        1,
    )
) | {60: "AS", 66: "GU", 69: "MP", 72: "PR", 78: "VI"}


def codes_of(places: Mapping[int, Place], allowed: Sequence[str], folder: Path) -> dict[int, str]:
    """Return the hub's code for each place that it takes."""
    by_name = _of_the_us(allowed) | _of_the_hub(folder, allowed)
    by_name |= {_plain(code): code for code in allowed}
    found: dict[str, int] = {}
    for number, place in places.items():
        names = [place.listed_code, *(cell.text for cell in place.own_cells), place.code or ""]
        known = (by_name[name] for name in map(_plain, [*names, place.total]) if name in by_name)
        if (code := next(known, None)) is None:
            continue
        if found.setdefault(code, number) != number:
            raise UserError(
                f"forecast.hub: two places of the file are both its {code}. Keep one with "
                "series.where or series.without."
            )
    return {number: code for code, number in found.items()}


def _plain(name: str) -> str:
    """Return a name to match by. A spreadsheet turns 01 into 1."""
    return str(int(name)) if name.isdecimal() else fold(name) or "no name"


def _of_the_hub(folder: Path, allowed: Sequence[str]) -> dict[str, str]:
    """Return codes by name, from the hub's own table of locations, if it has one."""
    names: dict[str, str] = {}
    for path in sorted(path for each in TABLES for path in (folder / each).glob("*location*.csv")):
        try:
            opened = Table(str(path), Layout(), "forecast.hub", ["location", "abbreviation"])
            table = opened.read(opened.columns).apply(labels)
        except UserError:  # the codes and the usual names may be enough
            continue
        column = max(table, key=lambda name: table[name].isin(allowed).sum())
        table = table[table[column].isin(allowed)]
        for other in (name for name in table if not table[name].str.fullmatch(r"[\d.]*").all()):
            names |= dict(zip(table[other].map(_plain), table[column]))
    names.pop("no name", None)
    return names


def _of_the_us(allowed: Sequence[str]) -> dict[str, str]:
    import pycountry

    if "US" not in allowed and set(allowed) - {f"{number:02}" for number in POSTAL_CODES}:
        return {}
    nation = ["USA", "United States", "total", "national"] if "US" in allowed else []
    names = dict.fromkeys(map(fold, nation), "US")
    for number, postal in POSTAL_CODES.items():
        state = pycountry.subdivisions.get(code=f"US-{postal}")
        if state and f"{number:02}" in allowed:
            names |= dict.fromkeys([fold(postal), fold(state.name)], f"{number:02}")
    return names
