"""The renewal model's parameters, and the prior on those that turn infections into counts.

They are the log infections of each day; then each series' log ratio to what the disease's stages
give, at weekly knots from the latest back; the log factor on the length of stay; and the log factor
on the other patients.

Counts cannot tell more infections from higher ascertainment. So one series, the anchor, has its
latest ratio fixed, and the uncertainty of that is put back when the posterior is drawn from.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidray.inference.delays import STOCKS, UNSCALED
from covidray.numerics.arrays import Array

LEAD_IN = 28  # days of infections that are fitted before the first count
ANCHORS = ("admissions", "beds", "icu", "deaths", "cases")  # best first
SEVERE = ("admissions", "beds", "icu", "deaths")
ALWAYS_KEPT = ("cases", "beds", "icu", "deaths")  # cases come first, as imports depend on them
# SDs in logarithms: of the risk of severe illness, which those series share, and of a week's drift.
SEVERITY_SD, SEVERITY_DRIFT = 0.4, 0.015
# The same for each series' own ratio. A signal's scale is not known at all.
RATIO_SD = {"beds": 0.03, "icu": 0.5, "admissions": 0.03, "cases": 1.0, "deaths": 0.6}
RATIO_SD |= dict.fromkeys(UNSCALED, 20.0)
RATIO_DRIFT = {"beds": 0.02, "icu": 0.05, "admissions": 0.02, "cases": 0.06, "deaths": 0.06}
RATIO_DRIFT |= {"wastewater": 0.08, "visits": 0.04, "positivity": 0.06}
DEFAULT_SHARE_REPORTED = 0.4  # of those with symptoms
OTHER_PATIENTS_SD = 0.05
JITTER = 1e-6  # keeps the variance of a fixed parameter above 0


@dataclass(frozen=True, eq=False)
class Parameters:
    """Where each parameter lies in the vector, and the normal prior on all but the infections."""

    counted_days: int
    observed: Sequence[str]
    stay_sd: float

    @property
    def days(self) -> int:
        return LEAD_IN + self.counted_days

    @property
    def anchor(self) -> str:
        return next(name for name in ANCHORS if name in self.observed)

    @cached_property
    def interpolation(self) -> Array:
        """The linear interpolation from the knots to each day: (counted days, knots)."""
        weeks_back = np.arange(self.counted_days)[::-1] / 7
        knots = np.arange(np.ceil(weeks_back[0]) + 1)
        return np.maximum(1 - np.abs(weeks_back[:, None] - knots), 0)

    @cached_property
    def ratios(self) -> dict[str, slice]:
        """By series, where its knots lie. A series with no counts has only its latest."""
        places, first = {}, self.days
        for name in dict.fromkeys([*ALWAYS_KEPT, *self.observed]):
            knots = self.interpolation.shape[1] if name in self.observed else 1
            places[name] = slice(first, first + knots)
            first += knots
        return places

    @property
    def stay(self) -> int:
        return max(knots.stop for knots in self.ratios.values())

    @property
    def other_patients(self) -> int:
        return self.stay + 1

    @property
    def size(self) -> int:
        return self.other_patients + 1

    @cached_property
    def prior_mean(self) -> Array:
        mean = np.zeros(self.size)
        mean[self.ratios["cases"]] = np.log(DEFAULT_SHARE_REPORTED)
        return mean

    @property
    def scale_sd(self) -> float:
        """The prior SD of the log of the true infections over the fitted ones."""
        latest = self.ratios[self.anchor].start
        return float(np.sqrt(self._covariance[latest, latest]))

    @cached_property
    def prior_precision(self) -> Array:
        """The precision matrix. It is 0 for the infections, whose prior is the renewal equation."""
        relative = np.eye(self.size)
        relative[self.days : self.stay, self.ratios[self.anchor].start] -= 1
        covariance = (relative @ self._covariance @ relative.T)[self.days :, self.days :]
        precision = np.zeros((self.size, self.size))
        precision[self.days :, self.days :] = np.linalg.inv(
            covariance + JITTER * np.eye(len(covariance))
        )
        return precision

    @cached_property
    def _covariance(self) -> Array:
        """The prior covariance, before the anchor is fixed."""
        covariance = np.zeros((self.size, self.size))
        weeks_back, is_severe, follows_stay = np.zeros((3, self.size))
        for name, knots in self.ratios.items():
            weeks = np.arange(knots.stop - knots.start)
            drift = RATIO_DRIFT[name] ** 2 * np.minimum.outer(weeks, weeks)
            covariance[knots, knots] = RATIO_SD[name] ** 2 + drift
            weeks_back[knots] = weeks
            is_severe[knots] = name in SEVERE
            follows_stay[knots] = name in STOCKS
        follows_stay[self.stay] = 1
        severity = SEVERITY_SD**2 + SEVERITY_DRIFT**2 * np.minimum.outer(weeks_back, weeks_back)
        covariance += severity * np.outer(is_severe, is_severe)
        covariance += self.stay_sd**2 * np.outer(follows_stay, follows_stay)
        covariance[self.other_patients, self.other_patients] = OTHER_PATIENTS_SD**2
        return covariance
