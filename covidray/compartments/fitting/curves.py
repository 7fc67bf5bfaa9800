"""A fitted posterior as daily curves with their bands."""

import numpy as np
import pandas as pd

from covidray.compartments.fitting import counts
from covidray.compartments.fitting.counts import DELAY, EXPOSURE
from covidray.compartments.fitting.flexible import LEAD_IN, FitWindow
from covidray.inference.negative_binomial import draw_negative_binomial
from covidray.numerics.arrays import generator
from covidray.numerics.intervals import BAND_90, DRAWS_FOR_BAND, Z_BY_SUFFIX
from covidray.tables.panel.daily import Daily

LARGEST_LOG_SD = 5  # beyond it a curve is unknown, and its band would overflow


def describe_fit(
    repaired: Daily, frame: FitWindow, posterior: counts.Posterior, seed: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return a row for each fitted day, with Rt and 90% bands; and the fit's summary figures."""
    model, rng = posterior.model, generator(seed, "bands")
    curves = model.curves_and_jacobians(posterior.mode)
    spread = {
        name: np.sqrt((slopes @ posterior.covariance * slopes).sum(axis=1)).clip(max=LARGEST_LOG_SD)
        for name, (_, slopes) in curves.items()
    }
    trend = curves["deaths"][0]
    weekday = model.weekdays(curves["deaths"][0])
    dispersion = counts.daily_dispersion(posterior, trend * weekday)
    errors = spread["deaths"] * rng.standard_normal((DRAWS_FOR_BAND, len(trend)))
    means = trend * weekday * np.exp(errors)
    low, high = np.quantile(draw_negative_binomial(means, dispersion, rng), BAND_90, axis=0)
    columns = {"date": frame.dates, "fitted": trend * weekday, "low": low, "high": high}
    table = pd.DataFrame(columns | {"trend": trend, "infections": curves["infections"][0]})
    for suffix, z in Z_BY_SUFFIX.items():
        table[f"r_t{suffix}"] = curves["r_t"][0] * np.exp(z * spread["r_t"])
    table = table.iloc[LEAD_IN : frame.last + 1].reset_index(drop=True)
    days = len(table)
    table.insert(1, "observed", repaired.values[-days:])
    table["observed_total"] = repaired.total[-days:]
    earlier = repaired.total[-1] - repaired.counts[-days:].sum()
    table["fitted_total"] = earlier + table.fitted.cumsum()
    factors = dict(zip(frame.dates[:7].day_name().str.lower(), weekday))
    return table, {
        "rmse": np.sqrt(((table.fitted_total - table.observed_total) ** 2).mean()),
        "rmse_daily": np.sqrt(((table.fitted - table.observed) ** 2).mean()),
        "initial_exposed": np.exp(posterior.mode[EXPOSURE]),
        "reporting_delay": np.exp(posterior.mode[DELAY]),
        "dispersion": dispersion,
        "weekly_noise": model.noise,
        "r_t_end": table.r_t.iloc[-1],
        "fatality_ratio": frame.seird.fatality_ratio,
        **{f"weekday_{name}": factor for name, factor in factors.items()},
    }
