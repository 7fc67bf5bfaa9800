"""The beds that there are on each day ahead, with those that an action adds."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.advice.situation import Situation
from covidray.epidemic.rules.model_rules import Rules
from covidray.inference.renewal.predictive import Paths
from covidray.numerics.arrays import Array

LONGEST_OPENING = 56  # days


class Surge(NamedTuple):
    """By action."""

    beds: Array
    days_to_open: Array


@dataclass(frozen=True, eq=False)
class Beds:
    """The arrays by day begin the day after the counts end."""

    total: Array | None  # None if only intensive care is limited
    icu: Array | None  # None if all the beds are one pool
    others: float  # patients who do not have this disease, and are on the wards
    surge: Surge
    earlier: Array  # the actions of the LONGEST_OPENING days up to the end of the counts

    @classmethod
    def of(cls, situation: Situation, rules: Rules, days: int) -> "Beds":
        city, dates = rules.settings.city, situation.dates_ahead(days)

        def by_day(name: str, today: float | None) -> Array | None:
            if name not in situation.capacity:
                return None if today is None else np.full(days, today)
            changes = situation.capacity[name]
            beds = changes.reindex(dates, method="ffill")
            return beds.fillna(changes.iloc[0] if today is None else today).to_numpy()

        assumed = rules.capacity * situation.people.population
        total = by_day("beds", city.beds if city.has_beds else assumed)
        # A level between two actions adds the beds of the milder.
        actions = [rules.settings.actions.get(n) for n in rules.actions]
        actions = list(pd.Series(actions).ffill())
        today = 0.0 if total is None else total[0]
        added = [each.added_beds + each.added_beds_share * today for each in actions if each]
        surge = Surge(np.array(added), np.array([each.days_to_open for each in actions if each]))
        history = situation.history
        past = pd.date_range(end=situation.last, periods=LONGEST_OPENING)
        earlier = history.by_day(past)
        if history.beginning == "began":
            earlier[past < history.first.day] = 0
        return cls(total, by_day("icu_beds", city.icu_beds), situation.others_today, surge, earlier)

    def times(self, factor: float) -> "Beds":
        """Return the same with the city's own beds multiplied."""
        total, icu = (None if each is None else factor * each for each in (self.total, self.icu))
        return replace(self, total=total, icu=icu)

    def open_surge_beds(self, by_day: Array) -> Array:
        """Return the open surge beds, from (plans, days) of actions.

        They open once they have been wanted for their days without a break, and close as soon as
        they are not.
        """
        earlier = np.tile(self.earlier, (len(by_day), 1))
        wanted = self.surge.beds[np.hstack([earlier, by_day])]
        opened = np.zeros(by_day.shape)
        for beds, days in set(zip(*self.surge)):
            if beds:
                windows = np.lib.stride_tricks.sliding_window_view(wanted >= beds, days + 1, axis=1)
                opened = np.maximum(opened, beds * windows[:, -by_day.shape[1] :].all(axis=2))
        return opened

    def loads(self, paths: Paths, by_day: Array, stays: float = 1.0) -> dict[str, Array]:
        """Return occupancy over capacity for each limited pool: (draws, plans, days).

        `stays` is a factor on this disease's need, as if its stays were that much longer.
        """
        days, loads = by_day.shape[1], {}
        if self.icu is not None:
            loads["icu"] = paths.icu * (stays / (self.icu[:days] + 0.5)).astype(np.float32)
        if self.total is not None:
            need, beds = paths.beds, self.total[:days] + self.open_surge_beds(by_day)
            if self.icu is not None:
                need, beds = need - paths.icu, np.maximum(beds - self.icu[:days], 0)
            loads["ward"] = (stays * need + self.others) / (beds + 0.5).astype(np.float32)
        return loads
