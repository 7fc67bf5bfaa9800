"""From a table of mobility to each day's multiplier on each layer's contacts."""

import numpy as np
import pandas as pd
from scipy.special import expit

from covidray.calibration.settings import Calendar
from covidray.city.network import Network

SYNTHETIC_DAYS = 150


def multipliers(changes: pd.DataFrame, calendar: Calendar, network: Network) -> pd.DataFrame:
    """Return each day's multiplier on each layer. Unknown layers follow the neighbourhood."""
    days = changes.index
    closed = days >= pd.Timestamp(calendar.schools_close or pd.Timestamp.max)
    closed &= days < pd.Timestamp(calendar.schools_reopen or pd.Timestamp.max)
    usual = (1 + changes / 100).assign(
        household=1.0, school=np.where(days.day_of_week < 5, 1.0, calendar.school_weekend) * ~closed
    )
    own = {name: usual.get(network.kind_of(name), usual.neighbourhood) for name in network.layers}
    return pd.DataFrame(own)


def synthetic_mobility(calendar: Calendar) -> pd.DataFrame:
    """Return made-up percent changes: a sharp fall after a month, and a slow recovery."""
    days = pd.date_range(calendar.start, periods=SYNTHETIC_DAYS)
    elapsed = np.arange(SYNTHETIC_DAYS)
    caution = expit((elapsed - 33) / 2) * (1 - 0.35 * elapsed / SYNTHETIC_DAYS)
    weekend = days.day_of_week >= 5
    changes = {
        "work": caution * (-60 + 20 * weekend),
        "neighbourhood": caution * (-50 - 8 * weekend),
    }
    return pd.DataFrame(changes, days)
