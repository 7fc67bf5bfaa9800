"""When `study=effects` recovers a measure's true factor, on synthetic epidemics.

    python -m benchmarks.effects [EPIDEMICS]

One measure multiplies transmission by 0.6. It is taken by the calendar or in answer to the
epidemic, while other things do or do not move transmission too.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from covidray.compartments.fitting import effects
from covidray.compartments.fitting.flexible import frame_of
from covidray.compartments.settings import Effects, Seird
from covidray.inference.negative_binomial import draw_negative_binomial
from covidray.numerics.arrays import generator
from covidray.tables.measures import Measures
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair

FACTOR, R0, PEOPLE, DAYS, STEPS = 0.6, 1.3, 50e6, 420, 4
DATES = pd.date_range("2027-01-01", periods=DAYS)


class World(NamedTuple):
    trigger: str  # "calendar", "deaths" or "infections"
    surges: bool = False  # of transmission, from an R of 0.9 to 1.9 for seven weeks
    caution: float = 1.0  # people's own factor, while deaths are high


WORLDS = {
    "By the calendar": World("calendar"),
    "When deaths are high; nothing else changes": World("deaths"),
    "When deaths are high, and people take care then too": World("deaths", caution=0.8),
    "When infections grow, driven by surges": World("infections", surges=True),
}


def simulate(world: World, seed: int) -> tuple[Panel, Measures]:
    rng, seird = generator(seed, "reactive"), Seird()
    switches = np.cumsum(rng.integers(35, 65, 12))
    surges = np.cumsum(rng.integers(100, 140, 8)) - 70 if world.surges else np.empty(0)
    susceptible, exposed, infectious, unreported, is_on = PEOPLE, 3000.0, 2000.0, 0.0, False
    last_week = np.inf
    deaths, levels = np.zeros(DAYS), np.zeros(DAYS)
    for day in range(DAYS):
        weekly_deaths = deaths[max(day - 7, 0) : day].sum()
        if world.trigger == "calendar":
            is_on = np.searchsorted(switches, day) % 2 == 1
        elif day % 7 == 0 and world.trigger == "deaths":
            is_on = weekly_deaths > (200 if is_on else 400)
        elif day % 7 == 0:
            is_on, last_week = infectious > last_week * (0.9 if is_on else 1.1), infectious
        r = R0
        if world.surges:
            r = 1.9 if ((surges <= day) & (day < surges + 49)).any() else 0.9
        r *= (FACTOR if is_on else 1) * (world.caution if weekly_deaths > 400 else 1)
        for _ in range(STEPS):
            removed, onset = seird.removal * infectious / STEPS, seird.sigma * exposed / STEPS
            caught = r * removed * susceptible / PEOPLE
            susceptible, exposed = susceptible - caught, exposed + caught - onset
            infectious += onset - removed
            unreported += removed * seird.fatality_ratio
        deaths[day], levels[day] = (
            draw_negative_binomial(np.array(unreported / 7), 0.15, rng),
            is_on,
        )
        unreported -= unreported / 7
    measures = Measures(pd.DataFrame({"measure": levels}, DATES))
    return Panel.from_series({"deaths": pd.Series(deaths, DATES)}), measures


def estimates(world: World, count: int) -> pd.DataFrame:
    tables = []
    settings = Effects(planned=("measure",) if world.trigger == "calendar" else ())
    for seed in range(count):
        deaths, measures = simulate(world, seed)
        frame = frame_of(repair(deaths, "deaths"), PEOPLE, Seird())
        tables.append(effects.estimate(frame, effects.design_of(frame, measures), settings).table)
    table = pd.concat(tables)
    return table.assign(holds_truth=(table.low <= FACTOR) & (table.high >= FACTOR))


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    with threadpool_limits(1):
        tables = {name: estimates(world, count) for name, world in WORLDS.items()}
    means = {
        name: table[["factor", "holds_truth", "is_effect"]].mean() for name, table in tables.items()
    }
    print(pd.DataFrame(means).T.round(2).to_string())


if __name__ == "__main__":
    main()
