"""The speed of linked regions: beside LASER and one city, planned, and at Italy's full size."""

import argparse
import contextlib
import io
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import covidray
from benchmarks.timing import cpu_seconds

AGENTS, DAYS, ROUNDS = 3_000_000, 364, 3
# The default disease's mean stays, and a rate that infects about as many.
LATENT, INFECTIOUS, BETA, SEEDS = 5.6, 6.2, 0.3, 30
PLAIN = "engine=serial", "tracking=none"


def italy(folder: Path) -> list[str]:
    files = {"path": "regions.csv", "travel": "commuting.csv", "ages": "ages.csv"}
    keys = [f"regions.{key}={folder / name}" for key, name in files.items()]
    return [*keys, "regions.seeded=[Lombardia]"]


def in_money() -> list[str]:
    """A life-year is worth three years of output, as for the cities."""
    prices = "costs.output_per_person=33000", "costs.life_year=99000", "costs.currency=euros"
    return ["disease=sars_cov_2", "costs=money", *prices]


def summary_of(*keys: str) -> dict[str, float]:
    quiet = contextlib.redirect_stderr(io.StringIO())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), quiet:
        return covidray.run(*PLAIN, *keys).summary


def a_year(*keys: str, years: int = 3) -> tuple[float, float]:
    """The command's own CPU seconds, and the share infected."""
    summary = summary_of(*keys, "policy=unrestricted", f"replicates={years}")
    return summary["compute_seconds"] / years, summary["attack_rate_mean"]


def laser(provinces: pd.DataFrame, seed: int) -> Callable[[], float]:
    """Its SEIR model with its gravity network, built. The function runs a year."""
    import geopandas
    import laser.core.distributions as distributions
    from laser.core import PropertySet
    from laser.generic import SEIR, Model

    people = (provinces.population * AGENTS / provinces.population.sum()).round().astype(int)
    seeds = SEEDS * (provinces.name == "Milano")
    points = geopandas.points_from_xy(provinces.lon, provinces.lat).buffer(0.1)
    columns = {"population": people, "S": people - seeds, "E": 0, "I": seeds, "R": 0}
    scenario = geopandas.GeoDataFrame(
        {"nodeid": np.arange(len(people)), **columns}, geometry=points, crs="EPSG:4326"
    )
    model = Model(scenario, PropertySet({"nticks": DAYS, "beta": BETA, "seed": seed}))
    latent, infectious = (distributions.gamma(shape=4, scale=d / 4) for d in (LATENT, INFECTIOUS))
    model.components = [
        SEIR.Susceptible(model),
        SEIR.Recovered(model),
        SEIR.Infectious(model, infectious),
        SEIR.Exposed(model, latent, infectious),
        SEIR.Transmission(model, latent),
    ]

    def year() -> float:
        with contextlib.redirect_stderr(io.StringIO()):
            model.run()
        return 1 - model.nodes.S[-1].sum() / people.sum()

    return year


def beside_laser(folder: Path) -> None:
    import numba

    numba.set_num_threads(1)  # its threads spin as they wait, which would count against it
    folder = folder / "provinces"
    keys = f"regions.path={folder}/regions.csv", f"regions.travel={folder}/commuting.csv"
    keys += "regions.seeded=[Milano]", f"population.size={AGENTS}"  # type: ignore[assignment]
    provinces, rows = pd.read_csv(folder / "regions.csv"), []
    laser(provinces, 0)()  # compiles
    for seed in range(ROUNDS):
        year, infected = laser(provinces, seed), []
        theirs = cpu_seconds(lambda year=year, infected=infected: infected.append(year()))
        rows.append((*a_year(*keys, f"seed={seed}", years=20), theirs, infected[0]))
    ours, own_share, theirs, their_share = np.median(rows, axis=0)
    ratio = statistics.median(row[2] / row[0] for row in rows)
    print(
        f"107 provinces: {ratio:.0f} times LASER; {ours:.2f} s against {theirs:.1f} s; "
        f"{own_share:.0%} and {their_share:.0%} infected"
    )


def beside_a_city(folder: Path) -> None:
    size = f"population.size={AGENTS}"
    regions = [key for key in italy(folder) if "ages" not in key]
    city = "city.population=59641488", "city.beds=70793", "city.icu_beds=8423"
    for disease in ("disease=covid19", "disease=sars_cov_2"):
        rows = [
            (*a_year(size, disease, *regions, seed), *a_year(size, disease, *city, seed))
            for seed in (f"seed={number}" for number in range(ROUNDS))
        ]
        ours, own_share, whole, its_share = np.median(rows, axis=0)
        print(
            f"21 regions, {disease}: {ours / whole:.2f} of one city's time; {ours:.2f} s against "
            f"{whole:.2f} s; {own_share:.0%} and {its_share:.0%} infected"
        )


def planned(folder: Path) -> None:
    keys = "policy=rollout", "population.size=500000", "replicates=1"
    summary = summary_of(*italy(folder), *in_money(), *keys)
    print(
        f"A planned year: {summary['compute_seconds']:.0f} CPU s, of which "
        f"{summary['training_seconds']:.0f} are training"
    )


def everyone(folder: Path) -> None:
    """The whole command, with its default engine. Memory counts shared pages once."""
    keys = "disease=sars_cov_2", "policy=unrestricted", "population.size=60000000", "replicates=1"
    command = [sys.executable, "-m", "covidray", *italy(folder), *keys, "tracking=none"]
    with tempfile.TemporaryDirectory() as scratch:
        started, peak = time.monotonic(), 0
        process = psutil.Popen(command, cwd=scratch, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = process, *process.children(recursive=True)
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            time.sleep(1)
    assert process.returncode == 0
    print(f"All 59.6 million: {time.monotonic() - started:.0f} s and {peak / 1e9:.1f} GB")


PARTS = {"laser": beside_laser, "city": beside_a_city, "planned": planned, "everyone": everyone}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("italy", nargs="?", type=Path, help="the folder with Italy's regions.csv")
    parser.add_argument("--only", choices=PARTS, action="append")
    given = parser.parse_args()
    if given.italy is None:
        print("Regions: give the folder of Italy's files to measure these.")
        return
    for name in given.only or PARTS:
        PARTS[name](given.italy.absolute())


if __name__ == "__main__":
    main()
