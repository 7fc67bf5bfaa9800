"""The default fit: R changes at regular knots, and drifts back toward holding deaths level."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.compartments.fitting import mixture
from covidray.compartments.fitting.counts import DELAY_PRIOR, OWN, CountModel, Posterior, maximise
from covidray.compartments.settings import Fit, Seird
from covidray.numerics.arrays import Array, generator
from covidray.tables.panel.daily import Daily

LEAD_IN = 28  # days simulated before the first that is fitted
DEATH_LAG = 14  # from infection to a reported death, roughly; used for priors and guesses only
# The prior on log R_t, week to week: the SD of its shocks, from a calm epidemic to a wild one; the
# share of it that is kept; and the share of its last change that carries on.
# See docs/models/deaths.md.
SPREADS = (0.02, 0.04, 0.08, 0.16, 0.25)
GROWTH_KEPT, DECLINE_KEPT = (0.85, 0.75, 0.65, 0.55, 0.45), 0.85
MOMENTUM = 0.6
FIRST_SD = 0.7
MAX_DAYS = 2000
FORTNIGHT = 14  # the fewest days that are fitted, and those over which growth is measured
FIRST_DEATHS = 3  # the fit begins a week before there are so many
MAX_ATTACK_RATE, MAX_DEPLETED = 0.9, 0.95  # beyond the first, the inputs must be wrong
# For starting values alone, which the search then leaves.
SMOOTHED_DAYS, DAYS_OF_EXPOSED = 21, 8
FEW_AT_FIRST, FEW_DEATHS = 0.05, 0.3  # a day, added before a logarithm
GROWTH_RATES, LEAST_FACTOR = (-0.07, 0.25), 0.3  # bounds: a day's growth, and each factor of R
OWN_SCATTER, KNOTS_SCATTER = (1.0, 0.4), 0.3  # SDs of the later starts


@dataclass(frozen=True, eq=False)
class FitWindow:
    """The days of a fit: a lead-in, the data, and any days ahead."""

    dates: pd.DatetimeIndex
    daily: Array
    known: Array
    last: int  # the last day with data
    susceptible: Array  # share, as the deaths imply
    population: float
    seird: Seird

    def model(self, design: Array, rows: Array, targets: Array) -> CountModel:
        removed = self.population * (1 - self.susceptible[0])
        fixed = self.population, removed, self.seird
        return CountModel(self.daily, self.known, design, rows, targets, *fixed)

    def own_guess(self) -> list[float]:
        """Return starting values for the first exposure and the reporting delay."""
        level = self.daily[LEAD_IN : LEAD_IN + FORTNIGHT].mean() + FEW_AT_FIRST
        return [np.log(level / self.seird.fatality_ratio * DAYS_OF_EXPOSED), DELAY_PRIOR[0]]


def frame_of(
    series: Daily, population: float, seird: Seird, ahead: int = 0, window: int | None = None
) -> FitWindow:
    """Return the days to fit: the last `window` of the series, and `ahead` more."""
    infected = series.total[-1] / seird.fatality_ratio
    if infected > MAX_ATTACK_RATE * population:
        raise UserError(
            f"{series.total[-1]:,.0f} deaths at a fatality ratio of "
            f"{seird.fatality_ratio:.2%} mean "
            f"more infections than {population:,.0f} people allow. Check series.population and "
            "series.counts, or raise seird.fatality."
        )
    # Stray early deaths, weeks before the rest, would only stretch the model's first days.
    begins = int(np.argmax(series.counts.cumsum() >= FIRST_DEATHS)) - 7
    begins = min(begins, len(series.counts) - FORTNIGHT)
    first = max(begins, len(series.counts) - (window or np.inf), 0)
    first, pad = int(first), (LEAD_IN, ahead)
    if len(series.counts) - first > MAX_DAYS:
        raise UserError(f"A fit covers at most {MAX_DAYS:,} days. Set fit.since.")
    known = np.pad(series.known[first:], pad)
    days = np.arange(len(known)) + first - LEAD_IN
    dead = np.interp(days + DEATH_LAG, np.arange(len(series.total)), series.total)
    return FitWindow(
        pd.date_range(series.dates[first] - pd.Timedelta(days=LEAD_IN), periods=len(known)),
        np.pad(series.counts[first:], pad) * known,
        known,
        len(known) - ahead - 1,
        1 - np.clip(dead / seird.fatality_ratio / population, 0, MAX_DEPLETED),
        population,
        seird,
    )


def knot_design(frame: FitWindow, spacing: int) -> tuple[Array, Array]:
    """Return the knots of a linear spline, one on the last day with data, and its basis."""
    days = np.arange(len(frame.dates))
    knots = np.arange(frame.last % spacing, days[-1] + spacing, spacing)
    return knots, np.column_stack([np.interp(days, knots, unit) for unit in np.eye(len(knots))])


def flexible_model(frame: FitWindow, spacing: int, near: Array, spread: float) -> CountModel:
    """Return the model with an autoregressive prior on log Rt.

    Growth fades faster than decline, since people react to it; `near` says which is which.
    """
    knots, design = knot_design(frame, spacing)
    weeks, level = spacing / 7, _threshold_log_r0(frame, knots)
    growth_kept = np.interp(np.log(spread), np.log(SPREADS), GROWTH_KEPT)
    kept = np.where(near[OWN:] > level, growth_kept, DECLINE_KEPT) ** weeks
    now, last, before = (np.eye(len(knots), k=-lag) for lag in range(3))
    last_change = (last - before) * (np.arange(len(knots)) > 1)[:, None]
    sd = np.where(knots < LEAD_IN + FORTNIGHT, max(SPREADS), spread) * weeks**0.5
    sd[0] = FIRST_SD
    rows = (now - kept * last - MOMENTUM**weeks * last_change) / sd[:, None]
    return frame.model(design, rows, rows @ level)


def estimate(frame: FitWindow, settings: Fit, guess: Array) -> tuple[Posterior, mixture.Mixture]:
    """Return the fit under the prior and noise that the data favour, and the mixture of all."""
    spreads = [settings.change_sd] if settings.change_sd else SPREADS
    model_for = partial(flexible_model, frame, settings.spacing)
    loose, blend = mixture.estimate(model_for, guess, spreads)
    spread = np.exp(blend.chances.sum(axis=1) @ np.log(spreads))
    return maximise(replace(model_for(loose.mode, spread), noise=blend.noise), loose.mode), blend


def first_guess(frame: FitWindow, settings: Fit, seed: int = 0, number: int = 0) -> Array:
    """Return starting parameters, from the growth of the deaths. Later starts scatter around."""
    knots, _ = knot_design(frame, settings.spacing)
    seen = pd.Series(frame.daily).where(frame.known)
    smooth = seen.rolling(SMOOTHED_DAYS, center=True, min_periods=1).mean().interpolate().bfill()
    change = np.log(smooth + FEW_DEATHS).diff(FORTNIGHT)
    growth = change.shift(-7 - DEATH_LAG).fillna(0) / FORTNIGHT
    rate = np.interp(knots, growth.index, growth).clip(*GROWTH_RATES)
    # The Euler-Lotka equation, for two exponential stages.
    r_t = (1 + rate / frame.seird.sigma).clip(LEAST_FACTOR)
    r_t *= (1 + rate / frame.seird.removal).clip(LEAST_FACTOR)
    guess = np.array([*frame.own_guess(), *(np.log(r_t) + _threshold_log_r0(frame, knots))])
    scatter = np.array([*OWN_SCATTER, *np.full(len(knots), KNOTS_SCATTER / len(knots) ** 0.5)])
    if number == 0:
        return guess
    return guess + scatter * generator(seed, "start", number).standard_normal(len(guess))


def _threshold_log_r0(frame: FitWindow, knots: Array) -> Array:
    """Return the log R0 at which R_t is 1."""
    return -np.log(frame.susceptible[knots.clip(max=len(frame.dates) - 1)])
