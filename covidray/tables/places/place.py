"""One place, as the cells of its rows name it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from covidray.tables.places.names import STATE_PREFIX, country_code, spellings
from covidray.tables.text import fold

# From the widest. The last three are for columns whose headers do not say how wide they are.
LEVELS = ("country", "region", "state", "city", "place", "district", "site")
QUALIFIER = re.compile(rf"^({'|'.join(LEVELS)})\s*:\s*(.*)", re.I)
COUNTRY_LETTERS = 3  # of ISO 3166's longer code


class Cell(NamedTuple):
    level: str
    text: str
    is_code: bool = False


@dataclass(frozen=True)
class Place:
    cells: tuple[Cell, ...] = ()  # from the widest level down, names before codes
    total: str = ""  # its label, if it is written as the total of narrower places
    former: tuple[str, ...] = ()  # its names before it was renamed

    @classmethod
    def named(cls, name: str) -> "Place":
        return cls((Cell("place", name),))

    @property
    def level(self) -> str:
        return self.cells[-1].level if self.cells else "place"

    @property
    def own_cells(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.level == self.level]

    @property
    def wider(self) -> "Place":
        return Place(tuple(cell for cell in self.cells if cell.level != self.level))

    @cached_property
    def own(self) -> set[str]:
        """Every spelling of it."""
        return _spellings([*self.own_cells, *(Cell(self.level, name) for name in self.former)])

    @cached_property
    def above(self) -> set[str]:
        return _spellings(self.wider.cells)

    @cached_property
    def names(self) -> list[str]:
        """Its name at each level, from its own upward."""
        return list({cell.level: cell.text for cell in reversed(self.cells)}.values())

    @cached_property
    def identity(self) -> tuple[str, ...]:
        return self.level, *map(fold, self.names)

    @property
    def listed_code(self) -> str:
        """Its code in a column of codes, or ""."""
        return next((cell.text for cell in self.own_cells if cell.is_code), "")

    @property
    def code(self) -> str | None:
        """A country's two letters in ISO 3166, or any other place's code in the file."""
        own = self.own_cells
        codes = [
            cell.text for cell in own if cell.is_code or re.fullmatch(r"[A-Z\d]{2}", cell.text)
        ]
        has_iso_code = any(len(code) == COUNTRY_LETTERS and code.isalpha() for code in codes)
        if self.level == "country" or has_iso_code:
            return country_code(cell.text for cell in reversed(own)) or next(iter(codes), None)
        return next(iter(codes), None)


class Query:
    """A name or code, with a level or a wider place if needed: "city:Bom Jesus, PI"."""

    def __init__(self, text: str) -> None:
        self.text = text
        qualified = QUALIFIER.match(text)
        self.level = qualified[1].lower() if qualified else None
        self.name = qualified[2] if qualified else text
        first, *wider = self.name.split(",")
        self.readings = [(_names(self.name), []), (_names(first), [*map(_names, wider)])]

    def is_(self, place: Place) -> bool:
        if not place.cells:
            return bool(place.total) and fold(place.total) == fold(self.text)
        return self.level in (None, place.level) and any(
            names & place.own and all(each & place.above for each in wider)
            for names, wider in self.readings
        )

    def may_hold(self, place: Place) -> bool:
        return any(names & place.above for names, _ in self.readings)


def _names(text: str) -> set[str]:
    return spellings(text, "city") - {STATE_PREFIX.sub("", fold(text))} | {fold(text)}


def _spellings(cells: Iterable[Cell]) -> set[str]:
    return {name for cell in cells for name in spellings(cell.text, cell.level)}
