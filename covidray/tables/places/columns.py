"""Which columns name places, and how wide each one's are."""

import re
from typing import NamedTuple

from covidray.tables.cells import Cells, Column, combined_codes, count_of
from covidray.tables.places.place import LEVELS, Query
from covidray.tables.settings import ALL, EACH, DatedTable, is_none
from covidray.tables.table import Table
from covidray.tables.text import fold, words_in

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
# Any other header names places if it has one of the first words, and no others but the second.
PLACE_WORDS = frozenset(
    "country countries nation region regions state states province provinces territory county city "
    "town village parish borough district districts area zone place location locality jurisdiction "
    "geography geo board prefecture municipality canton department division governorate oblast "
    "lga pais regiao estado municipio distrito provincia departamento comuna ccaa comunidad "
    "entidad bairro regione comune pays departement dep reg commune bundesland landkreis kreis "
    "kanton bezirk land gemeente provincie kommune kommun fylke kraj okres wojewodztwo powiat "
    "provinsi kabupaten регион 都道府県 都道府県名 省份 地区".split()
)
CODE_WORDS = frozenset("code codes id cod codigo codice iso fips abbr abbreviation sigla".split())
QUALIFYING_WORDS = CODE_WORDS | frozenset(
    "name names nome nombre nom naam denominazione of de di residence residencia health hhs nhs "
    "who reporting geographic value autonoma or and".split()
)
FLAG_LABELS = 4  # that are looked at: a flag has no, yes and blank, so a fourth rules it out
MAX_SEARCHED = 50_000  # labels of a column, in which a place is sought


class PlaceColumn(NamedTuple):
    name: str
    level: str
    is_code: bool = False


def known_columns(table: Table, settings: DatedTable) -> list[PlaceColumn]:
    """Return the columns that the user names, widest first; or those whose headers give a level."""
    if is_none(settings.place_column):
        return []
    if settings.place_column:
        names = table.named_sum(settings.place_column, "place_column")
        unnamed = LEVELS[LEVELS.index("place") :]
        levels = unnamed if len(names) <= len(unnamed) else LEVELS
        return [PlaceColumn(name, level) for name, level in zip(names, levels)]
    return [
        PlaceColumn(column, level, are_codes)
        for are_codes, known in ((False, NAME_COLUMNS), (True, CODE_COLUMNS))
        for level, names in known.items()
        for name in names.split()
        if (column := table.find([name]))
    ]


def names_places(header: str) -> bool:
    words = set(words_in(header))
    return bool(words & PLACE_WORDS) and words <= PLACE_WORDS | QUALIFYING_WORDS


def place_columns(table: Table, settings: DatedTable, cells: Cells) -> list[PlaceColumn]:
    """Return the known columns, and if a place is asked for, any that divide those further."""
    found = [each for each in known_columns(table, settings) if each.name in cells.columns]
    if not settings.place_column:
        found = [each for each in found if each.is_code or not _is_a_flag(cells[each.name])]
    if settings.place_column or not settings.place:
        return found
    others = [name for name in cells.columns if name not in (each.name for each in found)]
    likely = [name for name in others if names_places(name) and len(cells[name].labels) > 1]
    likely = [name for name in likely if not _is_a_flag(cells[name])]
    if not found:
        holding = [
            name for name in _columns_holding(settings.place, cells, others) if name not in likely
        ]
        likely += holding[:1]
    likely.sort(key=lambda name: (len(cells[name].labels), is_code(name)))
    for name in likely:
        found += _as_narrower(name, found, cells)
    return found


def is_code(header: str) -> bool:
    return bool(set(words_in(header)) & CODE_WORDS)


def _is_a_flag(column: Column) -> bool:
    """Return whether a column is true or false: a "state" may be whether there is an outbreak."""
    said = {fold(label) for label in column.labels[:FLAG_LABELS]} - {""}
    return said in ({"0"}, {"0", "1"}, {"false"}, {"false", "true"})


def _columns_holding(place: str, cells: Cells, names: list[str]) -> list[str]:
    if fold(Query(place).name) in (ALL, EACH):
        return []
    has_letters = re.search(r"[^\W\d]", place)
    texts = [name for name in names if not (has_letters and cells[name].holds_numbers)]
    holding = [
        name for name in texts if fold(place) in map(fold, cells[name].labels[:MAX_SEARCHED])
    ]
    # A code may also turn up among the counts or the rows' numbers, but on fewer rows.
    return sorted(holding, key=lambda name: -_rows_with(cells[name], place))


def _rows_with(column: Column, place: str) -> int:
    return int(column.is_among(x for x in column.labels if fold(x) == fold(place)).sum())


def _as_narrower(name: str, found: list[PlaceColumn], cells: Cells) -> list[PlaceColumn]:
    """Return the column as a new level, or an alias of the narrowest, or not at all if wider."""
    if not found:
        return [PlaceColumn(name, "place", is_code(name))]
    narrowest = max(LEVELS.index(each.level) for each in found)
    so_far = cells.combinations(each.name for each in found)
    if count_of(combined_codes(so_far, cells[name].labelled.codes)) == count_of(so_far):
        is_alias = len(cells[name].labels) == count_of(so_far)
        return [PlaceColumn(name, LEVELS[narrowest], is_code(name))] if is_alias else []
    free = LEVELS[max(narrowest + 1, LEVELS.index("place")) :]
    return [PlaceColumn(name, free[0], is_code(name))] if free else []
