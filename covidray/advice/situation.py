"""What is known on the day of the advice."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from covidray.advice.history import ActionHistory
from covidray.inference.renewal.susceptibles import People
from covidray.tables.measures import Measures
from covidray.tables.panel.panel import Panel


class ContactChanges(NamedTuple):
    """From mobility, or from measures that are not actions."""

    log_r: pd.Series  # by day, for a factor of 1
    mean: float  # of that factor
    sd: float
    measures: Measures | None = None  # by day, if `log_r` is their mean level

    def as_known_on(self, day: pd.Timestamp) -> "ContactChanges":
        if self.measures is None:
            return self
        known = self.measures.as_known_on(day)
        return self._replace(log_r=known.levels.mean(axis=1), measures=known)


@dataclass(frozen=True, eq=False)
class Situation:
    counts: Panel  # of one place, as they were reported
    today: pd.Timestamp
    people: People
    history: ActionHistory
    contacts: ContactChanges | None = None
    holidays: str | None = None
    other_patients: float = 0.0  # among the beds in use, unless the counts have a column of them
    # For "beds" and "icu_beds": how many there are from each date on, in place of the city's.
    capacity: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def last(self) -> pd.Timestamp:
        """The last day of the counts."""
        return self.counts.daily.index[-1]

    @property
    def current(self) -> int:
        return self.history.current

    @property
    def pending_days(self) -> int:
        """From the end of the counts to today. Their actions are already decided."""
        return (self.today - self.last).days

    @property
    def others_today(self) -> float:
        """The patients who do not have this disease. They are taken to stay as many."""
        if "other_patients" not in self.counts.signals:
            return self.other_patients
        return float(self.counts.rows_of("other_patients").dropna().iloc[-1])

    def dates_ahead(self, days: int) -> pd.DatetimeIndex:
        return pd.date_range(self.last, periods=days + 1)[1:]

    def on(self, day: pd.Timestamp) -> "Situation":
        """Return the situation as it was known on an earlier day."""
        counts, history = self.counts.as_known_on(day), self.history.until(day)
        contacts = self.contacts and self.contacts.as_known_on(day)
        return replace(self, counts=counts, today=day, history=history, contacts=contacts)
