"""From simulated people and days to the city's people and the calendar."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import matplotlib.dates

from covidray.reports.phrases import day_in_words
from covidray.runtime.stored import Stored

POINTS = "points"  # the thesis's cost has no other unit
A_POINT = "A point of cost is about one day of overwhelmed hospitals."


@dataclass(frozen=True)
class Units:
    start: date | None
    people_for_each: float
    is_real: bool  # whether the city's population or beds were given
    of_cost: str = ""  # blank for money whose currency has no name

    @classmethod
    def of(cls, run: Stored) -> "Units":
        city = run.city
        about = run.manifest.get("about", {})
        start = about.get("start") or city.get("start")  # a date; but in vaccination, a state
        return cls(
            date.fromisoformat(start) if isinstance(start, str) else None,
            about.get("people_for_each", 1.0),
            any(city.get(key) is not None for key in ("population", "beds", "icu_beds")),
            _unit_of_cost(run),
        )

    @property
    def is_in_points(self) -> bool:
        return self.of_cost == POINTS

    def with_cost_unit(self, heading: str) -> str:
        """Return a heading with its unit, as in "output lost (euros)"."""
        return f"{heading} ({self.of_cost})" if self.of_cost else heading

    def x(self, days: Any) -> Any:
        """Return where days lie on an axis that `label` has been given."""
        return days + (matplotlib.dates.date2num(self.start) if self.start else 0)

    def label(self, axes: Any) -> None:
        if self.start:
            axes.xaxis_date()
        else:
            axes.set(xlabel="day")

    def day(self, number: float) -> str:
        if self.start is None:
            return f"day {number:.0f}"
        return day_in_words(self.start + timedelta(round(number)))


def _unit_of_cost(run: Stored) -> str:
    if "costs" not in run.config:
        return ""
    unit = run.manifest.get("about", {}).get("unit", POINTS)
    return "" if unit == "money" else unit
