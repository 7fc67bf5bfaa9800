"""Intensive-care demand from any model's daily removals (Mustrangi, Azevedo and Melo)."""

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.compartments.settings import Icu
from covidray.numerics.arrays import Array


def icu_demand(
    removals: Array, beds: float, settings: Icu
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the daily demand for intensive care and those turned away, and their summary."""
    arrivals = settings.share * removals
    demand = np.convolve(arrivals, np.ones(settings.stay))[: len(arrivals)]
    admitted = np.zeros(len(arrivals))
    for day, arriving in enumerate(arrivals):
        occupied = admitted[max(day - settings.stay + 1, 0) : day].sum()
        admitted[day] = min(arriving, max(beds - occupied, 0))
    overflow = demand > beds
    in_window = arrivals[overflow]
    if settings.window:
        first, last = settings.window
        if not first <= last <= len(arrivals):
            raise UserError(
                f"icu.window must be [first,last] within 1 to {len(arrivals)}, or null."
            )
        in_window = arrivals[first - 1 : last]
    table = pd.DataFrame(
        {"icu_arrivals": arrivals, "icu_demand": demand, "icu_turned_away": arrivals - admitted}
    )
    needing = arrivals.sum() or np.nan
    return table, {
        "icu_beds": beds,
        "peak_icu_demand": demand.max(),
        "icu_peak_share_met": min(beds / (demand.max() or np.nan), 1),
        "days_over_capacity": overflow.sum(),
        "icu_patients": arrivals.sum(),
        "without_bed_in_overflow": in_window.sum(),
        "without_bed_in_overflow_share": in_window.sum() / needing,
        "without_bed_turned_away": table.icu_turned_away.sum(),
        "without_bed_turned_away_share": table.icu_turned_away.sum() / needing,
    }
