"""What was done to the counts, in sentences. Those that bear on the latest days are warnings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from covidray.base.errors import WarningNote, listing
from covidray.inference.delays import STOCKS
from covidray.inference.reporting.anomalies import Backlog, Shortfall

RECENT_DAYS = 14
SHOWN_BY_COUNTS = 0.85  # the chance of a holiday's shortfall, well above its prior
NOTABLE_SD = 0.03  # of a log count
NEARLY_WHOLE = 0.95  # of the expected count: a smaller shortfall is not worth a note


def correction(name: str, table: pd.DataFrame) -> str:
    last = table.iloc[-1]
    if name in STOCKS:
        change = f"from {last.reported:,.0f} to {last.expected:,.0f}"
        return f"Late reports should take the last day's {name} {change}."
    return (
        f"Late reports should take the last week's {name} from {last.week_reported:,.0f} to "
        f"{last.week_median:,.0f} (90% interval {last.week_low:,.0f} to {last.week_high:,.0f})."
    )


def revision(name: str, reported: float, expected: float) -> str:
    return (
        f"As earlier weeks were revised, the last week's {name} should go from {reported:,.0f} to "
        f"about {expected:,.0f}."
    )


def usual_revision(name: str, share: float) -> str:
    return (
        f"The newest week's {name} are raised by {share:.0%}, for reports that are still to come. "
        "If they are final, set forecast.usual_revision=0."
    )


def tail(name: str, days: int, last: pd.Timestamp, block: str) -> WarningNote:
    return WarningNote(
        f"The last {days} day(s) of {name}, to {last:%Y-%m-%d}, look incomplete: they fall faster "
        "than an epidemic does. They are not taken for a decline. With the dates of the reports "
        f"({block}.report_column) they could be corrected."
    )


def low_catch_up(name: str, day: pd.Timestamp) -> WarningNote:
    return WarningNote(
        f"The report of {name} on {day:%Y-%m-%d} ended an unusual silence and is low, so it may "
        "not be whole. Only half of its fall is believed."
    )


def backlogs(name: str, found: Sequence[Backlog], dates: pd.DatetimeIndex) -> str:
    latest_first = sorted(found, key=lambda each: -each.days.stop)
    days = listing((_span(each.days, dates) for each in latest_first), 3)
    excess = sum(each.excess for each in found)
    text = (
        f"The {name} of {days} look like a backlog: they jump faster than an epidemic does. About "
        f"{excess:,.0f} of them are taken to belong to earlier days, and not to be a rise."
    )
    return WarningNote(text) if _is_recent(latest_first[0].days, dates) else text


def shortfalls(
    found: Sequence[Shortfall], dates: pd.DatetimeIndex, block: str, has_country: bool
) -> list[str]:
    said: list[str] = []
    likely = [each for each in found if _is_shown(each)]
    for is_holiday in (True, False):
        own = [each for each in likely if each.is_holiday == is_holiday]
        if not own:
            continue
        own.sort(key=lambda each: -each.days.stop)
        days = listing((f"{_span(e.days, dates)} (by {1 - _share(e):.0%})" for e in own), 4)
        why = "as they do around holidays" if is_holiday else "faster than an epidemic can"
        text = f"Reports fell short on {days}, {why}. That is made up, and not taken for a decline."
        if not is_holiday and not has_country:
            text += f" If those were holidays, set {block}.holidays to the country's code."
        said.append(WarningNote(text) if _is_recent(own[0].days, dates) else text)
    unsure = np.zeros(len(dates), bool)
    for each in found:
        unsure |= np.max(list(each.sds.values()), axis=0) > NOTABLE_SD
    days_unsure = np.flatnonzero(unsure[-RECENT_DAYS:]) + len(dates) - RECENT_DAYS
    if len(days_unsure) and not any(isinstance(text, WarningNote) for text in said):
        span = _span(slice(days_unsure[0], days_unsure[-1] + 1), dates)
        said.append(f"Reports often fall short around holidays, so those of {span} count for less.")
    return said


def _is_shown(shortfall: Shortfall) -> bool:
    """Return whether the counts show it, and not only the calendar."""
    is_sure = shortfall.chance >= SHOWN_BY_COUNTS or not shortfall.is_holiday
    return is_sure and _share(shortfall) < NEARLY_WHOLE


def _share(shortfall: Shortfall) -> float:
    """Return the share that was reported, on average over the series."""
    return float(np.exp(np.mean([own[shortfall.days] for own in shortfall.log_shares.values()])))


def _is_recent(days: slice, dates: pd.DatetimeIndex) -> bool:
    return days.stop > len(dates) - RECENT_DAYS


def _span(days: slice, dates: pd.DatetimeIndex) -> str:
    first, last = dates[days.start], dates[days.stop - 1]
    return f"{last:%Y-%m-%d}" if first == last else f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
