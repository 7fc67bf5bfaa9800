from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.effects import FACTOR, World, estimates
from covidray.compartments import generated
from covidray.compartments.fitting import effects
from covidray.compartments.fitting.flexible import frame_of
from covidray.compartments.settings import Effects, Seird
from covidray.tables.panel.repairs import repair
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
    on_bounds = [text.partition(" sits on its bound")[0] for text in stored.warnings]
    assert on_bounds == ["The first R0 (r0_start)", "The speed of its change (steepness)"]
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


def factors(seed, **more):
    counts, measures = generated.generate(Seird(), seed)
    frame = frame_of(repair(counts, "deaths"), 12e6, Seird())
    design = effects.design_of(frame, replace(measures, levels=measures.levels.assign(**more)))
    return effects.estimate(frame, design, Effects(planned=(*generated.MEASURES, *more))).table


def test_effects_recover_known_factors():
    tables = pd.concat(factors(seed) for seed in range(10))
    truth = tables.measure.map({name: each.factor for name, each in generated.MEASURES.items()})
    assert truth.between(tables.low, tables.high).mean() >= 0.9
    assert ((tables.factor / truth).groupby(tables.measure).mean() - 1).abs().max() < 0.08
    assert (tables.overlaps_with == "").all() and tables.is_effect.mean() > 0.8


def test_measures_taken_together_are_flagged():
    table = factors(0, curfew=lambda levels: levels.closures.shift(1, fill_value=0))
    assert table.overlaps_with.tolist() == ["", "curfew", "", "closures"]
    assert not table.is_effect[[1, 3]].any()


def test_a_measure_that_answers_surges_is_misjudged_and_so_is_not_called_an_effect():
    table = estimates(World("infections", surges=True), 4)
    assert table.factor.mean() > 1.1 * FACTOR and not table.is_effect.any()


def test_a_measure_that_answers_deaths_is_recovered_if_nothing_else_changes():
    assert estimates(World("deaths"), 4).factor.mean() == pytest.approx(FACTOR, rel=0.08)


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
    if name == "yellow":
        page = (stored.folder / "report.html").read_text()
        assert stored.summary["measures_with_effects"] == 0 and "No effect can be given" in page
