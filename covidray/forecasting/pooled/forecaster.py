"""The pooled forecaster."""

from dataclasses import replace

import numpy as np

from covidray.forecasting.copula import student_quantiles
from covidray.forecasting.fitted import FITTED, PooledConstants
from covidray.forecasting.past import on_weeks, single_place_counts
from covidray.forecasting.pooled.features import OFFSET, Features, Pool, logs_of, scale_of
from covidray.forecasting.pooled.regression import Regression, Rows
from covidray.forecasting.protocol import Origin, PastCounts
from covidray.numerics.arrays import Array

TUNED = FITTED.regression
# Weeks for which a regression is fitted. The rest lie between.
FITTED_HORIZONS = (1, 2, 3, 4, 6, 9, 13, 20)
STUDENT_DF = 5  # of Student's t


class PooledRegression:
    """Direct multi-horizon median regression on all places, after Flusion (Ray and others 2025)."""

    def __init__(self, prior: PooledConstants) -> None:
        self.prior = prior

    def fit(self, past: PastCounts) -> None:
        self._pool = Pool.of(past.weekly)
        features = Features.of(self._pool, past)
        self._regressions = [
            Regression.fitted(Rows.of(features, ahead), self.prior, ahead)
            for ahead in FITTED_HORIZONS
        ]

    def predict(self, origin: Origin) -> Array | None:
        own = on_weeks(origin.weekly, self._pool.dates)
        if own.isna().all():
            return None
        features = Features.of(
            self._pool, replace(single_place_counts(origin), weekly=own.to_frame(origin.place))
        )
        median, sd = self._changes(features, np.arange(1, origin.weeks + 1))
        errors = sd[:, None] * student_quantiles(origin.ranks, STUDENT_DF)
        middle = np.exp(logs_of(own.dropna().to_numpy())[-1] + median)[:, None]
        return (middle * (1 + TUNED.root * errors).clip(0) ** (1 / TUNED.root) - OFFSET).clip(0)

    def _changes(self, features: Features, ahead: Array) -> tuple[Array, Array]:
        """Return the median and the scale of the log change from the last week that is known."""
        last = np.flatnonzero(np.isfinite(features.logs[:, 0]))[-1]
        for_spread = {name: each[last] for name, each in features.for_spread.items()}
        medians, scales = [], []
        for weeks, regression in zip(FITTED_HORIZONS, self._regressions):
            now = {name: each[last] for name, each in features.for_median(weeks).items()}
            median, disagreement = regression.medians(now)
            scale = np.hypot(TUNED.wider * regression.mean_error(for_spread), disagreement)
            medians.append(median[0] * scale_of(weeks))
            scales.append(scale[0] * scale_of(weeks))
        return np.interp(ahead, FITTED_HORIZONS, medians), np.interp(ahead, FITTED_HORIZONS, scales)
