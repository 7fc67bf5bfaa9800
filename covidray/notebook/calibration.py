"""`covidray.calibrate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from covidray.base.errors import UserError
from covidray.notebook.arguments import (
    Counts,
    CredibleInterval,
    Day,
    Keys,
    checked_counts,
    run_study,
)
from covidray.notebook.result import Result

Prior = tuple[float, float] | Mapping[str, float | str]


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """The posterior of some keys of the network model."""

    parameters: dict[str, CredibleInterval]  # by key
    fit_p_value: float  # the share of simulations that fit worse than the counts; near 0 is bad
    warnings: list[str]
    posterior: pd.DataFrame = field(repr=False)  # a column for each key, and `weight`
    fit: pd.DataFrame = field(repr=False)  # the counts beside the simulated ones: replay.csv
    result: Result = field(repr=False)  # the whole run, with its figures and other tables


def calibrate(
    counts: Counts,
    priors: Mapping[str, Prior],
    *,
    population: float,
    disease: str | None = None,
    mobility: pd.DataFrame | None = None,
    place: str | None = None,
    until: Day | None = None,
    seed: int | None = None,
    keys: Keys | None = None,
) -> CalibrationResult:
    """Return the posterior of the keys in `priors`, as `study=replay` gives it.

    The method is sequential Monte Carlo on a synthetic likelihood (Wood 2010). A prior is
    `(low, high)` for a uniform one, or a dict such as `{"mean": 2.5, "sd": 0.5}`. `mobility` drives
    the contacts, and only counts up to `until` are fitted. `keys` are any others of the study, as
    in `{"population.size": 100_000}`.
    """
    if not priors:
        raise UserError('priors needs a key to fit, as in {"disease.scale": (0.5, 2)}.')
    arguments = {
        "observed": checked_counts(counts),
        "observed.place": place,
        "mobility": mobility,
        "city.population": population,
        "disease": disease,
        "calibration.priors": priors,
        "calibration.until": until,
        "seed": seed,
    }
    result = run_study("replay", arguments, keys)
    rows = result.table("parameters").itertuples()
    return CalibrationResult(
        parameters={row.key: CredibleInterval(row.median, row.low, row.high) for row in rows},
        fit_p_value=result.summary["fit_p_value"],
        warnings=result.warnings,
        posterior=result.table("posterior"),
        fit=result.table("replay"),
        result=result,
    )
