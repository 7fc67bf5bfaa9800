"""Leading indicators of a change in growth, which a weekly count does not show."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.panel.daily import Daily

INDICATORS = ("turn", "lead_gap", "lead_turn")
LAST_DAYS, LARGEST_TURN = 3, 0.5
PSEUDOCOUNT = 20.0  # added to counts, to quiet small ones


def leading_indicators(daily: Mapping[str, Daily], what: str) -> pd.DataFrame:
    """Return INDICATORS for each week.

    They are how much faster its last days grew than the week did; how much faster the series that
    lead it grew; and how far their own last days turned.
    """
    own = daily[what]
    weeks = len(own.counts) // 7
    growth, turn = _growth_and_turn(own.counts, weeks)
    signs = {"turn": turn, "lead_gap": np.zeros(weeks), "lead_turn": np.zeros(weeks)}
    if leads := [_growth_and_turn(each.counts, weeks) for n, each in daily.items() if n != what]:
        lead_growth, lead_turn = np.mean(leads, axis=0)
        signs |= {"lead_gap": lead_growth - growth, "lead_turn": lead_turn}
    dates = pd.date_range(end=own.dates[-1], periods=weeks, freq="7D")
    return pd.DataFrame(signs, dates).fillna(0).clip(-LARGEST_TURN, LARGEST_TURN)


def late_turn(days: Array, last_days: int, few: float) -> Array:
    """Return each week's log growth in its last days, less that of the whole week.

    `days` is (weeks, 7), and `few` is added to a week's count, to quiet small ones.
    """
    whole, latest = (np.log(7 * part.mean(axis=1) + few) for part in (days, days[:, -last_days:]))
    return np.diff(latest - whole, prepend=np.nan)


def _growth_and_turn(counts: Array, weeks: int) -> tuple[Array, Array]:
    """Return the last weeks' log growth and late turn. Weeks are compared, so weekdays cancel."""
    days = np.append(np.full(7 * weeks, np.nan), counts)[len(counts) :].reshape(weeks, 7)
    growth = np.diff(np.log(days.sum(axis=1) + PSEUDOCOUNT), prepend=np.nan)
    # The last days' middle is so far after the week's.
    later = (7 - LAST_DAYS) / 2 / 7
    return growth, late_turn(days, LAST_DAYS, PSEUDOCOUNT) / later
