"""The typed functions, against truths that are known and against the command's own results."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

import covidray
from covidray.config.overrides import in_hydra_grammar, parse
from covidray.inference.delays import delays_of_disease
from covidray.notebook.arguments import overrides_of
from tests.helpers import ROOT, slow
from tests.inference.plain import LAST_DAY, epidemic

ADVICE_FILE = ROOT / "data" / "examples" / "advice" / "synthetic_counts.csv"


@pytest.fixture(scope="module")
def delays():
    model = covidray.load_model("disease=sars_cov_2", "population.size=1000")
    return delays_of_disease(model.rules.settings.disease)


def synthetic_counts(delays, r, seed=0):
    table = epidemic(delays, np.random.default_rng(seed), np.full(70, r))
    table.index = pd.date_range(end=LAST_DAY, periods=len(table), name="date")
    return table[["admissions", "deaths"]].add_prefix("new_")


@pytest.mark.parametrize("r", [0.85, 1.25])
def test_rt_is_that_of_a_plain_epidemic(delays, r):
    found = covidray.estimate_rt(synthetic_counts(delays, r), population=1e9, disease="sars_cov_2")
    assert found.rt.low < r < found.rt.high < found.rt.low + 0.5
    assert (found.growth_rate.median > 0) == (r > 1)
    assert found.is_reliable and found.warnings == [] and found.nowcast.empty
    assert found.daily.index[-1] == LAST_DAY and found.daily.rt.iloc[-1] == found.rt.median
    assert found.daily.rt.iloc[35] == pytest.approx(r, abs=0.05)


def test_rt_is_of_one_place_and_of_nothing_after_until(delays):
    north, south = synthetic_counts(delays, 1.25), synthetic_counts(delays, 0.85)
    both = pd.concat([north.assign(state="North"), south.assign(state="South")])
    keys = {"population": 1e9, "disease": "sars_cov_2"}
    with pytest.raises(covidray.UserError, match="North, South"):
        covidray.estimate_rt(both, **keys)
    then = covidray.estimate_rt(both, place="South", until=date(2027, 5, 9), **keys)
    assert then.rt == covidray.estimate_rt(south[:"2027-05-09"], **keys).rt


def test_rt_from_thin_counts_is_not_to_be_relied_on(delays):
    counts = synthetic_counts(delays, 1.0)
    found = covidray.estimate_rt(counts[-10:], population=1e9)
    assert not found.is_reliable and "less than three weeks" in found.warnings[0]
    with pytest.raises(covidray.UserError, match="7 days"):
        covidray.estimate_rt(counts, population=1e9, until="2020-01-01")


def test_rt_loads_no_compiler_and_no_simulator():
    program = (
        "import sys, pandas, covidray\n"
        f"counts = pandas.read_csv({str(ADVICE_FILE)!r}, comment='#')\n"
        "covidray.estimate_rt(counts, population=3e6)\n"
        "assert not {'numba', 'covidray.epidemic.model'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_advice_is_the_commands_and_carries_on_from_last_weeks():
    counts, city = (
        pd.read_csv(ADVICE_FILE, comment="#"),
        {"population": np.int64(3_000_000), "beds": 1100},
    )
    typed = "city.population=3000000", "city.beds=1100", "advise.until=2026-06-14"
    command = covidray.run("study=advise", f"observed.path={ADVICE_FILE}", *typed)
    first = covidray.advise(counts, until=pd.Timestamp("2026-06-14"), **city)
    assert first.rt.median == command.summary["r_now"] and first.can_advise
    assert first.chance_of_overflow == command.summary["chance_over_capacity_as_now"]
    assert first.options.recommended[first.action]
    pd.testing.assert_frame_equal(first.projection, command.table("projection"))

    second = covidray.advise(counts, current=first.action, previous=first, **city)
    assert second.result.table("history").action_name.iloc[-1] == first.action
    assert second.result.has("previous")


def test_a_forecast_of_steady_counts_is_steady_in_each_place():
    days = pd.date_range("2027-02-01", periods=84)
    steady = pd.DataFrame({"date": days, "new_admissions": 100})
    both = pd.concat([steady.assign(state="A"), steady.assign(state="B", new_admissions=10)])
    daily = {"series.counts": "daily"}  # a column that never falls could be a running total
    made = covidray.forecast(both, target="admissions", place="each", weeks=2, keys=daily)
    weekly = made.weekly.set_index(["location", "date"])
    for place, count in (("A", 700), ("B", 70)):
        rows = weekly.loc[place]
        assert list(rows.index) == [days[-1] + pd.Timedelta(weeks=n) for n in (1, 2)]
        assert ((rows.low < count) & (count < rows.high)).all()
        assert list(rows["median"]) == pytest.approx([count] * 2, rel=0.15)


@slow
def test_calibration_finds_the_transmission_that_made_the_counts():
    keys = {"city.start": date(2027, 3, 1), "population.size": 30_000}
    truth = covidray.load_model(*overrides_of(keys), "disease.scale=1.3")
    beds = covidray.State(truth, seed=7).step(0, days=90).frame().hospitalized
    priors = {"disease.scale": (0.6, 2.0), "disease.hospital_scale": {"mean": 1.0, "sd": 0.3}}
    found = covidray.calibrate(beds.to_frame(), priors, population=30_000, keys=keys)
    scale = found.parameters["disease.scale"]
    assert scale.low < 1.3 < scale.high < scale.low + 0.5
    assert found.posterior["disease.scale"].median() == pytest.approx(scale.median)
    assert found.fit_p_value > 0.01


@pytest.mark.parametrize(
    "call, said",
    [
        (lambda: covidray.forecast("deaths.csv"), "DataFrame or a Panel"),
        (lambda: covidray.forecast(pd.DataFrame(), keys={"forecast.weeks": 2}), "only one"),
        (lambda: covidray.forecast(pd.DataFrame(), keys={"seed": {1}}), "cannot be a set"),
        (lambda: covidray.advise(pd.DataFrame(), population=1, beds=1, place="each"), "one place"),
        (lambda: covidray.calibrate(pd.DataFrame(), {}, population=1), "needs a key"),
        (lambda: covidray.estimate_rt(pd.DataFrame(), population=1, disease="flue"), "influenza"),
        (lambda: covidray.estimate_rt(pd.DataFrame(), population=-1), "city.population"),
    ],
)
def test_a_mistake_is_named(call, said):
    with pytest.raises(covidray.UserError, match=said):
        call()


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text("ab é'\"\\$,{}[]:=", min_size=1, max_size=8))
def test_text_stays_text(text):
    (override,) = in_hydra_grammar(overrides_of({"observed.place": text}), multirun=False)
    assert OmegaConf.create({"place": parse(override).value()}).place == text
