"""Infections, R and the ratios between the counts, estimated at the city's real size.

Each day's infections are R times those of the days before, weighted by the generation interval.
log R is a random walk plus the known changes in contacts. Each series is a delayed share of the
infections, and that share drifts too. The posterior is taken to be normal around its mode.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from covidray.arrays import Array
from covidray.estimation.observing import (
    LAGS,
    SERIES,
    STOCKS,
    Counted,
    Delays,
    Record,
    misfit,
    phased_in,
    robust_weights,
)
from covidray.jit import kernel

WINDOW, LEAD_IN = 84, 21  # days of counts that are used, and of R that is fitted before them
WEEKLY_STEPS = (0.035, 0.07, 0.14)  # SDs of log R's walk. The counts choose among them
FIRST_INFECTIONS_SD, FIRST_R_SD = 15.0, 0.5  # in logarithms
MOMENTUM = 0.4  # the share of one week's step that the next repeats
# Of each series' log ratio to what the stages give: the doubt at first, and a week's drift.
RATIO_SD = {"beds": 0.2, "icu": 0.5, "admissions": 0.15, "cases": 1.0, "deaths": 0.6}
RATIO_DRIFT = {"beds": 0.025, "icu": 0.05, "admissions": 0.03, "cases": 0.08, "deaths": 0.06}
SEVERITY_SD = 0.4  # shared by all but cases
USUAL_SHARE_REPORTED = 0.4  # of those with symptoms
WEEKLY_NOISE = {"admissions": 0.03, "cases": 0.05, "deaths": 0.08}
MOST_STEPS, SETTLED = 40, 0.02


class Changes(NamedTuple):
    """What known changes in contacts should have done to log R, and how far that is trusted."""

    by_day: Array  # up to the last day of the counts
    mean: float = 1.0  # of the factor on it
    sd: float = 0.25
    are_all: bool = False  # whether every action that was taken is among them


class Draws(NamedTuple):
    """Equally likely states on the last day of the counts. Each array begins with the draws."""

    infections: Array  # (draws, days), up to that day
    log_r: Array  # the same, over fewer days
    effect: Array  # the factor on known changes
    ratios: dict[str, Array]
    step_sd: float

    @property
    def latest_first(self) -> Array:
        """The infections of the last LAGS days, to be weighed by a curve of delays."""
        return self.infections[:, : -LAGS - 1 : -1]


class _Seen(NamedTuple):
    """Each count that is used: a stock on a day, or a flow over a week."""

    logs: Array
    variance: Array
    from_infections: Array  # (counts, days)
    from_ratios: Array  # (counts, parameters)
    series: Array
    day: Array


@dataclass(frozen=True, eq=False)
class RenewalFit:
    """The parameters are the first log infections, the effect, log R's knots, then the ratios'."""

    delays: Delays
    basis: Array  # (days, 2 + knots): log R on each day, from the first parameters
    ratio_knots: dict[str, slice]
    seen: _Seen
    mode: Array
    precision: Array  # its lower Cholesky factor
    gaps: Array  # of each count from the fit, in logarithms
    step_sd: float
    evidence: float

    def draws(self, count: int, rng: np.random.Generator) -> Draws:
        normal = mirrored_normals(rng, count, len(self.mode))
        points = self.mode + scipy.linalg.solve_triangular(self.precision.T, normal.T).T
        own = np.ascontiguousarray(points[:, : self.basis.shape[1]])
        log_r = own @ self.basis.T
        infections = _renew_each(own[:, 0].copy(), log_r, self.delays.generation)
        ratios = {
            name: np.exp(points[:, knots.stop - 1]) for name, knots in self.ratio_knots.items()
        }
        return Draws(self._levelled(infections, own), log_r, own[:, 1], ratios, self.step_sd)

    def _levelled(self, infections: Array, parameters: Array) -> Array:
        """The normal is only an approximation, so each draw is moved to its proper level."""
        mode = self.mode[: self.basis.shape[1]].copy()
        at_mode, slopes = _renew(mode, self.basis, self.delays.generation)
        to_beds = np.append(np.zeros(len(at_mode) - LAGS), self.delays.series["beds"][::-1])
        beds = at_mode @ to_beds
        wanted = beds * np.exp((parameters - mode) @ (to_beds @ slopes) / beds)
        return infections * (wanted / (infections @ to_beds))[:, None]

    def fitted(self, name: str, draws: Draws) -> Array:
        """A series on the days of the window: (draws, days)."""
        days = len(self.basis) - LEAD_IN
        knots = self.mode[self.ratio_knots[name]]
        drift = np.exp(_interpolation(days) @ knots - knots[-1]) if len(knots) > 1 else 1.0
        windows = np.lib.stride_tricks.sliding_window_view(draws.infections, LAGS, axis=1)
        implied = windows[:, -days:] @ self.delays.series[name][::-1]
        return implied * draws.ratios[name][:, None] * drift

    def recent_miss(self, days: int) -> dict[str, float]:
        """By series: the mean relative gap between the fit and the last days' counts."""
        recent = self.seen.day >= self.seen.day.max() - days
        chosen = {name: recent & (self.seen.series == name) for name in SERIES}
        return {k: float(np.abs(self.gaps[own]).mean()) for k, own in chosen.items() if own.any()}


def fit_renewal(record: Record, delays: Delays, changes: Changes | None = None) -> RenewalFit:
    length = min(WINDOW, max(len(each.values) - _first_known(each) for each in record.values()))
    days = length + LEAD_IN
    changes = changes or Changes(np.zeros(1))
    known = np.pad(changes.by_day[-days:], (max(days - len(changes.by_day), 0), 0), "edge")
    walk = _interpolation(days)
    basis = np.ascontiguousarray(
        np.column_stack([np.zeros(days), phased_in(known - known[0], delays), walk])
    )
    ratio_knots, size = {}, basis.shape[1]
    for name in SERIES:
        knots = _interpolation(length).shape[1] if name in record else 1
        ratio_knots[name] = slice(size, size + knots)
        size += knots
    seen = _collect(record, delays, length, ratio_knots, size)
    fits: list[RenewalFit] = []
    # The largest steps are those of measures, so they are not needed when all of those are known.
    for step_sd in WEEKLY_STEPS[:-1] if changes.are_all else WEEKLY_STEPS:
        mean, prior = _prior(record, changes, basis.shape[1], ratio_knots, step_sd)
        start = fits[-1].mode if fits else _first_guess(mean, seen)
        mode, factor, gaps, evidence = _mode(start, mean, prior, basis, delays.generation, seen)
        fits.append(
            RenewalFit(delays, basis, ratio_knots, seen, mode, factor, gaps, step_sd, evidence)
        )
    return max(fits, key=lambda fit: fit.evidence)


def mirrored_normals(rng: np.random.Generator, count: int, size: int) -> Array:
    """(count, size), in opposite pairs, which steadies the medians."""
    half = rng.standard_normal((math.ceil(count / 2), size))
    return np.vstack([half, -half])[:count]


def _first_known(counted: Counted) -> int:
    return int(np.isfinite(counted.values).argmax())


def _interpolation(days: int) -> Array:
    """(days, knots): straight lines between knots a week apart, the last on the last day."""
    knots = np.arange(days - 1, -7, -7)[::-1]
    return np.maximum(1 - np.abs(np.arange(days)[:, None] - knots) / 7, 0)


def _collect(
    record: Record, delays: Delays, length: int, ratio_knots: dict[str, slice], size: int
) -> _Seen:
    parts, drift = [], _interpolation(length)
    for name, counted in record.items():
        values, doubt = (each[-length:] for each in counted)
        known = np.flatnonzero(np.isfinite(values))
        if not len(known):
            continue
        sums = np.eye(length)[known] if name in STOCKS else _whole_weeks(np.isfinite(values))
        counts = np.maximum(sums @ np.nan_to_num(values), 0) + 0.5
        if name in STOCKS:
            noise = _noise_of_stock(counts, known)
        else:
            noise = WEEKLY_NOISE[name] ** 2 + 1 / counts
        variance = noise + (sums @ doubt / counts) ** 2
        curve = np.append(delays.series[name], np.zeros(length + LEAD_IN))
        lag = LAGS + LEAD_IN + np.arange(length)[:, None] - np.arange(len(curve))
        from_ratios = np.zeros((len(sums), size))
        from_ratios[:, ratio_knots[name]] = sums @ drift / sums.sum(axis=1, keepdims=True)
        by_day = np.where(lag >= 0, curve[lag.clip(0)], 0)
        last = (sums * np.arange(length)).max(axis=1)
        series = np.full(len(sums), name)
        parts.append(_Seen(np.log(counts), variance, sums @ by_day, from_ratios, series, last))
    return _Seen(*(np.concatenate(field) for field in zip(*parts)))


def _whole_weeks(is_known: Array) -> Array:
    """(weeks, days): the days in each sum, counted back from the last. Weekdays cancel in them."""
    last = np.flatnonzero(is_known)[-1]
    weeks_back = (last - np.arange(len(is_known))) // 7
    weeks = (np.arange(last // 7 + 1)[:, None] == weeks_back) & is_known
    days = weeks.sum(axis=1)
    return weeks[days >= min(6, days.max())].astype(float)


def _noise_of_stock(counts: Array, days: Array) -> Array:
    """From how far each count lies off its neighbours. Errors last some days, so it is doubled."""
    if len(counts) < 10 or np.median(np.diff(days)) > 1:
        return 0.02**2 + 0.5 / counts
    rough = 1.48 * np.median(np.abs(np.diff(np.log(counts[-42:]), 2))) / np.sqrt(6)
    return (2 * max(rough, 0.008)) ** 2 + 0.5 / counts


def _prior(
    record: Record, changes: Changes, first: int, ratio_knots: dict[str, slice], step_sd: float
) -> tuple[Array, Array]:
    """The mean, and the precision."""
    size = ratio_knots[SERIES[-1]].stop
    mean = np.zeros(size)
    covariance = np.zeros((size, size))
    covariance[0, 0] = FIRST_INFECTIONS_SD**2
    mean[1], covariance[1, 1] = changes.mean, changes.sd**2 + 1e-6
    steps = np.arange(first - 3)
    sums = np.tril(np.ones((first - 2, len(steps))), -1)
    alike = MOMENTUM ** np.abs(steps[:, None] - steps)
    covariance[2:first, 2:first] = FIRST_R_SD**2 + step_sd**2 * sums @ alike @ sums.T
    severe = np.zeros(size)
    for name, knots in ratio_knots.items():
        weeks = np.arange(knots.stop - knots.start)
        drift = RATIO_DRIFT[name] ** 2
        if name in STOCKS and name in record:  # a few patients come and go by chance
            drift += 0.5 / (np.nanmedian(record[name].values[-WINDOW:]) + 1)
        covariance[knots, knots] = RATIO_SD[name] ** 2 + drift * np.minimum.outer(weeks, weeks)
        severe[knots] = SEVERITY_SD * (name != "cases")
    mean[ratio_knots["cases"]] = np.log(USUAL_SHARE_REPORTED)
    return mean, np.linalg.inv(covariance + np.outer(severe, severe))


def _first_guess(mean: Array, seen: _Seen) -> Array:
    guess = mean.copy()
    guess[0] = np.median(
        seen.logs - seen.from_ratios @ mean - np.log(seen.from_infections.sum(axis=1))
    )
    guess[1] = 0
    return guess


def _mode(
    start: Array, mean: Array, prior: Array, basis: Array, generation: Array, seen: _Seen
) -> tuple[Array, Array, Array, float]:
    """By Gauss and Newton. Also the precision's factor, the gaps, and the log evidence."""
    first = basis.shape[1]

    def judged(point: Array) -> tuple[float, Array, Array]:
        infections, slopes = _renew(point[:first].copy(), basis, generation)
        expected = seen.from_infections @ infections + 1e-9
        gaps = seen.logs - np.log(expected) - seen.from_ratios @ point
        jacobian = seen.from_ratios.copy()
        jacobian[:, :first] = seen.from_infections @ slopes / expected[:, None]
        loss = misfit(gaps, seen.variance).sum() + (point - mean) @ prior @ (point - mean)
        return loss, gaps, jacobian

    point = start
    with np.errstate(all="ignore"):
        loss, gaps, jacobian = judged(point)
        for _ in range(MOST_STEPS):
            weighted = jacobian.T * robust_weights(gaps, seen.variance)
            factor = np.linalg.cholesky(weighted @ jacobian + prior)
            step = scipy.linalg.cho_solve((factor, True), weighted @ gaps - prior @ (point - mean))
            for _ in range(12):
                if (tried := judged(point + step))[0] < loss:
                    break
                step = step / 2
            else:
                break
            gain = loss - tried[0]
            point = point + step
            loss, gaps, jacobian = tried
            if gain < SETTLED:
                break
    evidence = -loss / 2 + np.linalg.slogdet(prior)[1] / 2 - np.log(np.diag(factor)).sum()
    return point, factor, gaps, float(evidence)


@kernel
def _renew(parameters: Array, basis: Array, generation: Array) -> tuple[Array, Array]:
    """Infections over LAGS steady days and those of `basis`, and their slope by each parameter."""
    infections = np.full(LAGS + len(basis), np.exp(parameters[0]))
    slopes = np.zeros((len(infections), len(parameters)))
    slopes[:LAGS, 0] = infections[0]
    for day in range(LAGS, len(infections)):
        reproduction = np.exp((basis[day - LAGS] * parameters).sum())
        pressure = 0.0
        for lag in range(1, LAGS):
            if generation[lag] > 1e-6:
                pressure += generation[lag] * infections[day - lag]
                for each in range(len(parameters)):
                    slopes[day, each] += reproduction * generation[lag] * slopes[day - lag, each]
        infections[day] = reproduction * pressure
        slopes[day] += infections[day] * basis[day - LAGS]
    return infections, slopes


@kernel
def _renew_each(first_logs: Array, log_r: Array, generation: Array) -> Array:
    infections = np.empty((len(log_r), LAGS + log_r.shape[1]))
    for draw, row in enumerate(infections):
        row[:LAGS] = np.exp(first_logs[draw])
        for day in range(LAGS, len(row)):
            pressure = 0.0
            for lag in range(1, LAGS):
                pressure += generation[lag] * row[day - lag]
            row[day] = np.exp(log_r[draw, day - LAGS]) * pressure
    return infections
