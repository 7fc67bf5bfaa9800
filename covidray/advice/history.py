"""The actions that were taken, as far as they are known."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array

# What is known of the earliest action: that it began on its day, that it was in force then, or
# nothing, so that it is only assumed.
Beginning = Literal["began", "in_force", "assumed"]


class Change(NamedTuple):
    day: pd.Timestamp
    action: int


@dataclass(frozen=True)
class ActionHistory:
    changes: tuple[Change, ...]  # in order of their days
    beginning: Beginning

    @classmethod
    def of_today(
        cls, today: pd.Timestamp, current: int | None, since: pd.Timestamp | None = None
    ) -> "ActionHistory":
        """Return the history of one action in force. With none, no restriction is assumed."""
        if since is not None:
            return cls((Change(since, current or 0),), "began")
        return cls((Change(today, current or 0),), "assumed" if current is None else "in_force")

    @classmethod
    def of_days(cls, actions: pd.Series) -> "ActionHistory":
        changed = actions[actions != actions.shift()]
        return cls(tuple(Change(day, int(action)) for day, action in changed.items()), "in_force")

    @property
    def first(self) -> Change:
        return self.changes[0]

    @property
    def current(self) -> int:
        return self.changes[-1].action

    def with_current_action(
        self, last_advice: pd.Timestamp, current: int | None, since: pd.Timestamp | None = None
    ) -> "ActionHistory":
        """Return the history with the action now in force.

        A new one began the day after the last advice, unless `since` says when. That date overrules
        whatever was said of the days from it on.
        """
        current = self.current if current is None else current
        began = last_advice + pd.Timedelta(days=1) if since is None else since
        earlier = tuple(change for change in self.changes if change.day < began)
        if not earlier:
            return ActionHistory((Change(began, current),), "began")
        if earlier[-1].action != current:
            return replace(self, changes=(*earlier, Change(began, current)))
        return replace(self, changes=earlier)

    def changed_since(self, day: pd.Timestamp) -> bool:
        """Return whether one known action gave way to another after that day."""
        return any(change.day > day for change in self.changes[1:])

    def until(self, day: pd.Timestamp) -> "ActionHistory":
        """Return the history as it was known on an earlier day."""
        kept = tuple(change for change in self.changes if change.day <= day)
        return replace(self, changes=kept) if kept else ActionHistory.of_today(day, None)

    def by_day(self, dates: pd.DatetimeIndex) -> Array:
        """Return the action of each date. The earliest stands for the days before it."""
        days = pd.DatetimeIndex([change.day for change in self.changes])
        places = np.maximum(days.searchsorted(dates, "right") - 1, 0)
        return np.array([change.action for change in self.changes])[places]
