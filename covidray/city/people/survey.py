"""São Paulo's Origem-Destino survey: as published, or as the thesis prepared it."""

from pathlib import Path

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.base.files import read_bundled_json
from covidray.city.layout import build_network
from covidray.city.network import NO_GROUP, Districts, Network, locate_districts
from covidray.city.people.groups import cluster, groups_from_ids
from covidray.city.people.table import read_ages, read_groups, read_places, unique_ids
from covidray.city.settings import Survey
from covidray.numerics.arrays import Array
from covidray.tables.table import Table
from covidray.tables.values import labels

RAW_NAMES = {
    "id": "id_pess",
    "home_id": "id_dom",
    "idade": "idade",
    "home": "zona",
    "home_x": "co_dom_x",
    "home_y": "co_dom_y",
    "work": "zonatra1",
    "work_x": "co_tr1_x",
    "work_y": "co_tr1_y",
    "school": "zona_esc",
    "school_x": "co_esc_x",
    "school_y": "co_esc_y",
    "studies": "estuda",
}
PLACES = {"neighbourhood": "home", "work": "work", "school": "school"}


def load_survey(path: str | Path, settings: Survey) -> tuple[Network, list[str]]:
    """Return the survey's network, and notes on how it was read."""
    table = Table(path, settings, "population", [*RAW_NAMES, *RAW_NAMES.values()])
    raw = table.find(["id_pess"]) is not None
    published = [
        layer
        for layer, place in PLACES.items()
        if settings.groups == "published" and table.find([f"{place}_cluster"])
    ]
    needed = ["id", "home_id", "idade", "home"]
    for layer, place in PLACES.items():
        fresh = [place, f"{place}_x", f"{place}_y", *(["studies"] if layer == "school" else [])]
        needed += [f"{place}_cluster"] if layer in published else fresh
    needed += ["muni_dom"] if raw and settings.municipality is not None else []
    spelled = {name: RAW_NAMES.get(name, name) if raw else name for name in [*needed, *RAW_NAMES]}
    column = {name: found for name, text in spelled.items() if (found := table.find([text]))}
    if missing := [spelled[name] for name in dict.fromkeys(needed) if name not in column]:
        raise UserError(
            f"population.path: {table.name} lacks the survey's column(s) {listing(missing)}. "
            "For another table of people, use population=people."
        )
    rows = table.read(column.values())
    if raw:
        rows = _thesis_filter(table, rows, column, settings)
    ids = unique_ids(table, rows[column["id"]])

    def zones(place: str) -> Array:
        zone = table.numbers(rows[column[place]])
        return zone.where(zone > 0, NO_GROUP).to_numpy().astype(np.int64)

    def places(place: str) -> Array:
        return read_places(table, rows, column[f"{place}_x"], column[f"{place}_y"])

    layers = {"household": read_groups(table, rows[column["home_id"]])}
    for layer, place in PLACES.items():
        if layer in published:
            layers[layer] = read_groups(table, rows[column[f"{place}_cluster"]])
        else:
            split = groups_from_ids(rows[column["studies"]]) if layer == "school" else None
            size = getattr(settings.group_sizes, layer)
            layers[layer] = cluster(places(place), zones(place), size, settings.seed, split)
    how = ", ".join(f"{k} {'as published' if k in published else 'by k-means'}" for k in PLACES)
    table.note(f"Read {len(rows):,} people. Groups: {how}.")
    located = "home_x" in column and "home_y" in column
    districts = _districts(zones("home"), places("home") if located else None)
    age = read_ages(table, rows[column["idade"]])
    return build_network(age, layers, districts=districts, ids=ids), table.notes


def _thesis_filter(
    table: Table, trips: pd.DataFrame, column: dict[str, str], settings: Survey
) -> pd.DataFrame:
    """Return a row for each person who lives, works and studies in the city (Thomaz 2020)."""
    ids = labels(trips[column["id"]])
    table.refuse(ids, ids == "", "is blank. Every person needs an id.")
    people = trips[~ids.duplicated().to_numpy()]
    steps = [f"{len(trips):,} trips, {len(people):,} people"]
    if settings.municipality is not None:
        people = people[table.numbers(people[column["muni_dom"]]) == settings.municipality]
        steps.append(f"{len(people):,} in municipality {settings.municipality}")
    if settings.last_zone is not None:
        for place in ("work", "school"):
            people = people[~(table.numbers(people[column[place]]) > settings.last_zone)]
        steps.append(f"{len(people):,} with no job or school beyond zone {settings.last_zone}")
    if people.empty:
        raise UserError(
            f"{table.name}: nobody passes the filter ({'; '.join(steps)}). "
            "Change population.municipality or population.last_zone; null turns each off."
        )
    table.note("; ".join(steps) + ".")
    return people


def _districts(zone: Array, places: Array | None) -> Districts:
    districts = read_bundled_json("sao_paulo.json")["districts"]
    of_person = np.full(len(zone), -1)
    for number, district in enumerate(districts):
        first, last = district["zones"]
        of_person[(zone >= first) & (zone <= last)] = number
    return locate_districts([district["name"] for district in districts], of_person, places)
