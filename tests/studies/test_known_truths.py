"""The command, on synthetic files that once got a confident and wrong answer."""

from pathlib import Path

import pytest

from tests.helpers import run

CASES = Path(__file__).parent / "cases"
LARGE = "city.population=20000000", "city.beds=2500"


def advise(name, *keys):
    path = CASES / f"synthetic_{name}.csv"
    return run("study=advise", f"observed.path={path}", "population.size=20000", *keys)


def rows(stored, name="as_now"):
    return stored.table("projection").query("action_name == @name")


def holds(row, beds, within):
    return row.low < beds < row.high and row.beds == pytest.approx(beds, rel=within)


def said(stored):
    return " ".join([stored.answer, *stored.warnings])


@pytest.mark.parametrize("name, beds", [("doubling_3", 48_113), ("doubling_5", 8406)])
def test_a_new_disease_goes_on_growing_unless_someone_acts(name, beds):
    stored = advise(name, "city.population=3000000", "city.beds=3000")
    assert holds(rows(stored).iloc[-1], beds, within=0.25)
    assert stored.summary["chance_over_capacity_as_now"] > 0.95
    assert stored.summary["recommended_action"] >= 2
    expected = rows(stored, "expected")
    assert rows(stored, "lockdown").low.iloc[-1] <= expected.beds.iloc[-1] + 1 < beds / 2
    assert expected.chance_over_capacity.isna().all()


@pytest.mark.parametrize(
    "name, r, beds, days",
    [("backlog", 0.87, 498, "2026-12-19"), ("holiday", 1.3, 777, "2026-12-14 to 2026-12-20")],
)
def test_reports_are_not_infections(name, r, beds, days):
    stored = advise(name, *LARGE)
    assert stored.summary["r_now"] == pytest.approx(r, abs=0.06) and days in said(stored)
    assert holds(rows(stored).iloc[-1], beds, within=0.25)
    assert stored.summary["recommended_action"] == 0


@pytest.mark.parametrize("name", ["weekend", "sundays_only", "twice_weekly"])
def test_the_days_of_report_do_not_matter(name):
    assert advise(name, *LARGE).summary["r_now"] == pytest.approx(1.3, abs=0.05)


def forecast(name, *keys):
    path = CASES / f"synthetic_{name}.csv"
    return run("study=forecast", f"series.path={path}", "forecast.target=admissions", *keys)


def test_a_forecast_makes_up_a_short_week():
    short, whole = forecast("holiday"), forecast("clean")
    assert short.summary["admissions_28"] == pytest.approx(whole.summary["admissions_28"], rel=0.2)
    assert short.summary["admissions_28_high"] > 1812
    assert "2026-12-14 to 2026-12-20" in said(short) and not whole.warnings


def test_the_band_of_a_forecast_holds_a_new_epidemic_and_it_warns():
    stored = forecast("doubling_5", "series.population=3000000", "forecast.target=deaths")
    for name, truth in (("admissions_28", 12_400), ("deaths_28", 642)):
        assert stored.summary[f"{name}_low"] < truth < stored.summary[f"{name}_high"]
    assert "now double every 5 days" in said(stored)


@pytest.mark.parametrize("name, truth", [("flu_rising", 5834), ("flu_peak", 4617)])
def test_a_wave_of_influenza_is_forecast_with_its_own_delays(name, truth):
    stored = forecast(name, "series.population=3000000")
    assert stored.summary["admissions_28_low"] < truth < stored.summary["admissions_28_high"]
    assert name == "flu_peak" or stored.summary["r_t_end"] == pytest.approx(1.23, abs=0.05)
    assert "COVID" not in (stored.folder / "report.html").read_text()


def test_a_forecast_sets_a_backlog_aside():
    stored = forecast("backlog")
    assert stored.summary["admissions_28"] < 28 * 65 and "2026-12-19" in said(stored)


def test_it_asks_when_a_lockdown_began_and_uses_the_answer():
    keys = "city.population=10000000", "city.beds=4000", "advise.current=lockdown"
    unsure = advise("recent_lockdown", *keys)
    assert unsure.summary["needs_since"] and "When did lockdown begin" in said(unsure)
    assert "clear" not in unsure.answer and "Add beds" not in said(unsure)
    told = advise("recent_lockdown", *keys, "advise.since=2026-12-11")
    assert not told.summary["needs_since"] and told.summary["r_now"] < 0.9
    assert told.summary["peak_beds_as_now"] == pytest.approx(1270, rel=0.2)


def test_influenza_turns_by_itself_and_closes_nothing():
    stored = advise("flu_peak", "disease=influenza", "city.population=3000000", "city.beds=2500")
    assert holds(rows(stored).iloc[-1], 357, within=0.4)
    assert stored.summary["recommended_action"] == 0
    assert "masks" in list(stored.table("advice").action_name)


def test_a_flat_county_is_left_alone():
    stored = advise("county", "city.population=60000", "city.beds=25")
    assert stored.summary["recommended_action"] == 0
    assert stored.summary["r_now_low"] < 1 < stored.summary["r_now_high"]


def test_an_epidemic_that_is_over_fills_no_beds():
    stored = advise("over", "city.population=500000", "city.beds=500", "advise.current=lockdown")
    assert stored.table("advice").chance_over_capacity.max() < 0.01
    assert stored.summary["recommended_action"] == 0 and rows(stored).high.max() < 1


def test_other_patients_are_set_aside_and_still_fill_beds():
    keys = "city.population=3000000", "city.beds=3500", "observed.other_patients=2000"
    stored = advise("shared_beds", *keys)
    assert stored.summary["r_now"] == pytest.approx(2.25, rel=0.2)
    assert holds(rows(stored).iloc[-1], 5746, within=0.3)
    assert stored.summary["hospitalized_now"] == pytest.approx(264, rel=0.1)


def test_a_call_that_hangs_on_the_stay_is_not_clear():
    stored = advise("long_stay", "city.population=20000000", "city.beds=2000")
    assert "clear" not in stored.answer and "How long do patients stay" in said(stored)
