"""Synthetic stand-ins for the files that the manual's commands name."""

from pathlib import Path

import numpy as np
import pandas as pd

from covidray.cli.subcommands.examples import EXAMPLES
from tests.forecasting import hubs

PEOPLE = 1200


def write_inputs():
    rng = np.random.default_rng(0)
    for name, table in {
        "beds": pd.read_csv(EXAMPLES / "advice" / "synthetic_counts.csv", comment="#"),
        "ages": pd.DataFrame(
            {"age": ["0-19", "20-39", "40-64", "65+"], "people": [27, 31, 29, 13]}
        ),
        "phases": pd.DataFrame({"start": ["2020-03-01", "2020-06-01"], "phase": ["open", "shut"]}),
        **_counts(rng),
        **_regions(),
        **_network(rng),
    }.items():
        table.to_csv(f"{name}.csv", index=False)


def write_hub():
    hubs.make_hub(hubs.task("wk inc flu hosp", hubs.QUANTILE, rounds=hubs.SATURDAYS[[0, 1, 12]]))
    hubs.with_counts_and_models()
    Path("hub").rename("flu-hub")


def _counts(rng):
    dates = pd.date_range("2020-02-15", periods=450)
    day = np.arange(len(dates))
    waves = np.exp(-(((day - 120) / 45) ** 2)) + np.exp(-(((day - 380) / 70) ** 2))
    deaths = {"country": "Chile", "population": 19_000_000, "new_deaths": rng.poisson(120 * waves)}
    beds = {"type": "srag", "hospitalized": rng.poisson(5000 * waves)}
    change = np.where(day > 35, -40, 0)
    mobility = {"workplaces": change, "mean_retail_grocery_parks": change}
    return {
        "deaths": pd.DataFrame({"date": dates, **deaths}),
        "hospital": pd.DataFrame({"date": dates, **beds})[:150],
        "mobility": pd.DataFrame({"date": dates, **mobility})[:150],
    }


def _regions():
    counts = pd.read_csv(EXAMPLES / "advice" / "synthetic_counts.csv", comment="#")
    names = ["North", "South"]
    return {
        "regional": pd.concat([counts.assign(region=name) for name in names]),
        "regions": pd.DataFrame({"name": names, "population": 3_000_000, "beds": [1100, 4000]}),
    }


def _network(rng):
    person = np.arange(PEOPLE)
    home = person // 3
    people = {"id": person, "years": rng.integers(90, size=PEOPLE), "home_id": home}
    places = {"east": home % 20, "north": home // 20, "zone": home // 100}
    source = np.repeat(person, 4)
    target = (source + np.tile([1, 2, 7, 50], PEOPLE)) % PEOPLE
    return {
        "people": pd.DataFrame(people | places),
        "edges": pd.DataFrame({"source": source, "target": target}),
    }
