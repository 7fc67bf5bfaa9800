"""The constants that were fitted to data. `scripts/fit_constants.py` makes `fitted.json`."""

from datetime import date
from pathlib import Path
from typing import Literal

from covidray.strict import Strict

PATH = Path(__file__).with_name("fitted.json")


class Motion(Strict):
    """How a series moves from week to week, in logarithms."""

    level_sd: float
    slope_sd: float
    slope_kept: float
    growth_kept: float  # the same for a rise, which meets immunity and caution


class Target(Strict):
    """Of the local models, for one kind of count."""

    priors: dict[str, float]  # each model's weight, before it has a record
    first_sd: float  # of the error in logarithms in the first week, before any record
    more_sd: float  # for each later week
    wider_alone: float  # a factor on those, with no series that leads


class Local(Strict):
    trend: Motion  # of deaths
    lead: Motion  # of cases and admissions
    ratio: Motion  # of a count to the series that leads it
    targets: dict[str, Target]
    seird_alone: float  # its prior with no lead, when it alone can see a wave turn
    # Waves end and troughs do too. Each week ahead closes this share of the gap from the year's
    # mean, in logarithms; and errors shrink by the second figure for each unit of that gap.
    pull: float
    steadier_when_high: float


class Pooled(Strict):
    """What the regression believes before it has seen a file."""

    coefficients: dict[str, float]
    spread: dict[str, float]


class Dependence(Strict):
    shared: float  # the correlation of two places' errors
    fading: float  # weeks h and k ahead have the correlation (h / k) ** this


class Constants(Strict):
    format: Literal[1]
    last_date: date  # of any count that was used
    data: list[str]
    local: Local
    pooled: Pooled
    dependence: Dependence


FITTED = Constants.model_validate_json(PATH.read_text(encoding="utf-8"))
