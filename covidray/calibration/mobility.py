"""From a table of mobility to each day's multiplier on each layer's contacts."""

from calendar import SATURDAY

import numpy as np
import pandas as pd
from scipy.special import expit

from covidray.calibration.settings import Calendar
from covidray.city.network import Network

SYNTHETIC_DAYS = 150
# The made-up mobility. Each fall is in percent, with what a weekend adds to it.
SYNTHETIC_FALLS = {"work": (-60, 20), "neighbourhood": (-50, -8)}
DAY_OF_FALL, RECOVERED_AT_END = 33, 0.35


def multipliers(changes: pd.DataFrame, calendar: Calendar, network: Network) -> pd.DataFrame:
    """Return each day's multiplier on each layer. Unknown layers follow the neighbourhood."""
    days = changes.index
    closed = days >= pd.Timestamp(calendar.schools_close or pd.Timestamp.max)
    closed &= days < pd.Timestamp(calendar.schools_reopen or pd.Timestamp.max)
    usual = (1 + changes / 100).assign(
        household=1.0,
        school=np.where(days.day_of_week < SATURDAY, 1.0, calendar.school_weekend) * ~closed,
    )
    own = {name: usual.get(network.kind_of(name), usual.neighbourhood) for name in network.layers}
    return pd.DataFrame(own)


def synthetic_mobility(calendar: Calendar) -> pd.DataFrame:
    """Return made-up percent changes: a sharp fall after a month, and a slow recovery."""
    days = pd.date_range(calendar.start, periods=SYNTHETIC_DAYS)
    elapsed = np.arange(SYNTHETIC_DAYS)
    caution = expit((elapsed - DAY_OF_FALL) / 2) * (1 - RECOVERED_AT_END * elapsed / SYNTHETIC_DAYS)
    weekend = days.day_of_week >= SATURDAY
    changes = {
        layer: caution * (fall + more * weekend) for layer, (fall, more) in SYNTHETIC_FALLS.items()
    }
    return pd.DataFrame(changes, days)
