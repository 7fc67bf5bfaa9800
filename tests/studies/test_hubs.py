"""Submissions to synthetic hubs in the hubverse's layout, and backtests beside their models."""

import shutil
from datetime import date
from pathlib import Path

import hubdata
import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from covidray.cli import main
from covidray.forecasting.hubs.rounds import Round
from tests.forecasting.hubs import (
    CHANGE,
    CODES,
    LEVELS,
    QUANTILE,
    SAMPLE,
    SATURDAYS,
    SCHEMA,
    WEEKLY,
    make_hub,
    optional,
    task,
    with_counts_and_models,
)
from tests.forecasting.seasons import as_file
from tests.helpers import PLAIN, results, run, starts_ray

HUB = "study=forecast", "forecast.hub=hub", "forecast.target=admissions", "forecast.samples=200"


@pytest.fixture(autouse=True)
def files():
    as_file(WEEKLY[:"2026-12-12"]).to_csv("flu.csv", index=False)
    others = task("wk inc covid hosp", QUANTILE), task("wk flu hosp rate change", CHANGE)
    make_hub(task("wk inc flu hosp", QUANTILE | SAMPLE), *others)


def as_the_hub_reads(stored):
    shutil.copytree(stored.folder / "model-output", "hub/model-output", dirs_exist_ok=True)
    return hubdata.connect_hub(Path("hub").absolute()).get_dataset().to_table().to_pandas()


def test_one_submission_has_every_place_in_the_hubs_own_terms():
    stored = run(*HUB, "series.path=flu.csv", "forecast.team=MyLab", "forecast.model=v2")
    (file,) = stored.folder.glob("model-output/*/*")
    assert file.parts[-2:] == ("MyLab-v2", "2026-12-19-MyLab-v2.csv")
    rows = as_the_hub_reads(stored)
    assert set(rows.location) == set(CODES.values()) and set(rows.target) == {"wk inc flu hosp"}
    assert set(rows.horizon) == {0, 1, 2, 3} and pd.read_csv(file).value.dtype == int
    weeks = (pd.to_datetime(rows.target_end_date) - pd.Timestamp("2026-12-19")).dt.days / 7
    assert (weeks == rows.horizon).all() and not rows.drop(columns="value").duplicated().any()
    for _, own in rows.query("output_type == 'quantile'").groupby(["location", "horizon"]):
        assert own.output_type_id.astype(float).tolist() == LEVELS
        assert own.value.is_monotonic_increasing
    samples = rows.query("output_type == 'sample'").groupby("output_type_id")
    assert (
        len(samples) == 80
        and (samples.size() == 4).all()
        and (samples.location.nunique() == 1).all()
    )
    own = stored.table("forecast").query("target == 'wk inc hosp' and output_type_id == 0.5")
    sent = rows.query("location == '06' and output_type_id == '0.5'").value
    assert sent.tolist() == pytest.approx(own.query("location == 'CA'").value[:4].tolist(), abs=1)

    metadata = yaml.safe_load((stored.folder / "model-metadata/MyLab-v2.yml").read_text())
    jsonschema.validate(metadata, SCHEMA)
    assert metadata["model_contributors"] == [] and "license, model_contributors" in str(
        stored.warnings
    )


def test_a_hub_with_other_weeks_columns_and_formats(capsys):
    wednesdays = SATURDAYS + pd.Timedelta(days=4)
    ids = {
        "age_group": optional(["all", "65+"]),
        "horizon": {"required": [0, 1, 2], "optional": None},
    }
    only = task("hospital admissions", QUANTILE, "origin_date", wednesdays, **ids)
    make_hub(only, day_column="origin_date", file_format="parquet")
    keys = [*HUB, "series.path=flu.csv", "series.place=CA", "forecast.usual_revision=0"]
    for key, value in (("forecast.hub_offset", -4), ("forecast.hub_columns.age_group", "all")):
        assert main([*PLAIN, *keys]) == 2 and key in capsys.readouterr().err
        keys.append(f"{key}={value}")
    rows = as_the_hub_reads(run(*keys))
    assert set(rows.origin_date) == {date(2026, 12, 16)} and set(rows.age_group) == {"all"}
    reported = rows.query("horizon == 0")
    assert set(reported.target_end_date) == {date(2026, 12, 12)}
    assert set(reported.value) == {WEEKLY.CA["2026-12-12"]}
    # Now that the hub has a submission, that shows how its weeks lie.
    assert run(*keys[:-2], keys[-1]).finished


@pytest.mark.parametrize(
    "change, keys, message",
    [
        (None, ["forecast.hub=nowhere"], "has no hub-config/tasks.json"),
        (None, ["fit.until=2026-09-05"], "has no round in the fortnight"),
        (None, ["forecast.team=far_too_long"], "forecast.team does not suit"),
        (None, ["forecast.hub_targets.admissions=wk"], "has no weekly target 'wk'"),
        ({"location": optional(["DE"])}, [], "none of the file's places"),
        ({"location": {"required": ["01", "72"]}}, [], "requires 72"),
        ({"horizon": "0"}, [], "is not as a hub's should be"),
    ],
)
def test_what_would_not_be_valid_is_refused_first(change, keys, message, capsys):
    if change:
        make_hub(task("wk inc flu hosp", QUANTILE, **change))
    assert main([*PLAIN, *HUB, "series.path=flu.csv", *keys, "hydra.run.dir=out"]) == 2
    assert message in capsys.readouterr().err and not Path("out/forecast.csv").exists()


BACKTEST = *HUB, "disease=influenza", "forecast.backtest=true", "forecast.last_origin=2026-12-05"


def test_a_backtest_is_scored_beside_the_hubs_models_from_its_own_counts():
    with_counts_and_models()
    stored = run(*BACKTEST)
    scores, models = stored.table("hub_scores"), stored.table("hub_models").set_index("model")
    assert (models.forecasts == 3 * 4 * 4).all() and len(models) == 3
    # A forecast of one number has the score of its absolute error.
    theirs = scores.query("model == 'Hub-ensemble'")
    assert theirs.wis.to_numpy() == pytest.approx(0.1 * theirs.observed.to_numpy())
    means = scores.pivot_table("wis", "location", "model")
    ratio = np.exp(np.log(means["covidray-ensemble"] / means["Hub-ensemble"]).mean())
    assert stored.summary["wis_over_hub_ensemble"] == pytest.approx(ratio)
    assert stored.summary["hub_rank"] == 1 + (ratio > 1) and "At the hub" in stored.answer

    with_counts_and_models(later_factor=2)
    later = run(*BACKTEST)
    for path in stored.folder.glob("model-output/*/*"):
        assert path.read_text() == (later.folder / path.relative_to(stored.folder)).read_text()
    assert later.table("hub_scores").observed.sum() == pytest.approx(2 * scores.observed.sum())


@starts_ray
def test_a_seasons_backtest_runs_on_ray():
    with_counts_and_models()
    on_ray = run(*BACKTEST, "engine=local")
    assert results(on_ray) == results(run(*BACKTEST)) and on_ray.manifest["tasks_by_node"]


@given(st.dates(date(2020, 1, 1), date(2030, 1, 1)), st.sampled_from([None, 0, 1]))
def test_with_no_hub_the_first_week_is_the_first_that_the_data_do_not_finish(day, weeks_later):
    end = pd.Timestamp(day)
    saturday = pd.offsets.Week(weekday=5).rollforward(end)
    asked = None if weeks_later is None else (saturday + pd.Timedelta(weeks=weeks_later)).date()
    round_ = Round.usual(end, asked, {"deaths": "wk inc death"}, 4)
    ends = round_.requests[0].week_ends
    assert pd.Timestamp(round_.name).day_name() == "Saturday" and len(ends) == 4
    assert 1 <= (min(ends.values()) - end).days <= 7 and (asked or min(ends) == 0)


def test_places_are_found_in_the_hubs_own_table_of_locations():
    Path("hub/auxiliary-data").mkdir()
    Path("hub/auxiliary-data/locations.csv").write_text("name;location\nNord;01\nSüd;06\n")
    counts = as_file(WEEKLY[:"2026-12-12"]).replace({"AL": "Nord", "CA": "Süd", "Vermont": "West"})
    counts.to_csv("flu.csv", index=False)
    stored = run(*HUB, "series.path=flu.csv")
    assert set(as_the_hub_reads(stored).location) == {"01", "06", "US"}
    assert "The hub's file lacks West" in " ".join(stored.warnings)
