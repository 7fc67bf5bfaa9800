"""District outlines from GeoJSON, joined to the population by name."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.numerics.arrays import Array
from covidray.tables.formats.containers import existing_file
from covidray.tables.formats.delimited import detect_encoding
from covidray.tables.text import fold

LARGEST_FILE = 200 * 1024**2
MAX_POINTS = 150  # of a ring; enough for a small map
ABBREVIATIONS = {"jd": "jardim", "cid": "cidade", "vl": "vila", "sta": "santa", "sto": "santo"}
DECIMALS = 6  # of a degree, which is about 10 cm


def read_shapes(
    path: str | Path,
    districts: Sequence[str],
    key: str = "population.shapes",
    aliases: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the outlines, as rows of district, ring, x and y, and notes.

    The join is on the property that names most districts. `aliases` are other names and codes, each
    with its district.
    """
    path = existing_file(path, key)
    if path.stat().st_size > LARGEST_FILE:
        raise UserError(f"{key}: {path.name} is over 200 MB, the limit. Simplify it.")
    known = {_plain(alias): name for alias, name in (aliases or {}).items()}
    known |= {_plain(name): name for name in districts}
    try:
        features = json.loads(path.read_text(encoding=detect_encoding(path)))["features"]
        properties = [feature.get("properties") or {} for feature in features]
        rings = [list(_outer_rings(feature["geometry"])) for feature in features]
        fields = dict.fromkeys(name for each in properties for name in each)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise UserError(
            f"{key}: {path.name} is not a GeoJSON FeatureCollection ({error})."
        ) from error
    joins = [[known.get(_plain(each.get(field))) for each in properties] for field in fields]
    names = max(joins, key=lambda join: len(set(join) - {None}), default=[])
    outlines = [(name, ring) for name, own in zip(names, rings) if name for ring in own]
    if not outlines:
        raise UserError(
            f"{key}: no polygon in {path.name} is named like a district or place "
            f"({listing(districts, 4) or 'there are none'})."
        )
    table = pd.concat(
        pd.DataFrame({"district": name, "ring": number, "x": ring[:, 0], "y": ring[:, 1]})
        for number, (name, ring) in enumerate(outlines)
    )
    missing = sorted(set(districts) - set(table.district))
    notes = [f"{path.name}: no shape for {listing(missing)}."] if missing else []
    return table.round(DECIMALS), notes


def _plain(name: object) -> str:
    return " ".join(ABBREVIATIONS.get(word, word) for word in fold(name).split())


def _outer_rings(geometry: Any) -> Iterator[Array]:
    if geometry and geometry["type"] in ("Polygon", "MultiPolygon"):
        coordinates = geometry["coordinates"]
        for polygon in [coordinates] if geometry["type"] == "Polygon" else coordinates:
            ring = np.asarray_chkfinite(polygon[0], float)[:, :2]
            yield ring[:: -(-len(ring) // MAX_POINTS)]
