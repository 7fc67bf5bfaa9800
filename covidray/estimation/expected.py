"""The beds that will most likely be reported, with whatever people and governments then do.

It is a blend of the renewal model with contacts held, and of the regression on recent trends, which
has the usual reactions to a wave built in. So it is a forecast, and no ground for doing less.
"""

from typing import NamedTuple

import numpy as np

from covidray.arrays import Array
from covidray.estimation import trend
from covidray.estimation.observing import Record
from covidray.estimation.renewal.outlook import Outlook

BLENDED_DAYS = 28
# A known change in log R this large in the last four weeks makes the trends of little use.
TELLING_CHANGE = 0.15
SURELY = 0.05  # the quantile under the strictest action that the median may not fall below
LARGEST_LEAD = 0.6  # in logarithms: the most that a steady record adds to the regression


class Expected(NamedTuple):
    beds: Array  # (draws, days): this disease's patients
    weight: float  # of the renewal model


def expected_beds(record: Record, outlook: Outlook, as_now: Array, least: Array) -> Expected:
    """`least` is under the strictest action, which no reaction outdoes. Both are (draws, days)."""
    if outlook.given.people.is_endemic:  # the regression knows only the reactions to a pandemic
        return Expected(as_now, 1.0)
    counted = _filled_beds(record, outlook)
    leads = _leads(record)
    beds = trend.smoothed(counted)
    own = np.log(as_now + 0.5)
    ranks = (own[:, -1].argsort().argsort() + 0.5) / len(own)
    now = np.log(outlook.now["beds"] + 0.5)[:, None] + np.log((beds[-1] + 1) / (counted[-1] + 1))
    population = outlook.given.people.population
    statistical = now + trend.paths(beds, leads, population, ranks, BLENDED_DAYS)
    # The regression says nothing of later days, which follow the model's shape.
    apart = statistical - own[:, :BLENDED_DAYS]
    apart = np.pad(apart, ((0, 0), (0, own.shape[1] - BLENDED_DAYS)), "edge")
    lead = -float(np.median(apart[:, BLENDED_DAYS - 1]))
    weight = _weight(trend.steadiness(counted, leads), lead, outlook)
    blend = own + (1 - weight) * apart
    shortfall = np.log(np.quantile(least, SURELY, axis=0) + 0.5) - np.median(blend, axis=0)
    return Expected(np.maximum(np.exp(blend + shortfall.clip(0)) - 0.5, 0), weight)


def _weight(steadiness: float, lead: float, outlook: Outlook) -> float:
    """Of the renewal model, whose log beds end `lead` above the regression's."""
    changes, draws = outlook.given.changes, outlook.draws
    known_change = np.ptp(changes.shifts[-BLENDED_DAYS:] @ changes.mean) if changes else 0.0
    for_changes = 1 - np.exp(-((known_change / TELLING_CHANGE) ** 2))
    if outlook.given.start:  # the action in force may be new
        is_new = (draws.jump_days_ago > 0) & (draws.jump_days_ago <= BLENDED_DAYS)
        for_changes = max(for_changes, is_new.mean())
    # However steady it has been, very fast growth does not last four more weeks.
    excess = max(lead, 1e-9) / LARGEST_LEAD
    return float(max(steadiness * np.tanh(excess) / excess, for_changes))


def _filled_beds(record: Record, outlook: Outlook) -> Array:
    """The counts, joined up. Where they stop short or are lacking, the model's shape stands in."""
    shape = np.median(outlook.fitted_beds(), axis=0) + 1e-9
    values = record["beds"].values if "beds" in record else np.full(len(shape), np.nan)
    values = (values - np.median(outlook.draws.other_patients)).clip(0)
    known = np.flatnonzero(np.isfinite(values))
    if not len(known) or len(values) - known[-1] > len(shape):
        return shape / shape[-1] * np.median(outlook.now["beds"])
    beds = np.exp(np.interp(np.arange(known[0], len(values)), known, np.log(values[known] + 1))) - 1
    missing = len(values) - known[-1]
    beds[-missing:] *= shape[-missing:] / shape[-missing]
    return beds


def _leads(record: Record) -> list[Array]:
    """Admissions and cases, if they are recent. Each is moved up to end on the last day."""
    leads = []
    length = len(next(iter(record.values())).values)
    for values in (record[name].values for name in ("admissions", "cases") if name in record):
        known = np.flatnonzero(np.isfinite(values))
        if len(known) >= 14 and length - known[-1] <= 7 and np.nansum(values[-21:]) > 20:
            days = np.arange(known[-1] + 1 - length, known[-1] + 1)
            leads.append(np.interp(days, known, values[known]))
    return leads
