"""Each kind of table that is easy to misread gives its true total, or a question."""

import json
from pathlib import Path

import epiweeks
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covidray import UserError
from covidray.cli import main
from covidray.cli.subcommands.inspection import inspect_files
from covidray.tables import weeks
from covidray.tables.counts.headers import meaning_of
from covidray.tables.panel.days import by_day
from covidray.tables.panel.repairs import repair_all
from covidray.tables.panel.signals import Account

CASES = Path(__file__).parent / "cases"
DAYS = pd.date_range("2021-01-04", periods=84)  # from a Monday to a Sunday
RNG = np.random.default_rng(0)
A, B, C = (pd.Series(RNG.poisson(n * (1.2 + np.sin(np.arange(84) / 14))), DAYS) for n in (30, 9, 4))
WEEKS = A.resample("W").sum()
BEDS = A.rolling(10, min_periods=1).sum().astype(int)


def facts(table, *keys, block="series"):
    table.to_csv("t.csv", index=False)
    return inspect_files([f"{block}.path=t.csv", *keys], None).facts


def dated(date="date", **columns):
    return pd.DataFrame(columns).rename_axis(date).reset_index()


def stacked(column, value="new_deaths", **parts):
    return pd.concat(dated(**{value: each}).assign(**{column: k}) for k, each in parts.items())


def line_list(counts, date):
    days = counts.index.repeat(counts)
    return pd.DataFrame(
        {"id": range(len(days)), date: days, "sex": RNG.choice(["F", "M"], len(days))}
    )


@pytest.mark.parametrize(
    "name, keys, right",
    [
        ("01", [], {"total": 722, "last_date": "2021-05-17"}),
        ("02", [], {"total": 486}),
        ("05", ["place=Veldoria"], {"total": 212}),
        ("06", ["counts=daily"], {"total": 50}),
        ("09", [], {"total": 437, "last_date": "2021-05-08"}),
        ("10", ["place=Marrowland"], {"total": 296, "last_date": "2021-05-18"}),
        ("11", ["place=Fenwick"], {"total": 189}),
        ("12", [], {"total": 474, "last_date": "2021-02-21"}),
        ("13", [], {"total": 39}),
        ("14", ["place=all"], {"total": 245}),
    ],
)
def test_the_known_cases(name, keys, right, capsys):
    path = next(CASES.glob(f"{name}_*"))
    assert main(["inspect", f"series.path={path}", *(f"series.{k}" for k in keys), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert {name: found[name] for name in right} == right and found["warnings"] == []


def test_the_known_cases_that_are_not_totals(capsys):
    def of(key, name, *more):
        return inspect_files([*more, f"{key}={next(CASES.glob(f'{name}_*'))}"], None).facts

    assert of("observed.path", "03")["peak"] == 129
    network = of("population.path", "04", "population=edges")
    assert (network["people"], network["edges"]) == (8, 16)
    blanks = of("series.path", "07")
    assert (
        blanks["total"] == pytest.approx(647, rel=0.1) and "interpolated" in blanks["warnings"][0]
    )
    assert main(["inspect", f"series.path={next(CASES.glob('08_*'))}"]) == 2
    assert "is admissions" in capsys.readouterr().err


def test_inspect_shows_the_account_and_a_plot_and_runs_nothing(capsys):
    assert main(["inspect", f"series.path={CASES / 'switch_to_weekly.csv'}"]) == 0
    said = capsys.readouterr().out
    assert "a running total" in said and "days without a report" in said
    assert [path.suffix for path in Path().rglob("*.*")] == [".png"]


def reported_on(days):
    return A.cumsum()[days].diff().fillna(A.cumsum()[days[0]]).astype(int)


UNEVEN = {
    "weekdays only": DAYS[DAYS.day_of_week < 5].union(DAYS[-1:]),
    "twice a week": DAYS[DAYS.day_of_week.isin([2, 6])],
    "turns weekly": DAYS[:35].union(DAYS[41::7]),
    "a holiday": DAYS.delete([40, 41, 42]),
    "a week late": DAYS[6::7].delete(5),
    "any day": DAYS[[2, 3, 9, 11, 20, 24, 25, 33, 44, 47, 52, 61, 63, 70, 79, 83]],
}
ISO = WEEKS.index.isocalendar()
BY_AGE = stacked("age", **{"0-64": A, "65+": B})
SAME_TOTAL = {
    **{name: (dated(new_deaths=reported_on(days)),) for name, days in UNEVEN.items()},
    "blank between reports": (dated(new_deaths=WEEKS.reindex(DAYS)),),
    "week starts": (dated("Week commencing", deaths=WEEKS.shift(-6, "D")),),
    "a week's Monday": (dated("week", deaths=WEEKS.shift(-6, "D")),),
    "starts, as told": (dated(deaths=WEEKS.shift(-6, "D")), "series.dates=start"),
    "year and week": (pd.DataFrame({"iso_year": ISO.year, "iso_week": ISO.week, "deaths": WEEKS}),),
    "year-week": (pd.DataFrame({"year_week": WEEKS.index.strftime("%G-%V"), "deaths": WEEKS}),),
    "three columns of a date": (
        pd.DataFrame({"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "deaths": A}),
    ),
    "a running total": (dated(deaths=A.cumsum()),),
    "a rolling week": (dated(weekly_deaths=A.rolling(7).sum()),),
    "beside a rate": (dated(death_rate=A / 7, deaths_7_day_avg=A / 2, DEATH_COUNT=A),),
    "beside all causes": (dated(**{"Total Deaths": 9 * A, "COVID-19 Deaths": A}),),
    "long": (stacked("indicator", "value", cases=9 * A, deaths=A, **{"death rate": A / 7}),),
    "long, with its form": (stacked("indicator", "weekly_count", cases=9 * WEEKS, deaths=WEEKS),),
    "a unit": (stacked("unit", "deaths", **{"per 100,000": A / 7, "number": A}),),
    "one age": (BY_AGE, "series.where.age=0-64"),
    "an accented filter": (stacked("Região X", a=A, b=B), "series.where.Região X=a"),
    "an unknown column of places": (stacked("board", Fife=A, Lothian=B), "series.place=fife"),
    "a place beside a total": (stacked("region", N=A, S=B, Total=A + B), "series.place=N"),
    "a line list": (line_list(A, "Date of death"),),
    "a line list, as told": (line_list(A, "date"), "series.counts=rows"),
    "a line list of ones": (line_list(A, "date").drop(columns="id").assign(deaths=1),),
    "patients, some of whom died": (
        pd.concat([line_list(A, "date_died"), line_list(B, "x")[["id"]]]).assign(onset=DAYS[0]),
    ),
    "a line list with a number for each": (line_list(A, "dod").rename(columns={"id": "number"}),),
    "a count of each day of death": (dated("date_of_death", n=A), "series.deaths_column=n"),
    "a page repeated": (pd.concat([dated(new_deaths=A), dated(new_deaths=A[-9:])]),),
}
SPARSE = B.where(B > 9).dropna()
SUMS = {
    "ages": (BY_AGE,),
    "ages and their total": (stacked("Age group", **{"0-64": A, "65+": B, "All ages": A + B}),),
    "ages and sexes": (pd.concat([BY_AGE.assign(sex="F"), BY_AGE.assign(sex="M", new_deaths=0)]),),
    "sexes by code": (stacked("sex", **{"1": A, "2": B}),),
    "running totals by age": (stacked("age", "total_deaths", y=A.cumsum(), o=B.cumsum()),),
    "every place": (stacked("state", N=A, S=B, TOTAL=A + B), "series.place=all"),
    "the total row": (stacked("state", N=A, S=B, Total=A + B), "series.place=Total"),
    "a nation among its regions": (
        stacked("region", N=A, S=B - B // 2, W=B // 2, England=A + B),
        "series.place=all",
    ),
    "every unknown place": (stacked("board", Fife=A, Lothian=B), "series.place=all"),
    "a column for each place": (dated(Fife=A, Lothian=B, Total=A + B), "series.place=all"),
    "columns added": (
        dated(deaths_men=A, deaths_women=B),
        "series.deaths_column=deaths_men+deaths_women",
    ),
    "parts that omit days": (
        stacked("city", x=A, y=SPARSE, z=B.drop(SPARSE.index)).assign(state="S"),
        "series.place=S",
    ),
    "a part with no name": (stacked("city", x=A, **{"": B}).assign(state="S"), "series.place=S"),
    "a line list of places": (
        pd.concat(
            [line_list(A, "dod").assign(city=""), line_list(B, "dod").assign(city="x")]
        ).assign(state="S"),
        "series.place=S",
    ),
}


@pytest.mark.parametrize("kind", [*SAME_TOTAL, *SUMS])
def test_the_total_and_the_last_day_are_right(kind):
    found = facts(*(SAME_TOTAL | SUMS)[kind])
    assert found["total"] == pytest.approx(A.sum() + B.sum() * (kind in SUMS))
    assert found["last_date"] == "2021-03-28"


RISING = pd.Series(np.round(2 * 1.22 ** np.arange(24)), DAYS[:24])


@pytest.mark.parametrize(
    "table, question",
    [
        (dated(deaths=RISING), "series.counts=daily"),
        (dated(total_deaths=A), "series.counts=daily"),
        (dated(deaths_per_100k=A / 7), "is a rate"),
        (dated(admissions=A), "is admissions"),
        (stacked("metric", "value", **{"death rate": A / 7}), "is a rate"),
        (stacked("target", "value", flu=A), "which column"),
        (stacked("source", ministry=A, registry=B), "series.where.source"),
        (stacked("age", **{"0-17": A, "0-4": B, "18+": C}), "overlap"),
        (dated(deaths_men=A, deaths_women=B), "a\\+b"),
        (dated("week", deaths=WEEKS), "series.dates=start"),
        (pd.DataFrame({"year": 2015, "week": range(1, 13), "deaths": WEEKS}), "series.weeks=iso"),
        (line_list(A, "date"), "series.counts=rows"),
    ],
)
def test_what_cannot_be_told_is_asked(table, question):
    with pytest.raises(UserError, match=question):
        facts(table)


def test_a_rising_count_is_what_its_header_says():
    assert facts(dated(new_deaths=RISING))["total"] == RISING.sum()
    assert facts(dated(cumulative_deaths=RISING))["total"] == RISING.iloc[-1]


@pytest.mark.parametrize("cell", [None, "*", "-999999", "no row"])
def test_a_blank_week_is_not_a_week_without_deaths(cell):
    table = dated(deaths=WEEKS).astype({"deaths": object})
    table.loc[6, "deaths"] = cell
    found = facts(table.drop(6) if cell == "no row" else table)
    assert found["total"] == pytest.approx(A.sum(), rel=0.02) and len(found["warnings"]) == 1


def test_small_counts_that_are_withheld():
    found = facts(dated(deaths=C.astype(object).mask(C.between(1, 4), "<5")))
    assert (
        found["total"] == C.mask(C.between(1, 4), 2.5).sum() and "withheld" in found["warnings"][0]
    )


def test_a_list_that_has_a_few_pairs_loses_nobody():
    table = line_list(C, "date").assign(deaths=lambda rows: 1 + (rows.id % 10 == 0))
    assert facts(table.drop(columns="id"))["total"] == table.deaths.sum()


def test_a_small_places_total_row_is_no_person():
    some = (C > 5) * 1
    assert facts(stacked("sex", F=some, M=0 * some, All=some))["total"] == some.sum()


def test_a_flag_in_a_list_of_admissions_is_no_count_of_beds():
    table = line_list(A, "admission_date").assign(icu=lambda rows: rows.id % 2)
    assert list(facts(table, block="observed")["series"]) == ["admissions"]


def test_months():
    months = A["2021-01":"2021-02"].resample("MS").sum()
    for dates in (months.index, ["2021-01", "2021-02"], ["Jan 2021", "Feb 2021"]):
        found = facts(pd.DataFrame({"month": dates, "new_deaths": months}))
        assert (found["total"], found["last_date"]) == (months.sum(), "2021-02-28")


@given(st.integers(1995, 2040), st.integers(1, 53), st.sampled_from(["iso", "epi"]))
def test_weeks_begin_where_epiweeks_says(year, week, system):
    theirs = "iso" if system == "iso" else "cdc"
    exists = week <= epiweeks.Year(year, theirs).totalweeks()
    expected = epiweeks.Week(year, week, theirs).startdate() if exists else None
    assert weeks.first_day(year, week, system) == expected


def test_epidemiological_weeks_end_on_saturday():
    table = pd.DataFrame({"epiweek": 202101 + np.arange(12), "deaths": WEEKS})
    assert facts(table)["last_date"] == "2021-03-27"


@pytest.mark.parametrize(
    "table, keys",
    [
        (dated(hospitalized=A.cumsum(), hospitalizedCurrently=BEDS), []),
        (dated(total_beds=BEDS + 90, beds_available=90 + B, beds_occupied=BEDS), []),
        (dated(inpatient_beds=900 + B, inpatient_beds_used_covid=BEDS), []),
        (dated(beds=900 + B, occupied=BEDS), []),
        (dated(ward=BEDS - C, icu=C), []),
        (dated(general=BEDS - C, icu=C), ["observed.beds_column=general+icu"]),
        (stacked("hospital", "inpatients", x=BEDS - C, y=C), []),
        (
            stacked("indicator", "value", **{"Daily hospital occupancy": BEDS, "ICU occupancy": C}),
            [],
        ),
    ],
)
def test_patients_are_told_from_capacity_and_from_running_totals(table, keys):
    assert facts(table, *keys, block="observed")["peak"] == BEDS.max()


@pytest.mark.parametrize(
    "table, seems",
    [
        (dated(beds=pd.Series(np.repeat([400, 450, 600], 28), DAYS)), "the capacity"),
        (dated(hospitalized=A.cumsum()), "a running total"),
        (dated(bed_occupancy_rate=BEDS / 900), "is a rate"),
    ],
)
def test_what_is_not_patients_is_asked(table, seems):
    with pytest.raises(UserError, match=seems):
        facts(table, block="observed")


def test_a_silent_hospital_keeps_its_patients():
    table = stacked("hospital", "inpatients", x=BEDS, y=pd.Series(500, DAYS[:-3]).drop(DAYS[10:20]))
    found = facts(table, block="observed")
    assert (found["peak"], found["last_date"]) == (BEDS.max() + 500, "2021-03-28")
    assert "no count for: y" in found["warnings"][0]


@pytest.mark.parametrize(
    "header, what, form",
    [
        ("cumDeaths28DaysByDeathDate", "deaths", "total"),
        ("NEWDEATHS", "deaths", "new"),
        ("Weekly new hospital admissions", "admissions", "new"),
        ("hospitalizedIncrease", "admissions", "new"),
        ("Weekly new ICU admissions", None, "new"),
        ("totale_ospedalizzati", "beds", None),
    ],
)
def test_headers(header, what, form):
    assert meaning_of(header)[:2] == (what, form)


@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.sampled_from([0, 0, 3, 40, 55, 900, -20])), min_size=3
    ),
    st.booleans(),
)
def test_repairs_keep_the_total_but_for_what_they_say_they_add(rows, is_running):
    gaps, counts = np.array([(1, 2000), *rows]).T
    days = DAYS[0] + pd.to_timedelta(gaps.cumsum(), "D")
    values = pd.Series(counts.cumsum() if is_running else counts, days, float)
    account = Account("deaths", "total" if is_running else "new")
    repaired = repair_all(by_day(account, values, None), "deaths")
    added = [note for note in repaired.notes if "interpolated" in note]
    assert repaired.counts.min() >= -1e-9 and not (added and is_running)
    if not added:
        assert repaired.total[-1] == pytest.approx(counts.sum())
    if not is_running:
        assert repaired.counts.sum() == pytest.approx(repaired.total[-1])
