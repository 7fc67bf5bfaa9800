"""The models of one place, and the weeks of a forecast."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from covidray.compartments.settings import Seird
from covidray.forecasting.fitted import FITTED
from covidray.forecasting.local import kalman, members
from covidray.forecasting.local.members import WeeklySeries
from covidray.forecasting.local.weighting import Model, combine
from covidray.forecasting.method import Method
from covidray.tables.panel.panel import Panel

DAYS = pd.date_range("2027-01-03", periods=280)
METHOD, CONSTANTS = Method("deaths", 400, seird=Seird()), FITTED.targets["deaths"].local
DELAY = np.diff(gamma.cdf(np.arange(61), 4, scale=4))


def waves(seed, drift=0.0):
    """Cases, and deaths some 16 days later whose ratio to them drifts by that much a day."""
    rng, days = np.random.default_rng(seed), np.arange(-60, len(DAYS))
    cases = 3000 * np.exp(np.sin(days / 18))
    deaths = 0.02 * np.convolve(cases, DELAY)[: len(days)] * np.exp(drift * days)
    return {"deaths": rng.poisson(deaths[60:]) * 1.0, "cases": rng.poisson(cases[60:]) * 1.0}


def forecast(series, until, what="deaths"):
    counts = Panel.from_series({k: pd.Series(v, DAYS[: len(v)]) for k, v in series.items()})
    known = counts.as_known_on(DAYS[until])
    return METHOD.fitted(known).forecast(METHOD.inputs(known), known.place, 5e7, what)


def test_the_filter_is_the_regression_on_all_that_came_before(monkeypatch):
    monkeypatch.setattr(kalman, "NOISE_SDS", (0.1,))
    monkeypatch.setattr(kalman, "SLOPE_FACTORS", (1.0,))
    motion, logs = CONSTANTS.trend, np.random.default_rng(0).normal(size=9).cumsum()
    # Each level and slope as a sum of independent shocks.
    shocks, first = np.eye(2 * len(logs)), np.sqrt(0.1**2 + 0.01)
    levels, slope = [first * shocks[0]], kalman.FIRST_SLOPE_SD * shocks[1]
    for week in range(1, len(logs)):
        slope = motion.slope_kept * slope + motion.slope_sd * shocks[2 * week]
        levels.append(levels[-1] + slope + motion.level_sd * shocks[2 * week + 1])
    seen = np.array(levels[1:])
    best = seen.T @ np.linalg.solve(seen @ seen.T + first**2 * np.eye(8), logs[1:] - logs[0])
    found = kalman.kalman_filter(logs, np.full(9, 0.01), motion)
    assert (found.level[-1], found.slope[-1]) == pytest.approx(
        (logs[0] + levels[-1] @ best, slope @ best)
    )


def test_a_members_record_is_what_it_would_have_said_then():
    deaths, cases = waves(0).values()
    whole = members.distributed_lag(WeeklySeries(deaths), WeeklySeries(cases), 16, 0, 4, CONSTANTS)
    then = members.distributed_lag(
        WeeklySeries(deaths[:-70]), WeeklySeries(cases[:-70]), 16, 0, 4, CONSTANTS
    )
    assert whole[:-10] == pytest.approx(then)


def test_the_better_record_gets_the_weight_and_a_worse_one_widens_the_bands():
    target = WeeklySeries(waves(0)["deaths"])
    came = np.lib.stride_tricks.sliding_window_view(np.pad(target.logs[1:], (0, 4), "edge"), 4)
    good, bad = Model("good", 1, came + 0.03), Model("bad", 1, came + 0.6)
    spread = 0.2 + 0.05 * np.arange(4)
    assert combine(target, [good, bad], spread, CONSTANTS).weights[0] > 0.95
    assert (
        combine(target, [bad], spread, CONSTANTS).sd
        > 1.5 * combine(target, [good], spread, CONSTANTS).sd
    ).all()


@pytest.mark.parametrize("drift", [0, -0.008])
def test_cases_help_even_when_the_ratio_drifts(drift):
    series, errors = waves(1, drift), np.zeros(2)
    for origin in (150, 178, 206, 234):
        came = series["deaths"][origin + 1 : origin + 29].reshape(4, 7).sum(axis=1)
        for which, given_ in enumerate((series, {"deaths": series["deaths"]})):
            errors[which] += np.abs(
                np.log(np.median(forecast(given_, origin).weekly(4), 1) / came)
            ).sum()
    assert errors[0] < errors[1]


def test_a_forecast_ignores_all_that_follows_its_origin():
    series = waves(2)
    altered = {
        k: np.append(v[:201], np.resize([5e4, -900, np.nan, 0], 79)) for k, v in series.items()
    }
    for what in series:
        assert np.array_equal(*(forecast(each, 200, what).weekly(4) for each in (series, altered)))


def test_a_week_that_has_begun_keeps_its_reported_days():
    series = waves(3)
    made = forecast(series, 200)
    begun = made.weekly(4, first_end=1)
    assert begun[0].min() >= series["deaths"][195:201].sum()
    assert begun[0].std() < 0.2 * made.weekly(4)[0].std()


@pytest.mark.parametrize("rate", [0.2, 300])
def test_a_steady_rate_is_carried_on_with_bands_that_suit_its_size(rate):
    counts = np.random.default_rng(4).poisson(rate, 200) * 1.0
    low, middle, high = np.quantile(
        forecast({"deaths": counts}, 199).weekly(4), [0.05, 0.5, 0.95], 1
    )
    assert middle == pytest.approx(7 * rate, rel=0.05, abs=1)
    assert (low < 7 * rate).all() and (high < 14 * rate + 8).all()
