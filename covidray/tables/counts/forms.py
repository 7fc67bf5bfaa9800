"""Whether numbers are new in each period, a running total, or people present on a day.

Rising is no evidence of a running total, since every early epidemic rises. What tells is that it
does not fall where chance alone would often make a count fall.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from covidray.arrays import Array
from covidray.errors import UserError
from covidray.tables.counts.headers import RUNNING, Form, Meaning
from covidray.tables.table import Table

SURE, BEYOND_DOUBT = np.log(200), 20.0  # log odds
# The chance that a running total falls: by a revision, and by over a twentieth.
SMALL_FALL, LARGE_FALL = 0.03, 0.003
STILL_GROWING = 0.03  # from row to row
STOCK_NOISE, STAY_DAYS = 0.01, 10


class Verdict(NamedTuple):
    form: Form
    evidence: str


def form_of_flow(
    table: Table, header: str, meaning: Meaning, values: Array, has_new_beside: bool
) -> Verdict:
    odds = _odds_against_flow(values)
    falls_away = len(values) > 3 and values[-3:].max() < 0.7 * np.quantile(values, 0.98)
    if meaning.form == "new":
        if odds > BEYOND_DOUBT:
            table.warn(
                f"{header!r} is read as new in each period, as its header says, but it hardly "
                f"ever falls. If it is a running total, set {table.key}.counts=cumulative."
            )
        return Verdict("new", "its header says so")
    if meaning.form == "total":
        # "Total deaths" may also be the sum over ages or causes.
        leeway = BEYOND_DOUBT if meaning.words & RUNNING else SURE
        if odds > -leeway and not falls_away:
            return Verdict("total", "its header says so")
    elif odds > SURE and not falls_away:
        return Verdict("total", "it hardly ever falls, though chance would often make a count fall")
    elif falls_away or odds < -SURE:
        return Verdict("new", "it often falls")
    elif not values.any():
        return Verdict("new", "all are zero")
    elif has_new_beside and odds >= 0:
        return Verdict("total", "another column has the new ones")
    raise UserError(
        f"{table.name}: {header!r} may be daily or cumulative. Set {table.key}.counts=daily if "
        f"each row has only the new ones, or {table.key}.counts=cumulative for a running total."
    )


def why_not_patients(meaning: Meaning, values: Array) -> str | None:
    """What a column that is named like people in hospital seems to hold instead."""
    steps = np.diff(values)
    if meaning.form == "stock" or len(steps) < 2:
        return None
    if meaning.may_be_capacity and np.mean(steps != 0) < 0.3 and np.median(values) >= 10:
        return "the capacity, since it seldom changes"
    level = values.clip(0)
    odds = odds_of_total(values, np.sqrt(2 * level / STAY_DAYS + (STOCK_NOISE * level) ** 2))
    # A curve from a model never falls either, but its steps have none of a count's noise.
    is_counted = np.mean(np.diff(steps) ** 2) > 0.5 * steps.mean() + 1.5
    if odds > SURE and is_counted and np.mean(steps < 0) < SMALL_FALL:
        return "a running total of admissions, since it never falls"
    return None


def _odds_against_flow(values: Array) -> float:
    """A count has at least Poisson's noise, and as much more as its own roughness shows."""
    level, steps = values.clip(0), np.diff(values)
    bends = np.abs(np.diff(values, 2, prepend=values[:1], append=values[-1:]))
    roughness = pd.Series(bends).rolling(15, center=True, min_periods=1).median().to_numpy()
    odds = odds_of_total(values, np.maximum(np.sqrt(2 * level), 1.48 * roughness / np.sqrt(3)))
    # Too smooth for a count of this size, yet as rough as a sum of counts, unlike a model's curve.
    is_telling = level[3:] >= 20
    jolts = np.diff(values, 3)[is_telling] ** 2
    if len(jolts) >= 10 and (steps >= 0).all():
        for_count = np.median(jolts / (20 * level[3:][is_telling]))
        for_sum = np.median(jolts / (6 * steps[2:][is_telling] + 6))
        odds += len(jolts) / 2 * (for_count < 0.08 and for_sum > 0.1)
        if for_sum <= 0.1 and steps[-1] > STILL_GROWING * level[-1]:
            return 0.0  # a model's curve that has not levelled off may be either
    return odds


def odds_of_total(values: Array, step_sd: Array) -> float:
    """In logarithms, against a count whose steps from row to row have that noise."""
    steps = np.diff(values)
    rise = pd.Series(steps).rolling(5, center=True, min_periods=1).median().to_numpy().clip(0)
    would_fall = ndtr(-(rise + 0.5) / (step_sd[:-1] + 1e-9)).clip(SMALL_FALL, None)
    if_total = np.where(steps < -values[:-1] / 20, LARGE_FALL, SMALL_FALL)
    odds = np.where(steps < 0, if_total / would_fall, (1 - SMALL_FALL) / (1 - would_fall))
    return float(np.log(odds).sum())
