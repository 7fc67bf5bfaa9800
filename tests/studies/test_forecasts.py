import json
import shutil
from pathlib import Path

import hubdata
import numpy as np
import pandas as pd
import pytest

from covidray.cli import main
from covidray.compartments import generated
from covidray.compartments.settings import Seird
from tests.forecasting.seasons import as_file, seasons
from tests.helpers import PLAIN, ROOT, data, run

CASES = ROOT / "tests" / "tables" / "cases"
LEVELS = [0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99]


def medians(stored, target="wk inc death"):
    return stored.table("forecast").query("target == @target and output_type_id == 0.5").value


def test_the_table_and_what_ifs():
    stored = run("study=forecast", "fit.until=2020-10-01")
    table = stored.table("forecast")
    assert len(table) == 3 * 8 * 23 and set(table.location) == {"synthetic"}
    assert table.groupby(["target", "horizon"]).value.is_monotonic_increasing.all()
    assert table.target_end_date.max() == "2020-11-26"
    summary = stored.summary
    assert summary["deaths_56_if_r_x0.8"] < summary["deaths_56"] < summary["deaths_56_if_r_x1.2"]
    truth = generated.generate(Seird(), 0)[0].daily.deaths["2020-10-02":"2020-10-29"].sum()
    assert summary["deaths_28_low"] < truth < summary["deaths_28_high"]
    assert stored.table("members").groupby("member").weight.first().sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["switch_to_weekly", "latest_days_incomplete"])
def test_a_change_in_reporting_is_no_fall(name):
    stored = run("study=forecast", f"series.path={CASES / name}.csv", "forecast.weeks=3")
    assert medians(stored).to_numpy() == pytest.approx(1400, rel=0.07)
    assert ("incomplete" in " ".join(stored.manifest["warnings"])) == ("incomplete" in name)


def test_ten_weekly_rows_are_enough():
    last = pd.read_csv(CASES / "ten_weeks.csv").new_deaths.iloc[-1]
    stored = run("study=forecast", f"series.path={CASES / 'ten_weeks.csv'}")
    assert medians(stored).iloc[0] == pytest.approx(last, rel=0.25)


def test_admissions_need_no_deaths():
    path = next(CASES.glob("08_*"))
    stored = run("study=forecast", f"series.path={path}", "forecast.target=admissions")
    assert set(stored.table("forecast").target) == {"wk inc hosp", "wk cum hosp"}
    assert stored.summary["admissions_56_if_r_x0.8"] < stored.summary["admissions_56"]


def test_the_hubverse_reads_the_hub_file(tmp_path):
    days, rng = (
        pd.date_range(end="2027-03-03", periods=120),
        np.random.default_rng(0),
    )  # a Wednesday
    rates = {"new_deaths": 20, "new_admissions": 100, "new_cases": 1000}
    table = pd.DataFrame({name: rng.poisson(rate, 120) for name, rate in rates.items()}, days)
    table.assign(country="Portugal").to_csv("d.csv", index_label="date")
    stored = run("study=forecast", "series.path=d.csv", "forecast.weeks=4")
    saturdays = ["2027-03-06", "2027-03-13", "2027-03-20", "2027-03-27"]
    allowed = {
        "reference_date": saturdays[:1],
        "location": ["PT"],
        "horizon": [0, 1, 2, 3],
        "target_end_date": saturdays,
        "target": ["wk inc death", "wk inc hosp", "wk inc case"],
    }
    quantile = {"output_type_id": {"required": LEVELS}, "value": {"type": "double", "minimum": 0}}
    task_ids = {name: {"required": values, "optional": None} for name, values in allowed.items()}
    tasks = [{"task_ids": task_ids, "output_type": {"quantile": quantile}}]
    rounds = [{"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": tasks}]
    (tmp_path / "hub/hub-config").mkdir(parents=True)
    (tmp_path / "hub/hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
    (tmp_path / "hub/hub-config/admin.json").write_text(json.dumps({"file_format": ["csv"]}))
    shutil.copytree(stored.folder / "model-output", tmp_path / "hub/model-output")
    (file,) = (tmp_path / "hub/model-output").glob("*/*")
    assert file.name == "2027-03-06-covidray-ensemble.csv"
    rows = hubdata.connect_hub(tmp_path / "hub").get_dataset().to_table().to_pandas()
    assert {*pd.read_csv(file), "model_id"} == set(rows) and rows.notna().all(axis=None)
    for name, values in allowed.items():
        assert set(rows[name].map(str)) == set(map(str, values))
    assert (
        (rows.target_end_date - rows.reference_date) == pd.to_timedelta(7 * rows.horizon, "D")
    ).all()
    for _, own in rows.groupby(["target", "horizon"]):
        assert own.output_type_id.tolist() == LEVELS and own.value.is_monotonic_increasing
    middle = rows[rows.output_type_id == 0.5].groupby("target").value.mean()
    assert middle[allowed["target"]].tolist() == pytest.approx([140, 700, 7000], rel=0.1)
    assert stored.summary["weight_from_cases"] > 0 < stored.summary["weight_from_admissions"]


def test_italy_after_it_turned_to_weekly_reports():
    path = data("deaths/jhu_time_series_covid19_deaths_global.csv")
    keys = f"series.path={path}", "series.place=Italy", "fit.until=2022-11-10"
    summary = run("study=forecast", *keys).summary
    assert summary["deaths_28_low"] < 2297 < summary["deaths_28_high"]


def test_the_citys_backtest():
    path = data("deaths/sao_paulo_city_ms.csv")
    summary = run(
        "experiment=backtest", f"series.path={path}", "fit.starts=2", "forecast.use=[]"
    ).summary
    flat = summary["origins"], round(summary["flat_mae_14"], 1), summary["flat_mae_28"]
    assert flat == (43, 128.3, pytest.approx(355))
    assert summary["relative_mae_14"] < 1 and summary["relative_mae_28"] < 1
    assert 0.8 <= summary["coverage_90"] <= 0.97 and summary["relative_mae_to_paper_28"] < 0.6


SEASONS = "study=forecast", "series.path=c.csv", "forecast.target=admissions", "forecast.weeks=4"


def test_a_forecast_claims_only_what_is_known_of_its_disease(capsys):
    path = ROOT / "tests" / "tables" / "more_cases" / "12_influenza_deaths.csv"
    counts = pd.read_csv(path).rename(columns={"influenza_deaths": "deaths"})
    for name in ("cholera", "plain"):
        counts.to_csv(f"{name}.csv", index=False)
    for keys in (["series.path=cholera.csv"], ["series.path=plain.csv", "disease.name=cholera"]):
        stored = run("study=forecast", *keys)
        said = "".join([*capsys.readouterr(), (stored.folder / "report.html").read_text()])
        assert "cholera" in said and "COVID" not in said
        assert "r_t_end" not in stored.summary and not (stored.folder / "what_if.csv").exists()
        assert stored.table("fit").r_t.isna().all()
    named = run("study=forecast", f"series.path={path}")
    told = run("study=forecast", "series.path=plain.csv", "disease=influenza")
    assert named.summary["r_t_end"] == told.summary["r_t_end"]
    assert "COVID" not in capsys.readouterr().out and "of influenza" in named.answer
    assert "wk inc infection" not in set(named.table("forecast").target)


def test_places_add_up_to_their_total_on_every_path():
    weekly = seasons(places=5)[:-35]
    as_file(weekly.assign(Total=weekly.sum(axis=1))).to_csv("c.csv", index=False)
    stored = run(*SEASONS, "series.place=each")
    paths = stored.table("paths").pivot(
        index=["path", "horizon"], columns="location", values="value"
    )
    assert paths.shape == (400, 6)
    assert paths.pop("Total").to_numpy() == pytest.approx(paths.sum(axis=1).to_numpy(), abs=0.1)
    middle = medians(stored, "wk inc hosp").groupby(stored.table("forecast").location).sum()
    assert middle.pop("Total") == pytest.approx(middle.sum(), rel=0.05)
    assert stored.table("peak").groupby(
        "location"
    ).chance_of_peak.sum().to_numpy() == pytest.approx(1)


def test_older_files_teach_what_the_same_rows_would_in_one():
    weekly = seasons(places=4)[:-35]
    for name, rows in {"c": weekly[-10:], "old": weekly[:-10], "whole": weekly}.items():
        as_file(rows).to_csv(f"{name}.csv", index=False)
    as_file(seasons(places=4)).to_csv("later.csv", index=False)

    def pooled(*keys):
        members = run(*SEASONS, "series.place=p1", "series.counts=daily", *keys).table("members")
        return members.query("member == 'pooled'")["median"].to_numpy()

    whole = pooled("series.path=whole.csv")
    assert pooled("forecast.older=[old.csv]") == pytest.approx(whole, rel=0.01)
    assert pooled("forecast.older=[{path:later.csv}]") == pytest.approx(whole, rel=0.01)
    assert pooled() != pytest.approx(whole, rel=0.01)


def test_weekly_counts_are_revised_as_earlier_ones_were():
    weeks = pd.date_range(end="2027-05-01", periods=20, freq="7D")
    rows = [
        {"date": week, "report_date": week + pd.Timedelta(days=days), "admissions": count}
        for week in weeks
        for days, count in ((5, 800), (12, 1000))
    ]
    pd.DataFrame(rows[:-1]).to_csv("c.csv", index=False)
    stored = run(*SEASONS, "series.reports=total", "series.counts=daily")
    assert medians(stored, "wk inc hosp").iloc[0] == pytest.approx(1000, rel=0.08)
    assert "should go from 800 to about 9" in " ".join(stored.manifest["notes"])


OWN = """
import numpy as np

class Constant:
    def __init__(self, count, lacking=0):
        self.count, self.lacking = count, lacking

    def fit(self, past):
        self.places = list(past.weekly)

    def predict(self, origin):
        assert origin.place in self.places
        return np.full((origin.weeks - self.lacking, 7), self.count)
"""


def test_a_users_forecaster_joins_the_ensemble(capsys):
    as_file(seasons(places=2)[:-35]).to_csv("c.csv", index=False)
    Path("own_forecaster.py").write_text(OWN)
    keys = *SEASONS, "series.place=p1", "forecast.members.unchecked.weight=0"
    own = "forecast.members.mine._target_=own_forecaster.Constant", "forecast.members.mine.count=9"
    alone, joined = run(*keys), run(*keys, *own)
    expected = np.sqrt((1 + medians(alone, "wk inc hosp").to_numpy()) * 10) - 1
    assert medians(joined, "wk inc hosp").to_numpy() == pytest.approx(expected, rel=0.01)
    assert joined.summary["weight_mine"] == pytest.approx(0.5)
    assert "own_forecaster.py" in str(joined.manifest["inputs"])
    for wrong, message in (("lacking=1", "predict gave the shape"), ("weight=-1", "weight must")):
        assert main([*PLAIN, *keys, *own, f"forecast.members.mine.{wrong}"]) == 2
        assert message in capsys.readouterr().err
