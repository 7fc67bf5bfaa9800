"""The days on which reports may fall short."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array

# As (month, day). Where no country is given, these are taken for holidays.
DEFAULT_HOLIDAYS = ((12, 24), (12, 25), (12, 26), (12, 31), (1, 1))
TURN_OF_YEAR = (12, 20), (1, 7)  # its first and last day
LONG_BREAK = 4  # days off in a row, weekends included, for reports to lag through a whole week
SLOWED_DAYS = 5  # around a day of such a break, so two before it and two after


class Holidays(NamedTuple):
    """Each has a value for each day."""

    is_holiday: Array
    in_break: Array  # in a stretch around holidays, through which reports may stay low


def holidays_on(dates: pd.DatetimeIndex, code: str | None) -> Holidays:
    """Return the holidays among `dates`, for a country or subdivision such as US or DE-BY."""
    days = list(zip(dates.month, dates.day))
    opens, closes = TURN_OF_YEAR
    turn_of_year = np.array([day >= opens or day <= closes for day in days])
    if code is None:
        return Holidays(np.array([day in DEFAULT_HOLIDAYS for day in days]), turn_of_year)

    import holidays

    country, _, subdivision = code.partition("-")
    calendar = holidays.country_holidays(country, subdivision or None)
    # A break that begins before these dates, or ends after them, still counts.
    margin = pd.Timedelta(weeks=1)
    around = pd.date_range(dates[0] - margin, dates[-1] + margin)
    is_holiday = pd.Series([day in calendar for day in around.date], around)
    is_off = is_holiday | around.day_of_week.isin(calendar.weekend)
    run_length = is_off.groupby((~is_off).cumsum()).transform("sum")
    is_long = is_off & (run_length >= LONG_BREAK)
    in_long_break = is_long.rolling(SLOWED_DAYS, center=True).max() == 1
    return Holidays(is_holiday[dates].to_numpy(), turn_of_year | in_long_break[dates].to_numpy())
