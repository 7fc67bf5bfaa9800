"""Weekly advice as an analyst runs it, on synthetic files."""

import numpy as np
import pandas as pd
import pytest
import yaml

from benchmarks import closed_loop
from covidray.cli import main
from covidray.control.episode import Episode
from tests.helpers import PLAIN, SMALL, data, run, slow

QUICK = "study=advise", "population.size=20000", "observed.path=beds.csv"
CITY = *QUICK, "city.population=3000000"


def rising(days=56, doubling=45, end="2027-03-28", now=800):
    rng = np.random.default_rng(0)
    level = now * 2 ** (np.arange(1 - days, 1) / doubling)
    shares = {"hospitalized": 1, "icu": 0.3, "admissions": 0.11, "cases": 1.5, "deaths": 0.01}
    table = {k: np.rint(v * level * rng.lognormal(0, 0.015, days)) for k, v in shares.items()}
    return pd.DataFrame(table, pd.date_range(end=end, periods=days, name="date")).astype(int)


def advise(table, *keys, city=CITY):
    table.to_csv("beds.csv")
    return run(*city, *keys)


def as_now(stored):
    return stored.table("projection").query("action_name == 'as_now'").set_index("date")


def test_a_slow_rise_goes_on_slowly_from_the_reported_beds():
    table = rising()[["hospitalized"]]
    stored = advise(table, "city.beds=5000", "advise.current=social_distancing")
    summary, ahead = stored.summary, as_now(stored)
    assert summary["hospitalized_now"] == table.hospitalized.iloc[-1] and summary["follows_data"]
    assert len(ahead) == 28 and ahead.index[0] == pd.Timestamp("2027-03-29")
    assert ahead.high.iloc[0] < 1.12 * ahead.low.iloc[0] and 1000 < ahead.beds.iloc[-1] < 1500
    assert summary["doubling_days_now"] == pytest.approx(45, rel=0.2)
    assert summary["growth_now_low"] < np.log(2) / 45 < summary["growth_now_high"]
    held = stored.table("projection").query("action_name == 'social_distancing'").set_index("date")
    assert held.drop(columns="action_name").equals(ahead.drop(columns="action_name"))
    assert stored.table("advice").deaths.is_monotonic_decreasing
    assert "no stage for intensive care" in " ".join(stored.manifest["notes"])
    assert stored.table("answer").sentence[0] in (stored.folder / "report.html").read_text()


def test_it_says_when_no_action_avoids_overflow():
    stored = advise(rising(now=5088), "city.beds=3600", "city.icu_beds=900", "costs=money")
    assert stored.summary["recommended_action"] >= 3 and not stored.summary["can_avoid_overflow"]
    assert "No action avoids overflow" in " ".join(stored.manifest["warnings"])
    assert "Nobody dies" not in " ".join(stored.manifest["warnings"])
    row = stored.table("advice").iloc[-1]
    assert row.likely_overflow_date == "2027-03-29"
    assert row.cost_held == pytest.approx(row.filter(regex="^cost_(?!held)").sum())


def test_three_weekly_rows_with_their_own_population_are_enough():
    table = rising(21)
    weekly = table.resample("W").agg({"hospitalized": "last", "admissions": "sum"})
    stored = advise(weekly.assign(population=44_000_000), city=QUICK)
    assert stored.summary["population"] == 44e6 and stored.summary["can_advise"]
    assert 850 < as_now(stored).beds.iloc[-1] < 1500


@pytest.mark.slow
def test_late_days_are_not_a_fall_and_last_weeks_advice_is_checked():
    table = rising()[["admissions", "hospitalized"]]
    earlier = advise(table, "advise.until=2027-03-21")
    table.iloc[-4:] = (table[-4:].T * [0.9, 0.7, 0.5, 0.2]).T.astype(int)
    stored = advise(table, f"advise.previous={earlier.folder}", "advise.backtest=true")
    assert stored.summary["r_now"] > 1 and stored.summary["hospitalized_now"] > 750
    assert "of beds, to 2027-03-28, look incomplete" in " ".join(stored.manifest["warnings"])
    assert list(stored.table("previous").beds) == list(as_now(earlier).beds)
    assert "Since then" in " ".join(stored.table("answer").sentence)


@pytest.mark.slow
def test_nothing_after_the_day_of_advice_is_used():
    table = rising()
    whole = advise(
        table.mul(np.where(table.index > "2027-03-14", 5, 1), axis=0), "advise.until=2027-03-14"
    )
    assert advise(table[:"2027-03-14"]).table("projection").equals(whole.table("projection"))


@pytest.mark.parametrize(
    "table, keys, message",
    [
        (rising(10), (), "too thin to advise"),
        (rising() * 0, (), "too thin to advise"),
        (rising(), ("advise.until=2027-04-10",), "too stale to advise"),
        (rising().mul([1] * 55 + [10], axis=0), (), "latest count of beds is far"),
        (
            rising(now=1_000_000)[["hospitalized"]],
            ("observed.beds_column=hospitalized",),
            "cannot follow",
        ),
    ],
)
def test_data_that_cannot_bear_advice_are_called_so(table, keys, message):
    stored = advise(table, *keys)
    assert not stored.summary["can_advise"] and message in " ".join(stored.manifest["warnings"])
    assert "a guess" in stored.answer and "clear" not in stored.answer


@pytest.mark.parametrize(
    "keys, message",
    [
        ("advise.until=2027-02-03", "too thin"),
        ("advise.until=2027-06-01", "too stale"),
        ("advise.current=curfew", "advise.current: no action"),
        ("advise.current=0 advise.actions=[lockdown]", "Mend one"),
        ("advise.previous=.", "advise.previous"),
        ("city.population=500", "more people than there are"),
        ("advise.since=2027-03-01", "Name that with advise.current"),
        ("advise.current=1 advise.since=2027-04-01", "after the day of the advice"),
        ("advise.actions=[1] advise.since=2027-03-01", "Give only one"),
        ("observed.holidays=Narnia", "no country's code"),
        ("observed.holidays=DE-XX", "DE has no part XX"),
        ("observed.other_patients=700", "more than were in hospital"),
        ("observed.other_patients=rest", "observed.other_patients: beds.csv has no column"),
        ("observed.imported_column=deaths", "observed.imported=included"),
        ("observed.positivity_column=cases", "no positivity"),
        ("advise.beds_from={2027-04-01:900}", "Set city.beds"),
    ],
)
def test_mistakes(keys, message, capsys):
    rising().to_csv("beds.csv")
    assert main([*CITY, *PLAIN, *keys.split()]) == 2 and message in capsys.readouterr().err


def test_a_recent_lockdown_bends_the_projection_before_the_counts_show_it():
    pd.DataFrame(
        {"start": ["2027-01-01", "2027-03-24"], "phase": ["unrestricted", "lockdown"]}
    ).to_csv("measures.csv", index=False)
    stored = advise(rising()[["hospitalized"]], "measures.path=measures.csv")
    assert stored.summary["current_action"] == 4 and as_now(stored).high.iloc[-1] < 800


@slow
def test_the_track_record_on_a_place_that_played_no_part_in_the_fit():
    path = data("occupancy/lazio.csv")
    summary = run(
        *QUICK[:2], f"observed.path={path}", "city.population=5755700", "advise.backtest=true"
    ).summary
    assert (
        summary["backtest_relative_to_trend_14"] < 1
        and summary["backtest_relative_to_flat_14"] < 0.7
    )
    assert 0.8 < summary["backtest_coverage_14"] <= 1 and summary["backtest_weeks_14"] > 90


@slow
def test_following_the_advice_overflows_less_than_the_rules():
    keys = "population.size=100000", "city.beds=150", "episode.weeks=20"
    model = closed_loop.assumed_model(keys)
    rules = {name: closed_loop.reference_rule(name, model) for name in ("reference1", "reference2")}
    played = [closed_loop.play(keys, 2, rules, False, number) for number in range(3)]
    days = {k: sum(each.metrics[k]["days_over_capacity"] for each in played) for k in played[0][0]}
    assert days["advice"] < min(days["reference1"], days["reference2"])


def test_the_benchmark_gets_the_advice_that_the_command_gives_week_by_week():
    keys = "population.size=50000", "city.population=50000", "city.beds=75"
    year = closed_loop.year_of(keys, 2, 0)
    analyst = closed_loop.Analyst(closed_loop.adviser_of(keys), year, keeps_history=True)
    episode, previous = Episode(year.truth, 2, 0), []
    for _ in range(4):
        episode.act(0)
    for _ in range(3):
        table = closed_loop.reported(episode, year).rename(columns={"beds": "hospitalized"})
        table.rename(columns={n: f"new_{n}" for n in ("admissions", "cases")}).to_csv("beds.csv")
        today = f"advise.until={closed_loop.today_in(episode):%F}"
        current = f"advise.current={episode.actions[-1]}"
        stored = run("study=advise", "observed.path=beds.csv", *keys, today, current, *previous)
        episode.act(analyst(episode))
        assert stored.summary["recommended_action"] == episode.actions[-1]
        assert analyst.calls[-1].said in list(stored.table("advice").chance_over_capacity)
        previous = [f"advise.previous={stored.folder}"]
    assert len(stored.table("history")) == len(analyst.earlier.history.changes) > 1


def test_advice_that_was_not_said_to_be_followed_is_asked_about():
    table = rising(doubling=12)
    first = advise(table, "city.beds=1500", "advise.until=2027-03-21")
    second = advise(table, "city.beds=1500", f"advise.previous={first.folder}")
    assert first.summary["recommended_action"] > 0 == second.summary["current_action"]
    assert "If it was followed, set advise.current" in " ".join(second.warnings)


def test_beds_change_by_date_and_other_patients_come_from_a_column():
    table = rising()[["hospitalized"]]
    own = as_now(advise(table, "city.beds=2500"))
    others = np.linspace(3000, 1000, len(table)).round()
    shared = table.add(others, axis=0).assign(rest=others, staffed=3500)
    keys = "observed.other_patients=rest", "observed.capacity_column=staffed"
    stored = advise(shared, *keys, "advise.beds_from={2027-04-10:1500}")
    ahead = as_now(stored)
    assert ahead.beds.to_numpy() - 1000 == pytest.approx(own.beds.to_numpy(), rel=0.05)
    assert list(ahead.capacity["2027-04-09":"2027-04-10"]) == [3500, 1500]
    before, after = ahead.chance_over_capacity["2027-04-09":"2027-04-10"]
    assert before < 0.01 and after > 0.99


def test_signals_and_imports_are_read_by_their_keys():
    table = rising(doubling=20)[["hospitalized", "cases"]].rename(columns={"cases": "new_cases"})
    table["imported"] = (0.4 * table.new_cases).round()
    table["copies per litre"] = (table.new_cases * 7.3e4).where(table.index.day_of_week == 1)
    table["positivity (%)"] = (100 * table.new_cases / (table.new_cases + 4000)).round(2)
    table["ED visits"] = table.new_cases / 700
    unused = advise(table)
    assert "observed.imported_column can name it" in " ".join(unused.manifest["notes"])
    keys = "wastewater_column='copies per litre'", "positivity_column='positivity (%)'"
    keys += "visits_column='ED visits'", "imported_column=imported", "imported=included"
    stored = advise(table, *(f"observed.{key}" for key in keys))
    assert stored.summary["r_now"] == pytest.approx(0.6 * unused.summary["r_now"], rel=0.1)
    assert stored.table("filtered").observed_positivity.max() < 0.3 and stored.summary["can_advise"]


@pytest.mark.parametrize("costs", ["costs=thesis", "costs=money"])
def test_surge_beds_open_late_cost_something_and_avoid_an_overflow(costs):
    table = rising(doubling=90)[["hospitalized"]]
    keys = "disease=influenza", "city.population=30000000", "city.beds=900", costs
    stored = advise(table, *keys, "actions.surge_beds.added_beds=500", city=QUICK)
    options = stored.table("advice").set_index("action_name")
    surge, advice = options.loc["surge_beds"], options.loc["public_advice"]
    assert surge.added_beds == 680 and surge.peak_beds == advice.peak_beds
    assert surge.chance_over_capacity < advice.chance_over_capacity
    if "money" in costs:  # three days of one person's output for each bed and day
        assert surge.cost_surge_beds == pytest.approx(680 * 28 * 3 / 365)
    capacity = stored.table("projection").query("action_name == 'surge_beds'").capacity
    assert list(capacity) == [900] * 7 + [1580] * 21


@pytest.mark.parametrize(
    "keys, last",
    [
        ("disease=influenza advise.current=masks", "masks_and_surge_beds"),
        ("disease=influenza advise.current=lockdown", "lockdown"),
        ("disease=influenza advise.current=2", "lockdown"),
        ("disease=influenza actions.lockdown.cost=0.9", "lockdown"),
        ("disease=influenza actions=thesis", "lockdown"),
        ("disease=sars_cov_2", "lockdown"),
        ("disease=sars_cov_2 disease.endemic=true", "masks_and_surge_beds"),
    ],
)
def test_mild_actions_are_the_default_for_an_endemic_disease(keys, last, capsys):
    assert main(["study=advise", *keys.split(), "--cfg", "job"]) == 0
    assert list(yaml.safe_load(capsys.readouterr().out)["actions"])[-1] == last


def test_a_simulated_year_says_that_it_opens_no_surge_beds():
    stored = run("actions=seasonal", "policy=unrestricted", *SMALL)
    assert "Only study=advise opens the beds" in " ".join(stored.warnings)


def test_earlier_advice_with_other_actions_is_compared_and_not_carried_on():
    first = advise(rising(), "advise.until=2027-03-21", "advise.current=lockdown")
    second = advise(rising(), "actions=seasonal", f"advise.previous={first.folder}")
    assert "history is not carried on" in " ".join(second.warnings) and second.has("previous")


def test_only_the_network_is_called_synthetic_when_the_counts_are_real(capsys):
    page = (advise(rising()).folder / "report.html").read_text()
    assert "The counts are yours" in page
    assert "synthetic data" not in page + capsys.readouterr().out


@slow
@pytest.mark.parametrize("columns", [["hospitalized"], ["admissions", "cases"]])
def test_calibration_starts_mid_epidemic_with_no_mobility(columns):
    table = rising(now=4000)[columns]
    table.to_csv("beds.csv")
    search = "calibration={enabled:true,trials:120,replicates:12}"
    stored = run(*CITY[1:], "study=replay", search, "replicates=60")
    days = stored.table("replay")
    assert days.date[0] == table.index[0] and stored.summary["calibrated_infected"] > 0
    assert stored.summary["rmse"] < 0.15 * table.iloc[:, 0].mean()


def test_a_later_epidemic_does_not_close_its_schools_in_2020():
    stored = run("study=replay", "replay.start=2021-03-01", "population.size=2000", "replicates=2")
    assert stored.table("contacts").query("layer == 'school'").multiplier.mean() > 0.7


def test_a_forecast_does_not_take_late_deaths_for_a_fall():
    arrived = np.minimum(np.arange(120, 0, -1) / 9, 1)
    deaths = np.random.default_rng(0).poisson(200 * arrived)
    pd.DataFrame({"date": pd.date_range("2027-01-01", periods=120), "new_deaths": deaths}).to_csv(
        "d.csv"
    )
    stored = run(
        "study=forecast", "series.path=d.csv", "forecast.samples=200", "forecast.what_if=[]"
    )
    assert stored.summary["deaths_14"] == pytest.approx(2800, rel=0.15)
    assert "look incomplete" in " ".join(stored.manifest["warnings"])
