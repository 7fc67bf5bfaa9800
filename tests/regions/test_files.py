"""The tables of a country: read however they are laid out, or refused by their row."""

import numpy as np
import pandas as pd
import pytest

from covidray import UserError
from covidray.regions.settings import LinkedRegions, as_table
from covidray.tables.linked.by_region import read_actions
from covidray.tables.linked.commuters import read_commuters
from covidray.tables.linked.members import read_members
from tests.regions.country import COMMUTERS, REGIONS, SMALL, setting, write, write_country

FLOWS = [[0, 9000, 40], [12_000, 0, 700], [0, 300, 0]]
MATRIX = ",A,B,C\nA,0,9000,40\nB,12000,0,700\nC,0,300,0\n"
LIST = COMMUTERS.to_csv(index=False)


@pytest.fixture(autouse=True)
def files(in_a_scratch_folder):
    write_country()


def members():
    return read_members(LinkedRegions(path="regions.csv"))


def commuters(text, homes=None):
    return read_commuters(as_table(write("travel.csv", text)), members(), homes)[0].tolist()


@pytest.mark.parametrize(
    "text, homes",
    [
        (LIST, None),
        (LIST.replace("origin,destination,people", "Home region,Work region,Flow"), None),
        (LIST.replace("origin,destination", "x,y"), "x"),
        (COMMUTERS[["people", "destination", "origin"]].to_csv(index=False, sep=";"), None),
        (COMMUTERS.replace({"A": "alpha", "B": "BETA", "C": "Gamma"}).to_csv(index=False), None),
        (LIST + "Total,Total,22040\n", None),
        ("origin" + MATRIX, None),
        ("from / to" + MATRIX, None),
        ("A,B,C,origin,Remarks\n0,9000,40,A,\n12000,0,700,B,rough\n0,300,0,C,\n", None),
        (MATRIX, "rows"),
        ("to,C,A,B\nA,,,12000\nB,300,9000,\nC,,40,700\n", None),
        (",C,A,B,Total\nA,0,0,12000,1\nB,300,9000,0,1\nC,0,40,700,1\nTotal,1,1,1,3\n", "columns"),
    ],
)
def test_commuters_are_the_same_in_any_layout(text, homes):
    assert commuters(text, homes) == FLOWS


def test_a_symmetric_matrix_needs_no_direction():
    assert commuters(",A,B,C\nA,0,5,1\nB,5,0,2\nC,1,2,0\n")[0] == [0, 5, 1]


@pytest.mark.parametrize(
    "text, said",
    [
        (LIST + "A,D,5\n", "travel.csv, line 7: 'D' in column 'destination' is no region of"),
        ("origin,destination,people\nA,B,5\n", "regions.csv, line 4: 'C' is not in travel.csv"),
        (LIST + "C,A,19800\n", "line 7: 'C' has 20,100 commuters in all, but only 20,000 people"),
        (LIST + "A,B,1\n", "line 7: 'A' in column 'origin' repeats a pair"),
        (LIST.replace("700", "-7"), "line 5: '-7' in column 'people' is negative"),
        (LIST.replace("700", ""), "line 5: .* in column 'people' is blank"),
        (LIST.replace("700", "many"), "line 5: 'many' in column 'people' is not a number"),
        (LIST.replace("origin,destination", "x,y"), "which column holds the homes"),
        (MATRIX, "its direction is unclear. Line 2 has 9,000 where the other way has 12,000"),
        ("origin" + MATRIX.replace(",C\n", ",D\n"), "column 'D' is no region"),
        ("origin" + MATRIX.replace("C,0,300,0\n", ""), "line 4: 'C' is not in travel.csv"),
        ("origin,A,B,C\nA,.9,.1,0\nB,.2,.8,0\nC,0,0,1\n", "holds shares"),
    ],
)
def test_bad_commuters_are_refused_by_their_row(text, said):
    with pytest.raises(UserError, match=said):
        commuters(text)


@pytest.mark.parametrize(
    "changes, said",
    [
        ({"code": list("ABA")}, "line 4: 'A' in column 'code' is there twice"),
        ({"population": [4e5, None, 2e4]}, "line 3: 'B' in column 'code' has no population"),
        ({"icu_beds": [4, 2, None]}, "line 4: 'C' in column 'code' has no figure for icu_beds"),
        ({"lat": [45, 145, 44]}, "line 3: '145' in column 'lat' is not between"),
        ({"vaccinated": [0.5, 80, 0.1]}, "line 3: .* is no share"),
        ({"ages": ["", "lost.csv", ""]}, "line 3: 'lost.csv' in column 'ages' is no file"),
    ],
)
def test_bad_regions_are_refused_by_their_row(changes, said):
    write_country(REGIONS.assign(**changes))
    with pytest.raises(UserError, match=said):
        members()


def test_round_thousands_of_people_are_no_decimals():
    write_country(REGIONS.assign(population=["400,000", "90,000", "20,000"]))
    assert members().people.tolist() == [400_000, 90_000, 20_000]


def test_a_total_is_no_region_and_codes_may_lose_their_zeros():
    total = {"code": "000", "name": "Total", "population": 510_000}
    write_country(pd.concat([REGIONS.assign(code=["001", "002", "010"]), pd.DataFrame([total])]))
    assert members().codes == ["001", "002", "010"]
    assert commuters(COMMUTERS.replace({"A": 1, "B": 2, "C": 10}).to_csv(index=False)) == FLOWS


@pytest.mark.parametrize(
    "keys, said",
    [
        (["regions.seeded=[Betta]"], "regions.seeded: .* no region 'Betta'. Did you mean Beta"),
        (["city.beds=10"], "city.beds is for one city"),
        (["policy.by=street"], "policy.by"),
        (["regions.ages=ages.csv"], "regions.csv, line 4: 'C' is not in ages.csv"),
        (["uncertain.ranges={city.beds:[1,9]}"], "city.beds"),
    ],
)
def test_keys_that_do_not_fit_the_regions_are_refused(keys, said):
    write("ages.csv", "code,age,people\nA,0-49,9\nA,50+,5\nB,0-49,9\nB,50+,5\n")
    with pytest.raises(UserError, match=said):
        setting(*SMALL, *keys)


@pytest.mark.parametrize(
    "header, row",
    [
        ("code,from_age,to_age,people", "{0},0,39,{1}\n{0},40,79,{2}\n{0},80,,10"),
        ("region,age group,population", "{0},0-39,{1}\n{0},40-79,{2}\n{0},80+,10"),
        ("code,0-39,40-79,80+", "{0},{1},{2},10"),
    ],
)
def test_each_region_has_its_own_ages(header, row):
    young = {"A": 700, "B": 500, "C": 300}
    write("ages.csv", "\n".join([header, *(row.format(c, n, 990 - n) for c, n in young.items())]))
    regions = setting(*SMALL, "regions.ages=ages.csv").model.regions
    assert [np.mean(own.ages < 40) for own in regions] == pytest.approx([0.7, 0.5, 0.3], abs=0.01)


def test_an_action_holds_until_the_next():
    rows = "date,region,zone\n2021-01-01,Alpha,Red\n2021-01-04,Alpha,white\n2021-01-02,Beta,red\n"
    source = as_table(write("zones.csv", rows + "2021-01-01,Gamma,white\n"))
    taken = read_actions(source, members(), ["white", "red"])[0].fillna(-1)
    assert taken.T.to_numpy().tolist() == [[1, 1, 1, 0], [-1, 1, 1, 1], [0, 0, 0, 0]]
    with pytest.raises(UserError, match="line 2: 'Red' in column 'zone' is not one of the actions"):
        read_actions(source, members(), ["white", "black"])
