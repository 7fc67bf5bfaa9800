"""Synthetic deaths with known causes, for running without a file and for testing recovery."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.compartments.models import SEIRD
from covidray.compartments.scenario import simulate
from covidray.compartments.settings import Measure, Scenario, Seird
from covidray.inference.negative_binomial import draw_negative_binomial
from covidray.numerics.arrays import generator
from covidray.tables.measures import Measures
from covidray.tables.panel.panel import Panel

POPULATION, R0, EXPOSED, DAYS, DELAY, NOISE = 12_000_000, 2.2, 50, 400, 6, 0.15
FIRST_DAY = "2020-02-15"
MEASURES = {
    "distancing": Measure(factor=0.55, start=50),
    "closures": Measure(factor=0.7, start=85, end=170),
    "masks": Measure(factor=0.8, start=255),
}
WEEKDAYS = np.array([0.6, 1.3, 1.25, 1.2, 1.15, 1.0, 0.5])  # from Monday


def generate(seird: Seird, seed: int) -> tuple[Panel, Measures]:
    """Return synthetic deaths from SEIRD, and the measures that shaped them."""
    settings = Scenario(population=POPULATION, r0=R0, exposed=EXPOSED, days=DAYS, measures=MEASURES)
    died = simulate(SEIRD, settings, seird).daily.flow_death.to_numpy()[1:]
    dates = pd.date_range(FIRST_DAY, periods=DAYS)
    days = np.arange(DAYS)
    mean = np.convolve(died, (DELAY / (1 + DELAY)) ** days / (1 + DELAY))[:DAYS]
    daily = draw_negative_binomial(
        mean * WEEKDAYS[dates.day_of_week], NOISE, generator(seed, "deaths")
    )
    levels = {name: (m.start <= days) & (days < (m.end or DAYS)) for name, m in MEASURES.items()}
    deaths = Panel.from_series({"deaths": pd.Series(daily, dates)}, "synthetic", POPULATION)
    counts = replace(deaths, synthetic=True)
    return counts, Measures(pd.DataFrame(levels, dates, dtype=float))
