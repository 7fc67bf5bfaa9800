"""Forecasts for 53 synthetic places, beside boosted quantile trees on the same counts.

Those trees are the main part of Flusion (Ray and others 2025), which led the CDC's influenza hub in
2023-24. Here they have one bag, where it has a hundred, and they read no file and draw no page.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from benchmarks.commands import Contender, wall_seconds
from benchmarks.timing import CHECKOUT
from covidray.forecasting.quantiles import QUANTILES

PLACES, WEEKS, AHEAD = 52, 170, 4


def synthetic_weeks() -> pd.DataFrame:
    rng, weeks = np.random.default_rng(0), np.arange(WEEKS)[:, None]
    waves = np.exp(2.5 * np.sin(2 * np.pi * (weeks + rng.normal(0, 1, PLACES)) / 52))
    counts = rng.poisson(waves * rng.lognormal(3.5, 1, PLACES) * rng.lognormal(0, 0.1, waves.shape))
    dates = pd.date_range("2023-11-04", periods=WEEKS, freq="7D", name="date")
    table = pd.DataFrame(counts, dates, [f"State {number}" for number in range(PLACES)])
    return table.assign(Total=table.sum(axis=1))


def trees_seconds(weekly: pd.DataFrame) -> float:
    started, roots = time.process_time(), weekly**0.25
    week = roots * 0 + weekly.index.day_of_year.to_numpy()[:, None]
    known = [each.to_numpy().ravel() for each in (roots, week, *map(roots.diff, (1, 2, 4)))]
    horizons = range(1, AHEAD + 1)
    rows = np.vstack([np.column_stack([*known, np.full(roots.size, h)]) for h in horizons])
    change = np.concatenate([(roots.shift(-h) - roots).to_numpy().ravel() for h in horizons])
    is_past = np.isfinite(change)
    for level in QUANTILES:
        trees = HistGradientBoostingRegressor(loss="quantile", quantile=level, random_state=0)
        trees.fit(rows[is_past], change[is_past]).predict(rows[~is_past])
    return time.process_time() - started


def main() -> None:
    weekly = synthetic_weeks()
    with tempfile.TemporaryDirectory() as scratch:
        path, result = Path(scratch, "synthetic.csv"), Path(scratch, "result")
        rows = weekly.reset_index().melt("date", var_name="location", value_name="admissions")
        rows.to_csv(path, index=False)
        keys = ["study=forecast", f"series.path={path}", "series.place=each"]
        keys += ["forecast.target=admissions", f"hydra.run.dir={result}"]
        wall = wall_seconds(Contender(CHECKOUT, keys), scratch)
        own = json.loads((result / "summary.json").read_text())["compute_seconds"]
    with threadpool_limits(1):
        peer = trees_seconds(weekly)
    print(f"covidray: {own:.1f} CPU seconds, and {wall:.1f} s for the command with its page")
    print(f"Boosted quantile trees: {peer:.1f} CPU seconds, {peer / own:.1f} times as long")


if __name__ == "__main__":
    main()
