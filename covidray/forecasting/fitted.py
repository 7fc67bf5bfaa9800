"""The constants that were fitted to data. `scripts/fit_constants.py` makes `fitted.json`."""

from datetime import date
from pathlib import Path
from typing import Literal

from covidray.base.strict import Strict

PATH = Path(__file__).with_name("fitted.json")
FAR_WEEKS = 4  # ahead, at which the `far` coefficients hold


class DampedTrend(Strict):
    """The parameters of a damped local linear trend, in logarithms and by the week."""

    level_sd: float
    slope_sd: float
    slope_kept: float
    growth_kept: float  # the same for a rise, which meets immunity and caution


class LocalConstants(Strict):
    trend: DampedTrend  # of the count itself
    lead: DampedTrend  # of a series that leads it
    ratio: DampedTrend  # of the first to the second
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


class PooledConstants(Strict):
    """The prior means of the pooled regression's coefficients."""

    near: dict[str, float]  # its coefficients for one week ahead
    far: dict[str, float]  # and for four or more
    spread: dict[str, float]

    def coefficients(self, ahead: int) -> dict[str, float]:
        """Return those for so many weeks ahead, between `near` and `far`."""
        share = min((ahead - 1) / (FAR_WEEKS - 1), 1)
        return {
            name: (1 - share) * each + share * self.far[name] for name, each in self.near.items()
        }


class TrainingData(Strict):
    data: str
    last_date: date  # of any count in it


class Target(Strict):
    """For one kind of count."""

    fitted_to: TrainingData | None = None
    local: LocalConstants
    pooled: PooledConstants
    pooled_share: float  # of the weight, when there is only one place to learn from
    pooled_share_of_many: float


class Dependence(Strict):
    shared: float  # the correlation of two places' errors
    fading: float  # weeks h and k ahead have the correlation (h / k) ** this


class RegressionTuning(Strict):
    prior_weight: float  # a precision, for absolute errors
    common_prior_weight: float  # the same for features that all places share
    spread_prior_weights: dict[str, float]
    half_life: float  # weeks, of a row's weight
    height_power: float  # on a row's weight: errors near a peak matter the most
    trees_share: float  # of the median
    wider: float  # than the errors on the rows that were fitted, as a new season brings new ones
    root: float  # errors are even about the median in this power of a count


class WaveTuning(Strict):
    # The chance that a rise goes on, by its factor so far, if that was smooth.
    rises: list[float]
    chances: list[float]
    # A factor on that chance, by its height over the highest that an earlier wave reached.
    over_record: list[float]
    novelty: list[float]
    far_from_spent: float  # the prior chance that hardly any susceptibles are spent
    past_peak: float  # of the highest week, below which the other forecasters know the way down
    drift: float  # of the growth, each week


class WeighingTuning(Strict):
    """How the local models are combined."""

    record_kept: float  # each week
    sharpness: float  # a member with half the error has 2 ** this times the weight
    farther: float  # more spread for each week beyond those that are scored
    counting_variance: float  # times Poisson's, as reports come in clumps
    spread_factor: float
    disagreement: float  # a factor on the variance among the members


class EnsembleTuning(Strict):
    many_places: int  # beyond which the pooled regression gains no more weight
    own_weight: float  # of a total's own forecast, against the sum of its parts'
    usual_revisions: dict[str, float]  # of the newest week, as some hospitals report late


class Constants(Strict):
    format: Literal[1]
    start_chosen_on: (
        TrainingData  # by trial: the four blocks below, and the values at which a fit begins
    )
    regression: RegressionTuning
    wave: WaveTuning
    weighing: WeighingTuning
    ensemble: EnsembleTuning
    targets: dict[str, Target]
    dependence: Dependence


FITTED = Constants.model_validate_json(PATH.read_text(encoding="utf-8"))
