"""Synthetic seasons of weekly admissions, in places that share their waves."""

import numpy as np
import pandas as pd


def seasons(places=12, years=3, seed=0):
    """A column for each place. Each year peaks near its 20th week, in the middle of January."""
    rng, weeks = np.random.default_rng(seed), np.arange(52)[:, None]
    sizes, rates = rng.uniform(200, 2000, places), []
    for _ in range(years):
        peaks = 20 + rng.normal(0, 1) + rng.normal(0, 0.7, places)
        heights = sizes * rng.lognormal(0, 0.15)
        rates.append(heights * (0.03 + np.exp(-0.5 * ((weeks - peaks) / 4) ** 2)))
    dates = pd.date_range(end="2027-08-28", periods=52 * years, freq="7D", name="date")
    counts = rng.poisson(np.vstack(rates) * rng.lognormal(0, 0.05, (52 * years, places)))
    return pd.DataFrame(counts, dates, [f"p{number}" for number in range(places)])


def as_file(weekly):
    return weekly.reset_index().melt("date", var_name="location", value_name="admissions")
