"""The median of the change in logarithms over so many weeks, and the size of its errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads `optimize`, a slow import, only if it is used

from covidray.forecasting.fitted import FITTED, PooledConstants
from covidray.forecasting.indicators import INDICATORS
from covidray.forecasting.pooled.features import COMMON_FEATURES, LAGS, Features, scale_of
from covidray.numerics.arrays import Array

TUNED = FITTED.regression
GROWTH = (
    *(f"{kind}_{lag}" for kind in ("common", "own", "noisy") for lag in range(LAGS)),
    *("common_before", "own_before", "above_others", "calendar_dip", "calendar_level"),
    *INDICATORS,
)
# No one reason for a wave to turn holds in every season, so a regression is fitted for each.
FEATURE_SETS = (
    (*GROWTH, "height", "growth_when_high"),
    (*GROWTH, "height", "calendar_growth"),
    (*GROWTH, "growth_near_record"),
)
FOR_TREES = (*GROWTH, "height", "sine", "cosine")
MIN_FOR_TREES, TREES_AHEAD = 2000, 4  # rows; weeks
SMALLEST_ERROR, PASSES = 0.08, 5  # of iteratively reweighted least squares


class Rows(NamedTuple):
    """A row for each place and past week whose outcome is known."""

    for_median: dict[str, Array]
    for_spread: dict[str, Array]
    change: Array  # over `scale_of` the weeks ahead
    weights: Array

    @classmethod
    def of(cls, features: Features, ahead: int) -> "Rows":
        logs, weeks = features.logs, np.arange(len(features.logs))[:, None]
        change = np.full(logs.shape, np.nan)
        change[:-ahead] = (logs[ahead:] - logs[:-ahead]) / scale_of(ahead)
        recency = 0.5 ** (weeks[::-1] / TUNED.half_life)
        weights = features.height.clip(max=1) ** TUNED.height_power * recency
        is_used = np.isfinite(change) & (weeks >= LAGS - 1)
        return cls(
            {name: each[is_used] for name, each in features.for_median(ahead).items()},
            {name: each[is_used] for name, each in features.for_spread.items()},
            change[is_used],
            weights[is_used],
        )


@dataclass(frozen=True, eq=False)
class Regression:
    """The models for one horizon."""

    views: list[dict[str, float]]  # the coefficients of each
    trees: Any | None
    spread: dict[str, float]

    @classmethod
    def fitted(
        cls,
        rows: Rows,
        prior: PooledConstants,
        ahead: int,
        common_weight: float = TUNED.common_prior_weight,
    ) -> "Regression":
        views = [
            _median_regression(rows, names, prior.coefficients(ahead), common_weight)
            for names in FEATURE_SETS
        ]
        # Trees fit their own rows too well for those errors to say how far off they will be.
        errors = rows.change - cls(views, None, {}).medians(rows.for_median)[0]
        trees = (
            _fit_boosted_trees(rows)
            if ahead <= TREES_AHEAD and len(errors) >= MIN_FOR_TREES
            else None
        )
        return cls(views, trees, _error_sizes(rows, errors, prior.spread))

    def medians(self, features: Mapping[str, Array]) -> tuple[Array, Array]:
        """Return the mean of the models' medians, and the SD among them."""
        made = np.array([_weighted_sum(features, view) for view in self.views])
        mean = made.mean(axis=0)
        if self.trees is not None:
            boosted = self.trees.predict(_columns(features, FOR_TREES))
            mean = (1 - TUNED.trees_share) * mean + TUNED.trees_share * boosted
        return mean, made.std(axis=0)

    def mean_error(self, features: Mapping[str, Array]) -> Array:
        return _weighted_sum(features, self.spread)


def _columns(features: Mapping[str, Array], names: Sequence[str]) -> Array:
    return np.column_stack([features[name] for name in names])


def _weighted_sum(features: Mapping[str, Array], coefficients: Mapping[str, float]) -> Array:
    return _columns(features, list(coefficients)) @ np.array(list(coefficients.values()))


def _median_regression(
    rows: Rows, names: Sequence[str], prior: Mapping[str, float], common_weight: float
) -> dict[str, float]:
    """Return the coefficients of a median regression (Koenker and Bassett 1978).

    Each has a normal prior. They are found by iteratively reweighted least squares.
    """
    design = _columns(rows.for_median, names)
    usual = np.array([prior.get(name, 0.0) for name in names])
    precision = np.array(
        [common_weight if n in COMMON_FEATURES else TUNED.prior_weight for n in names]
    )
    found = usual
    for _ in range(PASSES):
        errors = np.maximum(np.abs(rows.change - design @ found), SMALLEST_ERROR)
        weighted = design.T * (rows.weights / errors)
        curvature = weighted @ design + np.diag(precision)
        found = np.linalg.solve(curvature, weighted @ rows.change + precision * usual)
    return dict(zip(names, found.tolist()))


def _error_sizes(rows: Rows, errors: Array, prior: Mapping[str, float]) -> dict[str, float]:
    """Return the coefficients of the absolute errors, by non-negative least squares."""
    names, roots = list(prior), np.sqrt(rows.weights)
    firmness = np.array([TUNED.spread_prior_weights[name] for name in names])
    design = np.vstack([_columns(rows.for_spread, names) * roots[:, None], np.diag(firmness)])
    wanted = np.append(np.abs(errors) * roots, firmness * [prior[name] for name in names])
    return dict(zip(names, scipy.optimize.nnls(design, wanted)[0].tolist()))


def _fit_boosted_trees(rows: Rows) -> Any:
    """Return gradient-boosted trees for the median: few and small, as there are few seasons."""
    from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import, and seldom needed

    trees = HistGradientBoostingRegressor(
        loss="absolute_error",
        learning_rate=0.25,
        max_iter=30,
        max_leaf_nodes=8,
        min_samples_leaf=80,
        max_features=0.4,
        max_bins=32,
        early_stopping=False,
        random_state=0,
    )
    return trees.fit(_columns(rows.for_median, FOR_TREES), rows.change, rows.weights)
