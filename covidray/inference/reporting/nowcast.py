"""Nowcasting: what the last days' counts will be once their late reports are in.

A reporting triangle has a row for each day and a column for each delay, and is NaN where the report
is not yet due. It is filled by the chain ladder (Mack 1993): each delay adds its recent share of
what came before.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from covidray.inference.negative_binomial import log_variance
from covidray.numerics.arrays import Array

HALF_LIFE = 5  # days, of a row's weight in the shares
WEEKDAY_HALF_LIFE = 56  # the same for a weekday's own share, which has a seventh of the rows
PRIOR_WEEKS = 0.5  # weeks of reports that a weekday's share must outweigh
OWN_COUNT = 1.0  # the share of its reports at which a day's own count is as good as last week's
LARGEST_WITHDRAWAL = 0.5  # of a day's count, by one later report
ERROR_DAYS = 60  # earlier days whose corrections are checked against what then came
DEFAULT_ERROR = 0.2  # of the log of a correction, until there is such a record
STUDENT_DF = 6  # of Student's t, for that error
ROWS = 200  # the latest days. Earlier ones have all their reports
FORTNIGHT = 14
# Counts that are too small to trust a ratio of: in a week, in a day, and in a correction.
FEW_REPORTS, FEW_IN_A_DAY, FEW_TO_SCORE = 10, 3, 5


@dataclass(frozen=True, eq=False)
class Nowcast:
    reported: Array
    expected: Array
    error: Array  # the SD of the logarithm of what a week that ends on that day still lacks

    @property
    def sd(self) -> Array:
        """The SD of each day's correction, such that those of a week add up to the week's."""
        return np.abs(self.expected - self.reported) * self.error

    def weekly_quantiles(self, levels: Array) -> Array:
        """Return quantiles of the sum of each day and the six before it: (days, levels)."""
        reported = _weekly_sums(self.reported)
        lacking = _weekly_sums(self.expected - self.reported)
        spread = np.sqrt(log_variance(np.abs(lacking) + 1, self.error))[:, None]
        factor = np.exp(spread * stdtrit(STUDENT_DF, levels) * np.sqrt(1 - 2 / STUDENT_DF))
        return np.sort(reported[:, None] + lacking[:, None] * factor, axis=1)


def nowcast(triangle: Array) -> Nowcast:
    """Return each day's expected final count, and the size of this method's past errors."""
    reported = np.nansum(triangle, axis=1)
    recent = triangle[-ROWS:]
    expected = reported.copy()
    error = np.full(len(triangle), DEFAULT_ERROR)
    expected[-len(recent) :] = _fill_triangle(recent).sum(axis=1)
    errors = _past_errors(recent)[: len(error)]
    error[len(error) - len(errors) :] = errors[::-1]
    return Nowcast(reported, expected, error)


def _weekly_sums(daily: Array) -> Array:
    return np.convolve(daily, np.ones(7))[: len(daily)]


def _fill_triangle(triangle: Array) -> Array:
    """Return the triangle with each report that is not yet due replaced by its expectation."""
    known, added = np.isfinite(triangle), np.nan_to_num(triangle)
    development = np.cumprod(_development_factors(added, known), axis=1)
    so_far = added.sum(axis=1)
    totals = _bornhuetter_ferguson(so_far, development[:, -1], known)

    # What each day lacks is spread over its delays as the chain ladder would add it.
    parts = np.diff(development, axis=1, prepend=1)
    parts[:, -1] += ~known[:, -1] & (parts.sum(axis=1) == 0)
    return added + (totals - so_far)[:, None] * _ratio(parts, parts.sum(axis=1, keepdims=True), 0)


def _development_factors(added: Array, known: Array) -> Array:
    """Return the factor by which each cell still to come raises its day's count, and else 1."""
    rows = len(added)
    before = np.cumsum(added, axis=1) - added
    # How long ago each cell was reported. Reporting changes, so the latest count the most.
    age = np.maximum(known.sum(axis=0) - 1 - np.arange(rows)[:, None], 0)
    level = np.maximum(_weekly_sums(added.sum(axis=1)), 1)[:, None] ** 0.5
    weights = known * 0.5 ** (age / HALF_LIFE) / level
    slow = known * 0.5 ** (age / WEEKDAY_HALF_LIFE) / level

    # Each weekday's reports over those that any day would have had, shrunk toward 1.
    by_weekday = np.eye(7)[np.arange(rows) % 7].T
    any_day = _ratio((slow * added).sum(axis=0), (slow * before).sum(axis=0), 0)
    due = by_weekday @ (slow * before) * any_day
    prior = PRIOR_WEEKS * np.abs(due).mean(axis=0) * 7 / WEEKDAY_HALF_LIFE + 0.5 / level.mean()
    weekday = _ratio(by_weekday @ (slow * added) + prior, due + prior, 1).clip(0, 7)
    weekday = weekday[np.arange(rows) % 7]

    # Where recent days have few reports, a share of them could be anything, so all days decide.
    overall = (known * added).sum(axis=0) / ((known * before).sum(axis=0) + 1)
    few = FEW_REPORTS / level[-2 * FORTNIGHT :].mean()
    came = (weights * added).sum(axis=0) + few * overall
    shares = came / ((weights * before * weekday).sum(axis=0).clip(0) + few)
    return np.where(known, 1, 1 + (shares * weekday).clip(-LARGEST_WITHDRAWAL))


def _bornhuetter_ferguson(so_far: Array, development: Array, known: Array) -> Array:
    """Return each day's final count, by credibility between the chain ladder and a prior.

    While little is in, the same day last week says more (Bornhuetter and Ferguson 1972).
    """
    totals = so_far * development
    for row in np.flatnonzero(~known[:, -1] & (np.arange(len(totals)) >= FORTNIGHT)):
        arrived = min(1 / development[row], 1) * known[row, 0]
        before_last, last = totals[row - FORTNIGHT : row].reshape(2, 7).sum(axis=1).clip(0)
        trend = (last + FEW_REPORTS) / (before_last + FEW_REPORTS)
        from_prior = so_far[row] + (1 - arrived) * trend * totals[row - 7]

        come = max(so_far[row], 0)  # a correction can make it negative
        credibility = arrived * (1 + OWN_COUNT) / (arrived + OWN_COUNT + 1e-9)
        credibility *= (come + 1) / (come + 1 + FEW_IN_A_DAY)
        totals[row] += (1 - credibility) * (from_prior - totals[row])
    return totals


def _ratio(top: Array, bottom: Array, otherwise: float) -> Array:
    return np.where(np.abs(bottom) > 1e-12, top / np.where(bottom == 0, 1, bottom), otherwise)


def _past_errors(triangle: Array) -> Array:
    """Return the RMS log error of earlier nowcasts, for weeks that end 0, 1, 2… days back.

    Each is scored against the reports that have come in since.
    """
    rows, delays = triangle.shape
    reported_on = np.add.outer(np.arange(rows), np.arange(delays))
    squares = np.full(delays, DEFAULT_ERROR**2)
    weights = np.ones(delays)
    for back in range(1, min(ERROR_DAYS, rows - FORTNIGHT)):
        last = rows - back
        then = np.where(reported_on < last, triangle, np.nan)[:last]
        lacking = np.isnan(then)
        since = lacking & np.isfinite(triangle[:last])
        filled = _fill_triangle(then)
        came, predicted, all_predicted = (
            np.abs(_weekly_sums(np.where(cells, values, 0).sum(axis=1))[::-1][:delays]) + 1
            for cells, values in ((since, triangle[:last]), (since, filled), (lacking, filled))
        )
        scorable = np.minimum(predicted / all_predicted, 1) ** 2 * (predicted > FEW_TO_SCORE)
        squares[: len(came)] += scorable * np.minimum(np.log(came / predicted) ** 2, 1)
        weights[: len(came)] += scorable
    return np.sqrt(squares / weights)
