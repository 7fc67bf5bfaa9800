"""The renewal equation, with the counts and the priors that one fit has.

Each day's local infections are R times the infections of the days before, weighted by the
generation interval, with the noise of a finite number of cases (Fraser 2007; Cori et al. 2013).
R falls in proportion to the people who are still susceptible.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from covidray.inference.delays import SERIES, UNSCALED, Delays, Record
from covidray.inference.renewal.likelihood import (
    Observations,
    Point,
    Residuals,
    concatenate_residuals,
    delay_matrix,
    observations_of,
)
from covidray.inference.renewal.parameters import ANCHORS, LEAD_IN, Parameters
from covidray.inference.renewal.rt_prior import KnownChanges, ReproductionPrior, UnknownStart
from covidray.inference.renewal.susceptibles import People, SusceptiblePrior
from covidray.numerics.arrays import Array
from covidray.tables.panel.panel import Panel

WINDOW = 84  # days of counts that are used
IMMUNE_FOR = 180  # days, for immunity that earlier counts imply
DEFAULT_STAY_SD = 0.2
DEFAULT_DISPERSION = 1.5  # the variance of a day's infections over their mean
# Of a day's log infections. The first is what any day has; at the second they are a few a day.
LEAST_VARIANCE, MAX_VARIANCE = 0.015**2, 0.3
IMPORTS_SMOOTHED = 7  # days
LEVEL_DAYS = 5  # over which the level is averaged, for that variance
GUESS_COUNTS, PSEUDOCOUNT = 3, 0.1  # averaged for the first guess; and added to each, a day


class Assumptions(NamedTuple):
    """All that a fit takes as given, beside the counts."""

    delays: Delays
    people: People
    changes: KnownChanges | None = None
    start: UnknownStart | None = None
    # The log factor on transmission, for days counted from the last of the counts.
    log_season: Callable[[Array], Array] = np.zeros_like
    imported: Array | None = None  # cases, by day of report, up to the last day of the counts
    other_patients: float = 0.0  # among the counts of beds
    stay_sd: float = DEFAULT_STAY_SD  # of the log of the mean stay in hospital
    dispersion_index: float = DEFAULT_DISPERSION


class Transmission(NamedTuple):
    """The Rt that the infections imply, for each day but the first."""

    log_r: Array  # that the infections imply, with the noise of their finite number
    slopes: Array  # (days, days + 1): by the log infections, and the latest ratio of cases
    infected: Array  # before that day
    infected_slopes: Array

    def without_depletion(self, pool: float) -> tuple[Array, Array]:
        """Return log Rt as if the whole pool were still susceptible, and its Jacobian."""
        left = pool - self.infected
        log_r = self.log_r - np.log1p(-self.infected / pool)
        return log_r, self.slopes + self.infected_slopes / left[:, None]


@dataclass(frozen=True, eq=False)
class RenewalModel:
    given: Assumptions
    layout: Parameters
    observations: list[Observations]
    reproduction: ReproductionPrior
    susceptibles: SusceptiblePrior
    imported_cases: Array  # by day of infection

    @classmethod
    def of(cls, record: Record, given: Assumptions) -> "RenewalModel":
        """Return the model for the last WINDOW days of `record`.

        The record must have a count in its last WINDOW days that is not a signal.
        """
        recent = {name: record[name].values[-WINDOW:] for name in SERIES if name in record}
        recent = {name: values for name, values in recent.items() if _is_usable(name, values)}
        length = max(len(values) - np.isfinite(values).argmax() for values in recent.values())
        layout = Parameters(int(length), tuple(recent), given.stay_sd)
        observations = observations_of(record, layout, given.delays, given.other_patients)
        log_season = given.log_season(np.arange(2.0 - layout.days, 1))
        reproduction = ReproductionPrior(given.delays, log_season, given.changes, given.start)
        before = _infected_before(record, layout, given) / given.people.population
        susceptibles = SusceptiblePrior(given.people, before, layout.scale_sd)
        imported = _by_day_of_infection(given, layout.days)
        return cls(given, layout, observations, reproduction, susceptibles, imported)

    def point(self, parameters: Array) -> Point:
        """Return the infections that the parameters imply.

        Imported infections are ascertained as often as local ones.
        """
        share_found = np.exp(parameters[self.layout.ratios["cases"].start])
        local = np.exp(parameters[: self.layout.days])
        return Point(parameters, local, self.imported_cases / share_found)

    def residuals(self, point: Point) -> Residuals:
        return concatenate_residuals([each.residuals(point) for each in self.observations])

    def transmission(self, point: Point) -> Transmission:
        """Return the instantaneous Rt: each day's infections over the infectiousness that day."""
        days = self.layout.days
        pressure = self._generation @ (point.local + point.imported)
        slopes = np.eye(days - 1, days + 1, k=1)
        slopes[:, :days] -= self._generation * point.local / pressure[:, None]
        slopes[:, days] = self._generation @ point.imported / pressure
        infected_slopes = np.tril(np.tile(np.append(point.local, 0), (days - 1, 1)))
        log_r = point.parameters[1:days] - np.log(pressure)
        return Transmission(log_r, slopes, np.cumsum(point.local)[:-1], infected_slopes)

    def demographic_variance(self, point: Point) -> Array:
        """Return the demographic stochasticity: the variance of each day's log infections."""
        level = uniform_filter1d(point.local, LEVEL_DAYS, mode="nearest").clip(1e-9)
        return LEAST_VARIANCE + np.minimum(self.given.dispersion_index / level, MAX_VARIANCE)

    def first_guess(self) -> Array:
        """Return starting parameters: the anchor's counts, shifted back by their mean delay."""
        layout, delays = self.layout, self.given.delays
        anchor = next(each for each in self.observations if each.name == layout.anchor)
        guess = layout.prior_mean.copy()
        a_day = anchor.counts / anchor.days.sum(axis=1) - anchor.other_patients
        logs = uniform_filter1d(np.log(a_day.clip(0) + PSEUDOCOUNT), GUESS_COUNTS, mode="nearest")
        infected_on = LEAD_IN + anchor.last_days - delays.mean_lag(anchor.name)
        per_infection = np.log(delays.series[anchor.name].sum()) + guess[layout.ratios[anchor.name]]
        guess[: layout.days] = np.interp(np.arange(layout.days), infected_on, logs)
        guess[: layout.days] -= per_infection[0]
        for each in self.observations:
            if each.name in UNSCALED or (each.name == "cases" and each is not anchor):
                found = each.residuals(self.point(guess))
                ratio = (found.counts.sum() + 1) / (found.means.sum() + 1)
                guess[layout.ratios[each.name]] += np.log(ratio)
        return guess

    @cached_property
    def _generation(self) -> Array:
        return delay_matrix(self.given.delays.generation, self.layout.days)[1:]


def dispersion_index_of(k: float | None) -> float:
    """Return that of a day's infections, from the offspring distribution's k, at an Rt of 1."""
    return 1 + 1 / k if k else DEFAULT_DISPERSION


def imported_cases_of(counts: Panel) -> Array | None:
    """Return the imported cases on each day of one place's counts, if it has any."""
    if "imported" not in counts.signals:
        return None
    return counts.by_day("imported").series.reindex(counts.daily.index).fillna(0).to_numpy()


def has_counts(record: Record) -> bool:
    """Return whether the record has a recent count that can set the level of infections."""
    return any(_is_usable(n, record[n].values[-WINDOW:]) for n in ANCHORS if n in record)


def _is_usable(name: str, values: Array) -> bool:
    return bool((values > 0).any() if name in UNSCALED else np.isfinite(values).any())


def _infected_before(record: Record, layout: Parameters, given: Assumptions) -> float:
    """Return the people infected in the months before the first fitted day, by the anchor."""
    name, delays = layout.anchor, given.delays
    fitted_days = max(layout.days - round(delays.mean_lag(name)), 1)
    values = record[name].values[-IMMUNE_FOR:-fitted_days]
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return 0.0
    a_day = values[known].mean() - (given.other_patients if name == "beds" else 0)
    per_infection = delays.series[name].sum() * np.exp(layout.prior_mean[layout.ratios[name].start])
    return max(a_day, 0) * (len(values) - known[0]) / per_infection


def _by_day_of_infection(given: Assumptions, days: int) -> Array:
    """Return the imported infections by day. Those not yet reported go on as in the last week."""
    if given.imported is None:
        return np.zeros(days)
    smooth = uniform_filter1d(given.imported, IMPORTS_SMOOTHED, mode="reflect").clip(0)
    reported_on = len(smooth) - days + np.arange(days) + given.delays.mean_lag("cases")
    cases = np.interp(reported_on, np.arange(len(smooth)), smooth)
    return cases / given.delays.series["cases"].sum()
