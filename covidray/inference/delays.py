"""Delay distributions, from an infection to each kind of count, and the generation interval."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.special import gammaincc

from covidray.base.ages import AGE_VALUES
from covidray.disease.graph import Graph, Risks, build_graph, by_age_byte
from covidray.disease.settings import Disease
from covidray.numerics.arrays import Array
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.signals import FLOWS, STOCKS, UNSCALED

SERIES = (*STOCKS, *FLOWS, *UNSCALED)
OLDEST_AVERAGED = 80  # few people are older
LAGS = 98  # days after an infection that are followed
SLOW_SHARE = 0.1  # of a change in R. Chosen on simulated years of following the advice
DAYS_TO_REPORT = {"cases": 3.0, "deaths": 2.0}  # means
DAYS_TO_VISIT, DAYS_TO_SEWER = 2.0, 1.0  # from falling ill; and from shedding
# For a disease whose stages do not say. Both are near SARS-CoV-2's.
DEFAULT_ICU_SHARE, DEFAULT_FATALITY, DEFAULT_DAYS_TO_DEATH, DAYS_TO_ICU = 0.25, 0.15, 12.0, 3.0


Record = dict[str, Daily]  # by series; all end on the same day
STAY_VARIATIONS = 0.02, 4  # bounds on a stay's squared coefficient of variation
GROWTH_RATES = np.linspace(-0.3, 1.0, 261)  # a day: from halving in two to doubling in under one


@dataclass(frozen=True, eq=False)
class Delays:
    """What one infection adds to each count, on each day after it."""

    series: dict[str, Array]
    infected: Array  # the chance of being so still
    infectious: Array
    generation: Array  # the share of its own infections on each day
    assumed: tuple[str, ...]  # the series that the disease's stages lack

    @property
    def generation_days(self) -> float:
        """The mean generation interval."""
        return float(np.arange(LAGS) @ self.generation)

    @property
    def stay_days(self) -> float:
        """The mean length of a stay in hospital."""
        return max(float(self.series["beds"].sum() / (self.series["admissions"].sum() or 1)), 1.0)

    def mean_lag(self, name: str) -> float:
        """Return the mean days from an infection to that count."""
        curve = self.series[name]
        return float(np.arange(LAGS) @ curve / (curve.sum() or 1))

    @cached_property
    def days_left(self) -> float:
        """The mean residual stay: the days still ahead of someone who is in hospital now."""
        return max(self.mean_lag("beds") - self.mean_lag("admissions") + 0.5, 1.0)

    def beds_if_stays(self, factors: Array) -> Array:
        """Return the curve of beds if stays were so many times as long: (factors, LAGS).

        The stay is taken to be gamma, with the mean and variance that the stages give it.
        """
        variation = np.clip(2 * self.days_left / self.stay_days - 1, *STAY_VARIATIONS)
        scales = np.reshape(factors, (-1, 1)) * self.stay_days * variation
        still_in = gammaincc(1 / variation, (np.arange(LAGS) + 0.5) / scales)
        return still_in @ np.triu(scipy.linalg.toeplitz(self.series["admissions"]))

    def reproduction(self, growth: Array) -> Array:
        """Return Rt for each daily growth rate, by the Euler-Lotka equation (Wallinga and Lipsitch
        2007).
        """
        return 1 / (np.exp(-np.outer(growth, np.arange(LAGS))) @ self.generation)

    def growth(self, reproduction: Array) -> Array:
        """Return the daily growth rate for each Rt, by inverting the Euler-Lotka equation."""
        return np.interp(reproduction, self.reproduction(GROWTH_RATES), GROWTH_RATES)


def with_gradual_onset(shifts: Array, delays: Delays) -> Array:
    """Return changes in log Rt as they take effect, along the last axis.

    SLOW_SHARE of each change takes a generation to show, as infections that are under way go on
    through households.
    """
    days = np.arange(shifts.shape[-1])
    since = days - days[:, None]
    fading = np.exp(-1 / delays.generation_days)
    slow = np.where(since >= 0, (1 - fading) * fading ** np.abs(since), 0)
    return shifts @ (SLOW_SHARE * slow + (1 - SLOW_SHARE) * np.eye(len(days))).astype(shifts.dtype)


def delays_of(graph: Graph, cases: dict[Risks, Array]) -> Delays:
    """Return the delay distributions that a disease's stages imply for a mix of cases.

    `cases` weighs, for each level of risk, each value of a person's age byte.
    """
    total = sum(by_age.sum() for by_age in cases.values())
    leaving = np.zeros((len(graph.arrows), LAGS))
    for risks, by_age in cases.items():
        weights = np.bincount(graph.band_of_age, by_age, len(graph.bands)) / total
        for band in np.flatnonzero(weights):
            leaving += weights[band] * _transition_times(graph, graph.chances(risks)[band])
    places = np.zeros((len(graph.places), LAGS))
    places[0, 0] = 1
    np.add.at(places, graph.targets, leaving)
    np.subtract.at(places, graph.sources, leaving)
    places = np.cumsum(places, axis=1).clip(0)
    beds = np.array(graph.beds)
    strength = np.array([stage.infectiousness for stage in graph.stages])
    series = {
        "beds": places[(beds == "ward") | (beds == "icu")].sum(axis=0),
        "icu": places[beds == "icu"].sum(axis=0),
        "admissions": leaving[graph.admissions].sum(axis=0),
        "cases": leaving[graph.falling_ill].sum(axis=0),
        "deaths": leaving[graph.targets == graph.places.index("dead")].sum(axis=0),
    }
    usual = {
        "icu": DEFAULT_ICU_SHARE * with_delay(series["beds"], DAYS_TO_ICU),
        "deaths": DEFAULT_FATALITY * with_delay(series["admissions"], DEFAULT_DAYS_TO_DEATH),
    }
    assumed = tuple(name for name in usual if not series[name].any())
    series |= {name: usual[name] for name in assumed}
    series["visits"] = with_delay(series["cases"], DAYS_TO_VISIT)
    series |= {name: with_delay(series[name], days) for name, days in DAYS_TO_REPORT.items()}
    spread = strength @ places[: len(strength)]
    spread[:2] = 0, spread[:2].sum()  # nobody transmits on the day of their infection
    infectious = (strength > 0) @ places[: len(strength)]
    series |= {"positivity": series["cases"], "wastewater": with_delay(spread, DAYS_TO_SEWER)}
    return Delays(
        series,
        places[: len(strength)].sum(axis=0),
        infectious,
        spread / (spread.sum() or 1),
        assumed,
    )


def delays_of_disease(disease: Disease) -> Delays:
    """Return the delay distributions among as many people of each age, for want of a network."""
    cases = (np.arange(AGE_VALUES) < OLDEST_AVERAGED) * by_age_byte(disease.susceptibility)
    return delays_of(build_graph(disease), {Risks(): cases})


def _transition_times(graph: Graph, chances: Array) -> Array:
    """Return the probability of each transition on each day after infection: (arrows, days)."""
    leaving = np.zeros((len(graph.arrows), LAGS))
    for _ in range(LAGS if graph.is_cyclic else len(graph.stages)):
        entering = np.zeros((len(graph.places), LAGS))
        entering[0, 0] = 1
        np.add.at(entering, graph.targets, leaving)
        for row, arrow, chance in zip(leaving, graph.arrows, chances):
            row[:] = chance * np.convolve(entering[arrow.source], arrow.days)[:LAGS]
    return leaving


def with_delay(curve: Array, days: float) -> Array:
    """Return `curve` convolved with two equal geometric delays, whose means add up to `days`."""
    wait = (days / (2 + days)) ** np.arange(LAGS) * 2 / (2 + days)
    return np.convolve(np.convolve(curve, wait), wait)[:LAGS]
