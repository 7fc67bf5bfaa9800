"""Beds in the next four weeks, from how they and the counts that lead them have been growing.

The coefficients are a median regression on São Paulo, Lombardia and Belgium, from September 2020
to October 2022; `scripts/fit_trend.py` makes them. There, growth that had lasted for weeks tended
to end, whether by immunity, caution or new measures.
"""

import numpy as np
from scipy.special import ndtri

from covidray.arrays import Array

WEEKS = (7, 14, 21, 28)
# For each of WEEKS, on `features`: with beds alone, and with admissions or cases.
ALONE = np.array(
    [
        [0.90, -0.21, 0.64, 0.53, -0.01],
        [1.66, -0.61, 1.15, 1.16, -0.03],
        [2.15, -1.02, 1.55, 1.64, -0.05],
        [2.26, -1.35, 1.73, 2.02, -0.07],
    ]
)
WITH_LEAD = np.array(
    [
        [0.85, -0.09, 0.57, 0.37, -0.01, 0.25, 0.13],
        [1.52, -0.33, 0.85, 0.90, -0.03, 0.51, 0.30],
        [1.88, -0.56, 1.16, 1.22, -0.05, 0.88, 0.42],
        [1.92, -0.76, 1.32, 1.30, -0.06, 1.20, 0.60],
    ]
)
# Quantiles of the errors with beds alone, in logarithms, over `error_scale`, for each of WEEKS.
LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
ERRORS = np.array(
    [
        [-0.18, -0.13, -0.05, 0.0, 0.06, 0.16, 0.24],
        [-0.38, -0.29, -0.11, 0.0, 0.13, 0.36, 0.60],
        [-0.63, -0.47, -0.20, 0.0, 0.21, 0.56, 0.93],
        [-0.89, -0.69, -0.27, 0.0, 0.31, 0.75, 1.29],
    ]
)
USUAL_ROUGHNESS, STIFFNESS, SMOOTHED_DAYS = 0.015, 10, 56
FASTEST = 0.7  # weekly growth beyond which the regression has no data
STEADY = 0.38  # see `steadiness`


def smoothed(beds: Array) -> Array:
    """Counts that are rougher than those of the regression are smoothed until they are not.

    It reads the last day's step as news. In a small or noisy count that is mostly noise.
    """
    if len(beds) < 3:
        return beds
    logs = np.log(beds[-SMOOTHED_DAYS:] + 1)
    bends = np.diff(np.eye(len(logs)), 2, axis=0)
    rough = 1.48 * np.median(np.abs(bends @ logs)) / np.sqrt(6)
    stiffness = STIFFNESS * max((rough / USUAL_ROUGHNESS) ** 2 - 1, 0)
    smooth = np.linalg.solve(np.eye(len(logs)) + stiffness * bends.T @ bends, logs)  # Whittaker's
    return np.append(beds[: -len(logs)], np.maximum(np.exp(smooth) - 1, 0))


def features(beds: Array, leads: list[Array]) -> Array:
    """For each day, from the days up to it: (days, 5), or with `leads` (days, 7)."""
    growth, logs = _growth(beds, 3), np.log(beds + 1)
    lasting = _growth(beds, 7, lag=28)
    off_trend = logs - _sums(logs, 7) / 7 - 3 * growth / 7
    columns = [growth, lasting, off_trend, _growth(beds, 1) - _growth(beds, 7), np.ones(len(beds))]
    if leads:
        week, latest = (
            np.mean([_growth(each, n)[-len(beds) :] for each in leads], axis=0) for n in (7, 4)
        )
        columns += [week - growth, latest - week]
    return np.column_stack(columns)


def log_changes(beds: Array, leads: list[Array]) -> Array:
    """From each day to each of WEEKS ahead: (days, 4)."""
    return features(beds, leads) @ (WITH_LEAD if leads else ALONE).T


def error_scale(beds: Array, population: float) -> Array:
    """By day. Errors are larger when few are in hospital, since a new wave then counts for more."""
    per_million = np.clip(1e6 * beds / population, 20, 1000)
    return (per_million / 150) ** -0.3 * np.exp(0.5 * np.minimum(np.abs(_growth(beds, 3)), 0.5))


def paths(beds: Array, leads: list[Array], population: float, ranks: Array, days: int) -> Array:
    """Log changes from the last day, (ranks, days), at each of these quantiles."""
    errors = np.array([np.interp(ndtri(ranks), ndtri(LEVELS), row) for row in ERRORS]).T
    # A few patients also come and go by chance.
    by_chance = 1.35 / (ERRORS[:, 4] - ERRORS[:, 2]) / np.sqrt(beds[-1] + 2)
    scale = np.hypot(error_scale(beds, population)[-1], by_chance)
    weekly = log_changes(beds, leads)[-1] + errors * scale
    knots = np.maximum(
        1 - np.abs(np.minimum(np.arange(1, days + 1), WEEKS[-1])[:, None] - WEEKS) / 7, 0
    )
    return weekly @ knots.T


def steadiness(beds: Array, leads: list[Array]) -> float:
    """From 0 to 1: how far simply carrying growth on has beaten the regression here, of late.

    It is a half when its errors were STEADY of the regression's, which real waves seldom reach.
    A series too short to have such a record gets the benefit of the doubt.
    """
    logs = np.log(beds + 1)
    made = log_changes(beds, leads)
    carried = _growth(beds, 7, lag=14)
    level = _sums(logs, 7) / 7 + 3 * carried / 7
    errors = np.zeros(2)
    for column, (ahead, origins) in enumerate(((7, 21), (14, 14))):
        origin = np.arange(max(len(beds) - ahead - origins, 13), len(beds) - ahead)
        for which, guess in enumerate((level + carried * ahead / 7, logs + made[:, column])):
            misses = logs[origin + ahead] - guess[origin]
            if len(misses) >= 5:  # over five days, so that a day's noise is not taken for a miss
                errors[which] += np.abs(np.convolve(misses, np.ones(5), "valid")).mean()
    record = 1 / (1 + (errors[0] / errors[1] / STEADY) ** 6) if errors[1] else 0.0
    return float(max(record, np.interp(len(beds), (28, 56), (0.6, 0))))


def _sums(values: Array, days: int) -> Array:
    return np.convolve(np.pad(values, (days - 1, 0), "edge"), np.ones(days), "valid")


def _growth(values: Array, days: int, lag: int = 7) -> Array:
    """A week, of sums over `days`. Early in a series it is over as long a lag as there is."""
    logs = np.log(_sums(values, days).clip(0) + 3)
    today = np.arange(len(values))
    earlier = np.maximum(today - lag, np.minimum(days - 1, today))
    return np.clip(7 * (logs - logs[earlier]) / np.maximum(today - earlier, 1), -FASTEST, FASTEST)
