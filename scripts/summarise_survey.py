"""Measure the summary figures behind the synthetic city.

python scripts/summarise_survey.py clusterized_df.feather distritos.csv data/sao_paulo.json
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

CREDIT = (
    "Summary figures measured from Metrô-SP's Origem-Destino 2017 survey, as filtered and "
    "grouped by G. Thomaz (2020). No person's record is held."
)
DECADES = range(10)


def shares(rows: pd.Series, columns: pd.Series, index: range, kinds: range) -> list[list[float]]:
    table = pd.crosstab(rows.to_numpy(), columns.to_numpy())
    table = table.reindex(index=index, columns=kinds, fill_value=0)
    return table.div(table.sum(axis=1).clip(lower=1), axis=0).round(4).to_numpy().tolist()


def households(people: pd.DataFrame) -> dict[str, object]:
    people = people.sort_values(["home_id", "idade"], ascending=[True, False])
    home = people.groupby("home_id")
    rank, size = home.cumcount(), home["idade"].transform("size")
    elder = home["decade"].shift()
    first, second, later = rank == 0, rank == 1, rank > 1
    return {
        "size_shares": (np.bincount(size[first]) / first.sum()).round(5).tolist(),
        "eldest_decade_by_size": shares(
            size[first].clip(upper=5), people.decade[first], range(6), DECADES
        ),
        "second_decade_by_eldest": shares(elder[second], people.decade[second], DECADES, DECADES),
        "next_decade_by_elder": shares(elder[later], people.decade[later], DECADES, DECADES),
    }


def layer(people: pd.DataFrame, name: str) -> dict[str, float]:
    members = people[people[name].notna()]
    sizes = members[f"{name}_cluster"].value_counts()
    figures = {"size_mean": sizes.mean(), "size_sd": sizes.std()}
    if name != "home":
        away = members[members[name] != members.home]
        distance = np.hypot(away[f"{name}_x"] - away.home_x, away[f"{name}_y"] - away.home_y)
        figures |= {"near_home": 1 - len(away) / len(members), "trip_metres": distance.mean()}
    return {key: round(float(value), 3) for key, value in figures.items()}


def main(survey: str, zones_path: str, target: str) -> None:
    people = pd.read_feather(survey)
    people["decade"] = (people.idade // 10).astype(int)
    zones = pd.read_csv(zones_path, sep=";").set_index("zona").distrito.str.strip()
    districts = []
    for name, residents in people.groupby(people.home.map(zones), sort=False):
        own = zones.index[zones == name]
        away = {kind: people[kind][people[kind] != people.home] for kind in ("work", "school")}
        districts.append(
            {
                "name": name,
                "zones": [int(own.min()), int(own.max())],
                "residents": len(residents),
                "mean_age": round(residents.idade.mean(), 1),
                "centre": [round(residents[axis].mean()) for axis in ("home_x", "home_y")],
                "spread": round(np.sqrt(residents[["home_x", "home_y"]].var().mean())),
                **{kind: int(places.isin(own).sum()) for kind, places in away.items()},
            }
        )
    band = (people.idade // 5).astype(int)
    figures = {
        "format": 1,
        "credit": CREDIT,
        "households": households(people),
        "working_by_five_years": people.work.notna().groupby(band).mean().round(4).tolist(),
        "studies_by_five_years": shares(band, people.studies.astype(int), range(20), range(1, 7)),
        "layers": {name: layer(people, name) for name in ("home", "work", "school")},
    }
    lines = [f"{json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in figures.items()]
    rows = ",\n".join(json.dumps(district, ensure_ascii=False) for district in districts)
    text = "{\n" + ",\n".join([*lines, f'"districts": [\n{rows}\n]']) + "\n}\n"
    Path(target).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
