"""How likely the counts are, given the infections.

Each count is negative binomial around a delayed share of the infections. Its deviance is given
Student's tails, so that one odd count cannot carry an estimate away. New counts are summed over
half weeks. People in hospital are taken twice a week, each count given the one before it, since
most of the patients are the same.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.inference.delays import (
    LAGS,
    STOCKS,
    UNSCALED,
    Delays,
    Record,
)
from covidray.inference.negative_binomial import (
    STUDENT_DF,
    deviance,
    log_variance,
    student_deviance,
    student_loss,
)
from covidray.inference.renewal.parameters import LEAD_IN, Parameters
from covidray.numerics.arrays import Array
from covidray.tables.panel.daily import Daily

# The usual SD of a log count beyond the noise of counting. Each series' own is then estimated.
DEFAULT_NOISE = {"beds": 0.015, "icu": 0.025, "admissions": 0.04, "cases": 0.06, "deaths": 0.08}
DEFAULT_NOISE |= {"wastewater": 0.25, "visits": 0.06, "positivity": 0.08}
NOISE_FACTORS, NOISE_FACTOR_SD = 2 ** np.arange(-1, 5.1, 0.25), 0.8  # the second is of their log
LATEST_PART = 3  # days of each week, which are counted apart from the other four
# Patients who were counted as admissions tell little more about infections when counted in a bed.
COUNTED_TWICE = 3.0
SIGNAL_SIZE = 200.0  # a signal's median is scaled to this count, so that a 0 means "too low to see"
STAY_STEP, LONGEST_STAY = 0.01, 1.4  # in the log factor on stays: for its slope, and its bound
MAX_LEVERAGE = 0.98  # at 1 a row would fit itself, and its left-out error be infinite
TINY = 1e-9


class Point(NamedTuple):
    """The parameters, with what they imply on each day."""

    parameters: Array
    local: Array  # infections
    imported: Array


class Residuals(NamedTuple):
    """Each row's count against its mean, with the log of that mean linearised."""

    counts: Array
    means: Array
    jacobian: Array  # (rows, parameters)
    variances: Array  # of the log count
    deviances: Array

    @property
    def relative(self) -> Array:
        """The working residuals of a log link."""
        return self.counts / self.means - 1

    @property
    def weights(self) -> Array:
        """The weights with which iteratively reweighted least squares minimises `loss`."""
        return (STUDENT_DF + 1) / (STUDENT_DF + self.deviances) / self.variances

    @property
    def loss(self) -> float:
        """Twice the negative log-likelihood, less a constant."""
        return float(student_deviance(self.deviances).sum())


@dataclass(frozen=True, eq=False)
class Observations:
    """One series' rows, from the earliest."""

    name: str
    layout: Parameters
    delays: Delays
    days: Array  # (rows, counted days): the factor for each day in a row, and 0 for the rest
    counts: Array
    correction_sd: Array  # of each log count
    noise: float
    other_patients: float = 0.0  # who are among the counts

    @cached_property
    def last_days(self) -> Array:
        return np.array([np.flatnonzero(row)[-1] for row in self.days])

    @cached_property
    def persistence(self) -> Array:
        """The autocorrelation of each row's error with the row before, whose patients it shares."""
        if self.name not in STOCKS:
            return np.zeros(len(self.counts))
        still_in = np.exp(-np.diff(self.last_days, prepend=-np.inf) / self.delays.days_left)
        return still_in / (1 + self.noise**2 * self.counts)

    @cached_property
    def dispersion(self) -> Array:
        """The index of dispersion: the variance of counting, over the mean."""
        is_repeated = self.name in STOCKS and "admissions" in self.layout.observed
        return (1 - self.persistence**2) * (COUNTED_TWICE if is_repeated else 1)

    def convolution(self, log_stay: float = 0.0) -> Array:
        """Return the matrix from daily infections to daily counts: (counted days, days)."""
        if self.name != "beds":
            return self._fixed_convolution
        (curve,) = bed_curves(self.delays, np.array([log_stay]))
        return delay_matrix(curve, self.layout.days)[LEAD_IN:]

    def residuals(self, point: Point) -> Residuals:
        """Return each row's residual at `point`, given the row before it."""
        means, jacobian = self._means(point)
        earlier_counts, earlier_means = np.roll(self.counts, 1), np.roll(means, 1)
        kept = self.persistence * earlier_means / (earlier_means + 1)
        jacobian = jacobian - kept[:, None] * np.roll(jacobian, 1, axis=0)
        means = means * ((earlier_counts + 1) / (earlier_means + 1)) ** self.persistence
        noise = np.hypot(self.noise, self.correction_sd)
        variances = log_variance(means, noise, self.dispersion)
        deviances = deviance(self.counts, means, noise, self.dispersion)
        return Residuals(self.counts, means, jacobian, variances, deviances)

    def with_fitted_noise(self, point: Point, covariance: Array) -> "Observations":
        """Return the series with the overdispersion that leave-one-out cross-validation prefers.

        The left-out errors come from the leverages, with no refit.
        """
        found = self.residuals(point)
        spread = ((found.jacobian @ covariance) * found.jacobian).sum(axis=1)
        leverage = np.minimum(found.weights * spread, MAX_LEVERAGE)
        left_out = found.deviances * found.variances / (1 - leverage) ** 2  # squared errors
        noises = DEFAULT_NOISE[self.name] * NOISE_FACTORS
        variances = found.variances - self.noise**2 + spread / (1 - leverage) + noises[:, None] ** 2
        misfits = student_loss(left_out, variances).sum(axis=1)
        misfits += (np.log(NOISE_FACTORS) / NOISE_FACTOR_SD) ** 2
        return replace(self, noise=float(noises[misfits.argmin()]))

    @cached_property
    def _fixed_convolution(self) -> Array:
        return delay_matrix(self.delays.series[self.name], self.layout.days)[LEAD_IN:]

    def _means(self, point: Point) -> tuple[Array, Array]:
        """Return each row's expected count, and the Jacobian of its logarithm."""
        layout, values = self.layout, point.parameters
        knots = layout.ratios[self.name]
        rows = self.days * np.exp(layout.interpolation @ values[knots])
        convolution = self.convolution(values[layout.stay])
        imported = point.imported * (self.name != "cases")  # imported cases are counted apart
        infections = point.local + imported
        daily = convolution @ infections
        slopes = np.zeros((len(rows), layout.size))
        from_infections = rows @ convolution
        slopes[:, : layout.days] = from_infections * point.local
        slopes[:, knots] = (rows * daily) @ layout.interpolation
        slopes[:, layout.ratios["cases"].start] -= from_infections @ imported
        if self.name == "beds":
            longer = self.convolution(values[layout.stay] + STAY_STEP) @ infections
            slopes[:, layout.stay] = rows @ (longer - daily) / STAY_STEP
        others = self.other_patients * np.exp(values[layout.other_patients]) * self.days.sum(axis=1)
        slopes[:, layout.other_patients] = others
        means = rows @ daily + others + TINY
        return means, slopes / means[:, None]


def observations_of(
    record: Record, layout: Parameters, delays: Delays, other_patients: float
) -> list[Observations]:
    """Return each observed series as the rows that enter the likelihood."""
    found = []
    for name in layout.observed:
        counted = record[name]
        values, sd, weekdays = (each[-layout.counted_days :] for each in _arrays(name, counted))
        is_known = np.isfinite(values)
        if name in STOCKS:
            days = _twice_a_week(is_known)
        elif name in UNSCALED:
            days = _periods(is_known, LATEST_PART)
        else:
            days = _periods(is_known, LATEST_PART if counted.spacing == 1 else 0, counted.spacing)
        counts = np.maximum(days @ np.nan_to_num(values), 0)
        correction_sd = days @ sd / (counts + 0.5)
        others = other_patients if name == "beds" else 0.0
        noise = DEFAULT_NOISE[name]
        found.append(
            Observations(
                name, layout, delays, days * weekdays, counts, correction_sd, noise, others
            )
        )
    return found


def concatenate_residuals(parts: list[Residuals]) -> Residuals:
    return Residuals(*(np.concatenate(field) for field in zip(*parts)))


def bed_curves(delays: Delays, log_stays: Array) -> Array:
    """Return the delay distribution of beds for each log factor on the stay: (stays, LAGS).

    Only the shape changes with the stay. The total is in the ratio of beds.
    """
    curves = delays.beds_if_stays(np.exp(log_stays.clip(-LONGEST_STAY, LONGEST_STAY)))
    return curves * delays.series["beds"].sum() / (curves.sum(axis=1, keepdims=True) + TINY)


def delay_matrix(curve: Array, days: int) -> Array:
    """Return convolution by `curve` as a matrix: (days, days).

    Infections before the first day are taken to be at that day's level.
    """
    lags = np.subtract.outer(np.arange(days), np.arange(days))
    padded = np.pad(curve, (0, max(days - LAGS, 0) + days))  # a negative lag reads the padding
    matrix = padded[lags]
    matrix[:, 0] = np.cumsum(padded[::-1])[::-1][:days]
    return matrix


def _arrays(name: str, counted: Daily) -> tuple[Array, Array, Array]:
    """Return a series' values, the SDs of their corrections, and the day-of-week effects."""
    values = counted.values
    if name in UNSCALED and (values > 0).any():
        values = values * SIGNAL_SIZE / np.median(values[values > 0])
    sd = np.zeros(len(values)) if counted.sd is None else counted.sd
    return values, sd, np.ones(len(values)) if counted.weekdays is None else counted.weekdays


def _periods(is_known: Array, latest_part: int, spacing: int = 1) -> Array:
    """Return (rows, days), with 1 on the known days of each period, counted back from the last."""
    days_back = np.flatnonzero(is_known)[-1] - np.arange(len(is_known))
    whole, rest = np.divmod(days_back, max(spacing, 7))
    period = 2 * whole + (rest >= latest_part)
    return ((np.unique(period[is_known])[::-1, None] == period) & is_known).astype(float)


def _twice_a_week(is_known: Array) -> Array:
    """Return (rows, days), with 1 on the last known day of each half week."""
    halves = _periods(is_known, LATEST_PART)
    last_days = (halves * np.arange(1, len(is_known) + 1)).argmax(axis=1)
    return np.eye(len(is_known))[last_days]
