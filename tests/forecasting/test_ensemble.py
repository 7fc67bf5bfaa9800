"""Joining forecasters and places, and what is read from their paths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, spearmanr

from covidray.config.checks.defaults import preset, whole_disease
from covidray.disease.graph import Risks, build_graph
from covidray.disease.settings import Disease
from covidray.forecasting import reproduction, turning
from covidray.forecasting.ensemble import FixedPaths, Member, combine_members
from covidray.forecasting.fitted import FITTED
from covidray.forecasting.logistic_wave import UncheckedWave
from covidray.forecasting.protocol import Origin, Prediction
from covidray.forecasting.quantiles import QUANTILES
from covidray.forecasting.reconciliation import families_of, reconcile
from covidray.forecasting.scoring import Case, score_cases, track_record, weighted_interval_score
from covidray.inference.delays import delays_of
from covidray.tables.places.hierarchy import Hierarchy
from covidray.tables.places.place import Place
from tests.compiled_libraries import import_alone

scoringrules = import_alone("scoringrules")

LEVELS = (np.arange(2000) + 0.5) / 2000


def origin(counts=(5, 6), weeks=4, **more):
    weekly = pd.Series(counts, pd.date_range("2027-01-02", periods=len(counts), freq="7D"), float)
    return Origin("here", "admissions", weekly, weeks, 2000, **more)


def lognormal(mean, sd):
    return np.tile(np.expm1(norm.ppf(LEVELS, mean, sd)), (4, 1))


def test_two_lognormals_average_to_the_one_between():
    members = [
        Member("a", FixedPaths(lognormal(5, 0.1)), 3),
        Member("b", FixedPaths(lognormal(7, 0.5))),
    ]
    made = combine_members(members, origin())
    assert np.sort(made.paths) == pytest.approx(lognormal(5.5, 0.2))
    assert [part.share for part in made.parts] == [0.75, 0.25]


def test_a_scenario_has_its_chance_of_the_paths():
    high = FixedPaths(Prediction(lognormal(9, 0.1), chance=0.2))
    made = combine_members(
        [Member("usual", FixedPaths(lognormal(5, 0.1))), Member("high", high)], origin()
    )
    assert ((made.paths > 1000).mean(axis=1) == 0.2).all()
    assert [part.share for part in made.parts] == [0.8, 0.2]


def test_errors_go_together_across_weeks_and_places_as_fitted():
    one, other = norm.ppf(origin((5, 6)).ranks), norm.ppf(origin((5, 7)).ranks)
    assert np.sort(norm.cdf(one)) == pytest.approx(np.tile(LEVELS, (4, 1)))
    assert np.corrcoef(one[0], one[3])[0, 1] == pytest.approx(
        0.25**FITTED.dependence.fading, abs=0.05
    )
    assert np.corrcoef(one[1], other[1])[0, 1] == pytest.approx(FITTED.dependence.shared, abs=0.06)


@pytest.mark.parametrize("spent", [0.0, 0.6])
def test_a_logistic_wave_is_carried_on(spent):
    counts = [40.0]
    for _ in range(10):  # growth falls with the count so far, by `spent` at the seventh week
        counts.append(counts[-1] * np.exp(0.7 * (1 - spent * sum(counts) / 3300)))
    wave = UncheckedWave().predict(origin(counts[:7]))
    low, high = np.quantile(wave.paths, [0.05, 0.95], axis=1)
    assert (low < counts[7:]).all() and (counts[7:] < high).all() and wave.chance > 0.3
    assert np.median(wave.paths[0]) == pytest.approx(counts[7], rel=0.1)


@given(st.integers(0, 1000), st.sampled_from([0.3, 5, 500]))
def test_chance_alone_makes_no_wave(seed, rate):
    wave = UncheckedWave().predict(origin(np.random.default_rng(seed).poisson(rate, 20)))
    assert wave is None or wave.chance < 0.1


def test_a_change_in_r_changes_growth_as_euler_and_lotka_say():
    disease = Disease(**whole_disease(preset("disease/influenza")))
    delays = delays_of(build_graph(disease), {Risks(): np.ones(256)})
    steady = origin([100] * 20, delays=delays)
    effect = reproduction.effect_of(1.1, steady, np.full(8, 100.0))
    growth = np.log(effect[-1] / effect[-2]) / 7
    assert delays.generation @ np.exp(-growth * np.arange(98)) == pytest.approx(1 / 1.1, abs=1e-3)
    few = origin([100] * 20, delays=delays, population=1e5)
    assert reproduction.effect_of(1.1, few, np.full(8, 100.0))[-1] < effect[-1] / 2


# A country with two regions, of which the first has two towns.
NESTED = Hierarchy.of([Place.named(name) for name in "abcde"]).with_parents(
    {2: 1, 3: 1, 4: 2, 5: 2}
)


@given(st.integers(0, 100))
def test_places_add_up_at_every_level_and_keep_their_order(seed):
    rng, recent = np.random.default_rng(seed), {1: 900, 2: 500, 3: 400, 4: 200, 5: 300}
    paths = {
        n: size * rng.lognormal(rng.normal(0, 0.2), 0.3, (2, 300)) for n, size in recent.items()
    }
    agreed = reconcile(paths, families_of(NESTED, recent))
    assert agreed[1] == pytest.approx(agreed[2] + agreed[3])
    assert agreed[2] == pytest.approx(agreed[4] + agreed[5])
    assert spearmanr(agreed[4][0], paths[4][0]).statistic > 0.9


def test_parts_that_are_only_some_of_a_total_are_left_alone():
    assert families_of(NESTED, {1: 900, 3: 400}) == {}
    assert families_of(NESTED, {1: 900, 3: 400, 4: 200, 5: 300}) == {1: ([4, 5, 3], 1.0)}


def test_the_chances_of_a_change_are_counted_from_the_paths():
    row = turning.changes(np.array([[50, 90, 100, 120, 150.0]]), last=100).iloc[0]
    assert row.tolist() == [0.4, 0.4, 0.2, 0.2]


@pytest.mark.parametrize(
    "past, weeks, heights",
    [
        ([10, 40, 90], [2, 0], [150, 90]),
        ([10, 400, 200, 90], [-2, -2], [400, 400]),
        ([10, 400, 200, 20, 10, 15, 40, 90], [2, 0], [150, 90]),  # a second wave has its own
    ],
)
def test_the_peak_is_that_of_the_wave_under_way(past, weeks, heights):
    peak = turning.Peak.of(np.array([[100, 80], [150, 60], [120, 40.0]]), np.array(past, float))
    assert peak.weeks.tolist() == weeks and peak.heights.tolist() == heights


@given(st.integers(0, 1000))
def test_the_interval_score_is_that_of_a_scoring_library(seed):
    rng = np.random.default_rng(seed)
    quantiles, truth = np.sort(rng.gamma(2, 50, (5, 23))), rng.gamma(2, 60, 5)
    assert weighted_interval_score(quantiles, truth) == pytest.approx(
        scoringrules.crps_quantile(truth, quantiles, QUANTILES, backend="numpy")
    )
    alphas, lows, highs = 2 * QUANTILES[:11], quantiles[:, :11], quantiles[:, :11:-1]
    bands = scoringrules.interval_score(truth, lows, highs, alphas, backend="numpy")
    brachers = (np.abs(truth - quantiles[:, 11]) / 2 + bands @ alphas / 2) / 11.5
    assert weighted_interval_score(quantiles, truth) == pytest.approx(brachers)


def test_a_track_record_sets_errors_beside_a_rivals():
    day, band = pd.Timestamp("2027-01-02"), np.array([0.05, 0.5, 0.95])
    cases = [
        Case(1, day, 7, came, np.array([8, 10, 12]), {"flat": 4}, band) for came in (11, 15, np.nan)
    ]
    row = track_record(score_cases(cases), ["flat"]).loc[7]
    assert (row.weeks, row.error, row.flat_error, row.coverage) == (2, 3, 9, 0.5)
