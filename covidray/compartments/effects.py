"""Each measure's factor on transmission, estimated from deaths."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from covidray.arrays import Array
from covidray.compartments import counts, mixture
from covidray.compartments.counts import OWN
from covidray.compartments.flexible import DEATH_LAG, LEAD_IN, Frame, first_guess, knot_design
from covidray.compartments.settings import Effects, Fit
from covidray.errors import UserError, listing
from covidray.tables.measures import Measures

DRIFT_SPACING = 14
TANGLED = 0.8  # the correlation between two measures, or their estimates, that hides each
Z_95 = 1.959964


@dataclass(frozen=True)
class Design:
    levels: pd.DataFrame  # on the frame's days
    notes: list[str]


def design_of(frame: Frame, measures: Measures) -> Design:
    levels = measures.levels.reindex(frame.dates, method="ffill").fillna(0)
    # Deaths say nothing about the last days' infections, and little about the first.
    seen, notes = levels.iloc[LEAD_IN - DEATH_LAG : len(levels) - DEATH_LAG // 2], []
    if measures.exclusive and (seen.sum(axis=1) == 0).sum() < DEATH_LAG and seen.any(axis=None):
        reference = seen.sum().loc[lambda days: days > 0].index[0]
        levels, seen = levels.drop(columns=reference), seen.drop(columns=reference)
        notes.append(f"Factors are relative to the phase {reference!r}.")
    changing = seen.columns[seen.nunique() > 1]
    if changing.empty:
        raise UserError(
            f"No measure changes between {seen.index[0]:%Y-%m-%d} and {seen.index[-1]:%Y-%m-%d}, "
            "the days that the deaths tell of. Check the dates and measures.place."
        )
    if idle := [name for name in levels if name not in changing]:
        notes.append(f"Left out, as they do not change while there are deaths: {listing(idle)}.")
    return Design(levels[changing], notes)


def estimate_effects(frame: Frame, levels: pd.DataFrame, settings: Effects) -> counts.Posterior:
    """The coefficients are the measures' log factors, then log R0 without them at each knot."""
    knots, baseline = knot_design(frame, DRIFT_SPACING)
    walk = (np.eye(len(knots)) - np.eye(len(knots), k=-1)) / max(settings.drift_sd, 1e-4)
    walk[0, 0] = 1.0
    rows = block_diag(np.eye(levels.shape[1]) / settings.prior_sd, walk)
    targets = np.zeros(len(rows))
    targets[levels.shape[1]] = np.log(2)
    design = np.column_stack([levels, baseline])
    # Start from the coefficients that come closest to the growth seen in the deaths.
    rough = first_guess(frame, Fit(spacing=DRIFT_SPACING))
    stacked = np.vstack([design / 0.3, rows]), np.append(baseline @ rough[OWN:] / 0.3, targets)
    guess = np.append(rough[:OWN], np.linalg.lstsq(*stacked)[0])
    return mixture.estimate(lambda *_: frame.model(design, rows, targets), guess, [1.0])[0]


def factors(posterior: counts.Posterior, levels: pd.DataFrame) -> pd.DataFrame:
    own = slice(OWN, OWN + levels.shape[1])
    covariance = posterior.covariance[own, own]
    logs, sd = posterior.mode[own], np.sqrt(np.diag(covariance))
    # Estimates that rise together share a baseline; those that trade off cannot be told apart.
    tangle: Array = np.maximum(-covariance / np.outer(sd, sd), levels.corr().to_numpy() - 0.1)
    np.fill_diagonal(tangle, 0)
    return pd.DataFrame(
        {
            "measure": levels.columns,
            "factor": np.exp(logs),
            "low": np.exp(logs - Z_95 * sd),
            "high": np.exp(logs + Z_95 * sd),
            "days_in_force": (levels > 0).sum().to_numpy(),
            "overlaps_with": [listing(levels.columns[row > TANGLED]) for row in tangle],
        }
    )
