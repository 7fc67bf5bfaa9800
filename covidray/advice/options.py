"""The actions, as they would change draws of the real city's epidemic and fill its beds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covidray.advice.effects import Effect
from covidray.advice.settings import Advice
from covidray.arrays import Array
from covidray.epidemic.model import Model
from covidray.estimation.observing import phased_in
from covidray.estimation.outlook import Outlook, Paths

HELD_DAYS = 28


@dataclass(frozen=True, eq=False)
class Options:
    model: Model
    advice: Advice
    outlook: Outlook
    effect: Effect
    shifts: Array  # (draws, actions): of log R, from the action in force when the counts end
    pending: tuple[int, ...]  # the action of each day from then until the next decision
    beds_factor: float = 1.0

    @property
    def each_held(self) -> Array:
        """A plan for each action, in which it is held: (actions, days)."""
        actions = np.arange(self.shifts.shape[1])
        return np.tile(actions[:, None], HELD_DAYS)

    @cached_property
    def held(self) -> Paths:
        return self.follow(self.each_held)

    @property
    def held_risk(self) -> Array:
        return chance_of_overflow(self.load(self.held))

    def with_draws(self, count: int) -> "Options":
        """Fewer of them, evenly through the order of R, which makes choosing quicker."""
        order = np.argsort(self.outlook.log_r[:, :HELD_DAYS].mean(axis=1))
        if count >= len(order):
            return self
        places = (np.arange(count) + 0.5) * len(order) / count
        kept = order[places.astype(int)]
        return replace(self, outlook=self.outlook.among(kept), shifts=self.shifts[kept])

    def follow(self, by_day: Array) -> Paths:
        """`by_day` is (plans, days) of actions. The paths begin with the pending days."""
        before = np.tile(np.array(self.pending, int), (len(by_day), 1))
        shifts = self.shifts.astype(np.float32)[:, np.hstack([before, by_day])]
        return self.outlook.follow(phased_in(shifts, self.outlook.delays))

    def loads(self, paths: Paths) -> dict[str, Array]:
        """The need as a share of the beds, for each pool that is limited."""
        rules, city = self.model.rules, self.model.rules.settings.city

        def share(need: Array, beds: float) -> Array:
            return need / (self.beds_factor * beds + 0.5)

        if city.icu_beds is None:
            assumed = rules.capacity * rules.size * rules.people_for_each
            return {"ward": share(paths.beds, assumed if city.beds is None else city.beds)}
        loads = {"icu": share(paths.icu, city.icu_beds)}
        if city.beds is not None:
            loads["ward"] = share(paths.beds - paths.icu, city.beds - city.icu_beds)
        return loads

    def fullest(self, paths: Paths) -> Array:
        """The load of the fuller pool."""
        return np.maximum.reduce(list(self.loads(paths).values()))

    def load(self, paths: Paths) -> Array:
        """The same, from the next decision on."""
        return self.fullest(paths)[..., len(self.pending) :]


def chance_of_overflow(load: Array) -> Array:
    """By plan, from (draws, plans, days)."""
    return (load.max(axis=2) > 1).mean(axis=0)


def more_cautious(blend: Options, alone: Outlook) -> Options:
    """Past waves slowed in part because someone acted. Whoever decides cannot count on that."""
    blended, unslowed = (
        np.median(outlook.as_now(HELD_DAYS).beds[..., -1]) for outlook in (blend.outlook, alone)
    )
    return replace(blend, outlook=alone) if unslowed > blended else blend
