from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest

from covidray import UserError, load_model
from covidray.city.load import load_city
from covidray.city.settings import EdgeList
from covidray.city.shapes import read_shapes
from covidray.disease.stays import day_chances
from covidray.studies.shared.history import SYNTHETIC_TRUTH
from covidray.tables.mobility import read_mobility
from covidray.tables.settings import DatedTable
from tests.helpers import data, run, survey_keys


def real_2020():
    hospital = data("hospital/sao_paulo_city_2020-07-24.csv")
    files = f"mobility.path={data('mobility/sao_paulo_city.csv')}", f"observed.path={hospital}"
    return *survey_keys(), *files, "observed.type=srag"


@pytest.mark.slow
def test_statistics_agree_with_networkx_and_exports_read_back():
    stored, network = (
        run("study=network", "population.size=1500"),
        load_model("population.size=1500").network,
    )
    graph = networkx.read_graphml(stored.folder / "network.graphml")
    summary, simple = stored.summary, networkx.Graph(graph)
    assert (summary["people"], summary["edges"]) == (len(graph), graph.size())
    assert summary["clustering"] == pytest.approx(networkx.average_clustering(simple))
    assert summary["components"] == networkx.number_connected_components(simple)
    people = stored.table("age_contacts").merge(
        pd.Series(network.contacts.age // 10)
        .clip(upper=8)
        .value_counts()
        .sort_index()
        .set_axis(stored.table("age_contacts").age.unique())
        .rename("people"),
        left_on="age",
        right_index=True,
    )
    assert people.contacts @ people.people == pytest.approx(2 * summary["edges"])
    assert stored.table("district_contacts").contacts.sum() == 2 * summary["edges"]
    for keys in (
        {"path": "network.graphml"},
        {"path": "edges.csv", "people": "people.csv"},
        {"path": "edges.csv"},
    ):
        again = load_city(
            EdgeList(**{k: str(stored.folder / name) for k, name in keys.items()})
        ).network
        assert again.synthetic and again.size == 1500
        for layer in network.layers:
            assert {*zip(*again.edges(layer)[:2])} == {*zip(*network.edges(layer)[:2])}
        assert keys == {"path": "edges.csv"} or np.array_equal(
            again.contacts.age, network.contacts.age
        )


def test_r0_on_separate_pairs_has_a_closed_form(town):
    Path("pairs.csv").write_text("".join(f"{n},{n + 1}\n" for n in range(0, 200, 2)))
    summary = run("study=network", "population=edges", "population.path=pairs.csv").summary
    days = day_chances(town.rules.settings.disease.infectious.stay)
    expected = days @ (1 - 0.96 ** np.arange(len(days)))
    assert summary["r0"] == pytest.approx(expected, abs=4 * summary["r0_standard_error"])


def test_the_shapes_name_every_district(town):
    path = data("geo/sao_paulo_96_districts.geojson")
    shapes, notes = read_shapes(path, town.network.districts.names)
    assert shapes.district.nunique() == 96 and not notes
    with pytest.raises(UserError, match="named like a district"):
        read_shapes(path, ["Atlantis"])


def test_googles_layout_agrees_with_the_simple_table():
    path = data("mobility/google_layout_brazil_reassembled.csv")
    google = read_mobility(DatedTable(path=path, place="city:Sao Paulo"))[0]
    simple = read_mobility(DatedTable(path=data("mobility/sao_paulo_city.csv")))[0]
    assert len(google) == 107 and np.allclose(google, simple.loc[google.index], atol=1e-3)
    with pytest.raises(UserError, match="matches 2 places"):
        read_mobility(DatedTable(path=path, place="São Paulo"))


def test_the_replay_of_2020():
    shapes = f"population.shapes={data('geo/sao_paulo_96_districts.geojson')}"
    stored = run("experiment=thesis_replay", *real_2020(), shapes)
    days = stored.table("replay").set_index("date")
    assert stored.summary["shared_days"] == 140 and stored.summary["band_coverage"] > 0.8
    assert stored.summary["rmse_beds"] == pytest.approx(
        np.sqrt(((days.beds - days.observed) ** 2).mean())
    )
    assert days.r_t["2020-02-25":"2020-03-05"].mean() > 2 and days.r_t["2020-04"].mean() < 1.2
    contacts = stored.table("contacts").set_index(["layer", "date"]).multiplier
    assert contacts["school"]["2020-03-20":"2020-03-24"].tolist() == [1, 0.2, 0.2, 0, 0]
    assert (contacts["work"].iloc[0], contacts["neighbourhood"].iloc[0]) == (1.07, 1.21)


@pytest.mark.slow
def test_calibration_recovers_its_parameters_and_control_takes_them():
    quick = "population.size=20000", "calibration.replicates=24", "calibration.trials=180"
    stored = run("study=replay", "calibration.enabled=true", "replicates=60", *quick)
    summary = stored.summary
    assert summary["synthetic"] and summary["rmse_beds"] < summary["rmse_beds_uncalibrated"] / 2
    for name, tolerance in (("scale", 0.1), ("hospital_scale", 0.25), ("seeds", 0.6)):
        assert summary[f"calibrated_{name}"] == pytest.approx(SYNTHETIC_TRUTH[name], rel=tolerance)
    preset = "--config-dir", str(stored.folder / "conf"), "experiment=calibrated"
    config = run(*preset, "study=control", "policy=reference1", "replicates=2").config
    assert (config["disease"]["scale"], config["population"]["size"]) == (
        summary["calibrated_scale"],
        20000,
    )


def test_a_failed_trial_is_recorded_and_the_search_goes_on():
    quick = (
        "population.size=2000",
        "calibration.replicates=2",
        "calibration.trials=24",
        "replicates=4",
    )
    trials = run(
        "study=replay", "calibration.enabled=true", "calibration.scale=[1,200]", *quick
    ).table("trials")
    failed = trials[trials.rmse.isna()]
    assert 0 < len(failed) < len(trials) == 24 and failed.failure.str.contains("above 1").all()


@pytest.mark.slow
def test_advice_uses_no_later_data_and_is_stricter_when_fuller():
    quick = "study=advise", "advise.samples=40"
    early, late = (
        run(*quick, *real_2020(), f"advise.until={day}") for day in ("2020-04-05", "2020-06-28")
    )
    table = pd.read_csv(data("hospital/sao_paulo_city_2020-07-24.csv"))
    table[table.date <= "2020-04-05"].to_csv("cut.csv", index=False)
    assert (
        run(*quick, *real_2020(), "observed.path=cut.csv")
        .table("advice")
        .equals(early.table("advice"))
    )
    assert early.summary["follows_data"] and late.summary["follows_data"]
    for name in ("chance_over_capacity_unrestricted", "recommended_action"):
        assert late.summary[name] > early.summary[name]
    assert late.summary["peak_beds_lockdown"] <= late.summary["peak_beds_unrestricted"]
