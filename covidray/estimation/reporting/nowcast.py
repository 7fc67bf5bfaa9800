"""Nowcasting: what the last days' counts will be once their late reports are in.

A reporting triangle has a row for each day and a column for each delay, and is NaN where the report
is not yet due. It is filled by the chain ladder (Mack 1993): each delay adds its recent share of
what came before.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from covidray.arrays import Array
from covidray.estimation.counting import log_variance

HALF_LIFE = 5  # days, of a row's weight in the shares
WEEKDAY_HALF_LIFE, SHRINK = 56, 0.5  # the same for a weekday's own, and the weeks of doubt in it
OWN_COUNT = 1.0  # the share of its reports at which a day's own count is as good as last week's
ERROR_DAYS = 60  # earlier days whose corrections are checked against what then came
USUAL_ERROR, FREEDOM = 0.2, 6  # of the correction, until there is such a record
ROWS = 200
FEW_REPORTS = 10


@dataclass(frozen=True, eq=False)
class Nowcast:
    reported: Array
    expected: Array
    error: Array  # the SD of the logarithm of what a week that ends on that day still lacks

    @property
    def doubt(self) -> Array:
        """The SD of each day's correction, such that those of a week add up to the week's."""
        return np.abs(self.expected - self.reported) * self.error

    def weekly_quantiles(self, levels: Array) -> Array:
        """Return quantiles of the sum of each day and the six before it: (days, levels)."""
        reported = _weekly(self.reported)
        lacking = _weekly(self.expected - self.reported)
        spread = np.sqrt(log_variance(np.abs(lacking) + 1, self.error))[:, None]
        factor = np.exp(spread * stdtrit(FREEDOM, levels) * np.sqrt(1 - 2 / FREEDOM))
        return np.sort(reported[:, None] + lacking[:, None] * factor, axis=1)


def nowcast(triangle: Array) -> Nowcast:
    """Return each day's expected final count, and the size of this method's past errors."""
    reported = np.nansum(triangle, axis=1)
    recent = triangle[-ROWS:]
    expected = reported.copy()
    error = np.full(len(triangle), USUAL_ERROR)
    expected[-len(recent) :] = _filled(recent).sum(axis=1)
    errors = _past_errors(recent)[: len(error)]
    error[len(error) - len(errors) :] = errors[::-1]
    return Nowcast(reported, expected, error)


def _weekly(daily: Array) -> Array:
    return np.convolve(daily, np.ones(7))[: len(daily)]


def _filled(triangle: Array) -> Array:
    rows, delays = triangle.shape
    known = np.isfinite(triangle)
    added = np.nan_to_num(triangle)
    before = np.cumsum(added, axis=1) - added
    # How long ago each cell was reported. Reporting changes, so the latest count the most.
    age = np.maximum(known.sum(axis=0) - 1 - np.arange(rows)[:, None], 0)
    level = np.maximum(_weekly(added.sum(axis=1)), 1)[:, None] ** 0.5
    weights = known * 0.5 ** (age / HALF_LIFE) / level
    slow = known * 0.5 ** (age / WEEKDAY_HALF_LIFE) / level
    by_weekday = np.eye(7)[np.arange(rows) % 7].T
    usual = _ratio((slow * added).sum(axis=0), (slow * before).sum(axis=0), 0)
    due = by_weekday @ (slow * before) * usual
    doubt = SHRINK * np.abs(due).mean(axis=0) * 7 / WEEKDAY_HALF_LIFE + 0.5 / level.mean()
    weekday = _ratio(by_weekday @ (slow * added) + doubt, due + doubt, 1).clip(0, 7)
    weekday = weekday[np.arange(rows) % 7]
    # Where recent days have few reports, a share of them could be anything, so all days decide.
    overall = (known * added).sum(axis=0) / ((known * before).sum(axis=0) + 1)
    few = FEW_REPORTS / level[-28:].mean()
    came = (weights * added).sum(axis=0) + few * overall
    shares = came / ((weights * before * weekday).sum(axis=0).clip(0) + few)
    growth = np.where(known, 1, 1 + (shares * weekday).clip(-0.5))
    so_far = added.sum(axis=1)
    grown = np.cumprod(growth, axis=1)
    totals = so_far * grown[:, -1]
    for row in np.flatnonzero(~known[:, -1] & (np.arange(rows) >= 14)):
        # While little is in, the same day last week says more (Bornhuetter and Ferguson).
        arrived = min(1 / grown[row, -1], 1) * known[row, 0]
        before_last, last = totals[row - 14 : row].reshape(2, 7).sum(axis=1).clip(0)
        trend = (last + FEW_REPORTS) / (before_last + FEW_REPORTS)
        come = max(so_far[row], 0)  # a correction can make it negative
        trust = arrived * (1 + OWN_COUNT) / (arrived + OWN_COUNT + 1e-9)
        trust *= (come + 1) / (come + 4)
        totals[row] += (1 - trust) * (
            so_far[row] + (1 - arrived) * trend * totals[row - 7] - totals[row]
        )
    parts = np.diff(grown, axis=1, prepend=1)
    parts[:, -1] += ~known[:, -1] & (parts.sum(axis=1) == 0)
    return added + (totals - so_far)[:, None] * _ratio(parts, parts.sum(axis=1, keepdims=True), 0)


def _ratio(top: Array, bottom: Array, otherwise: float) -> Array:
    return np.where(np.abs(bottom) > 1e-12, top / np.where(bottom == 0, 1, bottom), otherwise)


def _past_errors(triangle: Array) -> Array:
    """Return the RMS log error of earlier nowcasts, for weeks that end 0, 1, 2… days back.

    Each is scored against the reports that have come in since.
    """
    rows, delays = triangle.shape
    reported_on = np.add.outer(np.arange(rows), np.arange(delays))
    squares = np.full(delays, USUAL_ERROR**2)
    weights = np.ones(delays)
    for back in range(1, min(ERROR_DAYS, rows - 14)):
        last = rows - back
        then = np.where(reported_on < last, triangle, np.nan)[:last]
        lacking = np.isnan(then)
        since = lacking & np.isfinite(triangle[:last])
        filled = _filled(then)
        came, foretold, all_foretold = (
            np.abs(_weekly(np.where(cells, values, 0).sum(axis=1))[::-1][:delays]) + 1
            for cells, values in ((since, triangle[:last]), (since, filled), (lacking, filled))
        )
        judged = np.minimum(foretold / all_foretold, 1) ** 2 * (foretold > 5)
        squares[: len(came)] += judged * np.minimum(np.log(came / foretold) ** 2, 1)
        weights[: len(came)] += judged
    return np.sqrt(squares / weights)
