"""Fit the coefficients and error quantiles of covidray/estimation/trend.py, and print them.

    python scripts/fit_trend.py FILE:POPULATION...

Each file has a date, beds in use, and admissions or cases.
"""

import sys

import numpy as np
import pandas as pd

from covidray.estimation import track_record, trend
from covidray.tables.counts.reader import read_observed
from covidray.tables.settings import HospitalTable

PERIOD, FEWEST_BEDS = slice("2020-09-06", "2022-10-30"), 100


def rows_of(path: str, population: float) -> pd.DataFrame:
    daily = (
        read_observed(HospitalTable(path=path)).counts().daily.clip(lower=0).interpolate().bfill()
    )
    beds = daily.beds.to_numpy()
    leads = [daily[name].to_numpy() for name in ("admissions", "cases") if name in daily]
    table = pd.DataFrame(trend.features(beds, leads), daily.index)
    table = table.assign(beds=beds, scale=trend.error_scale(beds, population))
    for week, days in enumerate(trend.WEEKS, 1):
        later = daily.beds.shift(-days)
        damped = beds * np.exp(table[0] * np.sum(track_record.DAMPING ** np.arange(1, week + 1)))
        table[f"change_{days}"] = np.log(later / beds)
        # Errors count in beds, and each place by how hard it is for the damped trend.
        table[f"weight_{days}"] = np.sqrt(later * beds) / (damped - later)[PERIOD].abs().mean()
    return table[PERIOD].query(f"beds >= {FEWEST_BEDS}")


def median_regression(features: np.ndarray, changes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weights, gaps = (weights / weights.mean()) ** 0.8, np.ones(len(changes))
    for _ in range(25):
        weighted = features.T * weights / np.maximum(np.abs(gaps), 0.02) / len(changes)
        ridge = 1e-3 * np.eye(features.shape[1])
        coefficients = np.linalg.solve(weighted @ features + ridge, weighted @ changes)
        gaps = changes - features @ coefficients
    return coefficients


def main() -> None:
    places = (argument.rpartition(":") for argument in sys.argv[1:])
    rows = pd.concat(rows_of(path, float(people)) for path, _, people in places)
    for name, count in (("ALONE", 5), ("WITH_LEAD", 7)):
        print(name)
        features = rows[list(range(count))].to_numpy()
        for days in trend.WEEKS:
            changes, weights = (rows[f"{kind}_{days}"].to_numpy() for kind in ("change", "weight"))
            found = median_regression(features, changes, weights)
            errors = np.quantile((changes - features @ found) / rows.scale, trend.LEVELS)
            print(found.round(2).tolist(), "errors", errors.round(2).tolist())


if __name__ == "__main__":
    main()
