"""Advice for every region beside advice for one; and the reading of a file of 3,000 places.

FOLDER has counts.csv, regions.csv and boundaries.geojson, as for Italy's 21 regions.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import Contender, peak_usage, wall_seconds
from benchmarks.timing import CHECKOUT

ROUNDS = 3
PLACES, DAYS = 3000, 1000


def advice(folder: Path, one: str, until: str) -> None:
    keys = ["study=advise", f"observed.path={folder / 'counts.csv'}", f"advise.until={until}"]
    keys += [f"regions.path={folder / 'regions.csv'}"]
    each = [*keys, "observed.place=each", f"regions.shapes={folder / 'boundaries.geojson'}"]
    contenders = Contender(CHECKOUT, [*keys, f"observed.place={one}"]), Contender(CHECKOUT, each)
    with tempfile.TemporaryDirectory() as scratch:
        wall_seconds(contenders[0], scratch)  # compiles, and fills caches
        rounds = [[wall_seconds(each, scratch) for each in contenders] for _ in range(ROUNDS)]
    alone, together = map(statistics.median, zip(*rounds))
    print(f"Advice: {alone:.1f} s for one, {together:.1f} s for each: {together / alone:.1f} times")


def write_synthetic(path: Path) -> None:
    rng, dates = np.random.default_rng(0), pd.date_range("2021-01-01", periods=DAYS)
    people = rng.lognormal(10.5, 1.2, PLACES).round()
    waves = 1.1 + np.sin(np.arange(DAYS)[:, None] / 40 + rng.random(PLACES))
    cases = rng.poisson(waves * people / 5000)
    table = pd.DataFrame(
        {
            "date": dates.strftime("%Y-%m-%d").repeat(PLACES),
            "state": np.tile([f"State {n % 50}" for n in range(PLACES)], DAYS),
            "county": np.tile([f"County {n}" for n in range(PLACES)], DAYS),
            "population": np.tile(people, DAYS).astype(int),
            "cases": cases.ravel(),
            "deaths": rng.binomial(cases, 0.02).ravel(),
            "hospitalized": rng.poisson(waves * people / 9000).ravel(),
            "cases_per_100k": (1e5 * cases / people).ravel().round(4),
        }
    )
    table.to_csv(path, index=False)


def reading() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "synthetic.csv")
        write_synthetic(path)
        for place in ("each", "County 7"):
            used = peak_usage(
                "inspect", f"observed.path={path}", f"observed.place={place}", "--json"
            )
            print(
                f"{PLACES:,} places by {DAYS:,} days, {path.stat().st_size / 1e6:.0f} MB, "
                f"place={place}: {used.seconds:.1f} s and {used.megabytes:,.0f} MB"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--one", default="ITC4", help="the region that is advised alone")
    parser.add_argument("--until", default="2020-10-18")
    options = parser.parse_args()
    if options.folder:
        advice(options.folder.absolute(), options.one, options.until)
    reading()
