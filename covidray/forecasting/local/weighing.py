"""The local models' forecasts as one, with weights and a spread from their record in this place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from covidray.arrays import Array
from covidray.estimation.counting import counted, log_variance
from covidray.estimation.gaussian import mirrored_normals
from covidray.forecasting.dependence import students_t
from covidray.forecasting.fitted import FITTED, Local, Motion
from covidray.forecasting.local.members import Weekly

TUNED = FITTED.weighing
JUDGED_WEEKS, FIRST_JUDGED = 4, 3  # weeks ahead; and weeks of data before a forecast is judged
WEEKS_OF_PRIOR = {"weights": 1.0, "spread": 10.0}  # that the record must outweigh
WIDEST = 1.2
LARGEST_GAP, WEEKS_FOR_PULL = 1.5, 26
FREEDOM = 8  # of Student's t


class Model(NamedTuple):
    name: str
    prior: float  # its weight before any record
    logs: Array  # (weeks so far, weeks ahead); NaN where it made no forecast
    pull: float = 1.0  # a factor on the pull toward the year's mean


@dataclass(frozen=True, eq=False)
class Blend:
    weights: Array
    errors: Array  # each member's recent mean error in logarithms; NaN with no record
    logs: Array  # the median of log(1 + count), for each week ahead
    sd: Array  # of that, but for the noise of counting

    def sample(self, ranks: Array, rng: np.random.Generator) -> Array:
        """Return paths at these quantiles of Student's t, with counting noise: (weeks, samples)."""
        errors = (self.sd[:, None] * students_t(ranks, FREEDOM)).clip(-6, 6)
        expected = np.expm1(self.logs[:, None] + errors).clip(0)
        return counted(expected, mirrored_normals(rng, *ranks.T.shape).T, TUNED.counting_variance)


def combine(
    target: Weekly, members: Sequence[Model], usual_sd: Array, constants: Local, wider: float = 1.0
) -> Blend:
    """`usual_sd` is that of the error in each week ahead, before any record. `wider` is a factor on
    the spread that the record gives."""
    made = np.array([member.logs for member in members])
    so_far = made.shape[1]
    ahead = np.arange(1, made.shape[2] + 1)
    came = sliding_window_view(np.append(target.logs[1:], [np.nan] * JUDGED_WEEKS), JUDGED_WEEKS)
    gaps = came - made[..., :JUDGED_WEEKS]
    is_judged = np.isfinite(gaps).all(axis=0) & (np.arange(so_far) >= FIRST_JUDGED)[:, None]
    age = np.arange(so_far)[::-1, None] - ahead[:JUDGED_WEEKS]
    recency = is_judged * TUNED.record_kept**age
    usual_variance = usual_sd[:JUDGED_WEEKS] ** 2
    due_variance = log_variance(
        np.exp(np.nan_to_num(came)), usual_sd[:JUDGED_WEEKS], TUNED.counting_variance
    )

    misses = np.abs(np.nan_to_num(gaps))
    prior = JUDGED_WEEKS * WEEKS_OF_PRIOR["weights"]
    scores = (recency * misses / np.sqrt(due_variance)).sum(axis=(1, 2)) + prior
    weights = np.array([member.prior for member in members]) * scores**-TUNED.sharpness
    weights /= weights.sum()
    errors = (recency * misses).sum(axis=(1, 2)) / (recency.sum() or np.nan)

    above_usual = _above_usual(target, constants.trend)
    mean = np.tensordot(weights, made, axes=1)
    pull = constants.pull * weights @ [member.pull for member in members]
    pulled = mean - pull * above_usual[:, None] * ahead
    # Weeks of few counts say little of the spread, as their errors are mostly those of counting.
    telling = recency * usual_variance / due_variance
    own = np.abs(np.nan_to_num(came - pulled[:, :JUDGED_WEEKS])) / np.sqrt(due_variance)
    size = np.sqrt(np.pi / 2) * (telling * own).sum(axis=0)
    prior = WEEKS_OF_PRIOR["spread"]
    by_week = (size + prior) / (telling.sum(axis=0) + prior)
    scale = (np.pad(by_week, (0, len(ahead) - JUDGED_WEEKS), "edge") + by_week.mean()) / 2
    disagreement = weights @ (made[:, -1] - mean[-1]) ** 2
    sd = np.sqrt((scale * usual_sd) ** 2 + TUNED.disagreement * disagreement)
    sd *= TUNED.spread_factor * wider * np.exp(-constants.steadier_when_high * above_usual[-1])
    sd = np.minimum(sd * (1 + TUNED.farther * np.maximum(ahead - JUDGED_WEEKS, 0)), WIDEST)
    return Blend(weights, errors, pulled[-1].clip(0), sd)


def _above_usual(target: Weekly, motion: Motion) -> Array:
    """Return each week's log level less the mean so far. A short series has it shrunk to 0."""
    weeks = np.arange(1, len(target.logs) + 1)
    gap = target.track(motion).level - np.cumsum(target.logs) / weeks
    return gap.clip(-LARGEST_GAP, LARGEST_GAP) * np.minimum(weeks / WEEKS_FOR_PULL, 1)
