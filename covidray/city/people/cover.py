"""Who is vaccinated or immune: from a column of a table of people, or from a table of districts."""

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.city.settings import CoverColumns
from covidray.numerics.arrays import Array
from covidray.tables.places.names import is_total
from covidray.tables.settings import Layout
from covidray.tables.table import Table
from covidray.tables.text import fold
from covidray.tables.values import labels

KINDS = tuple(CoverColumns.model_fields)
YES = {"yes", "y", "true", "t", "sim", "si", "oui", "ja", "vaccinated", "immune"}
NO = {"no", "n", "false", "f", "nao", "non", "nein", "unvaccinated", "susceptible"}
UNKNOWN = {"unknown", "not known"}
DISTRICT_NAMES = ("district", "distrito", "borough", "area", "name")
SHARE_NAMES = ("coverage", "cover", "share", "uptake", "percent")


def cover_columns(table: Table, given: CoverColumns) -> dict[str, str]:
    found = {}
    for kind in KINDS:
        name = getattr(given, kind)
        if name != "none":
            found[kind] = table.require_named(name, kind) if name else table.find([kind])
    return {kind: column for kind, column in found.items() if column}


def read_cover(table: Table, rows: pd.DataFrame, given: CoverColumns) -> dict[str, Array]:
    """Return each person's chance of each kind of cover, or NaN where the table does not say."""
    cover = {}
    for kind, column in cover_columns(table, given).items():
        try:
            cover[kind] = _chances(table, rows[column])
        except UserError as error:
            if getattr(given, kind):
                raise
            table.warn(f"Column {column!r} is not used. {error}")
        else:
            known = cover[kind][~np.isnan(cover[kind])]
            table.note(
                f"By column {column!r}, {known.mean():.1%} of {len(known):,} people are {kind}. "
                f"population.{kind}=none leaves it out."
            )
    return cover


def _chances(table: Table, column: pd.Series) -> Array:
    text = labels(column)
    words = text.map({each: fold(each) for each in text.unique()})
    is_word = words.isin(YES | NO | UNKNOWN)
    chances = table.numbers(text.mask(is_word, ""))
    table.refuse(column, (chances < 0) | (chances > 1), "is not yes, no or a chance from 0 to 1.")
    chances = chances.mask(words.isin(YES), 1).mask(words.isin(NO), 0)
    if chances.isna().all():
        raise UserError(f"{table.name}: column {column.name!r} is blank.")
    return chances.to_numpy(np.float32)


def read_district_cover(path: str, kind: str) -> dict[str, float]:
    """Return each district's coverage, from a table of districts and shares or percentages."""
    key, names = f"{kind}_by_district", (kind, *SHARE_NAMES)
    table = Table(path, Layout(), "disease.start", [*DISTRICT_NAMES, *names], path_key=key)
    district = table.find(DISTRICT_NAMES) or table.columns[0]
    others = [column for column in table.columns if column != district]
    share = table.find(names) or (others[0] if len(others) == 1 else None)
    if share is None:
        raise UserError(
            f"disease.start.{key}: {table.name} needs the columns 'district' and {kind!r}. "
            f"It has: {listing(table.columns, 20)}."
        )
    rows = table.read([district, share])
    rows = rows[~labels(rows[district]).map(is_total).astype(bool)]
    districts, text = labels(rows[district]), labels(rows[share])
    table.refuse(districts, districts.map(fold).duplicated(), "is there twice.")
    shares = table.numbers(text.str.rstrip("% "))
    if text.str.endswith("%").any() or shares.median() > 1:
        shares = shares / 100
    table.refuse(rows[share], (shares < 0) | (shares > 1), "is not a share or a percentage.")
    return dict(zip(districts[shares.notna()], shares.dropna().tolist()))
