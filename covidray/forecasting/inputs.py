"""One place's series as they stood on the day of a forecast, completed for late reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from covidray.base.errors import UserError
from covidray.forecasting.fitted import FITTED
from covidray.inference.reporting.corrections import Reporting, correct_incidence
from covidray.inference.reporting.truncation import incomplete_tail
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair

STALEST_DAYS, MIN_WEEKS, MIN_A_WEEK = 14, 4, 10  # for a lead to be of use

LEADS = {
    "deaths": ("cases", "admissions", "beds"),
    "beds": ("cases", "admissions"),
    "admissions": ("cases",),
    "cases": (),
}
FEW_DAYS = 14  # a series this short can spare none


@dataclass(frozen=True, eq=False)
class Inputs:
    """The series that a forecast can use, completed as far as their reports allow."""

    origin: pd.Timestamp
    flows: Mapping[str, Daily]
    beds: Daily | None
    left_out: Mapping[str, str]  # and why

    @classmethod
    def of(cls, known: Panel, target: str, since: date | None, reporting: Reporting) -> "Inputs":
        """Return the usable series of `known`, which is one place on the day of the forecast."""
        origin = repair(known, target, since).dates[-1]
        counts = known.ending_by(origin)
        usable, beds, left_out = [target], None, {}
        for name in counts.signals:
            if name == "beds":
                beds = _beds(counts.by_day(name), since)
            elif name != target:
                try:
                    last = to_last_report(repair(counts, name, since)).dates[-1]
                except UserError as error:
                    left_out[name] = str(error).partition(". ")[0]
                    continue
                if (origin - last).days > STALEST_DAYS:
                    left_out[name] = f"They end on {last:%Y-%m-%d}"
                else:
                    usable.append(name)
        flows = correct_incidence(counts, usable, reporting, since)
        return cls(origin, flows, beds, left_out)

    def for_target(self, what: str) -> dict[str, Daily]:
        """Return that series and its leading indicators, each up to its last report."""
        found = {name: to_last_report(series) for name, series in self.flows.items()}
        found |= {"beds": self.beds} if self.beds else {}
        return {what: found[what]} | leads_among(found, what, self.origin)


def reporting_of(
    target: str, holidays: str | None = None, revision: float | None = None
) -> Reporting:
    """Return how to correct a forecast's counts.

    Weekly counts in a break are left alone: the pooled regression learns those from earlier years.
    """
    usual = FITTED.ensemble.usual_revisions | ({} if revision is None else {target: revision})
    return Reporting("series", holidays, mends_weeks=False, usual_revisions=usual)


def leads_among(series: Mapping[str, Daily], what: str, today: pd.Timestamp) -> dict[str, Daily]:
    """Return the leading indicators of `what` that are fresh and large enough to tell."""
    leads = {}
    for name in (name for name in LEADS[what] if name in series):
        recent = series[name].counts[-7 * MIN_WEEKS :]
        is_fresh = (today - series[name].dates[-1]).days <= STALEST_DAYS
        if is_fresh and len(recent) == 7 * MIN_WEEKS and 7 * recent.mean() >= MIN_A_WEEK:
            leads[name] = series[name]
    return leads


def to_last_report(series: Daily) -> Daily:
    """Return the series without the days after its last report."""
    days = len(series.counts) - series.silent_days
    # A running total's first day has no count of its own.
    first = int(not series.known[0] and series.counts[0] == 0 and days > FEW_DAYS)
    return series.between(first, days)


def _beds(days: Daily, since: date | None) -> Daily | None:
    late = incomplete_tail(days.values, is_stock=True, spacing=days.spacing).days
    beds = days.series[: len(days.dates) - late]
    beds = beds[pd.Timestamp(since) if since else None :].interpolate(limit_area="inside").dropna()
    return Daily.of(beds) if len(beds) else None
