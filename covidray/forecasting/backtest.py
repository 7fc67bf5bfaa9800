"""A forecast from a past day, from earlier data only, scored against what followed."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from covidray.arrays import Array, Arrays
from covidray.compartments.fitting.passarella import DEAD, LogisticFit
from covidray.forecasting.forecast import Forecaster, Inputs
from covidray.forecasting.quantiles import QUANTILES, interval_score, quantiles_of
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel

WEEKS = 4
SCORED_WEEKS = (2, 4)
LOW, MEDIAN, HIGH = np.searchsorted(QUANTILES, [0.05, 0.5, 0.95])


def forecast_from(forecaster: Forecaster, counts: Panel, what: str, origin: date) -> Arrays:
    """What is added by the end of each week after `origin`, by each method."""
    then = counts.as_known_on(origin)
    if then.population and forecaster.population == counts.population:
        forecaster = replace(forecaster, population=then.population)
    known = Inputs.of(then, what, forecaster.fit.since, forecaster.holidays)
    series = known.flows[what]
    forecast = forecaster.forecast(known, what, WEEKS)
    return {
        "quantiles": quantiles_of(forecast.weekly(WEEKS).cumsum(axis=0)),
        "so_far": series.total[-1],
        "flat": (series.total[-1] - series.total[-8]) * np.arange(1, WEEKS + 1),
        "paper": _by_the_paper(forecaster, series),
    }


def _by_the_paper(forecaster: Forecaster, series: Daily) -> Array:
    """Under the best of its fits."""
    fit, days = forecaster.fit, len(series.total)
    problem = LogisticFit(series.total, forecaster.population, forecaster.seird, fit)
    fits = [problem.solve(problem.first_guess(forecaster.seed, n)) for n in range(fit.starts)]
    point = min(fits, key=lambda found: found[1])[0]
    dead = problem.paths(point[None], days + 7 * WEEKS)[days - 1 :: 7, DEAD, 0]
    return dead[1:] - dead[0]


def scores_of(made: Arrays, origin: pd.Timestamp, total: pd.Series) -> list[dict[str, object]]:
    """A row for each of SCORED_WEEKS. `total` is the running total as it came, on each day from
    the last that the forecast knew."""
    rows: list[dict[str, object]] = []
    for week in SCORED_WEEKS:
        quantiles = made["quantiles"][week - 1]
        truth = total.iloc[7 * week] - total.iloc[0]
        rows.append(
            {
                "date": origin,
                "days": 7 * week,
                "observed": truth,
                "median": quantiles[MEDIAN],
                "low": quantiles[LOW],
                "high": quantiles[HIGH],
                "flat": made["flat"][week - 1],
                "paper": made["paper"][week - 1],
                "wis": interval_score(quantiles, truth),
                "covered": quantiles[LOW] <= truth <= quantiles[HIGH],
            }
        )
    return rows


def summarised(scores: pd.DataFrame) -> dict[str, float]:
    summary = {
        "origins": scores.date.nunique(),
        "coverage_90": scores.covered.mean(),
        "wis": scores.wis.mean(),
    }
    for span, part in scores.groupby("days"):
        own, flat, paper = part[["median", "flat", "paper"]].sub(part.observed, axis=0).abs().mean()
        summary |= {
            f"mae_{span}": own,
            f"flat_mae_{span}": flat,
            f"paper_mae_{span}": paper,
            f"relative_mae_{span}": own / (flat or np.nan),
            f"relative_mae_to_paper_{span}": own / (paper or np.nan),
            f"coverage_90_{span}": part.covered.mean(),
            f"wis_{span}": part.wis.mean(),
        }
    return summary
