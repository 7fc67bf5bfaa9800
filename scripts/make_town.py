"""Write the synthetic town of the measles example: 92% vaccinated, and one school at 50%."""

import numpy as np
import pandas as pd

from covidray.base.files import DATA
from covidray.city.synthetic import synthetic_city
from covidray.numerics.arrays import generator

PEOPLE, COVER, LOW_COVER = 6000, 0.92, 0.5
SCHOOLS, CLASS_SIZE, SCHOOL_AGES = ("North", "East", "South", "West"), 25, (5, 17)


def main() -> None:
    network, rng = synthetic_city(PEOPLE), generator("town")
    town = pd.DataFrame({"age": network.contacts.age})
    for layer in ("household", "neighbourhood", "work"):
        source, target, _ = network.edges(layer)
        group = np.arange(PEOPLE)  # named after its first member
        np.minimum.at(group, target, source)
        town[layer] = pd.Series(group, dtype="Int64").where(network.degrees(layer) > 0)
    pupils = town[town.age.between(*SCHOOL_AGES)]
    town["school"] = pd.Series(
        np.take(SCHOOLS, pupils.index * len(SCHOOLS) // PEOPLE), pupils.index
    )
    by_age = town.loc[pupils.index].groupby("school").age.rank(method="first") - 1
    town["class"] = town.school + (by_age // CLASS_SIZE).astype(int).astype(str)
    town["vaccinated"] = "yes"
    low, others = town.index[town.school == SCHOOLS[0]], town.index[town.school != SCHOOLS[0]]
    there = round(len(low) * (1 - LOW_COVER))
    for people, count in ((low, there), (others, round(PEOPLE * (1 - COVER)) - there)):
        town.loc[rng.choice(people, count, replace=False), "vaccinated"] = "no"
    town.to_csv(DATA / "examples" / "measles" / "synthetic_town.csv", index=False)


if __name__ == "__main__":
    main()
