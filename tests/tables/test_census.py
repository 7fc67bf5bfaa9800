"""Synthetic tables in the layouts that statistical offices and spreadsheets give them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covidray import UserError
from covidray.tables.census.banded import BandFigures, read_banded
from covidray.tables.census.bands import AGES, HOUSEHOLDS, PLACES, Band, read_band
from covidray.tables.census.districts import read_districts
from covidray.tables.census.matrices import read_matrix
from covidray.tables.census.spreading import age_distribution, rates_by_age, size_distribution
from covidray.tables.settings import CensusTable

STARTS = list(range(0, 90, 5))
MEN = [9100 - 480 * n + 37 * (n % 3) for n in range(18)]
WOMEN = [8900 - 430 * n for n in range(18)]
BOTH = [a + b for a, b in zip(MEN, WOMEN)]
LABELS = [f"{age}-{age + 4}" for age in STARTS[:-1]] + ["85+"]


def source(text, **keys):
    Path("table.csv").write_text(text)
    return CensusTable(path="table.csv", **keys)


def ages(text, **keys):
    return age_distribution(read_banded(source(text, **keys), "population.ages", AGES))


def lines(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns))]) + "\n"


def across(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows) + "\n"


@pytest.mark.parametrize(
    "low, high, labels",
    [
        (
            0,
            4,
            "0 - 4|0–4|00-04|0 to 4 years|De 0 a 4 años|age_0_4|Under 5|<5|Y_LT5|[0,5)|Até 4 anos",
        ),
        (5, 9, "5-9|Y5-9|5 a 9 anos|(4, 9]|09-May|5-Sep|05/set|2024-05-09|9/5/2024|5 to under 10"),
        (12, 17, "12-17|Dec-17|17-Dec|dez/17|17 December|2017-12-01|2026-12-17"),
        (5, 11, "5-11|05-Nov|11-May|2026-11-05"),
        (10, 14, "10 -14|Oct-14|14-Oct|2014-10-01|2024-10-14|Aged 10 to 14"),
        (
            90,
            None,
            "90+|90 +|90 and over|90 years or older|90 anos ou mais|>=90|Y_GE90|90 e più|>89",
        ),
        (80, None, "80 mais|80 over|80 plus"),
        (0, 0, "age0|0|Under 1 year|Menos de 1 ano|0-11 months"),
    ],
)
def test_labels(low, high, labels):
    for label in labels.split("|"):
        assert read_band(label, AGES)[:2] == (low, high), label


def test_what_is_no_band():
    labels = "Total|Not Stated|Median age|2020|Date (as of 1 July)|12.5||Setor 1|Decile 3|Outros 2"
    for label in labels.split("|"):
        assert read_band(label, AGES) is None, label


def with_subtotals():
    rows = [("Total", sum(BOTH) + 40)]
    for start, label, count in zip(STARTS, LABELS, BOTH):
        rows += [(start + n, count // 5 + (n < count % 5)) for n in range(5) if start < 85]
        rows.append((label, count))
    return across(("Age", "People"), *rows, ("15-64", sum(BOTH[3:13])), ("Not stated", 40))


SEXES = ["Male"] * 18 + ["Female"] * 18
LAYOUTS = {
    "a column for each sex": lines("Age,M,F", LABELS, MEN, WOMEN),
    "sexes and their total": lines("Grupo,Hombres,Mujeres,Total", LABELS, MEN, WOMEN, BOTH),
    "a pyramid's two sides": lines("Age,Male,Female", LABELS, [-n for n in MEN], WOMEN),
    "a row for each sex": lines("Sex,Age,Value", SEXES, LABELS * 2, MEN + WOMEN),
    "and for both": lines("Sex,Age,Value", SEXES + ["Total"] * 18, LABELS * 3, MEN + WOMEN + BOTH),
    "subtotals and a total": with_subtotals(),
    "percentages": lines("Age,Share", LABELS, [f"{100 * n / sum(BOTH):.3f}%" for n in BOTH]),
    "counts beside percentages": lines("x,Anzahl,Anteil", LABELS, BOTH, np.divide(BOTH, sum(BOTH))),
    "an unknown language": lines("Ikä,Miehet,Naiset,Yhteensä", LABELS, MEN, WOMEN, BOTH),
    "starts of bands": lines("age,n", STARTS, BOTH),
    "bands that touch": lines("age,n", [f"{a}-{a + 5}" for a in STARTS[:-1]] + ["85+"], BOTH),
    "dates from a spreadsheet": lines("age,n", ["0-4", "09-May", "Oct-14", *LABELS[3:]], BOTH),
    "oldest first": lines("age,n", LABELS[::-1], BOTH[::-1]),
    "no header": across(*zip(LABELS, BOTH)),
    "thousands marks": lines("age,n", LABELS, [f"{n:,}".replace(",", ".") for n in BOTH]),
    "wide": across(["place", "year", *(f"age{a}" for a in STARTS)], ["Here", 2020, *BOTH]),
    "wide, with sexes in rows": across(["sex", *LABELS], ["Men", *MEN], ["Women", *WOMEN]),
    "wide, with sexes in columns": across([f"{s}_{a}" for s in "MF" for a in LABELS], MEN + WOMEN),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_ages(layout):
    shares = np.add.reduceat(ages(LAYOUTS[layout]).shares, STARTS)
    assert shares == pytest.approx(np.divide(BOTH, sum(BOTH)), abs=1e-5)


def test_several_places_or_years_are_asked_about():
    text = lines(
        "County,Year,Age,Total",
        ["North"] * 36 + ["South"] * 18,
        [2010] * 18 + [2020] * 36,
        LABELS * 3,
        MEN + BOTH + WOMEN,
    )
    with pytest.raises(UserError, match="population.place.*North, South"):
        ages(text)
    with pytest.raises(UserError, match="Did you mean North"):
        ages(text, place="Nort")
    with pytest.raises(UserError, match="where.year to one of: 2010, 2020"):
        ages(text, place="north")
    assert ages(text, place="north", where={"year": "2020"}).shares[:5].sum() == pytest.approx(
        BOTH[0] / sum(BOTH)
    )


@pytest.mark.parametrize(
    "text, message",
    [
        (lines("age,n", LABELS[1:], BOTH[1:]), "lacks the ages 0 to 4"),
        (lines("age,n", LABELS[:4] + LABELS[6:], BOTH), "lacks the ages 20 to 29"),
        (lines("age,n", STARTS[:4] + STARTS[5:], BOTH), "lacks the ages 20 to 24"),
        (lines("age,n", LABELS[:13], BOTH), "lacks the ages 65 and over"),
        (lines("age,n", STARTS[:13], BOTH), "lacks the ages 65 and over"),
        (lines("age,n", LABELS, BOTH[:3] + [""] + BOTH[4:]), "lacks the ages 15 to 19"),
        (lines("age,n", [*LABELS, "0-9"], [*BOTH, 5]), "0 to 9 does not agree"),
        (lines("age,n", [*LABELS, "5-9"], [*BOTH, 5]), "'5-9' in column 'age' is there twice"),
        (lines("age,n", LABELS, [-1, *BOTH[1:]]), "is negative"),
        (lines("age,2010,2020", LABELS, MEN, WOMEN), "Set population.ages.column"),
        ("name,colour\nAna,red\nIvo,blue\n", "no column of ages"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(UserError, match=message):
        ages(text)


@given(st.sets(st.integers(1, 95), min_size=1, max_size=12), st.integers(0, 999))
def test_any_bands_keep_their_shares(cuts, seed):
    lows = [0, *sorted(cuts)]
    bands = [Band(low, high - 1) for low, high in zip(lows, lows[1:])] + [Band(lows[-1], None)]
    counts = np.random.default_rng(seed).integers(1, 1000, len(bands))
    found = age_distribution(BandFigures("t", dict(zip(bands, counts))))
    assert np.add.reduceat(found.shares, lows) == pytest.approx(counts / counts.sum())


def test_banded_households_meet_their_stated_mean():
    text = "Area,Average size,1 member,2-3 members,4-5 members,6 or more members\nX,3.6,20,35,27,18"
    sizes = size_distribution(read_banded(source(text), "k", HOUSEHOLDS), HOUSEHOLDS, 4)
    assert sizes.mean == pytest.approx(3.6, abs=1e-3)
    assert np.add.reduceat(sizes.shares, [1, 2, 4, 6]) == pytest.approx([0.2, 0.35, 0.27, 0.18])


def test_sizes_of_workplaces():
    text = 'Employees,Firms\n0,50\n1-9,80\n10-999,19\n"1,000 or more",1\n'
    sizes = size_distribution(read_banded(source(text), "k", PLACES), PLACES, 0.5)
    assert np.add.reduceat(sizes.shares, [1, 10, 1000]) == pytest.approx([0.8, 0.19, 0.01])


@pytest.mark.parametrize(
    "text",
    ["Age,Boys (male),Girls (female)\n6-14,90,100\n15-17,60,80", "age,rate\n6-14,0.95\n15-17,0.7"],
)
def test_rates_are_averaged_and_nil_where_not_given(text):
    rates = rates_by_age(read_banded(source(text), "k", AGES, rates=True), "k")
    assert rates[[5, 6, 14, 15, 18]] == pytest.approx([0, 0.95, 0.95, 0.7, 0])


@pytest.mark.parametrize("layout", ["bare", "header", "labels", "numbered", "long", "parquet"])
def test_a_matrix_in_any_layout(layout):
    names = [*LABELS[:15], "75+"]
    frame = pd.DataFrame(np.random.default_rng(0).random((16, 16)), names, names)
    path = "matrix.parquet" if layout == "parquet" else "matrix.csv"
    {
        "bare": lambda: frame.to_csv(path, header=False, index=False),
        "header": lambda: frame.to_csv(path, header=[f"X{n}" for n in range(1, 17)], index=False),
        "labels": lambda: frame.to_csv(path),
        "numbered": lambda: pd.DataFrame(frame.to_numpy()).to_csv(path),
        "long": lambda: frame.stack().rename_axis(["age", "contact"]).rename("n").to_csv(path),
        "parquet": lambda: frame.to_parquet(path, index=False),
    }[layout]()
    matrix, _ = read_matrix(CensusTable(path=path), "k")
    assert list(matrix.starts) == STARTS[:16] and matrix.contacts == pytest.approx(frame.to_numpy())


def test_a_matrix_that_is_not_square_is_refused():
    with pytest.raises(UserError, match="is square"):
        read_matrix(source("1,2,3,4,5\n1,2,3,4,5\n"), "k")


@pytest.mark.parametrize("last", ["Total", "The city"])
def test_districts_leave_out_their_sum(last):
    text = f'District,Population\n=Sé,"1,000"\nNorte,"3,000"\nSul,"6,000"\n{last},"10,000"\n'
    districts, _ = read_districts(source(text), "k")
    assert districts.names == ("=Sé", "Norte", "Sul") and list(districts.shares) == [0.1, 0.3, 0.6]
