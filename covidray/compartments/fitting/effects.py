"""Each measure's factor on transmission, estimated from deaths."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from covidray.base.errors import UserError, listing
from covidray.compartments.fitting import counts, mixture
from covidray.compartments.fitting.counts import OWN
from covidray.compartments.fitting.flexible import (
    DEATH_LAG,
    LEAD_IN,
    FitWindow,
    first_guess,
    knot_design,
)
from covidray.compartments.settings import Effects, Fit
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import Z_95
from covidray.tables.measures import Measures
from covidray.tables.text import fold

DRIFT_SPACING = 14
COLLINEAR = 0.8  # the correlation between two measures, or their estimates, that hides each
CLEAR_TREND, MIN_DEATHS = 0.05, 10  # growth a week, in logarithms; and in a fortnight
DRIFT_INFLATION = 3  # times the drift, in a second fit that checks the first
LEAST_LOOSE_DRIFT, LEAST_DRIFT = 0.02, 1e-4  # stand-ins for a drift of 0: in that fit, and in any
FORTNIGHT, PSEUDOCOUNT = 14, 0.1  # over which growth is measured; and deaths a day
MANY_CHANGES = 1 / 3  # of a measure's tightening: with so much in a trend, its timing is suspect
ROUGH_SD = 0.3  # of the first guess at log R0
LEVELS_MARGIN = 0.1  # by which measures' levels must pass COLLINEAR


@dataclass(frozen=True)
class Design:
    levels: pd.DataFrame  # on the frame's days
    notes: list[str]
    are_phases: bool = False


class FittedEffects(NamedTuple):
    posterior: counts.Posterior
    table: pd.DataFrame  # a row for each measure


def estimate(frame: FitWindow, design: Design, settings: Effects) -> FittedEffects:
    """Return each measure's factor, and whether confounding forbids taking it for an effect."""
    levels = design.levels
    planned = {fold(name) for name in settings.planned}
    posterior = _fit(frame, levels, settings)
    table = _factors(posterior, levels)
    drift_sd = DRIFT_INFLATION * max(settings.drift_sd, LEAST_LOOSE_DRIFT)
    looser = settings.model_copy(update={"drift_sd": drift_sd})
    if_looser = _factors(_fit(frame, levels, looser), levels).factor
    reasons = []
    for row, other in zip(table.itertuples(), if_looser):
        threats = []
        if fold(row.measure) not in planned:
            threats += _endogeneity(frame, levels[row.measure], design.are_phases)
        if row.overlaps_with:
            threats.append(f"it overlaps too much with {row.overlaps_with} to be told apart")
        if row.low > 1 and not design.are_phases:
            threats.append("transmission was higher under it, so something else was at work")
        if not row.low <= other <= row.high:
            threats.append("its factor changes if other causes are allowed to move faster")
        reasons.append("; ".join(threats))
    if design.are_phases and any(reasons):  # they are one ladder, on one baseline
        reasons = [each or "it is measured against phases that are in doubt" for each in reasons]
    return FittedEffects(
        posterior, table.assign(is_effect=[not each for each in reasons], why_not=reasons)
    )


def _endogeneity(frame: FitWindow, level: pd.Series, is_phase: bool) -> list[str]:
    """Return why a measure's timing may be endogenous, if it followed the epidemic.

    Deaths just after a change are of infections before it.
    """
    changes = level.diff().fillna(0).to_numpy()
    deaths = np.where(frame.known, frame.daily, np.nan)
    sizes, growths = [], []
    for day in np.flatnonzero(changes > 0):
        before = deaths[max(day - 7 - FORTNIGHT, 0) : max(day - 7, 0)]
        around = deaths[max(day - 7, 0) : day + 7]
        # With too few deaths to tell, a measure was surely taken against what was coming.
        is_early = not np.isfinite(before).any() or np.nansum(before) < MIN_DEATHS
        has_later = np.isfinite(around).any()
        sizes.append(changes[day])
        growths.append(
            np.log((np.nanmean(around) + PSEUDOCOUNT) / np.nanmean(before)) / 2
            if has_later and not is_early
            else np.inf
        )
    if not sizes:
        return ["it was only ever eased, which is done when an epidemic fades"]
    rising, falling = (
        np.average(sign * np.array(growths) > CLEAR_TREND, weights=sizes) for sign in (1, -1)
    )
    if rising >= MANY_CHANGES:
        return ["it began as the epidemic grew, so whatever drove that growth is mixed into it"]
    if is_phase and falling >= MANY_CHANGES:
        return ["it began as the epidemic faded, so whatever drove that fall is mixed into it"]
    return []


def design_of(frame: FitWindow, measures: Measures) -> Design:
    """Return the levels of the measures that change while the deaths can tell."""
    levels = measures.levels.reindex(frame.dates, method="ffill").fillna(0)
    # Deaths say nothing about the last days' infections, and little about the first.
    seen = levels.iloc[LEAD_IN - DEATH_LAG : len(levels) - DEATH_LAG // 2]
    notes = []
    if measures.exclusive and (seen.sum(axis=1) == 0).sum() < DEATH_LAG and seen.any(axis=None):
        reference = seen.sum().loc[lambda days: days > 0].index[0]
        levels = levels.drop(columns=reference)
        seen = seen.drop(columns=reference)
        notes.append(f"Factors are relative to the phase {reference!r}.")
    changing = seen.columns[seen.nunique() > 1]
    if changing.empty:
        raise UserError(
            f"No measure changes between {seen.index[0]:%Y-%m-%d} and {seen.index[-1]:%Y-%m-%d}, "
            "the days that the deaths tell of. Check the dates and measures.place."
        )
    if idle := [name for name in levels if name not in changing]:
        notes.append(f"Left out, as they do not change while there are deaths: {listing(idle)}.")
    return Design(levels[changing], notes, measures.exclusive)


def _fit(frame: FitWindow, levels: pd.DataFrame, settings: Effects) -> counts.Posterior:
    """Return the posterior of the measures' log factors, then of log R0 at each knot."""
    knots, baseline = knot_design(frame, DRIFT_SPACING)
    walk = (np.eye(len(knots)) - np.eye(len(knots), k=-1)) / max(settings.drift_sd, LEAST_DRIFT)
    walk[0, 0] = 1.0
    rows = block_diag(np.eye(levels.shape[1]) / settings.prior_sd, walk)
    targets = np.zeros(len(rows))
    targets[levels.shape[1]] = np.log(2)
    design = np.column_stack([levels, baseline])
    # Start from the coefficients that come closest to the growth seen in the deaths.
    rough = first_guess(frame, Fit(spacing=DRIFT_SPACING))
    stacked = np.vstack([design / ROUGH_SD, rows])
    wanted = np.append(baseline @ rough[OWN:] / ROUGH_SD, targets)
    guess = np.append(rough[:OWN], np.linalg.lstsq(stacked, wanted)[0])
    return mixture.estimate(lambda *_: frame.model(design, rows, targets), guess, [1.0])[0]


def _factors(posterior: counts.Posterior, levels: pd.DataFrame) -> pd.DataFrame:
    """Return each measure's factor with its 95% interval, and those it is collinear with."""
    own = slice(OWN, OWN + levels.shape[1])
    covariance = posterior.covariance[own, own]
    logs = posterior.mode[own]
    sd = np.sqrt(np.diag(covariance))
    # Estimates that rise together share a baseline; those that trade off cannot be told apart.
    trade_off = -covariance / np.outer(sd, sd)
    tangle: Array = np.maximum(trade_off, levels.corr().to_numpy() - LEVELS_MARGIN)
    np.fill_diagonal(tangle, 0)
    return pd.DataFrame(
        {
            "measure": levels.columns,
            "factor": np.exp(logs),
            "low": np.exp(logs - Z_95 * sd),
            "high": np.exp(logs + Z_95 * sd),
            "days_in_force": (levels > 0).sum().to_numpy(),
            "overlaps_with": [listing(levels.columns[row > COLLINEAR]) for row in tangle],
        }
    )
