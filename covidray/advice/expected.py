"""The beds that will most likely be reported, with whatever people and governments then do.

It is the ensemble of the forecasts, which has the usual reactions to a wave built in. So it is no
ground for doing less. Where actions have just changed, the renewal model joins it as a member.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.forecasting.copula import schaake_shuffle
from covidray.forecasting.ensemble import FixedPaths, Member
from covidray.forecasting.inputs import leads_among
from covidray.forecasting.method import Method
from covidray.forecasting.past import as_flow, single_place_counts, weeks_of
from covidray.forecasting.protocol import Origin
from covidray.inference.delays import Record
from covidray.inference.renewal.predictive import PosteriorPredictive
from covidray.numerics.arrays import Array
from covidray.tables.panel.daily import Daily

WEEKS, RENEWAL = 4, "renewal"
# A known change in log R this large in the last four weeks makes the trends of little use.
TELLING_CHANGE = 0.15
FLOOR_QUANTILE = 0.05  # the quantile under the strictest action that the median may not fall below
MIN_DAYS = 21  # for a trend


class BedForecast(NamedTuple):
    beds: Array  # (draws, days): this disease's patients
    weight: float  # of the renewal model


def expected_beds(
    record: Record, predictive: PosteriorPredictive, as_now: Array, least: Array
) -> BedForecast:
    """Return the ensemble's draws of the beds.

    `least` is under the strictest action, which no reaction outdoes. Both are (draws, days).
    """
    beds = _filled_beds(record, predictive)
    # Nobody takes a pandemic's measures against an endemic disease.
    if predictive.given.people.is_endemic or len(beds) < MIN_DAYS:
        return BedForecast(as_now, 1.0)
    origin = _origin(record, beds, predictive, len(as_now))
    own = as_now[:, 6 : 7 * WEEKS : 7].T  # each week's last day
    share = min(_share_for_changes(predictive), 1 - 1e-9)
    method = Method(
        "beds", origin.samples, added=[Member(RENEWAL, FixedPaths(own), share / (1 - share))]
    )
    made = method.fitted_to(single_place_counts(origin)).combine_members(origin)
    # Each draw is moved to the ensemble's quantile. Later days follow the renewal model's shape.
    apart = np.log(schaake_shuffle(made.paths, own) + 0.5) - np.log(own + 0.5)
    weeks = np.minimum(np.arange(1, as_now.shape[1] + 1) / 7, WEEKS)
    by_day = np.maximum(1 - np.abs(weeks[:, None] - np.arange(1, WEEKS + 1)), 0) @ apart
    blend = np.log(as_now + 0.5) + by_day.T
    shortfall = np.log(np.quantile(least, FLOOR_QUANTILE, axis=0) + 0.5) - np.median(blend, axis=0)
    weight = sum(part.share for part in made.parts if part.name == RENEWAL)
    return BedForecast(np.maximum(np.exp(blend + shortfall.clip(0)) - 0.5, 0), weight)


def _origin(record: Record, beds: Array, predictive: PosteriorPredictive, samples: int) -> Origin:
    today = next(iter(record.values())).dates[-1]
    own = as_flow(pd.Series(beds, pd.date_range(end=today, periods=len(beds))))
    others = {}
    for name, series in record.items():
        if len(known := series.series.interpolate(limit_area="inside").dropna()):
            others[name] = Daily.of(known.clip(0))
    daily = {"beds": own} | leads_among(others, "beds", today)
    people = predictive.given.people.population
    return Origin("", "beds", weeks_of(own), WEEKS, samples, 0, people, daily, predictive.delays)


def _share_for_changes(predictive: PosteriorPredictive) -> float:
    """Return the renewal model's weight. Only it knows of actions that have just changed."""
    changes, draws = predictive.given.changes, predictive.draws
    known_change = np.ptp(changes.shifts[-7 * WEEKS :] @ changes.mean) if changes else 0.0
    share = 1 - np.exp(-((known_change / TELLING_CHANGE) ** 2))
    if predictive.given.start:  # the action in force may be new
        is_new = (draws.jump_days_ago > 0) & (draws.jump_days_ago <= 7 * WEEKS)
        share = max(share, is_new.mean())
    return float(share)


def _filled_beds(record: Record, predictive: PosteriorPredictive) -> Array:
    """Return the beds with no gaps. Where counts stop short or lack, the fit's shape stands in."""
    shape = np.median(predictive.fitted_beds(), axis=0) + 1e-9
    values = record["beds"].values if "beds" in record else np.full(len(shape), np.nan)
    values = (values - np.median(predictive.draws.other_patients)).clip(0)
    known = np.flatnonzero(np.isfinite(values))
    if not len(known) or len(values) - known[-1] > len(shape):
        return shape / shape[-1] * np.median(predictive.now["beds"])
    beds = np.exp(np.interp(np.arange(known[0], len(values)), known, np.log(values[known] + 1))) - 1
    missing = len(values) - known[-1]
    beds[-missing:] *= shape[-missing:] / shape[-missing]
    return beds
