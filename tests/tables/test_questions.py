"""What a file leaves open is asked in one message, and the answer makes the reading right."""

import json
import os
import pty
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from covidray.cli import main
from covidray.tables.counts.reader import read_series
from covidray.tables.settings import DeathsTable
from tests.helpers import COMMAND, slow
from tests.tables.test_accounts import BEDS, DAYS, WEEKS, A, B, C, dated, line_list, stacked

CASES = Path(__file__).parent / "more_cases"
CASES_WANTED = "forecast.target=cases"


@pytest.fixture
def inspect(capsys):
    """The facts; or the message, if it stops."""

    def inspected(*keys):
        status = main(["inspect", *keys, "--json"])
        said = capsys.readouterr()
        assert status in (0, 2)
        return said.err if status else json.loads(said.out)

    return inspected


def pasted(message):
    """The keys of the command with which a message ends."""
    program, subcommand, *keys = shlex.split(message.strip().splitlines()[-1])
    assert (program, subcommand) == ("covidray", "inspect")
    return [key for key in keys if key != "--json"]


def case(number):
    return next(CASES.glob(f"{number}_*"))


def written(table, block="series", name="t.csv"):
    table.to_csv(name, index=False)
    return f"{block}.path={name}"


@pytest.mark.parametrize(
    "number, keys, total, last",
    [
        ("03", ["forecast.target=admissions", "series.place=all"], 1698, "2025-12-27"),
        ("05", [], 831, "2025-05-17"),
        ("07", [CASES_WANTED], 3784, "2026-03-14"),
        ("08", [CASES_WANTED, "series.place=all"], 246, "2026-04-24"),
        ("12", [], 741, "2026-03-28"),
        ("14", ["forecast.target=admissions"], 17291, "2022-02-27"),
        ("16", [], 100, "2025-07-23"),
        ("17", [CASES_WANTED], 359, "2024-12-31"),
        ("18", [CASES_WANTED, "series.place=all"], 369, "2025-06-08"),
    ],
)
def test_known_cases_that_need_no_question(inspect, number, keys, total, last):
    found = inspect(f"series.path={case(number)}", *keys)
    assert (found["total"], found["last_date"], found["warnings"]) == (total, last, [])


@pytest.mark.parametrize(
    "number, keys, named, total",
    [
        ("02", [CASES_WANTED], ["COVID-19 cases", "Influenza cases", "RSV cases"], 4394),
        ("04", ["series.place=all"], ["'Talloreem' ends", "'Tal Orim' begins"], 659),
        ("11", [CASES_WANTED], ["symptom onset", "sample taken"], 45),
        ("15", [], ["daily or cumulative"], 336),
        ("19", [], ["Suspected deaths", "Confirmed deaths"], 61),
    ],
)
def test_known_cases_whose_question_is_answered_by_its_command(inspect, number, keys, named, total):
    message = inspect(f"series.path={case(number)}", *keys)
    assert all(words in message for words in named)
    assert inspect(*pasted(message))["total"] == total


def test_known_cases_of_beds(inspect):
    clinics = inspect(f"observed.path={case('06')}")
    assert list(clinics["series"]) == ["cases"] and clinics["total"] == 1455
    large = inspect(f"observed.path={case('13')}")
    assert (large["peak"], large["last_date"], large["total"]) == (29096, "2026-02-01", 5236)
    without = inspect(f"observed.path={case('13')}", "observed.beds_column=none")
    assert list(without["series"]) == ["deaths"]


def test_a_count_of_sites_is_never_offered_as_the_cases(inspect):
    message = inspect(f"series.path={case('10')}", CASES_WANTED)
    assert "'viral_load' has fractions" in message and "series.cases_column=COLUMN" in pasted(
        message
    )


def test_known_cases_of_networks(inspect):
    census = "population=census", f"population.ages={CASES / 'ages.csv'}", "population.size=5000"
    at_work = inspect(*census, f"population.employment={case('01')}")["layers"]["work"]
    assert at_work == pytest.approx(25_400, rel=0.02)
    keys = pasted(inspect("population=edges", f"population.path={case('09')}"))
    assert "population.weight=none" in keys and "weight from" not in str(inspect(*keys)["notes"])


def test_one_message_asks_all_that_is_open(inspect):
    early = DAYS[:9]
    rows = [
        {"onset": f"{day:%d/%m/%Y}", "notified on": f"{day + pd.Timedelta(days=n % 3):%d/%m/%Y}"}
        | {"state": state, "disease": disease, "n": 3 + n % 2}
        for n, day in enumerate(early)
        for state in ("North", "South")
        for disease in ("measles", "mumps")
    ]
    message = inspect(written(pd.DataFrame(rows)), CASES_WANTED)
    keys = pasted(message)
    asked = {key.partition("=")[0].removeprefix("series.") for key in keys}
    assert asked >= {"date_column", "date_order", "place", "cases_column", "where.disease"}
    assert inspect(*keys)["total"] == 2 * sum(3 + n % 2 for n in range(9))


YEARS = pd.concat([A, A.shift(364, "D")])
ISO = WEEKS.index.isocalendar()
WITH_UNKNOWN = dated(new_deaths=A).astype({"date": str})
WITH_UNKNOWN.loc[len(A)] = "not stated", 7
MISTYPED = dated(new_deaths=A).astype({"date": str})
MISTYPED.loc[len(A)] = "2012-02-01", 7
WHOLE = {**{f"part {n}": A + n * B for n in range(6)}, "Veldoria": 1.1 * (6 * A + 15 * B) // 1}
# Each has the words of its question, the keys that answer it, and then the total.
ASKED = {
    "a bare value": (dated(value=A), "No header says so", None, A.sum()),
    "a narrowing word": (dated(deaths_hcw=A), "hcw", None, A.sum()),
    "a sum of 14 days": (dated(deaths_14_days=A), "14", ["deaths_column=deaths_14_days"], A.sum()),
    "two diseases": (dated(flu_deaths=A, rsv_deaths=B), "one disease", None, A.sum()),
    "a disease and none": (dated(deaths=B, rsv_deaths=A), "one disease", None, A.sum()),
    "diseases on dates of their own": (
        stacked("agent", measles=A[::2], mumps=A[1::2]),
        "several kinds",
        ["add_up=agent"],
        A.sum(),
    ),
    "case definitions by row": (
        stacked("class", confirmed=A, probable=B, discarded=C),
        "several kinds",
        ["where.class=[confirmed,probable]"],
        (A + B).sum(),
    ),
    "a total that disagrees": (
        dated(new_deaths=A, total_deaths=3 * A.cumsum()),
        "rises",
        None,
        A.sum(),
    ),
    "new, yet it never falls": (dated(new_deaths=A.cumsum()), "cumulative", None, A.sum()),
    "a total for each year": (
        dated(deaths=YEARS.groupby(YEARS.index.year).cumsum()),
        "starts again",
        None,
        2 * A.sum(),
    ),
    "a label for a date": (WITH_UNKNOWN, "is not a date", None, A.sum()),
    "a mistyped year": (MISTYPED, "far from the other dates", None, A.sum()),
    "corrections": (
        pd.concat([dated(new_deaths=B[:5]), dated(new_deaths=A)]),
        "second",
        None,
        A.sum(),
    ),
    "bands that overlap": (
        stacked("age", **{"0-17": A, "18-64": B, "0-64": C + 50, "65+": C}),
        "overlap",
        None,
        (A + B + C).sum(),
    ),
    "ages beside sexes": (
        stacked("age or sex", **{"0-64": A, "65+": B + 9, "female": A - C, "male": B + C}),
        "same people",
        None,
        (A + B + 9).sum(),
    ),
    "gaps among small counts": (
        dated(new_deaths=C.clip(3, 4).drop(DAYS[2:-2:6])),
        "What does that mean",
        None,
        C.clip(3, 4).drop(DAYS[2:-2:6]).sum(),
    ),
    "weeks with no year": (
        pd.DataFrame({"iso_week": ISO.week, "deaths": WEEKS}),
        "no year",
        ["year=2021"],
        A.sum(),
    ),
    "the same people by age and by borough": (
        stacked("variable", age_young=A, age_old=B + C, boro_north=A + C, boro_south=B),
        "several ways",
        None,
        (A + B + C).sum(),
    ),
    "whole numbers called incidence": (dated(incidence=A), "No header says so", None, A.sum()),
    "a count called local": (
        dated(local=A, imported=C),
        "deaths_column=local",
        ["deaths_column=local+imported"],
        (A + C).sum(),
    ),
    "no year, and then no name": (
        pd.DataFrame({"iso_week": ISO.week, "n": WEEKS}),
        "2 things are open",
        ["year=2021", "deaths_column=n"],
        A.sum(),
    ),
    "sums of seven days": (
        dated(deaths=pd.concat([A, B.shift(84, "D"), C.shift(168, "D")]).rolling(7, 1).sum()),
        "undone a week later",
        None,
        (A + B + C).sum(),
    ),
    "no header": (
        pd.DataFrame({"2021-01-03": DAYS, "5": A}),
        "column 2",
        None,
        A.sum() + 5,
    ),
    "a year and a month under unknown headers": (
        pd.DataFrame(
            {"ev": np.repeat(range(2010, 2017), 12), "ho": [*range(1, 13)] * 7, "deaths": A}
        ),
        "date_column=ev+ho",
        None,
        A.sum(),
    ),
    "days and months with no year": (
        pd.DataFrame({"when": DAYS.strftime("%m/%d"), "new_deaths": A}),
        "has no year",
        ["date_column=when", "year=2021"],
        A.sum(),
    ),
    "numbers of days": (
        pd.DataFrame({"t": range(84), "new_deaths": A}),
        "no column of dates",
        ["date_column=t", "day_zero=2021-01-04"],
        A.sum(),
    ),
    "a date in three unknown columns": (
        pd.DataFrame({"ev": DAYS.year, "ho": DAYS.month, "nap": DAYS.day, "new_deaths": A}),
        "year+month+day",
        ["date_column=ev+ho+nap"],
        A.sum(),
    ),
    "days of the year": (
        pd.DataFrame({"date": DAYS.strftime("%j of %Y"), "new_deaths": A}),
        "dates",
        ["date_column=date", "date_format=%j of %Y"],
        A.sum(),
    ),
}


@pytest.mark.parametrize("kind", ASKED)
def test_a_question_and_its_answer(inspect, kind):
    table, words, answer, total = ASKED[kind]
    path = written(table)
    message = inspect(path)
    assert words in message
    keys = [path, *(f"series.{key}" for key in answer)] if answer else pasted(message)
    assert inspect(*keys)["total"] == pytest.approx(total)


@pytest.mark.parametrize(
    "table, words",
    [
        (stacked("area", **WHOLE), "may hold them"),
        (stacked("state", N=A, S=B, Total=2 * (A + B)), "some are missing"),
        (
            pd.concat(
                [
                    stacked("area", x=A, y=B).assign(area_type="county"),
                    stacked("area", z=A + C).assign(area_type="board"),
                ]
            ),
            "several kinds of 'area_type'",
        ),
        (stacked("pathogen", RSV=A, flu=B), "several kinds"),
    ],
)
def test_a_sum_of_places_that_may_count_people_twice_is_asked(inspect, table, words):
    assert words in inspect(written(table), "series.place=all")


@pytest.mark.parametrize(
    "columns, words, settling",
    [
        ({"hospitalized": 40 * BEDS, "admissions": A}, "a stay of", "admissions_column=none"),
        ({"hospitalized": BEDS, "icu": 3 * BEDS}, "More people", "icu_column=none"),
        ({"new_cases": B, "new_deaths": 9 * A}, "twice as many", "deaths_column=none"),
        ({"hospitalized": BEDS, "population": 900}, "among 900 people", "population_column=none"),
    ],
)
def test_a_reading_is_checked_as_a_whole(inspect, columns, words, settling):
    path = written(dated(**columns), "observed")
    message = inspect(path)
    assert words in message and "series" in inspect(path, f"observed.{settling}")
    named = [line.split("  (")[0] for line in message.splitlines() if "it is so" in line]
    assert any(words in warning for warning in inspect(path, *named[0].split())["warnings"])


def test_a_missing_row_is_interpolated_only_if_it_cannot_be_a_zero(inspect):
    gaps = DAYS[[20, 50]]
    lists_zeros = C.where(DAYS[3] != DAYS, 0).mask(DAYS.isin(gaps + pd.Timedelta(days=1)), 3)
    for counts, is_filled in ((A, True), (lists_zeros, True), (C.clip(3, 4), False)):
        kept = counts.drop(gaps)
        path = written(dated(new_deaths=kept))
        assert (inspect(path)["total"] > kept.sum()) == is_filled
        assert inspect(path, "series.missing=zero")["total"] == pytest.approx(kept.sum())
        assert inspect(path, "series.missing=unknown")["total"] > kept.sum()


def test_a_place_may_be_named_in_the_headers(inspect):
    deaths = {"Total_Deaths": A + B, "Guinea_Deaths": A, "SierraLeone_Deaths": B}
    table = dated(**{name: each.cumsum() for name, each in deaths.items()})
    table.loc[5, "Comment"] = "First confirmed cases near the border"
    path = written(table)
    assert inspect(path, "series.place=Sierra Leone")["total"] == B.sum()
    assert "None is named for Mali" in inspect(path, "series.place=Mali")


def test_a_label_that_could_be_a_header_does_not_hide_the_real_one(inspect):
    table = line_list(C, "entry").assign(end=lambda rows: np.where(rows.id == 2, "death", "home"))
    assert inspect(written(table), "series.counts=rows")["total"] == C.sum()


def test_a_revised_running_total_is_not_people_in_hospital(inspect):
    admitted = (40 * A + 3 * B).cumsum().add(100_000)
    admitted[DAYS[[30, 31, 50, 70]]] -= [3000, 6000, 3000, 3000]
    assert "running total" in inspect(written(dated(hospitalized=admitted), "observed"))


def test_counts_that_are_given_again_with_small_corrections_are_not_added(inspect):
    again = [
        dated(deaths=WEEKS[: last + 1] - last % 2).assign(as_of=day + pd.Timedelta(days=3))
        for last, day in enumerate(WEEKS.index)
    ]
    assert inspect(written(pd.concat(again)))["total"] == again[-1].deaths.sum()


def test_twelve_numbered_columns_are_months(inspect):
    table = pd.DataFrame(A.to_numpy().reshape(7, 12), columns=range(1, 13))
    found = inspect(written(table.assign(year=range(2010, 2017)), name="deaths.csv"))
    assert (found["total"], found["last_date"]) == (A.sum(), "2016-12-31")


def test_a_header_with_spaces_over_rows_with_tabs(inspect):
    rows = "".join(f"{day:%Y-%m-%d}\t  {deaths}\n" for day, deaths in A.items())
    Path("t.txt").write_text("date   deaths\n" + rows)
    assert inspect("series.path=t.txt")["total"] == A.sum()


def test_a_place_that_is_asked_for_is_no_header(inspect):
    grid = pd.DataFrame({"North": A, "South": B}).set_axis(DAYS.strftime("%d.%m.%Y")).T
    path = written(grid.rename_axis("Meldeort").reset_index(), name="deaths.csv")
    assert inspect(path, "series.place=North")["total"] == A.sum()


def test_headers_that_only_sound_like_places_or_dates(inspect):
    years = pd.DataFrame({"year": range(1930, 2014), "weeks_reporting": 40 + C, "state": 0})
    both = [years.assign(unit=name, deaths=each) for name, each in (("North", A), ("South", B))]
    assert inspect(written(pd.concat(both)), "series.place=South")["total"] == B.sum()


def test_people_in_hospital_under_a_header_of_a_running_total(inspect):
    message = inspect(written(dated(ncumul_hosp=BEDS[:45]), "observed"))
    assert "observed.beds_column=ncumul_hosp" in message


def test_a_column_of_hospitals_is_never_passed_over_in_silence(inspect):
    message = inspect(written(dated(new_cases=9 * A, hospitalizations=A), "observed"))
    assert inspect(*pasted(message))["series"]["admissions"]["source"] == "'hospitalizations'"
    path = written(dated(new_deaths=C, bezetting=BEDS, newSuspected=B), "observed")
    assert "a case definition, and not of what" in inspect(path)
    assert "'bezetting'" in inspect(path, "observed.cases_column=none")["warnings"][0]


def test_dates_with_no_year_from_the_newest_to_the_oldest(inspect):
    days = DAYS - pd.Timedelta(days=40)
    table = pd.DataFrame({"date": days.strftime("%d-%b"), "new_deaths": A})[::-1]
    found = inspect(written(table), "series.date_column=date", "series.year=2021")
    assert (found["total"], found["last_date"]) == (A.sum(), "2021-02-16")


def test_a_comment_over_a_table_from_r(inspect):
    rows = "".join(f'"{n}" {day:%Y-%m-%d} {A[day]}\n' for n, day in enumerate(DAYS, 1))
    Path("t.txt").write_text('# a line of many words about it\n"date" "deaths"\n' + rows)
    assert inspect("series.path=t.txt")["total"] == A.sum()


def test_rows_with_no_town_that_take_turns_with_the_towns_are_no_total(inspect):
    towns = np.resize(["Alden", "", "Brook"], len(A))
    table = dated(new_deaths=A).assign(country="Veldoria", city=towns)
    assert inspect(written(table), "series.place=all", "series.missing=zero")["total"] == A.sum()


def test_a_list_of_patients_is_no_list_of_deaths(inspect):
    table = line_list(A, "date").assign(outcome=lambda rows: np.where(rows.id % 5, "home", "died"))
    keys = pasted(inspect(written(table)))
    assert inspect(*keys)["total"] == (table.outcome == "died").sum()


def test_seasons_and_the_day_that_begins_a_week(inspect):
    ends = pd.date_range("2021-10-10", periods=30, freq="7D")
    weeks = pd.DataFrame({"iso_week": ends.isocalendar().week, "new_deaths": A[:30].to_numpy()})
    for table, keys in (
        (weeks.assign(season="2021/22"), []),
        (weeks.assign(year=2022), ["series.season_year=second"]),
        (weeks.assign(year=ends.isocalendar().year, date=ends - pd.Timedelta(days=6)), []),
    ):
        found = inspect(written(table), *keys)
        assert (found["total"], found["last_date"]) == (A[:30].sum(), "2022-05-01")
    assert "seem to be seasons" in inspect(written(weeks.assign(year=2022)))


@slow
def test_at_a_terminal_inspect_asks_by_itself():
    path = written(stacked("source", "n", ministry=A, registry=B))
    own_end, its_end = pty.openpty()
    process = subprocess.Popen([COMMAND, "inspect", path], stdin=its_end, stdout=its_end)
    os.write(own_end, b"what?\n1\n2\n")
    said = b""
    while b"Plot:" not in said:
        said += os.read(own_end, 4096)
    assert process.wait(60) == 0
    assert f"In all, {B.sum():,} deaths" in said.decode()
    assert "series.deaths_column=n series.where.source=registry" in said.decode()


def test_numbered_rows_with_no_header_keep_their_first():
    Path("n.csv").write_text("1,250,\n2,500,\n3,1000,\n4,700,\n5,300,\n")
    keys = {"date_column": "column 1", "deaths_column": "column 2", "counts": "daily"}
    table = DeathsTable(path="n.csv", day_zero="2027-01-01", **keys)
    assert read_series(table).counts().rows_of("deaths").sum() == 2750


def test_what_another_column_would_leave_open_is_in_the_same_message(inspect):
    short = pd.DataFrame({"date": DAYS[:4], "x": [9, 2, 7, 1], "y": [27, 32, 34, 41]})
    message = inspect(written(short))
    assert "series.deaths_column=y, then answer this too" in message
    assert "daily or cumulative" in message and "series.counts=daily" not in pasted(message)
    keys = "series.deaths_column=y", "series.counts=cumulative"
    assert inspect(written(short), *keys)["total"] == 41


def test_a_rate_with_one_date_twice_is_not_offered_as_a_list_of_people(inspect):
    rates = pd.DataFrame({"date": [*DAYS[:20], DAYS[19]], "influenza": np.arange(21) % 7 / 4})
    assert "series.cases_column=COLUMN" in pasted(inspect(written(rates), CASES_WANTED))


def test_an_outbreaks_own_weeks_give_way_to_days_and_months(inspect):
    ends = pd.date_range("2025-04-08", periods=9, freq="7D")
    weeks = pd.DataFrame({"week": range(1, 10), "end date": ends.strftime("%d %b")})
    path = written(weeks.assign(new_deaths=A[:9].to_numpy()))
    assert inspect(path, "series.year=2025")["last_date"] == "2025-06-03"


def test_weeks_dated_on_mondays_are_doubted_until_the_user_says(inspect):
    mondays = pd.date_range("2025-01-06", periods=30, freq="7D")
    path = written(pd.DataFrame({"date": mondays, "new_deaths": A[:30].to_numpy()}))
    assert "Each date is a Monday" in inspect(path)["warnings"][0]
    assert not inspect(path, "series.dates=end")["warnings"]
    assert inspect(path, "series.dates=start")["last_date"] == "2025-08-03"


def test_rows_numbered_by_fortnights(inspect):
    path = written(pd.DataFrame({"time": range(1, 17), "new_deaths": A[:16].to_numpy()}))
    found = inspect(
        path, "series.date_column=time", "series.day_zero=2003-11-01", "series.step_days=14"
    )
    assert (found["total"], found["last_date"]) == (A[:16].sum(), "2004-06-12")


def test_days_and_months_with_no_header_keep_their_first_row():
    Path("n.csv").write_text("Jan 28,5\nJan 29,9\nJan 30,4\nJan 31,7\nFeb 1,2\n")
    keys = {"date_column": "column 1", "deaths_column": "column 2", "counts": "daily"}
    table = DeathsTable(path="n.csv", year=2020, **keys)
    assert read_series(table).counts().rows_of("deaths").sum() == 27


def test_french_headers_for_beds_and_intensive_care(inspect):
    beds = {"Personnes hospitalisées": BEDS.to_numpy(), "Aux soins intensifs": BEDS.to_numpy() // 5}
    found = inspect(written(pd.DataFrame({"Date": DAYS, **beds}), "observed"))
    assert list(found["series"]) == ["beds", "icu"]
