"""What paths say beyond each week's count: whether it will rise or fall, and when it will peak."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.numerics.intervals import LOW_MEDIAN_HIGH

LARGE_CHANGE = 1.5  # a factor, up or down
LOOK_BACK = 26  # weeks
NEW_WAVE, DEEP_TROUGH = 1.5, 0.5  # a rise by the first, from the second's share of the last peak
PSEUDOCOUNT = 5  # added to counts, so that those of a few a week make no waves


def changes(paths: Array, last: float) -> pd.DataFrame:
    """Return, by horizon, the probabilities that the count is above or below the last week's."""
    counts, last = paths.round(), round(last)
    is_up, is_down = counts > last, counts < last
    outcomes = {
        "chance_of_rise": is_up,
        "chance_of_fall": is_down,
        "chance_of_large_rise": is_up & (counts >= LARGE_CHANGE * last),
        "chance_of_large_fall": is_down & (counts <= last / LARGE_CHANGE),
    }
    return pd.DataFrame({name: each.mean(axis=1) for name, each in outcomes.items()})


class Peak(NamedTuple):
    """The peak of each path. One that is highest in its last week may peak later, and higher."""

    weeks: Array  # after the data, so 0 or less for one that has been
    heights: Array
    last_week: int

    @classmethod
    def of(cls, paths: Array, past: Array) -> "Peak":
        """Return the highest week of the wave that is under way, or else of the one to come."""
        so_far = past[_wave_start(past) :]
        highest = len(so_far) - 1 - int(so_far[::-1].argmax())
        is_ahead = paths.max(axis=0) > so_far[highest]
        weeks = np.where(is_ahead, paths.argmax(axis=0) + 1, highest + 1 - len(so_far))
        return cls(weeks, np.maximum(paths.max(axis=0), so_far[highest]), len(paths))

    @property
    def summary(self) -> dict[str, float]:
        figures = {
            "chance_peak_passed": float((self.weeks <= 0).mean()),
            "chance_peak_later": float((self.weeks == self.last_week).mean()),
        }
        for name, values in (("peak_week", self.weeks), ("peak_height", self.heights)):
            low, middle, high = np.quantile(values, LOW_MEDIAN_HIGH, method="inverted_cdf")
            figures |= {name: middle, f"{name}_low": low, f"{name}_high": high}
        return figures

    @property
    def chances(self) -> pd.Series:
        """The probability of the peak, by week after the data."""
        weeks = range(min(self.weeks.min(), 1), self.last_week + 1)
        return pd.Series(self.weeks).value_counts(normalize=True).reindex(weeks, fill_value=0.0)


def _wave_start(past: Array) -> int:
    """Return the week of the last deep trough that counts have left; or else half a year back."""
    smooth = pd.Series(past + PSEUDOCOUNT).rolling(3, center=True, min_periods=1).mean().to_numpy()
    first = max(len(past) - LOOK_BACK, 0)
    for week in range(len(past) - 2, first, -1):
        is_lowest = smooth[week] <= smooth[week - 1 :].min()
        has_risen = smooth[week:].max() >= NEW_WAVE * smooth[week]
        if is_lowest and has_risen and smooth[week] <= DEEP_TROUGH * smooth[first:week].max():
            return week
    while first > 0 and past[first - 1] > past[first] == past[first:].max():
        first -= 1
    return first
