"""Any table of people: their ids, ages, districts and groups."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covidray.base.ages import OLDEST_AGE, UNKNOWN_AGE
from covidray.base.errors import UserError, listing
from covidray.city.layout import build_network
from covidray.city.network import NO_GROUP, Districts, Network, locate_districts
from covidray.city.people.cover import cover_columns, read_cover
from covidray.city.people.groups import cluster, groups_from_ids
from covidray.city.settings import People, PeopleColumns
from covidray.numerics.arrays import Array
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

COLUMN_NAMES = {
    "id": ("id", "person_id", "person", "node", "pid", "id_pess"),
    "age": ("age", "idade", "edad", "age_years"),
    "district": ("district", "distrito", "borough"),
    "x": ("x", "home_x", "longitude", "lon"),
    "y": ("y", "home_y", "latitude", "lat"),
}
GROUP_NAMES = {
    "household": ("household", "household_id", "home_id", "hh_id"),
    "neighbourhood": ("neighbourhood", "neighbourhood_id", "neighborhood", "neighborhood_id"),
    "work": ("work", "work_id", "workplace", "workplace_id"),
    "school": ("school", "school_id"),
}
HINTS = [name for names in (*COLUMN_NAMES.values(), *GROUP_NAMES.values()) for name in names]
ALWAYS_PLAUSIBLE = 30  # people in a group
NEVER_PLAUSIBLE = 5000
PLACEHOLDERS = {"0", "-1", "-9", "-99", "999", "9999", "99999", "-", "none", "unknown", "no"}
SMALL_GROUP = 10  # people, who may well be one group under any label
# How many times the next largest makes a group suspect: if labelled like "none", and otherwise.
TIMES_IF_PLACEHOLDER, TIMES_IF_NAMED = 3, 10
LARGEST_CLUSTER = 20  # times the size that was asked for


@dataclass(frozen=True)
class Roster:
    """The people of a network, apart from their contacts."""

    ids: pd.Series | None
    age: Array
    districts: Districts | None
    cover: dict[str, Array] = field(default_factory=dict)  # as in `Network`


def find_columns(table: Table, given: PeopleColumns) -> dict[str, str]:
    found = {
        role: table.require_named(name, f"columns.{role}")
        if name
        else table.find(COLUMN_NAMES[role])
        for role, name in given
    }
    return {role: column for role, column in found.items() if column}


def read_roster(table: Table, rows: pd.DataFrame, columns: dict[str, str]) -> Roster:
    ids = unique_ids(table, rows[columns["id"]]) if "id" in columns else None
    blank = pd.Series(np.nan, rows.index, name="age")
    districts = None
    if "district" in columns:
        places = None
        if "x" in columns and "y" in columns:
            places = read_places(table, rows, columns["x"], columns["y"])
        districts = districts_from_names(labels(rows[columns["district"]]), places)
    return Roster(ids, read_ages(table, rows.get(columns.get("age"), blank)), districts)


def districts_from_names(names: pd.Series, places: Array | None) -> Districts | None:
    folded = names.map({name: fold(name) or None for name in names.unique()})
    number, distinct = pd.factorize(folded, sort=True)
    spelled = names.groupby(number).first().drop(-1, errors="ignore")
    return locate_districts(spelled.tolist(), number, places) if len(distinct) else None


def read_places(table: Table, rows: pd.DataFrame, x: str, y: str) -> Array:
    return np.stack([table.numbers(rows[x]), table.numbers(rows[y])], axis=1)


def unique_ids(table: Table, column: pd.Series) -> pd.Series:
    ids = labels(column)
    table.refuse(ids, ids == "", "is blank. Every person needs an id.")
    table.refuse(ids, ids.duplicated(), "is a duplicate id. Keep one row for each person.")
    return ids


def read_ages(table: Table, column: pd.Series) -> Array:
    age = table.numbers(column)
    table.refuse(column, (age < 0) | (age > OLDEST_AGE), "is not an age. Leave unknown ages blank.")
    return age.fillna(UNKNOWN_AGE).to_numpy().astype(np.uint8)


def read_groups(table: Table, column: pd.Series, largest: int | None = None) -> Array:
    """Return each person's group. Refuse the giant one of a constant or a stand-in for "none"."""
    groups = groups_from_ids(column)
    sizes = np.bincount(groups[groups != NO_GROUP], minlength=1)
    if not sizes.any():
        raise UserError(f"{table.name}: column {column.name!r} is blank, so it makes no groups.")
    top = labels(column).iloc[int(np.argmax(groups == sizes.argmax()))]
    others = np.delete(sizes, sizes.argmax())
    runner_up = others.max(initial=0)
    if largest is None:
        stands_out = sizes.max() > max(TIMES_IF_PLACEHOLDER * runner_up, SMALL_GROUP)
        stand_in = top.lower() in PLACEHOLDERS and stands_out
        outsized = sizes.max() > max(ALWAYS_PLAUSIBLE, TIMES_IF_NAMED * runner_up)
        constant = sizes.max() == len(groups) > SMALL_GROUP
        giant = stand_in or outsized or constant or sizes.max() > NEVER_PLAUSIBLE
    else:
        giant = sizes.max() > largest
    if giant:
        raise UserError(
            f"{table.name}: {sizes.max():,} people share the id {top!r} in column {column.name!r}, "
            "which would make one giant group. Leave the id blank for people in no group, or, "
            f"if it is real, use population=people with population.largest_group={sizes.max()}."
        )
    return groups


def load_people(settings: People) -> tuple[Network, list[str]]:
    """Return the network of a table of people, and notes on how it was read."""
    named = [*settings.columns.model_dump().values(), *settings.groups.values()]
    table = Table(settings.path, settings, "population", [*HINTS, *named])
    columns = find_columns(table, settings.columns)
    groups = {
        layer: table.require_named(name, f"groups.{layer}")
        for layer, name in settings.groups.items()
    }
    if not groups:
        found = {layer: table.find(names) for layer, names in GROUP_NAMES.items()}
        groups = {k: name for k, name in found.items() if name and k not in settings.clusters}
    clusters = {
        layer: {
            role: table.require_named(name, f"clusters.{layer}.{role}")
            for role, name in spec
            if isinstance(name, str)
        }
        for layer, spec in settings.clusters.items()
    }
    if not groups and not clusters:
        raise UserError(
            f"{table.name}: no column of group ids was recognised. Name one, as in "
            f"population.groups.household=COLUMN. The columns are: {listing(table.columns, 20)}."
        )
    clustered = [name for roles in clusters.values() for name in roles.values()]
    covering = cover_columns(table, settings).values()
    rows = table.read([*columns.values(), *groups.values(), *clustered, *covering])
    roster = read_roster(table, rows, columns)
    layers = {
        k: read_groups(table, rows[name], settings.largest_group) for k, name in groups.items()
    }
    for layer, roles in clusters.items():
        zone, split = (
            groups_from_ids(rows[roles[role]]) if role in roles else np.zeros(len(rows), np.int32)
            for role in ("within", "split_by")
        )
        places = read_places(table, rows, roles["x"], roles["y"])
        layers[layer] = cluster(places, zone, settings.clusters[layer].size, settings.seed, split)
        crowd = np.bincount(layers[layer] + 1, minlength=2)[1:].max()
        if crowd > (settings.largest_group or LARGEST_CLUSTER * settings.clusters[layer].size):
            raise UserError(
                f"{table.name}: {crowd:,} people share one {roles['x']!r} and {roles['y']!r}, "
                "which would make one giant group. Leave unknown coordinates blank, or set "
                f"population.largest_group={crowd}."
            )
    used = listing((f"{role} from {name!r}" for role, name in (columns | groups).items()), 40)
    table.note(f"Read {len(rows):,} people: {used}.")
    cover, is_synthetic = read_cover(table, rows, settings), "synthetic" in table.name.lower()
    network = build_network(
        roster.age,
        layers,
        districts=roster.districts,
        ids=roster.ids,
        cover=cover,
        synthetic=is_synthetic,
    )
    return network, table.notes
