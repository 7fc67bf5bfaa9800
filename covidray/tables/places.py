"""Finding one place among the countries, states and cities that a table mixes."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from covidray.errors import UserError, listing, suggestion
from covidray.tables.text import fold

LEVELS = ("country", "region", "state", "city", "place")
NAME_COLUMNS = {
    "country": "country Country/Region country_region CountryName countriesAndTerritories pais",
    "region": "regiao region macroregion",
    "state": "state estado uf Province/State province provincia sub_region_1 RegionName",
    "city": "city municipio municipality nome_munic cidade county sub_region_2 metro_area Admin2",
    "place": "place location spatial_unit local localidade entity area_name location_name",
}
CODE_COLUMNS = {
    "country": "geoId country_code country_region_code iso3 countryterritoryCode",
    "state": "coduf iso_3166_2_code",
    "city": "codmun codigo_ibge city_ibge_code ibgeID fips",
    "place": "iso_code code area_code location_code",
}
HINTS = " ".join([*NAME_COLUMNS.values(), *CODE_COLUMNS.values()]).split()
# Brazil's files name a state by its two letters alone.
STATES = dict(
    entry.split(" ", 1)
    for entry in [
        "ac acre",
        "al alagoas",
        "ap amapa",
        "am amazonas",
        "ba bahia",
        "ce ceara",
        "df distrito federal",
        "es espirito santo",
        "go goias",
        "ma maranhao",
        "mt mato grosso",
        "ms mato grosso do sul",
        "mg minas gerais",
        "pa para",
        "pb paraiba",
        "pr parana",
        "pe pernambuco",
        "pi piaui",
        "rj rio de janeiro",
        "rn rio grande do norte",
        "rs rio grande do sul",
        "ro rondonia",
        "rr roraima",
        "sc santa catarina",
        "sp sao paulo",
        "se sergipe",
        "to tocantins",
    ]
)
SYNONYMS = {"brasil": "brazil", "korea south": "south korea", "us": "united states"}
STATE_PREFIX = re.compile(r"^(state of|estado d[eoa]) ")
ALL = "all"  # as `place`: the sum of every place
TOTAL = re.compile(
    r"(.+ |sub)?total(s|e|es)?( (geral|general|all|ages?|regions?))?|sum|soma|overall|national"
    r"|nationwide|statewide|world|(ins)?gesamt|alle|tod[oa]s|tous|tutti|both( sexes)?|persons|all"
    r"|all (ages?|age groups|sexes|genders|persons|people|races|areas|places|locations|regions"
    r"|states|countries|counties|provinces|districts|cities|hospitals)"
)
QUALIFIER = re.compile(rf"^({'|'.join(LEVELS)})\s*:\s*(.*)", re.I)


def is_total(label: str) -> bool:
    return bool(TOTAL.fullmatch(fold(label)))


def spellings(text: str, level: str) -> set[str]:
    name = fold(text)
    bare = STATE_PREFIX.sub("", name)
    names = {name, bare, SYNONYMS.get(name, name)}
    if level == "state" or bare != name:
        names |= {each for pair in STATES.items() if bare in pair for each in pair}
    if level == "city":
        names.add(fold(re.sub(r"/[A-Z]{2}$", "", text)))
        names.add(name[:6] if re.fullmatch(r"\d{7}", name) else name)  # IBGE's check digit
    return names | {each.lstrip("0") for each in names if each.isdigit()}


@dataclass(frozen=True)
class Place:
    """Level, text and whether that is a code, for each filled cell, from the widest level down."""

    cells: tuple[tuple[str, str, bool], ...]
    total: str = ""  # its label, if it is written as the total of narrower places

    @classmethod
    def of(cls, row: Mapping[str, str], roles: Mapping[str, tuple[str, bool]]) -> "Place":
        filled = {roles[c] for c, text in row.items() if text}
        totals = {roles[c][0]: text for c, text in row.items() if text and is_total(text)}
        cells = []
        for column, text in row.items():
            level, is_code = roles[column]
            if not text or level in totals:
                continue
            if is_code and level == "city" and len(text) <= 2:
                level = "state"  # Brasil.IO puts a state's code in the city's column
            elif column.lower() == "coduf" and ("state", False) in {*roles.values()} - filled:
                continue  # the Ministry gives the whole country a state's code
            elif level == "region" and fold(text) == "brasil":
                level = "country"
            elif level == "place" and STATE_PREFIX.match(fold(text)):
                level = "state"
            cells.append((level, text, is_code))
        cells.sort(key=lambda cell: (LEVELS.index(cell[0]), cell[2]))
        return cls(tuple(cells), next(iter(totals.values()), ""))

    @property
    def level(self) -> str:
        return self.cells[-1][0] if self.cells else "place"

    @cached_property
    def own(self) -> set[str]:
        return self._spellings(cell for cell in self.cells if cell[0] == self.level)

    @cached_property
    def above(self) -> set[str]:
        return self._spellings(cell for cell in self.cells if cell[0] != self.level)

    @cached_property
    def names(self) -> list[str]:
        """One for each level, from its own upward."""
        return list({level: text for level, text, _ in reversed(self.cells)}.values())

    @property
    def identity(self) -> tuple[str, ...]:
        return self.level, *map(fold, self.names)

    @property
    def code(self) -> str | None:
        """A country's is ISO 3166's two letters. Any other is the file's own."""
        own = [(text, is_code) for level, text, is_code in self.cells if level == self.level]
        codes = [text for text, is_code in own if is_code or re.fullmatch(r"[A-Z\d]{2}", text)]
        if self.level == "country" or any(len(code) == 3 and code.isalpha() for code in codes):
            return country_code(text for text, _ in reversed(own)) or next(iter(codes), None)
        return next(iter(codes), None)

    @staticmethod
    def _spellings(cells: Iterable[tuple[str, str, bool]]) -> set[str]:
        return {name for level, text, _ in cells for name in spellings(text, level)}


def country_code(names: Iterable[str]) -> str | None:
    import pycountry

    for name in names:
        with contextlib.suppress(LookupError):
            known = SYNONYMS.get(fold(name), name)
            return None if known.isdigit() else pycountry.countries.lookup(known).alpha_2
    return None


class Query:
    """A name or code, with a level or a wider place if needed: "city:Bom Jesus, PI"."""

    def __init__(self, text: str) -> None:
        self.text = text
        qualified = QUALIFIER.match(text)
        self.level = qualified[1].lower() if qualified else None
        text = qualified[2] if qualified else text
        first, *wider = text.split(",")
        self.readings = [(self._names(text), []), (self._names(first), [*map(self._names, wider)])]

    def is_(self, place: Place) -> bool:
        if not place.cells:
            return bool(place.total) and fold(place.total) == fold(self.text)
        return self.level in (None, place.level) and any(
            names & place.own and all(each & place.above for each in wider)
            for names, wider in self.readings
        )

    def holds(self, place: Place) -> bool:
        return bool(self.readings[0][0] & place.above)

    def choose(self, places: Iterable[Place], key: str, file: str) -> list[Place]:
        """The place itself; or, if the table has only its parts, the widest of those."""
        places = [place for place in places if place.cells or self.is_(place)]
        if found := [place for place in places if self.is_(place)]:
            if len(options := describe(found)) > 1:
                raise UserError(
                    f"{key}.place={self.text} matches {len(options)} places in {file}. "
                    f"Choose one of: {quoted(options)}."
                )
            return found
        if parts := [place for place in places if self.holds(place)]:
            widest = min(LEVELS.index(place.level) for place in parts)
            return [place for place in parts if place.level == LEVELS[widest]]
        mend = suggestion(
            self.text, dict.fromkeys(place.names[0] for place in places if place.cells)
        )
        raise UserError(f"{key}.place: {file} has no place {self.text!r}. {mend}")

    @staticmethod
    def _names(text: str) -> set[str]:
        return spellings(text, "city") - {STATE_PREFIX.sub("", fold(text))} | {fold(text)}


def describe(places: Iterable[Place]) -> list[str]:
    """For each distinct place, a value of `place` that picks it among these."""
    distinct = list({place.identity: place for place in places if place.cells}.values())
    plain = [f"{place.level}:{place.names[0]}" for place in distinct]
    return [
        ", ".join([name, *place.names[1:]]) if plain.count(name) > 1 else name
        for name, place in zip(plain[:200], distinct)
    ]


def quoted(options: Iterable[str]) -> str:
    return listing(f"'{option}'" for option in options)
