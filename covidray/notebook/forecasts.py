"""`covidray.forecast`."""

from dataclasses import dataclass, field

import pandas as pd

from covidray.forecasting.quantiles import TARGETS
from covidray.forecasting.settings import FlowName
from covidray.notebook.arguments import Counts, Day, Keys, checked_counts, run_study
from covidray.notebook.result import Result

BAND = {0.05: "low", 0.5: "median", 0.95: "high"}


@dataclass(frozen=True, eq=False)
class ForecastResult:
    """A probabilistic forecast of weekly counts, for one place or for each."""

    answer: str  # in sentences
    warnings: list[str]
    weekly: pd.DataFrame  # the target by `location` and `date`: its `median`, `low` and `high`
    quantiles: pd.DataFrame = field(repr=False)  # every series, in the hubverse's columns
    result: Result = field(repr=False)  # the whole run, with its figures and sample paths


def forecast(
    counts: Counts,
    *,
    target: FlowName = "deaths",
    weeks: int = 4,
    population: float | None = None,
    disease: str | None = None,
    place: str | None = None,
    until: Day | None = None,
    seed: int | None = None,
    keys: Keys | None = None,
) -> ForecastResult:
    """Return the ensemble's forecast of `target` for up to 8 `weeks`, as `study=forecast` gives it.

    It learns from every place and season in `counts`. `place` names the one to forecast, or is
    "each". `disease` names a preset, whose delays give Rt. Nothing after `until` is used. `keys`
    are any others of the study, as in `{"series.holidays": "US"}`. The band is of 90%.
    """
    arguments = {
        "series": checked_counts(counts),
        "series.place": place,
        "series.population": population,
        "forecast.target": target,
        "forecast.weeks": weeks,
        "disease": disease,
        "fit.until": until,
        "seed": seed,
    }
    result = run_study("forecast", arguments, keys)
    quantiles = result.table("forecast")
    for column in ("reference_date", "target_end_date"):
        quantiles[column] = pd.to_datetime(quantiles[column])
    weekly = _weekly(quantiles[quantiles.target == f"wk inc {TARGETS[target]}"])
    return ForecastResult(result.answer, result.warnings, weekly, quantiles, result)


def _weekly(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each place and week, dated by the week's last day."""
    rows = quantiles.rename(columns={"target_end_date": "date"})
    wide = rows.pivot(index=["location", "date"], columns="output_type_id", values="value")
    return wide[list(BAND)].rename(columns=BAND).rename_axis(columns=None).reset_index()
