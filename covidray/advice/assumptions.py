"""A situation and a model, as what the renewal model takes for given."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.advice.history import ActionHistory
from covidray.advice.settings import Advice
from covidray.advice.situation import Situation
from covidray.disease.settings import Season
from covidray.epidemic.settings import ModelSettings
from covidray.inference.delays import Delays, Record
from covidray.inference.renewal.model import (
    WINDOW,
    Assumptions,
    dispersion_index_of,
    imported_cases_of,
)
from covidray.inference.renewal.parameters import LEAD_IN
from covidray.inference.renewal.rt_prior import KnownChanges, UnknownStart
from covidray.numerics.arrays import Array

SHARED_SD = 0.9  # of `effect_sd`, the part that all the actions have in common
WEAKEST_STEP = 0.1  # of its assumed effect
LONG_STANDING = 0.5  # the chance that an action with no date has held for months
# If not, the chance that it began on a given day, if no later. No restriction is the norm.
RESTRICTION_BEGAN, RESTRICTIONS_ENDED = 0.025, 0.005
SWITCHES_A_DAY = 1 / 7  # where actions keep changing
ODDS_PER_STEP = 1.5  # how much likelier a change is, for each step fewer on the ladder
LOWEST_FORCING = 1e-3  # a season that stops all spread must still have a logarithm


class Steps(NamedTuple):
    """The steps in log Rt from each action to the next stricter.

    Each has an uncertain strength of its own, so that the actions keep their order.
    """

    sizes: Array  # in log R
    is_taken: Array  # (actions, steps): whether the action lies beyond the step

    @classmethod
    def between(cls, log_r: Array, order: Array) -> "Steps":
        """Return the steps. `order` has the actions from the mildest."""
        ranks = np.argsort(order)
        return cls(np.diff(log_r[order]), ranks[:, None] > np.arange(len(order) - 1))

    def log_r(self, strengths: Array) -> Array:
        """Return each action's log Rt, (draws, actions). The steps come first in `strengths`."""
        factors = np.maximum(strengths[:, : len(self.sizes)], WEAKEST_STEP)
        return factors * self.sizes @ self.is_taken.T


def assumptions_of(
    situation: Situation, settings: ModelSettings, advice: Advice, delays: Delays, steps: Steps
) -> Assumptions:
    """Return the renewal model's priors and fixed inputs for this situation."""
    disease, counts = settings.disease, situation.counts
    dates = counts.daily.index
    day_zero = pd.Timestamp(settings.city.start or dates[0])
    return Assumptions(
        delays,
        situation.people,
        changes=_known_changes(situation, steps, advice.effect_sd),
        start=_unknown_start(situation.history, situation.last, steps, advice.effect_sd),
        log_season=functools.partial(_log_season, disease.season, (situation.last - day_zero).days),
        imported=imported_cases_of(counts),
        other_patients=0.0 if "other_patients" in counts.signals else situation.other_patients,
        stay_sd=advice.stay_sd,
        dispersion_index=dispersion_index_of(disease.dispersion),
    )


def without_other_patients(record: Record, situation: Situation) -> Record:
    """Return the record with any column of other patients taken off the beds.

    A mere number is left to the model, as it is rough.
    """
    if "other_patients" not in situation.counts.signals or "beds" not in record:
        return record
    dates = situation.counts.daily.index
    column = situation.counts.rows_of("other_patients").dropna()
    others = column.asfreq("D").interpolate().reindex(dates, method="nearest")
    own = (record["beds"].values - others.to_numpy()).clip(0)
    return record | {"beds": replace(record["beds"], counts=own)}


def _known_changes(situation: Situation, steps: Steps, effect_sd: float) -> KnownChanges:
    """Return the covariates of log Rt: the actions taken, and any mobility or measures."""
    dates = pd.date_range(end=situation.last, periods=LEAD_IN + WINDOW)
    shifts = steps.is_taken[situation.history.by_day(dates)] * steps.sizes
    mean = np.ones(len(steps.sizes))
    own = np.sqrt(1 - SHARED_SD**2) * np.eye(len(mean))
    factor = effect_sd * np.column_stack([SHARED_SD * mean, own])
    if contacts := situation.contacts:
        shifts = np.column_stack([shifts, contacts.log_r.reindex(dates, method="nearest")])
        mean = np.append(mean, contacts.mean)
        factor = np.pad(factor, (0, 1))
        factor[-1, -1] = contacts.sd
    return KnownChanges(shifts, mean, factor)


def _unknown_start(
    history: ActionHistory, last: pd.Timestamp, steps: Steps, effect_sd: float
) -> UnknownStart | None:
    """Return the prior on when the earliest action began, or None if that cannot matter."""
    first, ranks = history.first, steps.is_taken.sum(axis=1)
    days_known = max((last - first.day).days + 1, 0)
    if history.beginning == "assumed" or days_known >= WINDOW or len(ranks) < 2:
        return None
    to_other = ODDS_PER_STEP ** -np.abs(ranks[:, None] - ranks).astype(float) * (
        1 - np.eye(len(ranks))
    )
    to_other /= to_other.sum(axis=1, keepdims=True)
    switches = (1 - SWITCHES_A_DAY) * np.eye(len(ranks)) + SWITCHES_A_DAY * to_other
    is_dated = history.beginning == "began"
    daily_chance = RESTRICTION_BEGAN if first.action else RESTRICTIONS_ENDED
    before = to_other[first.action]
    if first.action:  # as often as not, it is the first restriction
        before = (before + np.eye(len(ranks))[0]) / 2
    log_r = steps.is_taken @ steps.sizes
    return UnknownStart(
        days_known,
        0.0 if is_dated else LONG_STANDING,
        1.0 if is_dated else daily_chance,
        log_r - log_r[first.action],
        before,
        switches,
        first.action,
        effect_sd,
    )


def _log_season(season: Season, last_day: int, days: Array) -> Array:
    """Return the log of the seasonal forcing, for days counted from the last of the counts."""
    return np.log(season.forcing(last_day + days).clip(LOWEST_FORCING))
