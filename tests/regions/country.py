"""A small synthetic country, for the tests of regions."""

from pathlib import Path

import pandas as pd

from covidray.config.composition import Command, compose
from covidray.studies.shared.regions import load_regional_setting

REGIONS = pd.DataFrame(
    {
        "code": ["A", "B", "C"],
        "name": ["Alpha", "Beta", "Gamma"],
        "population": [400_000, 90_000, 20_000],
        "ward_beds": [1600, 300, 100],
        "icu_beds": [400, 90, 20],
        "lat": [45.0, 45.3, 44.0],
        "lon": [9.0, 9.4, 11.0],
    }
)
COMMUTERS = pd.DataFrame(
    {"origin": list("AABBC"), "destination": list("BCACB"), "people": [9000, 40, 12_000, 700, 300]}
)
FILES = "regions.path=regions.csv", "regions.travel=commuting.csv"
SMALL = *FILES, "population.size=9000", "regions.smallest_sample=2000", "regions.seeded=[A]"


def write_country(regions=REGIONS, commuters=COMMUTERS):
    regions.to_csv("regions.csv", index=False)
    commuters.to_csv("commuting.csv", index=False)


def setting(*keys):
    config = compose(Command(list(keys))).runs[0].config
    if isinstance(config, Exception):
        raise config
    return load_regional_setting(config, config.regions, config.decided_by)


def write(name, text):
    Path(name).write_text(text)
    return name
