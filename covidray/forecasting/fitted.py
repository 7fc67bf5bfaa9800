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


class Local(Strict):
    trend: Motion  # of the count itself
    lead: Motion  # of a series that leads it
    ratio: Motion  # of the first to the second
    # How far a turn in a week's last days is believed: in the count, and in a lead.
    own_turn: float
    lead_turn: float
    priors: dict[str, float]  # each model's weight, before it has a record
    first_sd: float  # of the error in logarithms in the first week, before any record
    more_sd: float  # for each later week
    wider_alone: float  # a factor on those, with no series that leads
    # Waves end and troughs do too. Each week ahead closes this share of the gap from the year's
    # mean, in logarithms; and errors shrink by the second figure for each unit of that gap.
    pull: float
    steadier_when_high: float


class Pooled(Strict):
    """What the regression believes before it has seen a file."""

    near: dict[str, float]  # its coefficients for one week ahead
    far: dict[str, float]  # and for four or more
    spread: dict[str, float]

    def coefficients(self, ahead: int) -> dict[str, float]:
        share = min((ahead - 1) / 3, 1)
        return {
            name: (1 - share) * each + share * self.far[name] for name, each in self.near.items()
        }


class Seen(Strict):
    data: str
    last_date: date  # of any count in it


class Target(Strict):
    """For one kind of count."""

    fitted_to: Seen | None = None
    local: Local
    pooled: Pooled
    pooled_share: float  # of the weight, when there is only one place to learn from


class Dependence(Strict):
    shared: float  # the correlation of two places' errors
    fading: float  # weeks h and k ahead have the correlation (h / k) ** this


class Constants(Strict):
    format: Literal[1]
    start_chosen_on: Seen  # by trial: the values at which every fit begins
    targets: dict[str, Target]
    dependence: Dependence


FITTED = Constants.model_validate_json(PATH.read_text(encoding="utf-8"))
