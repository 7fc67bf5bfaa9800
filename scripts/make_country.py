"""Write the synthetic country of `covidray example regions`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.regions.mixing import gravity_commuters

FOLDER = Path(__file__).parents[1] / "data" / "examples" / "regions"
# Code, name, people, beds for each 1,000, the share aged 65 and over, and its cell of the map.
REGIONS = [
    ("N", "Northern Hills", 90_000, 1.6, 0.27, (0.5, 2)),
    ("F", "Forest", 60_000, 1.3, 0.24, (1.5, 2)),
    ("W", "West Coast", 210_000, 2.2, 0.21, (0, 1)),
    ("C", "Capital", 620_000, 3.0, 0.14, (1, 1)),
    ("E", "Eastern Plain", 150_000, 1.8, 0.19, (2, 1)),
    ("S", "Southern Ports", 280_000, 2.4, 0.17, (0.5, 0)),
    ("I", "Island", 40_000, 1.5, 0.25, (2.8, -0.7)),
]
SPACING = 0.45  # degrees. The country lies in the open sea, where the equator meets the meridian
ICU_SHARE = 0.15
BANDS = {(0, 19): 0.27, (20, 39): 0.32, (40, 64): 0.41}  # of those under 65


def main() -> None:
    table = pd.DataFrame(REGIONS, columns=["code", "name", "population", "beds", "old", "cell"])
    table[["lon", "lat"]] = (np.array(table.cell.tolist()) * [1, 0.866] * SPACING).round(3)
    beds = table.beds * table.population / 1000
    table["ward_beds"], table["icu_beds"] = (
        (beds * share).round().astype(int) for share in (1 - ICU_SHARE, ICU_SHARE)
    )
    columns = ["code", "name", "population", "ward_beds", "icu_beds", "lat", "lon"]
    table[columns].to_csv(FOLDER / "synthetic_regions.csv", index=False)
    _commuting(table).to_csv(FOLDER / "synthetic_commuting.csv", index=False)
    _ages(table).to_csv(FOLDER / "synthetic_ages.csv", index=False)
    shapes = {"type": "FeatureCollection", "features": list(map(_hexagon, table.itertuples()))}
    (FOLDER / "synthetic_boundaries.geojson").write_text(json.dumps(shapes) + "\n")


def _commuting(table: pd.DataFrame) -> pd.DataFrame:
    flows = gravity_commuters(table.population.to_numpy(float), table[["lat", "lon"]].to_numpy())
    square = pd.DataFrame(flows.round().astype(int), table.code, table.code)
    pairs = square.rename_axis(index="origin", columns="destination").stack()
    return pairs[pairs > 0].reset_index(name="people")


def _ages(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for region in table.itertuples():
        shares = {band: share * (1 - region.old) for band, share in BANDS.items()}
        shares |= {(65, 79): 0.72 * region.old, (80, ""): 0.28 * region.old}
        rows += [
            (region.code, *band, round(own * region.population)) for band, own in shares.items()
        ]
    return pd.DataFrame(rows, columns=["code", "from_age", "to_age", "people"])


def _hexagon(region: Any) -> dict[str, Any]:
    radius = SPACING / np.sqrt(3) * (0.6 if region.name == "Island" else 1)
    angles = np.radians(np.arange(30, 391, 60))
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * radius + [region.lon, region.lat]
    geometry = {"type": "Polygon", "coordinates": [ring.round(3).tolist()]}
    return {"type": "Feature", "properties": {"code": region.code}, "geometry": geometry}


if __name__ == "__main__":
    main()
