"""Each estimate against a truth that is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import covidray
from benchmarks import nowcast as german
from covidray.advice.adviser import Adviser
from covidray.advice.choice import efficient_frontier
from covidray.advice.settings import Advice
from covidray.calibration.case_mix import delays_for
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.inference.delays import LAGS
from covidray.inference.reporting.nowcast import nowcast
from covidray.inference.reporting.truncation import incomplete_tail
from covidray.tables.counts.reader import read_observed
from covidray.tables.panel.triangle import delay_triangle
from covidray.tables.settings import HospitalTable
from tests.helpers import data

WEEKDAYS = np.array([0.6, 1.3, 1.25, 1.2, 1.15, 1.0, 0.5])
ARRIVED = np.array([0.15, 0.35, 0.55, 0.7, 0.8, 0.88, 0.94, 1])  # by delay


@pytest.fixture(scope="module")
def sars():
    return covidray.load_model("disease=sars_cov_2", "population.size=60000")


def test_the_delays_give_the_simulators_counts_from_its_infections(sars):
    keys = "disease=sars_cov_2", "disease.susceptibility=1", "disease.r0=null", "disease.scale=0"
    model = covidray.load_model(*keys, "disease.leak=0", "disease.seeds.people=55000")
    days = outcomes_of(covidray.State(model).step(0, LAGS)).daily
    expected = {name: 55_000 * curve for name, curve in delays_for(model).series.items()}
    for name, came in (("beds", days["ward"] + days["icu"]), ("icu", days["icu"])):
        assert np.abs(came - expected[name]).max() < 4 * np.sqrt(came.max())
    assert days["new_admissions"].sum() == pytest.approx(expected["admissions"].sum(), rel=0.05)


def test_an_actions_effect_is_the_change_in_growth_when_the_network_takes_it(sars):
    adviser = Adviser(sars, Advice())
    effect = adviser.effects().at_scale(0).log_r
    assert (np.diff(effect) < 0).all()
    for action in (2, 3):
        runs = (covidray.State(sars, 1, n).step(0, 28).step(action, 42) for n in range(30))
        new = np.mean([outcomes_of(state).daily["new_infections"] for state in runs], axis=0)
        pressure = np.convolve(new, adviser.delays.generation)[:70] * (1 - new.cumsum() / 60_000)
        assert new[45:].sum() / pressure[45:].sum() == pytest.approx(
            np.exp(effect[action]), rel=0.2
        )


def test_the_efficient_actions_are_the_lower_hull():
    assert efficient_frontier(np.array([0, 1, 9, 10, 12]), np.array([0, 2, 3, 5, 8])) == [0, 1, 4]


def late_triangle(rng, days=120):
    means = 400 * np.exp(0.02 * np.arange(days)) * WEEKDAYS[np.arange(days) % 7]
    whole = rng.poisson(np.outer(means, np.diff(ARRIVED, prepend=0))).astype(float)
    return whole, np.where(np.add.outer(np.arange(days), np.arange(8)) < days, whole, np.nan)


def test_a_nowcast_is_unbiased_and_its_band_holds_the_truth():
    rng, ratios, inside = np.random.default_rng(0), [], []
    for _ in range(12):
        whole, triangle = late_triangle(rng)
        low, middle, high = nowcast(triangle).weekly_quantiles(np.array([0.05, 0.5, 0.95]))[-1]
        ratios.append(middle / whole[-7:].sum())
        inside.append(low < whole[-7:].sum() < high)
    assert np.mean(ratios) == pytest.approx(1, abs=0.01) and sum(inside) >= 10


def test_a_nowcast_of_a_few_cases_stays_few():
    delays = np.diff(scipy.stats.gamma.cdf(np.arange(62), 2, scale=6))
    is_due = np.add.outer(np.arange(100), np.arange(61)) < 100
    for seed in range(4):
        whole = np.random.default_rng(seed).poisson(0.2 * delays, is_due.shape)
        assert nowcast(np.where(is_due, whole, np.nan)).expected[-14:].sum() < 5 * 0.2 * 14


def test_the_german_nowcast_beats_the_best_team():
    folder = Path(data("nowcast/truth_7day_40d.csv")).parent
    scores = german.scores(folder, german.DAYS[::11]).mean()
    assert scores.score < 124 and scores.uncorrected > 1000


@pytest.mark.parametrize("kind", ["new", "total"])
def test_reports_are_read_as_additions_or_as_totals(kind):
    _, triangle = late_triangle(np.random.default_rng(0), 40)
    cells = pd.DataFrame(triangle if kind == "new" else triangle.cumsum(axis=1)).stack().dropna()
    day, delay = (cells.index.get_level_values(n).to_numpy() for n in (0, 1))
    dates = {
        k: np.datetime64("2027-01-01") + v for k, v in (("date", day), ("report_date", day + delay))
    }
    pd.DataFrame(dates | {"admissions": cells.to_numpy(int)}).to_csv("late.csv", index=False)
    counts = read_observed(HospitalTable(path="late.csv")).counts()
    assert np.array_equal(counts.triangle("admissions"), triangle, equal_nan=True)
    earlier = counts.as_known_on(pd.Timestamp("2027-01-20")).daily.admissions
    assert len(earlier) == 20 and earlier.iloc[-1] == triangle[19, 0]


@pytest.mark.parametrize("weekdays", [np.ones(7), WEEKDAYS])
@pytest.mark.parametrize("growth", [-0.02, 0, 0.02])
def test_an_incomplete_tail_is_found_and_a_true_fall_is_not(growth, weekdays):
    rng, days = np.random.default_rng(1), np.arange(-69, 1)
    means = 500 * np.exp(growth * days) * weekdays[days % 7]
    for _ in range(10):
        tail = incomplete_tail(rng.poisson(means * ARRIVED.take(-days, mode="clip")) * 1.0)
        assert 4 <= tail.days <= 12 and tail.expected.sum() == pytest.approx(
            means[-tail.days :].sum(), rel=0.15
        )
        for since in (0, 5, 10, 20):
            falling = means * np.exp(-0.06 * np.maximum(days + since, 0))
            assert incomplete_tail(rng.poisson(falling) * 1.0).days == 0


def archived(arriving, first_copy, every):
    """What each copy of a daily table added, and the last week's count once all has come."""
    days = pd.date_range("2025-01-01", periods=200)
    means = 100 * np.exp(np.sin(np.arange(200) / 25))
    whole = np.random.default_rng(0).poisson(np.outer(means, arriving))
    copies = np.arange(199, first_copy - 1, -every)[::-1]
    rows = [
        (days[day], days[copies[np.searchsorted(copies, day + delay)]], count)
        for (day, delay), count in np.ndenumerate(whole)
        if day + delay < 200
    ]
    return pd.DataFrame(rows, columns=["date", "reported", "value"]), whole[-7:].sum()


@pytest.mark.parametrize("arriving", [[1.0], [0.4, 0.3, 0.15, 0.1, 0.05]])
@pytest.mark.parametrize("first_copy, every", [(0, 7), (120, 7), (170, 1), (170, 7)])
def test_waiting_for_an_archives_next_copy_is_not_taken_for_lateness(arriving, first_copy, every):
    rows, truth = archived(arriving, first_copy, every)
    triangle = delay_triangle(rows, rows.reported.max())
    assert nowcast(triangle.to_numpy()).expected[-7:].sum() == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("first_copy, every", [(199, 1), (195, 1), (100, 28)])
def test_copies_that_are_too_few_or_far_apart_show_no_delays(first_copy, every):
    rows, _ = archived([0.6, 0.4], first_copy, every)
    assert delay_triangle(rows, rows.reported.max()) is None
