"""Forecasts of deaths in countries that played no part in choosing any constant.

    python -m benchmarks.held_out FILE [COUNTRY...]

FILE is JHU CSSE's time_series_covid19_deaths_global.csv. The rivals are no change, and a damped
trend whose damping is chosen afterwards, as the best for each country and horizon. Each country
takes a quarter of an hour of CPU time.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import covidray
from covidray.numerics.arrays import Array

COUNTRIES = ("Peru", "Sweden", "Korea, South")
FIRST_ORIGIN, LAST_ORIGIN = "2020-06-07", "2022-12-25"
DAMPINGS = np.linspace(0, 1, 11)  # of the weekly growth, each week. 0 is no change
WEEK = pd.Timedelta(weeks=1)


def totals_of(path: Path, country: str) -> pd.Series:
    table = pd.read_csv(path, index_col="Country/Region")
    totals = table.loc[[country]].filter(regex=r"^\d").sum()
    return totals.set_axis(pd.to_datetime(totals.index, format="%m/%d/%y"))


def damped_trend(totals: pd.Series, origins: pd.Series, weeks: int, damping: float) -> Array:
    """Return the deaths in so many weeks after each origin."""
    now, before, earlier = (totals[origins - back * WEEK].to_numpy() for back in range(3))
    last, previous = (now - before).clip(0), (before - earlier).clip(0)
    growth = np.log((last + 1) / (previous + 1))
    ahead = np.cumsum(damping ** np.arange(1, weeks + 1))
    return (last[:, None] * np.exp(np.outer(growth, ahead))).sum(axis=1)


def scores_of(path: Path, country: str) -> list[dict[str, object]]:
    """Return a row for each horizon: the mean absolute error over each rival's, and coverage."""
    keys = ["study=forecast", "forecast.backtest=true", "engine=auto"]
    keys += [f"series.path={path}", f"series.place={country}"]
    keys += [f"forecast.first_origin={FIRST_ORIGIN}", f"forecast.last_origin={LAST_ORIGIN}"]
    backtest, totals = covidray.run(*keys).table("backtest"), totals_of(path, country)
    scores = []
    for days, rows in backtest.groupby("days"):
        error = (rows["median"] - rows.observed).abs().mean()
        trends = (damped_trend(totals, rows.date, days // 7, each) for each in DAMPINGS)
        rivals = [(trend - rows.observed).abs().mean() for trend in trends]
        scores.append(
            {"country": country, "days": days, "forecasts": len(rows)}
            | {"over_no_change": error / rivals[0], "over_best_trend": error / min(rivals)}
            | {"coverage_90": rows.covered.mean()}
        )
    return scores


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("file", type=Path)
    parser.add_argument("countries", nargs="*", default=COUNTRIES)
    given = parser.parse_args()
    table = pd.DataFrame(row for name in given.countries for row in scores_of(given.file, name))
    print(table.round(2).to_string(index=False))
    ratios = np.exp(np.log(table.filter(like="over_")).groupby(table.days).mean())
    print(ratios.join(table.groupby("days").coverage_90.mean()).round(2))


if __name__ == "__main__":
    main()
