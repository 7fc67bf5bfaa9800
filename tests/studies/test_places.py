"""Forecasts and advice for every place in one run, on synthetic regions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covidray
from covidray.cli import main
from covidray.studies.shared.each_place import task
from tests.helpers import PLAIN, data, results, run, starts_ray, tracked

DAYS = pd.date_range(end="2027-03-28", periods=70, name="date")
ODD = "=<img src=x onerror=document.title=1>"
# Each has its patients today, and the days in which they double.
PLACES = {"01": (900, -30), "02": (300, 9), "03": (200, 400)}
ADVICE = "study=advise", "population.size=20000", "observed.path=c.csv", "regions.path=r.csv"
FORECAST = "study=forecast", "series.path=c.csv", "forecast.target=admissions"


@pytest.fixture(autouse=True)
def files():
    rng, tables = np.random.default_rng(0), []
    for code, (now, doubling) in PLACES.items():
        level = now * 2 ** (np.arange(1 - len(DAYS), 1) / doubling)
        counts = {"hospitalized": level.round(), "new_admissions": rng.poisson(level / 7)}
        tables.append(pd.DataFrame(counts, DAYS).assign(code=code))
    tables.append(tables[0][-2:].assign(code="04"))
    pd.concat(tables).to_csv("c.csv")
    regions = {"code": [1, 2, 3, 4], "name": ["Calm", "Steep", ODD, "Thin"], "population": 2e6}
    beds = {"ward_beds": [3200, 500, 900, 100], "icu_beds": [1200, 400, 400, 400]}
    pd.DataFrame(regions | beds).to_csv("r.csv")  # its row numbers look like the codes
    squares = [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]] for x in range(4)]
    features = [
        {"properties": {"nom": name}, "geometry": {"type": "Polygon", "coordinates": [square]}}
        for name, square in zip(regions["name"], squares)
    ]
    Path("s.geojson").write_text(json.dumps({"features": features}))


def same_as_alone(whole, alone, location):
    own = whole.of_place(location)
    for name, figure in alone.summary.items():
        assert name in ("compute_seconds", "synthetic") or own.summary[name] == pytest.approx(
            figure
        )
    for path in alone.folder.glob("*.csv"):
        table = alone.table(path.stem)
        pd.testing.assert_frame_equal(own.table(path.stem)[table.columns], table, check_dtype=False)


def test_advice_for_each_is_the_advice_for_each_alone():
    whole = run(*ADVICE, "observed.place=each")
    places = whole.table("places").set_index("location")
    assert list(places.index[[0, -1]]) == ["02", "04"] and "too thin" in places.error["04"]
    assert places.capacity_beds.dropna().to_dict() == {"01": 4400, "02": 900, "03": 1300}
    assert whole.summary["places_needing_attention"] == whole.summary["places_failed"] == 1
    assert "1 needs attention: Steep" in whole.answer and "no result for Thin" in whole.answer
    assert "'hospitalized'" in whole.answer and "COVID-19" in whole.answer
    same_as_alone(whole, run(*ADVICE, "observed.place=02"), "02")


def test_next_weeks_advice_carries_each_places_action_on():
    regions = pd.read_csv("r.csv").assign(action=["lockdown", "", "", ""])
    regions.to_csv("then.csv", index=False)
    keys = *ADVICE, "observed.place=each"
    first = run(*keys, "regions.path=then.csv", "advise.until=2027-03-21")
    second = run(*keys, f"advise.previous={first.folder}")
    assert second.table("places").set_index("location").current_action["01"] == 4
    assert set(second.table("previous").location) == set(PLACES)


def test_advice_on_a_sum_names_the_part_that_rises():
    whole = run(
        *ADVICE, "observed.place=all", "observed.without.code=04", "advise.until=2027-03-14"
    )
    assert whole.summary["r_now"] < 1 and whole.summary["capacity_beds"] == 6600
    assert "02, from 35 to 102 in hospital" in whole.warnings[0]
    calm = run(*ADVICE, "observed.place=all", "observed.without.code=[02,04]")
    assert not any("rising fast" in warning for warning in calm.warnings)


def test_a_forecast_for_each_is_the_forecast_for_each_alone():
    whole = run(*FORECAST, "series.place=each")
    assert list(whole.table("places").location[:1]) == ["02"] and "04" in whole.answer
    same_as_alone(whole, run(*FORECAST, "series.place=03"), "03")
    hub = pd.read_csv(next(whole.folder.glob("model-output/*/*.csv")), dtype={"location": str})
    assert set(hub.location) == set(PLACES)


def test_a_backtest_for_each_and_a_sweep_of_them():
    keys = "series.place=each", "forecast.backtest=true", "forecast.first_origin=2027-02-21"
    sweep = run("-m", *FORECAST, *keys, "fit.starts=1", "seed=0,1")
    assert set(sweep.runs()[0].table("backtest").location) == set(PLACES)
    assert "Each place, in each run" in (sweep.folder / "report.html").read_text()


@starts_ray
def test_ray_gives_the_same_in_one_run_of_mlflow():
    keys = *FORECAST, "series.place=each"
    on_ray = run(*keys, "engine=local", "tracking=local")
    assert results(on_ray) == results(run(*keys)) and len(tracked()[1]) == 1
    assert sum(on_ray.manifest["tasks_by_node"].values()) == 8  # two for each place


def test_a_run_that_was_interrupted_goes_on(monkeypatch):
    work_on = task.work_on

    def until_the_third(study, place):
        if place == 3:
            raise KeyboardInterrupt
        return work_on(study, place)

    keys = *FORECAST, "series.place=each"
    with monkeypatch.context() as patch:
        patch.setattr(task, "work_on", until_the_third)
        assert main([*PLAIN, *keys, "hydra.run.dir=cut"]) == 130
    assert main(["resume", "cut"]) == 0
    resumed = covidray.open_result("cut")
    assert results(resumed) == results(run(*keys)) and "2 of 4" in str(resumed.manifest["notes"])


def test_a_notebook_gives_a_panel_to_any_study():
    panel = covidray.Panel.from_frame(pd.read_csv("c.csv", dtype={"code": str}))
    keys = "study=forecast", "forecast.target=admissions", "series.place=02"
    known = covidray.run(*keys, series=panel.as_known_on("2027-03-14"))
    assert results(known) == results(run(*FORECAST, "series.place=02", "fit.until=2027-03-14"))


@pytest.mark.parametrize(
    "keys, message",
    [
        ((*ADVICE, "observed.place=each", "city.beds=5"), "city.beds and regions.path"),
        ((*ADVICE, "observed.place=each", "advise.current=nothing"), "advise.current"),
        ((*ADVICE, "observed.place=01", "regions.where.code=2"), "has no row for '01'"),
        ((*ADVICE, "observed.place=01", "regions.beds_column=name"), "line 2: 'Calm'"),
        (
            (
                "study=fit",
                "series.path=c.csv",
                "series.place=each",
                "series.deaths_column=new_admissions",
            ),
            "for forecasts and advice",
        ),
    ],
)
def test_mistakes_are_caught_before_any_work(keys, message, capsys):
    assert main([*PLAIN, *keys, "hydra.run.dir=none"]) == 2
    assert message in capsys.readouterr().err and not Path("none").exists()


def test_the_page_sorts_offline_and_keeps_names_as_text(page):
    whole = run(*ADVICE, "observed.place=each", "regions.shapes=s.geojson")
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto((whole.folder / "report.html").as_uri())
    headings = page.locator("h2").all_inner_texts()
    assert headings[:3] == ["Places that need attention", "The map", "All the places"]
    names = page.locator("table.sortable tbody td:first-child")
    assert names.all_inner_texts()[0] == "Steep" and page.locator(".charts svg").count() == 3
    page.get_by_role("button", name="in hospital").click()
    assert names.all_inner_texts() == ["Calm", "Steep", ODD]
    page.get_by_role("button", name="in hospital").click()
    assert names.all_inner_texts() == [ODD, "Steep", "Calm"]
    assert page.locator("img[src=x]").count() == 0
    assert [url for url in fetched if not url.startswith(("file:", "data:"))] == []
    assert pd.read_csv(whole.folder / "places.csv").place_name.str.startswith("'=").any()


def test_italys_regions_add_up_to_its_published_totals():
    panel = covidray.Panel.from_frame(pd.read_csv(data("regions/italy/counts.csv")))
    italy = panel.at("all")
    assert len(panel.places) == 21 and italy.rows_of("deaths").sum() == 168_353
    assert italy.rows_of("icu").max() == 4068 and italy.rows_of("icu").idxmax() == pd.Timestamp(
        "2020-04-03"
    )
