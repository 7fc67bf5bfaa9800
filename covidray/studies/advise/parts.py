"""The parts of a place that rise fast while their sum does not. The advice is for the sum."""

import numpy as np
import pandas as pd

from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import Account

SIGNALS = {"beds": "in hospital", "admissions": "admissions a week", "cases": "cases a week"}
SIGNALS |= {"icu": "in intensive care", "deaths": "deaths a week"}
DAYS_APART = 14
FAST_RISE, RISE_OVER_SUM = 1.5, 1.25  # its rise in those days; and over the sum's
MIN_PEOPLE, SMALLEST_SHARE = 10, 0.01  # people, and of the sum
Z_THRESHOLD, NOISE = 2.5, 0.1  # standard deviations; and the one beyond Poisson's, in logarithms
MAX_NAMED = 4


def rising_fast(known: Panel, place: int) -> list[str]:
    """Return a warning if some parts of a place grow significantly faster than their sum."""
    hierarchy = known.hierarchy
    inside = [each for each in hierarchy.within(place)[1:] if each in hierarchy.listed]
    rises: dict[int, tuple[float, str]] = {}
    for what in (what for what in SIGNALS if what in known.rows and len(inside) > 1):
        weeks = _then_and_now(known.rows[what], known.accounts[what], inside)
        widest = [
            each for part in hierarchy.parts(place) for each in hierarchy.counted_places(part)
        ]
        whole = weeks.reindex(widest).sum() + 1
        ratio = (weeks.now + 1) / (weeks.then + 1)
        sd = np.sqrt(1 / (weeks.now + 1) + 1 / (weeks.then + 1) + NOISE**2)
        is_fast = ratio >= max(FAST_RISE, RISE_OVER_SUM * whole.now / whole.then)
        is_significant = np.log(ratio) > Z_THRESHOLD * sd
        is_large = weeks.now >= max(MIN_PEOPLE, SMALLEST_SHARE * whole.now)
        for part in weeks.index[is_fast & is_significant & is_large]:
            said = f"from {weeks.then[part]:,.0f} to {weeks.now[part]:,.0f} {SIGNALS[what]}"
            rises.setdefault(part, (ratio[part], f"{hierarchy.names[part]}, {said}"))
    if not rises:
        return []
    fastest_first = [said for _, said in sorted(rises.values(), reverse=True)]
    rest = f"; and {len(rises) - MAX_NAMED} more" if len(rises) > MAX_NAMED else ""
    return [
        f"This is for a sum of places, which hides that some are rising fast. In two weeks: "
        f"{'; '.join(fastest_first[:MAX_NAMED])}{rest}. For each one's advice, set "
        "observed.place=each."
    ]


def _then_and_now(rows: pd.DataFrame, account: Account, places: list[int]) -> pd.DataFrame:
    """Return by place its last week's count or latest level, and the same two weeks before."""
    last = rows.date[rows.value.notna()].max()
    if pd.isna(last):
        return pd.DataFrame(columns=["then", "now"], dtype=float)
    days = pd.date_range(end=last, periods=2 * DAYS_APART + 7)
    recent = rows[(rows.date >= days[0]) & rows.place.isin(places)]
    table = recent.groupby(["date", "place"]).value.sum(min_count=1).unstack().reindex(days)
    if account.form == "total":
        weekly = table.ffill().diff(7)
    elif account.form == "stock" or account.is_rolling_week:
        weekly = table.ffill(limit=7)
    else:
        weekly = table.fillna(0).rolling(7).sum()
    return (
        pd.DataFrame({"then": weekly.iloc[-1 - DAYS_APART], "now": weekly.iloc[-1]})
        .dropna()
        .clip(0)
    )
