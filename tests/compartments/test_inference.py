from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from covidray.compartments import effects, generated
from covidray.compartments.flexible import frame_of
from covidray.compartments.forecast import QUANTILES, Forecaster, interval_score
from covidray.compartments.settings import Effects, Fit, Seird
from covidray.studies.backtest import forecast_from
from covidray.tables.counts.repairs import repair
from tests.helpers import data, run

CITY = "deaths/sao_paulo_city_ms.csv"


def test_passarellas_check_row():
    stored = run("experiment=passarella", f"series.path={data(CITY)}")
    found = [stored.summary[n] for n in ("r0_start", "steepness", "midpoint_day", "r0_end", "rmse")]
    assert [round(value, digits) for value, digits in zip(found, (3, 3, 3, 4, 1))] == [
        6,
        5,
        29.748,
        0.8472,
        328.8,
    ]
    assert [text.split()[0] for text in stored.manifest["warnings"]] == ["r0_start", "steepness"]
    dead = stored.table("fit").set_index("date").fitted_total
    assert dead["2020-08-12":"2020-08-15"].tolist() == pytest.approx(
        [10294, 10353, 10411, 10469], abs=1
    )
    assert dead["2020-08-17":"2020-08-21"].tolist() == pytest.approx(
        [10583, 10639, 10695, 10750, 10805], abs=1
    )


def test_the_default_fit_recovers_a_generated_epidemic():
    stored = run("study=fit")
    summary, days = stored.summary, stored.table("fit").dropna()
    assert summary["synthetic"] and "synthetic data" in (stored.folder / "report.html").read_text()
    assert summary["dispersion"] == pytest.approx(generated.NOISE, abs=0.05)
    assert summary["weekday_sunday"] == pytest.approx(0.5, abs=0.06)
    assert 0.85 < days.observed.between(days.low, days.high).mean() < 0.99
    r_t = days.set_index((days.date - pd.Timestamp(generated.FIRST_DAY)).dt.days).r_t
    assert r_t.loc[105:150].mean() == pytest.approx(2.2 * 0.55 * 0.7, abs=0.05)
    assert r_t.loc[190:235].mean() == pytest.approx(2.2 * 0.55, abs=0.05)


def test_the_default_fit_follows_the_citys_later_wave():
    own, paper = (
        run("study=fit", f"fit.method={m}", f"series.path={data(CITY)}")
        for m in ("flexible", "passarella")
    )
    assert own.summary["rmse"] < paper.summary["rmse"] / 3


def test_a_forecast_ignores_all_that_follows_its_origin():
    deaths, origin = generated.generate(Seird(), 0)[0], date(2020, 9, 6)
    forecaster = Forecaster(12e6, Seird(), Fit(starts=1), 200, 0)
    altered = deaths.reported.copy()
    altered["2020-09-07":] = np.resize([5000, -900, np.nan], len(altered["2020-09-07":]))
    first, second = (
        forecast_from(forecaster, replace(deaths, reported=s), origin)
        for s in (deaths.reported, altered)
    )
    assert all(np.array_equal(first[name], second[name]) for name in first)


def test_the_hub_table_and_what_ifs():
    stored = run("study=forecast", "fit.until=2020-10-01")
    table = stored.table("forecast")
    assert len(table) == 3 * 8 * 23 and set(table.location) == {"synthetic"}
    assert table.groupby(["target", "horizon"]).value.is_monotonic_increasing.all()
    assert table.target_end_date.max() == "2020-11-26"
    summary = stored.summary
    assert summary["deaths_56_if_r_x0.8"] < summary["deaths_56"] < summary["deaths_56_if_r_x1.2"]
    truth = generated.generate(Seird(), 0)[0].reported["2020-10-02":"2020-10-29"].sum()
    assert summary["deaths_28_low"] < truth < summary["deaths_28_high"]


@pytest.mark.slow
def test_the_citys_backtest():
    summary = run("experiment=backtest", f"series.path={data(CITY)}", "fit.starts=2").summary
    assert (summary["origins"], round(summary["flat_mae_14"], 1), summary["flat_mae_28"]) == (
        43,
        128.3,
        355,
    )
    assert 0.8 <= summary["coverage_90"] <= 0.97 and summary["relative_mae_to_paper_28"] < 0.6


def test_the_interval_score_is_brachers():
    quantiles, truth = norm.ppf(QUANTILES, 10, 3), 15.0
    total = abs(truth - quantiles[11]) / 2
    for level, low, high in zip(2 * QUANTILES[:11], quantiles, quantiles[::-1]):
        total += level / 2 * (high - low + 2 / level * (max(low - truth, 0) + max(truth - high, 0)))
    assert interval_score(quantiles, np.array(truth)) == pytest.approx(total / 11.5)


def factors(seed, **more):
    deaths, measures = generated.generate(Seird(), seed)
    frame = frame_of(repair(deaths), 12e6, Seird())
    levels = effects.design_of(
        frame, replace(measures, levels=measures.levels.assign(**more))
    ).levels
    return effects.factors(effects.estimate_effects(frame, levels, Effects()), levels)


def test_effects_recover_known_factors():
    tables = pd.concat(factors(seed) for seed in range(10))
    truth = tables.measure.map({name: each.factor for name, each in generated.MEASURES.items()})
    assert truth.between(tables.low, tables.high).mean() >= 0.9
    assert ((tables.factor / truth).groupby(tables.measure).mean() - 1).abs().max() < 0.08
    assert (tables.overlaps_with == "").all()


def test_measures_taken_together_are_flagged():
    table = factors(0, curfew=lambda levels: levels.closures.shift(1, fill_value=0))
    assert table.overlaps_with.tolist() == ["", "curfew", "", "closures"]


@pytest.mark.parametrize(
    "measures, place, name",
    [
        ("plano_sp_capital_phases_from_news.csv", "null", "yellow"),
        ("cgrt_brfed_sp.csv", "place:São Paulo", "c1"),
    ],
)
def test_effects_on_the_real_tables(measures, place, name):
    files = f"series.path={data(CITY)}", f"measures.path={data(f'policy/{measures}')}"
    stored = run("study=effects", *files, f"measures.place={place}")
    assert 0 < stored.summary[f"factor_{name}_low"] < stored.summary[f"factor_{name}_high"]
    assert "associations" in stored.manifest["warnings"][0]
