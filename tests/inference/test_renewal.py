"""The renewal model, against epidemics whose truth is known, closed forms and slow arithmetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import nbinom

import covidray
from covidray.calibration.case_mix import delays_for
from covidray.inference.negative_binomial import deviance
from covidray.inference.renewal.model import Assumptions, RenewalModel
from covidray.inference.renewal.posterior import fit_renewal
from covidray.inference.renewal.predictive import PosteriorPredictive
from covidray.inference.renewal.susceptibles import People
from covidray.tables.panel.daily import Daily
from tests.inference.plain import epidemic

AHEAD, MANY = 28, 1e9


def counted(values):
    return Daily.of(pd.Series(values, pd.date_range("2027-03-01", periods=len(values))))


@pytest.fixture(scope="module")
def delays():
    return delays_for(covidray.load_model("disease=sars_cov_2", "population.size=6000"))


@pytest.fixture(scope="module")
def influenza():
    return delays_for(covidray.load_model("disease=influenza", "population.size=6000"))


def record_of(truth, series):
    return {name: counted(truth[name][:-AHEAD].to_numpy()) for name in series}


def outlook_of(record, delays, people=None, days=AHEAD, **given):
    posterior = fit_renewal(record, Assumptions(delays, people or People(MANY), **given))
    return PosteriorPredictive.of(posterior, record, 600, days, np.random.default_rng(0))


def band(draws):
    return np.quantile(draws, (0.05, 0.5, 0.95))


def final_beds(predictive):
    return predictive.as_now(AHEAD).beds[:, 0, -1]


@pytest.mark.parametrize(
    "series", [("beds", "admissions", "cases", "deaths"), ("beds",), ("admissions",), ("cases",)]
)
@pytest.mark.parametrize("now", [0.85, 1.2])
def test_r_and_the_beds_are_found_from_any_of_the_series(delays, series, now):
    truth = epidemic(delays, np.random.default_rng(0), np.where(np.arange(178) < 110, 1.0, now))
    predictive = outlook_of(record_of(truth, series), delays)
    low, middle, high = band(predictive.r_now)
    assert low < now < high and middle == pytest.approx(now, abs=0.08)
    low, _, high = band(final_beds(predictive))
    assert low < truth.beds.iloc[-1] < high


def test_the_bands_hold_the_truth_over_random_epidemics(delays, influenza):
    """Large and small, rising and falling, with each of the series."""
    rng, misses, held = np.random.default_rng(7), [], []
    for case in range(36):
        own = (delays, influenza)[case % 2]
        series = [("beds",), ("admissions",), ("beds", "admissions", "cases")][case % 3]
        r = rng.uniform(0.92, 1.2) * np.exp(np.cumsum(rng.normal(0, 0.01, 90)))
        truth = epidemic(own, rng, r, people=4e6, first=10 ** rng.uniform(1.7, 3.5))
        predictive = outlook_of(record_of(truth, series), own, People(4e6))
        low, middle, high = np.log1p(band(final_beds(predictive)))
        came, (r_low, _, r_high) = np.log1p(truth.beds.iloc[-1]), band(predictive.r_now)
        misses.append(middle - came)
        held.append([low <= came <= high, r_low <= truth.r.iloc[-AHEAD - 1] <= r_high])
    assert abs(np.median(misses)) < 0.1 and np.mean(np.abs(misses)) < 0.35
    assert (np.mean(held, axis=0) > 0.8).all()


def test_a_wave_turns_by_itself_though_nobody_says_who_is_immune(influenza):
    truth = epidemic(influenza, np.random.default_rng(0), np.full(150, 1.3), people=1.5e6, first=60)
    truth = truth[: truth.admissions.rolling(7, center=True).mean().idxmax() - 4 + AHEAD]
    predictive = outlook_of(
        record_of(truth, ["admissions"]), influenza, People(5e6, is_endemic=True)
    )
    low, middle, high = band(final_beds(predictive))
    assert low < truth.beds.iloc[-1] < high and middle < 0.7 * truth.beds.max()
    low, middle, high = band(predictive.draws.susceptible)
    assert low < 1.5e6 * truth.r.iloc[-AHEAD - 1] / 1.3 < high and middle < 5e6 / 2


def test_the_susceptible_run_out_as_the_final_size_equation_says(delays):
    truth = epidemic(delays, np.random.default_rng(0), np.full(70, 1.5), first=100)
    predictive = outlook_of(record_of(truth, ["cases"]), delays, People(4e7, immune=0.5), days=500)
    assert predictive.draws.susceptible == pytest.approx(2e7)
    steady = replace(predictive.ahead, log_r=np.full_like(predictive.ahead.log_r, np.log(1.5)))
    infected = replace(predictive, ahead=steady).as_now(500).infections.sum(axis=2) / 2e7
    size = brentq(lambda share: 1 - share - np.exp(-1.5 * share), 0.1, 1)
    assert np.median(infected) == pytest.approx(size, rel=0.01)


def test_the_season_is_told_from_a_drift_and_goes_on(delays):
    def log_season(days):
        return np.log1p(0.4 * np.cos(2 * np.pi * (days - 70) / 365))

    r = 0.95 * np.exp(log_season(np.arange(-83.0, AHEAD + 1)))
    truth = epidemic(delays, np.random.default_rng(0), r, first=50_000)
    record = record_of(truth, ["beds", "cases"])
    told, untold = (outlook_of(record, delays, **k) for k in ({"log_season": log_season}, {}))
    assert np.median(final_beds(told)) == pytest.approx(truth.beds.iloc[-1], rel=0.12)
    assert np.median(final_beds(untold)) < 0.85 * truth.beds.iloc[-1]


def test_imported_cases_do_not_count_toward_r(delays):
    truth = epidemic(delays, np.random.default_rng(0), np.full(130, 0.6), imported=300, first=450)
    record = record_of(truth, ["cases", "admissions"])
    predictive = outlook_of(record, delays, imported=truth.imported[:-AHEAD].to_numpy())
    assert np.median(predictive.r_now) == pytest.approx(0.6, abs=0.05)
    assert np.median(final_beds(predictive)) == pytest.approx(truth.beds[-60:].mean(), rel=0.2)
    assert np.median(outlook_of(record, delays).r_now) == pytest.approx(1, abs=0.07)


def test_wastewater_of_any_scale_shows_a_turn_before_the_beds_do(delays):
    r = np.where(np.arange(112) < 66, 1.0, 1.5)
    truth = epidemic(delays, np.random.default_rng(0), r, first=500)
    record = record_of(truth, ["beds", "wastewater"])
    _, found, high = band(outlook_of(record, delays).r_now)
    assert high > 1.5
    assert np.median(outlook_of(record_of(truth, ["beds"]), delays).r_now) < found - 0.1
    rescaled = record | {"wastewater": counted(record["wastewater"].values * 1e-9)}
    assert np.median(outlook_of(rescaled, delays).r_now) == pytest.approx(found, rel=0.01)


@pytest.mark.parametrize("stay", [5, 22])
def test_the_stay_is_learned_from_beds_and_admissions_and_doubted_without(delays, stay):
    truth = epidemic(delays, np.random.default_rng(0), np.full(112, 1.1), stay_days=stay)
    both = outlook_of(record_of(truth, ["beds", "admissions"]), delays)
    assert delays.stay_days * np.exp(np.median(both.draws.log_stay)) == pytest.approx(stay, rel=0.1)
    assert np.median(final_beds(both)) == pytest.approx(truth.beds.iloc[-1], rel=0.15)
    alone = outlook_of(record_of(truth, ["admissions"]), delays, stay_sd=0.3)
    assert alone.draws.log_stay.std() == pytest.approx(0.3, rel=0.15)


def test_other_patients_do_not_hide_the_growth(delays):
    rng = np.random.default_rng(0)
    truth = epidemic(delays, rng, np.full(84, 1.5), first=100)
    record = {"beds": counted(truth.beds[:-AHEAD].to_numpy() + rng.poisson(1000, 84 - AHEAD))}
    low, middle, high = band(outlook_of(record, delays, other_patients=1000).r_now)
    assert low < 1.5 < high and middle > 1.35


def test_the_slopes_are_those_of_finite_differences(delays):
    rng = np.random.default_rng(0)
    truth = epidemic(delays, rng, np.full(60, 1.1), imported=100)
    given = Assumptions(delays, People(MANY), imported=truth.imported.to_numpy(), other_patients=9)
    model = RenewalModel.of(record_of(truth, ["beds", "admissions", "cases", "wastewater"]), given)
    start = model.first_guess() + rng.normal(0, 0.1, model.layout.size)

    def at(parameters):
        point = model.point(parameters)
        return model.residuals(point), model.transmission(point).without_depletion(1e6)

    (residuals, (log_r, slopes)), step = at(start), rng.normal(0, 1e-6, len(start))
    moved, (moved_log_r, _) = at(start + step)
    assert np.log(moved.means / residuals.means) == pytest.approx(
        residuals.jacobian @ step, abs=5e-9
    )
    assert moved_log_r - log_r == pytest.approx(slopes @ step[: slopes.shape[1]], abs=1e-10)


def test_the_deviance_is_the_negative_binomials(delays):
    truth = epidemic(delays, np.random.default_rng(0), np.ones(90), first=10)
    model = RenewalModel.of(record_of(truth, ["admissions"]), Assumptions(delays, People(MANY)))
    counts, size = model.observations[0].counts, 0.5**-2
    assert (counts == 0).any()
    best, fitted = (nbinom.logpmf(counts, size, size / (size + mean)) for mean in (counts, 2.5))
    assert deviance(counts, np.full(len(counts), 2.5), 0.5) == pytest.approx(2 * (best - fitted))
