"""Whether numbers are incident, cumulative or prevalent: new, a running total, or people present.

Rising is no evidence of a running total, since every early epidemic rises. What tells is that it
does not fall where chance alone would often make a count fall.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from covidray.numerics.arrays import Array
from covidray.tables.counts.headers import Meaning
from covidray.tables.counts.vocabulary import RUNNING
from covidray.tables.panel.signals import Form
from covidray.tables.questions import Answer, Question
from covidray.tables.table import Table

STRONG_EVIDENCE, DECISIVE_EVIDENCE = np.log(200), 20.0  # log odds
STEEP_PARTS = 20  # a fall of over a twentieth is steep
# The chance that a running total falls: by a revision, and steeply.
SMALL_FALL, LARGE_FALL = 0.03, 0.003
# The share of its changes that are falls, at least: in a count that goes nowhere, and in one wave.
FALLS_BY_CHANCE, FALLS_IN_A_WAVE = 0.3, 0.15
FALLS_WHILE_RISING, MANY_FALLS = 0.2, 10  # and in one that rises, with their number
NEVER_FALLS = "it hardly ever falls, though chance would often make a count fall"
RESTART, RESTARTS_FROM = 0.3, 10  # of the row before; and that row's least count
AT_ONE_BLOW = 0.9  # the share of all its falls that restarts make, in a total by season
LAST_ROWS, FALLEN_TO, PEAK = 3, 0.7, 0.98  # a wave ends below that share of that quantile
MANY_ROWS = 20  # with fewer, few falls do not even suggest a running total
STILL_GROWING = 0.03  # from row to row
MIN_FOR_ECHO = 60  # days
WINSORISED = 0.02, 0.98  # quantiles, so that one spike makes no echo
LEAST_ECHO, ECHO_ERRORS = 0.2, 4.5  # a correlation, and its standard errors
MANY_FRACTIONS, WITHHELD_BELOW = 0.3, 10  # of the values; and the counts that are given as ranges
SELDOM_CHANGES, LEAST_CAPACITY = 0.3, 10  # of the rows; and beds, since a few patients stay put too
ROUNDING_VARIANCE = 1.5  # of a second difference of a smooth curve in whole numbers, with room
ROUGHNESS_ROWS, RISE_ROWS = 15, 5  # in running medians
STOCK_NOISE, STAY_DAYS = 0.01, 10
MAD_TO_SD = 1.48  # a normal's SD over its median absolute deviation
# The variance of a third difference of independent counts, and of their running total, over a
# count's own: the sums of the squares of 1, 3, 3, 1 and of 1, 2, 1.
THIRD, THIRD_OF_COUNTS, THIRD_OF_TOTALS = 3, 20, 6
TELLING_COUNT, TELLING_ROWS = 20, 10  # at least, for that variance to be measured
SMOOTH_FOR_COUNT, ROUGH_FOR_SUM = 0.08, 0.1  # medians over it, where Poisson's noise gives 0.45


class Verdict(NamedTuple):
    form: Form
    evidence: str


def form_of_flow(
    table: Table, header: str, meaning: Meaning, values: Array, has_new_beside: bool
) -> Verdict:
    """Return whether a flow is incident or cumulative, and why. Ask if the evidence is weak."""
    odds = _log_odds_cumulative(values)
    # Revisions make a running total fall too, and so does a new season, but not on this many rows.
    falls = _share_of_falls(values)
    falls_away = len(values) > LAST_ROWS and (
        values[-LAST_ROWS:].max() < FALLEN_TO * np.quantile(values, PEAK)
    )
    is_wave = falls_away and falls >= FALLS_IN_A_WAVE
    if meaning.form == "new":
        if odds <= DECISIVE_EVIDENCE:
            return Verdict("new", "its header says so")
    elif meaning.form == "total":
        # "Total deaths" may also be the sum over ages or causes.
        leeway = DECISIVE_EVIDENCE if meaning.words & RUNNING else STRONG_EVIDENCE
        if odds > -leeway and not falls_away and not restarts(values).any():
            return Verdict("total", "its header says so")
    elif odds > STRONG_EVIDENCE and not falls_away and not restarts(values).any():
        return Verdict("total", NEVER_FALLS)
    elif (
        is_wave
        and not _climbs_again(values)
        or odds < -STRONG_EVIDENCE
        and _falls_as_counts_do(values)
    ):
        return Verdict("new", "it often falls")
    elif not values.any():
        return Verdict("new", "all are zero")
    elif has_new_beside and odds >= 0 and not falls_away:
        return Verdict("total", "another column has the new ones")
    answers = {
        "daily": "each row has only the new ones",
        "cumulative": "a running total",
        "restarting": "a running total that starts again, as each season",
        "rolling": "a sum of the last seven days, on every day",
    }
    likeliest = "cumulative" if odds > 1 or meaning.words & RUNNING else "daily"
    if falls < FALLS_BY_CHANCE and len(values) > MANY_ROWS:
        likeliest = "restarting" if restarts(values).any() else "cumulative"
    raise Question(
        f"{table.name}: {header!r} may be daily or cumulative.",
        [
            Answer({f"{table.key}.counts": name}, answers[name])
            for name in sorted(answers, key=lambda name: name != likeliest)
        ],
    )


def restarts(values: Array) -> Array:
    """Return, for each row but the first, whether a running total starts again there."""
    later = np.append(values[2:], values[-1:])
    before = values[:-1]
    return (np.maximum(values[1:], later) < RESTART * before) & (before >= RESTARTS_FROM)


def _share_of_falls(values: Array) -> float:
    steps = np.diff(values)
    return float(np.mean(steps[steps != 0] < 0)) if steps.any() else 0.0


def _falls_as_counts_do(values: Array) -> bool:
    """Return whether it falls often; or many times, though it rises; or steeply twice in a row."""
    share, steps = _share_of_falls(values), np.diff(values)
    is_steep = steps < -np.maximum(values[:-1] / STEEP_PARTS, 2)
    is_repeated = np.count_nonzero(steps < 0) >= MANY_FALLS and share >= FALLS_WHILE_RISING
    is_turning = (is_steep[1:] & is_steep[:-1]).any() and share >= FALLS_IN_A_WAVE
    return bool(share >= FALLS_BY_CHANCE or is_repeated or is_turning)


def _climbs_again(values: Array) -> bool:
    """Return whether nearly all of its falls are at one blow, as no wave's are."""
    drops = -np.diff(values).clip(max=0)
    return bool(drops[restarts(values)].sum() > AT_ONE_BLOW * drops.sum() > 0)


def is_rolling_sum(values: Array) -> bool:
    """Return whether daily values are rolling sums, by their autocorrelation at lag 7.

    What enters a sum of seven days leaves it seven days later, so its second differences are
    negatively correlated there. Daily counts show the opposite, if anything, as weekdays repeat.
    """
    curvature = np.diff(np.sqrt(values.clip(0)), 2)
    if len(curvature) < MIN_FOR_ECHO or not curvature.any() or have_fractions(values):
        return False
    curvature = curvature.clip(*np.quantile(curvature, WINSORISED))
    echo = curvature[7:] @ curvature[:-7] / (curvature @ curvature + 1e-9)
    return bool(echo < -max(LEAST_ECHO, ECHO_ERRORS / np.sqrt(len(curvature))))


def have_fractions(values: Array) -> bool:
    """Return whether many values are fractions, other than the middles of withheld ranges."""
    is_middle = (values % 1 == 0.5) & (values < WITHHELD_BELOW)
    return bool(len(values) and np.mean((values % 1 != 0) & ~is_middle) > MANY_FRACTIONS)


def why_not_patients(meaning: Meaning, values: Array) -> str | None:
    """Return what a column that is named like people in hospital seems to hold instead."""
    steps = np.diff(values)
    if meaning.form == "stock" or len(steps) < 2:
        return None
    is_steady = np.mean(steps != 0) < SELDOM_CHANGES and np.median(values) >= LEAST_CAPACITY
    if meaning.may_be_capacity and is_steady:
        return "the capacity, since it seldom changes"
    level = values.clip(0)
    odds = _log_odds_given_noise(
        values, np.sqrt(2 * level / STAY_DAYS + (STOCK_NOISE * level) ** 2)
    )
    # A curve from a model never falls either, but its steps have none of a count's noise.
    is_counted = np.mean(np.diff(steps) ** 2) > 0.5 * steps.mean() + ROUNDING_VARIANCE
    if odds > STRONG_EVIDENCE and is_counted and np.mean(steps < 0) < FALLS_IN_A_WAVE:
        return "a running total of admissions, since it hardly ever falls"
    return None


def _log_odds_cumulative(values: Array) -> float:
    """Return the log likelihood ratio of cumulative over incident counts.

    An incident count has at least Poisson's noise, and as much more as its own roughness shows.
    """
    level, steps = values.clip(0), np.diff(values)
    curvature = np.diff(values, 2, prepend=values[:1], append=values[-1:])
    roughness = _running_median(np.abs(curvature), ROUGHNESS_ROWS)
    # A second difference of independent counts has three times a step's variance.
    step_sd = np.maximum(np.sqrt(2 * level), MAD_TO_SD * roughness / np.sqrt(3))
    odds = _log_odds_given_noise(values, step_sd)
    # Too smooth for a count of this size, yet as rough as a sum of counts, unlike a model's curve.
    is_telling = level[THIRD:] >= TELLING_COUNT
    squares = np.diff(values, THIRD)[is_telling] ** 2
    if len(squares) >= TELLING_ROWS and (steps >= 0).all():
        for_count = np.median(squares / (THIRD_OF_COUNTS * level[THIRD:][is_telling]))
        for_sum = np.median(squares / (THIRD_OF_TOTALS * (steps[THIRD - 1 :][is_telling] + 1)))
        odds += len(squares) / 2 * (for_count < SMOOTH_FOR_COUNT and for_sum > ROUGH_FOR_SUM)
        if for_sum <= ROUGH_FOR_SUM and steps[-1] > STILL_GROWING * level[-1]:
            return 0.0  # a model's curve that has not levelled off may be either
    return odds


def _running_median(values: Array, rows: int) -> Array:
    return pd.Series(values).rolling(rows, center=True, min_periods=1).median().to_numpy()


def _log_odds_given_noise(values: Array, step_sd: Array) -> float:
    """Return the log likelihood ratio of a running total over a count with steps of that SD."""
    steps = np.diff(values)
    rise = _running_median(steps, RISE_ROWS).clip(0)
    would_fall = ndtr(-(rise + 0.5) / (step_sd[:-1] + 1e-9)).clip(SMALL_FALL, None)
    if_total = np.where(steps < -values[:-1] / STEEP_PARTS, LARGE_FALL, SMALL_FALL)
    odds = np.where(steps < 0, if_total / would_fall, (1 - SMALL_FALL) / (1 - would_fall))
    return float(np.log(odds).sum())
