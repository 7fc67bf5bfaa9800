"""The actions, as they would change draws of the real city's epidemic and fill its beds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.advice.beds import Beds
from covidray.advice.effects import Effect
from covidray.advice.settings import Advice
from covidray.epidemic.model import Model
from covidray.inference.delays import with_gradual_onset
from covidray.inference.renewal.predictive import Paths, PosteriorPredictive
from covidray.numerics.arrays import Array

HELD_DAYS = 28
KEPT_PATHS = 4


class PlanProjections(NamedTuple):
    """Some plans, from the day after the counts end. Arrays are (draws, plans, days)."""

    paths: Paths
    loads: dict[str, Array]  # the need as a share of the beds, for each pool that is limited
    pending_days: int  # before the next decision

    @property
    def fullest(self) -> Array:
        """The load of the fuller pool."""
        return np.maximum.reduce(list(self.loads.values()))

    @property
    def load(self) -> Array:
        """The same, from the next decision on."""
        return self.fullest[..., self.pending_days :]


@dataclass(frozen=True, eq=False)
class Options:
    model: Model
    advice: Advice
    predictive: PosteriorPredictive
    effect: Effect
    shifts: Array  # (draws, actions): of log R, from the action in force when the counts end
    pending: tuple[int, ...]  # the action of each day from then until the next decision
    current: int  # the action in force today
    beds: Beds
    stays: float = 1.0  # a factor on the length of stay, to see what hangs on it
    r_factor: float = 1.0  # and one on R
    # The epidemic under the first few sets of plans, which other beds or stays do not change.
    paths: dict[tuple[int, bytes], Paths] = field(default_factory=dict)

    @property
    def each_held(self) -> Array:
        """A plan for each action, in which it is held: (actions, days)."""
        actions = np.arange(self.shifts.shape[1])
        return np.tile(actions[:, None], HELD_DAYS)

    @cached_property
    def held(self) -> PlanProjections:
        return self.follow(self.each_held)

    @cached_property
    def held_risk(self) -> Array:
        return chance_of_overflow(self.held.load)

    @property
    def strictest(self) -> int:
        """The action with the lowest R; and of equals, the one with the most beds."""
        return int(np.lexsort((-self.beds.surge.beds, self.shifts.mean(axis=0).round(6)))[0])

    @cached_property
    def action_costs(self) -> Array:
        """The cost of a day of each action. In points, it has the surge beds in it already."""
        rules = self.model.rules
        return rules.action_costs + self.surge_costs if rules.money else rules.action_costs

    @property
    def surge_costs(self) -> Array:
        """The daily cost in money of each action's surge beds, from when they are ordered."""
        money = self.model.rules.money
        return self.beds.surge.beds * (money.price("surge_bed_day") if money else 0.0)

    def with_draws(self, count: int) -> "Options":
        """Return the options with fewer draws, stratified by Rt, which makes choosing quicker."""
        order = np.argsort(self.predictive.ahead.log_r[:, :HELD_DAYS].mean(axis=1))
        if count >= len(order):
            return self
        places = (np.arange(count) + 0.5) * len(order) / count
        kept = order[places.astype(int)]
        return replace(
            self, predictive=self.predictive.among(kept), shifts=self.shifts[kept], paths={}
        )

    def follow(self, by_day: Array) -> PlanProjections:
        """Return the paths and loads under (plans, days) of actions, from the next decision on."""
        before = np.tile(np.array(self.pending, int), (len(by_day), 1))
        actions = np.hstack([before, by_day])
        key = len(actions), actions.tobytes()
        paths = self.paths.get(key) or self._paths_under(actions)
        if len(self.paths) < KEPT_PATHS:
            self.paths[key] = paths
        return PlanProjections(
            paths, self.beds.loads(paths, actions, self.stays), len(self.pending)
        )

    def _paths_under(self, actions: Array) -> Paths:
        is_taken = actions == np.arange(self.shifts.shape[1])[:, None, None]
        felt = with_gradual_onset(is_taken.astype(np.float32), self.predictive.delays)
        shifts = np.tensordot(self.shifts.astype(np.float32), felt, axes=1)
        return self.predictive.follow(shifts + np.float32(np.log(self.r_factor)))


def chance_of_overflow(load: Array) -> Array:
    """Return each plan's probability of passing capacity, from (draws, plans, days) of loads."""
    return (load.max(axis=2) > 1).mean(axis=0)
