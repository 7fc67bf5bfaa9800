import numpy as np
import pytest
from sklearn.linear_model import QuantileRegressor

from covidray.forecasting.fitted import FITTED
from covidray.forecasting.pooled import regression
from covidray.forecasting.pooled.forecaster import PooledRegression
from covidray.forecasting.protocol import Origin, PastCounts
from covidray.forecasting.quantiles import quantiles_of
from covidray.forecasting.scoring import weighted_interval_score
from tests.forecasting.seasons import seasons

PRIOR = FITTED.targets["admissions"].pooled


def predicted(weekly, places):
    pooled = PooledRegression(PRIOR)
    pooled.fit(PastCounts("admissions", weekly))
    origins = (Origin(place, "admissions", weekly[place], 4, 200) for place in places)
    return np.array([quantiles_of(pooled.predict(origin)) for origin in origins])


def test_with_many_rows_it_is_the_median_regression():
    rng = np.random.default_rng(0)
    columns = {"own_0": rng.normal(size=2000), "own_1": rng.normal(size=2000)}
    change = 0.7 * columns["own_0"] - 0.2 * columns["own_1"] + rng.standard_cauchy(2000) / 4
    rows = regression.Rows(columns, {}, change, np.ones(2000))
    found = regression._median_regression(rows, list(columns), {}, 1)
    exact = QuantileRegressor(alpha=0, fit_intercept=False).fit(np.c_[*columns.values()], change)
    assert list(found.values()) == pytest.approx(exact.coef_, abs=0.02)


def test_other_places_and_earlier_seasons_make_it_better_and_its_bands_hold():
    weekly, scores, held = seasons(), np.zeros(2), []
    places = list(weekly)[:4]
    for stop in range(-42, -22, 3):
        came = weekly[places][stop : stop + 4].to_numpy().T
        pooled = predicted(weekly[:stop], places)
        alone = np.vstack([predicted(weekly[[each]][stop - 12 : stop], [each]) for each in places])
        scores += [weighted_interval_score(each, came).sum() for each in (pooled, alone)]
        held.append((pooled[..., 2] <= came) & (came <= pooled[..., 20]))
    assert scores[0] < 0.7 * scores[1] and np.mean(held) > 0.8


@pytest.mark.parametrize("weeks", [1, 2, 5, 60])
@pytest.mark.parametrize("count", [0, 3, 1e7])
def test_any_series_gets_a_finite_forecast_near_its_level(weeks, count):
    weekly = seasons(places=1)[:weeks] * 0 + count
    weekly.iloc[1:-1:7] = np.nan
    (quantiles,) = predicted(weekly, ["p0"])
    assert np.isfinite(quantiles).all() and quantiles[0, 11] == pytest.approx(count, 0.15, 0.5)
