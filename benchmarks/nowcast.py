"""The correction of late reports, scored as the German nowcast hub's teams were.

    python -m benchmarks.nowcast FOLDER

The weighted interval score of 7-day sums, made each day for 0 to 28 days back (Wolffram et al.
2023). FOLDER has germany_hospitalisations_triangle.csv and truth_7day_40d.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from covidray.inference.reporting.nowcast import nowcast
from covidray.tables.counts.reader import read_observed
from covidray.tables.settings import HospitalTable

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
DAYS = pd.date_range("2021-11-22", "2022-04-29")
HELD_OUT = "2022-02-01"  # the constants were chosen on the days before


def scores(folder: Path, days: pd.DatetimeIndex = DAYS) -> pd.DataFrame:
    path = str(folder / "germany_hospitalisations_triangle.csv")
    counts = read_observed(HospitalTable(path=path, admissions_column="count")).counts()
    truth = pd.read_csv(folder / "truth_7day_40d.csv", index_col="date", parse_dates=True).truth
    rows = []
    for day in days:
        triangle = counts.as_known_on(day).triangle("admissions")
        quantiles = nowcast(triangle.to_numpy()).weekly_quantiles(LEVELS)[-29:]
        came = truth.reindex(triangle.index[-29:]).to_numpy()[:, None]
        reported = triangle.sum(axis=1).rolling(7).sum().to_numpy()[-29:, None]
        inside = (quantiles[:, :1] <= came) & (came <= quantiles[:, -1:])
        score = np.nanmean(2 * ((came < quantiles) - LEVELS) * (quantiles - came))
        rows.append((score, np.nanmean(np.abs(reported - came)), inside[np.isfinite(came)].mean()))
    return pd.DataFrame(rows, days, ["score", "uncorrected", "coverage_95"])


if __name__ == "__main__":
    table = scores(Path(sys.argv[1]))
    print(pd.DataFrame({"all days": table.mean(), "held out": table[HELD_OUT:].mean()}).round(3))
