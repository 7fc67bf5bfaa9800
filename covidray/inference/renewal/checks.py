"""Whether a fit of the renewal model can be relied on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.inference.delays import FLOWS, UNSCALED
from covidray.inference.renewal.predictive import PosteriorPredictive
from covidray.numerics.intervals import Z_BEYOND_CHANCE

USEFUL_DAYS = 14  # from the first count to the last
USEFUL_PEOPLE = 10  # in the whole file
RECENT_DAYS = 21
LARGEST_MISS = 0.15  # the mean log residual of those days, beyond Poisson's
MAX_INFECTIOUS = 0.25  # of the people


class LackOfFit(NamedTuple):
    reasons: list[str]
    recent_error: float  # on the first series that is a count


def lack_of_fit(predictive: PosteriorPredictive, daily: pd.DataFrame) -> LackOfFit:
    """Return why the fit fails its checks against the counts in `daily`, if it does."""
    posterior = predictive.posterior
    misses = posterior.recent_miss(RECENT_DAYS)
    name = next((name for name in misses if name not in UNSCALED), posterior.model.layout.anchor)
    miss = misses.get(name, 0.0)
    by_chance = 1 / np.sqrt(np.fmax(daily[name][-RECENT_DAYS:].mean(), 1))
    reasons = []
    # One count is noisier than the mean of three weeks, so it is allowed more.
    if posterior.recent_miss(0).get("beds", 0) > 2 * LARGEST_MISS + Z_BEYOND_CHANCE * by_chance:
        reasons.append("the latest count of beds is far from those of the days before")
    elif miss > LARGEST_MISS + by_chance:
        reasons.append(f"it is off by {miss:.0%} on the {name} of the last three weeks")
    infectious = np.median(predictive.infectious_now) / predictive.given.people.population
    if infectious > MAX_INFECTIOUS or posterior.needs_more_people:
        reasons.append("they would need more infections than so many people can have")
    return LackOfFit(reasons, miss)


def lack_of_data(daily: pd.DataFrame) -> list[str]:
    """Return why the counts are too few to rely on, if they are."""
    dates, reasons = daily.dropna(how="all").index, []
    if (dates[-1] - dates[0]).days < USEFUL_DAYS:
        reasons.append("they cover less than three weeks")
    counted = [daily[n].sum() if n in FLOWS else daily[n].max() for n in daily if n not in UNSCALED]
    if max(counted) < USEFUL_PEOPLE:
        reasons.append(f"they count only {max(counted):.0f} people")
    return reasons
