"""One series' forecast, from it and the series that lead it, as they stood on the origin."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.arrays import Array, generator
from covidray.compartments.settings import Fit, Seird
from covidray.errors import UserError
from covidray.estimation.reporting.completing import Reporting, completed_flows
from covidray.estimation.reporting.tails import incomplete_tail
from covidray.forecasting import members
from covidray.forecasting.ensemble import Ensemble, Member, Spread, combine
from covidray.forecasting.members import Weekly
from covidray.forecasting.seird import Sampling, SeirdMember
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair

UNLIMITED = 1e12  # people, where immunity is left out
SPARE_WEEKS = 4  # for a hub's later weeks, and for series that end before the origin
STALEST_DAYS, FEWEST_WEEKS, FEWEST_A_WEEK = 14, 4, 10  # for a lead to be of use
PRIORS = {
    "deaths": {"SEIRD": 0.7, "trend": 0.35, "level": 0.12},
    "admissions": {"SEIRD": 0.2, "trend": 0.9, "level": 0.1},
    "cases": {"SEIRD": 0.2, "trend": 0.9, "level": 0.1},
}
SPREADS = {
    "deaths": Spread(0.19, 0.06),
    "admissions": Spread(0.12, 0.1),
    "cases": Spread(0.15, 0.15),
}
# Factors on the spread: for a series with no lead, and for each week of an incomplete tail.
WIDER_ALONE, WIDER_FOR_TAIL = {"deaths": 1.3, "admissions": 1.1, "cases": 1.1}, 0.3
SEIRD_ALONE = 2.0  # its prior for deaths with no lead, when it alone can see a wave turn
SEIRD_PULL = 0.3
BACKLOG_CHANCE = 0.4  # that the counts of an overdue report come on top of the next week's
WEEKS_TO_DEATH = 2


class Lead(NamedTuple):
    delay: float  # the usual mean, in days
    prior: float


LEADS = {
    "deaths": {"cases": Lead(16, 3.0), "admissions": Lead(10.5, 2.0), "beds": Lead(5, 1.0)},
    "admissions": {"cases": Lead(5, 1.5)},
    "cases": {},
}


@dataclass(frozen=True, eq=False)
class Inputs:
    """The series that a forecast can use, completed as far as their reports allow."""

    origin: pd.Timestamp
    flows: Mapping[str, Daily]
    beds: Daily | None
    left_out: Mapping[str, str]  # and why

    @classmethod
    def of(
        cls, known: Panel, target: str, since: date | None, holidays: str | None = None
    ) -> "Inputs":
        """`known` is of one place, as it was known on the day of the forecast."""
        origin = repair(known, target, since).dates[-1]
        counts = known.ending_by(origin)
        usable, beds, left_out = [target], None, {}
        for name in counts.signals:
            if name == "beds":
                beds = _beds(counts.by_day(name), since)
            elif name != target:
                try:
                    last = _to_last_report(repair(counts, name, since)).dates[-1]
                except UserError as error:
                    left_out[name] = str(error).partition(". ")[0]
                    continue
                if (origin - last).days > STALEST_DAYS:
                    left_out[name] = f"They end on {last:%Y-%m-%d}"
                else:
                    usable.append(name)
        flows = completed_flows(counts, usable, Reporting("series", holidays), since)
        return cls(origin, flows, beds, left_out)

    def lead(self, name: str) -> Daily | None:
        found = _to_last_report(self.flows[name]) if name in self.flows else None
        found = self.beds if name == "beds" else found
        if not found or (self.origin - found.dates[-1]).days > STALEST_DAYS:
            return None
        recent = Weekly(found.counts).counts[-FEWEST_WEEKS:]
        return found if len(recent) == FEWEST_WEEKS and recent.mean() >= FEWEST_A_WEEK else None


def _to_last_report(series: Daily) -> Daily:
    days = len(series.counts) - series.silent_days
    # A running total's first day has no count of its own.
    first = int(not series.known[0] and series.counts[0] == 0 and days > 14)
    return series.between(first, days)


def _beds(days: Daily, since: date | None) -> Daily | None:
    late = incomplete_tail(days.values, is_stock=True, spacing=days.spacing).days
    beds = days.series[: len(days.dates) - late]
    beds = beds[pd.Timestamp(since) if since else None :].interpolate(limit_area="inside").dropna()
    return Daily.of(beds) if len(beds) else None


@dataclass(frozen=True)
class Forecaster:
    population: float
    seird: Seird
    fit: Fit
    samples: int
    seed: int
    holidays: str | None = None

    def forecast(self, known: Inputs, what: str, weeks: int) -> "Forecast":
        series = known.flows[what]
        own = _to_last_report(series)
        ahead = weeks + SPARE_WEEKS + series.overdue_days // 7
        # Only deaths tell how many are immune.
        people = self.population if what == "deaths" else UNLIMITED
        sampling = Sampling(self.samples, self.seed)
        seird = SeirdMember.fitted(series, people, self.seird, self.fit, ahead, sampling)
        target = Weekly(own.counts)
        expected = np.median(seird.expected().counts, axis=1)
        logs = {
            "SEIRD": seird.logs(target, expected),
            "trend": members.carried_on(target, members.TREND, ahead)
            if what == "deaths"
            else members.lead_carried_on(target, ahead),
            "level": members.carried_on(target, members.LEVEL, ahead),
        }
        chosen = [Member(name, PRIORS[what][name], each) for name, each in logs.items()]
        chosen[0] = chosen[0]._replace(pull=SEIRD_PULL)
        for name, usual in LEADS[what].items():
            if lead := known.lead(name):
                staler = (own.dates[-1] - lead.dates[-1]).days
                made = members.following(target, Weekly(lead.counts), usual.delay, staler, ahead)
                chosen.append(Member(f"from {name}", usual.prior, made))
        wider = 1 + WIDER_FOR_TAIL * series.incomplete_days / 7
        if len(chosen) == len(logs):
            wider *= WIDER_ALONE[what]
            if what == "deaths":
                chosen[0] = chosen[0]._replace(prior=SEIRD_ALONE)
        ensemble = combine(target, chosen, SPREADS[what], wider)
        # An error in the last week's count is one in its level, and in its growth too.
        doubt = series.recent_shortfall_sd * np.sqrt(np.arange(2, ahead + 2))
        ensemble = replace(ensemble, sd=np.hypot(ensemble.sd, doubt))
        return Forecast(what, known.origin, series, ensemble, seird, expected, sampling)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Of counts as they will be reported: a place that reports on Thursdays goes on doing so."""

    what: str
    origin: pd.Timestamp
    series: Daily
    ensemble: Ensemble
    seird: SeirdMember
    seird_median: Array  # of each week's count
    sampling: Sampling

    def weekly(self, weeks: int, first_end: int = 7, factor: float = 1.0) -> Array:
        """(weeks, samples). The first week ends `first_end` days after the origin, and R is
        multiplied by `factor` from tomorrow."""
        past = _to_last_report(self.series).counts[-28:]
        ahead = self._from_last_report(factor)
        whole_weeks = past[len(past) % 7 :].reshape(-1, 7)
        by_weekday = whole_weeks.sum(axis=0) + 1
        daily = np.kron(ahead, (by_weekday / by_weekday.sum())[:, None])
        daily = np.vstack([np.tile(past[-7:, None], ahead.shape[1]), daily])
        first = (self.origin - self.series.dates[-1]).days + first_end
        return daily[first : first + 7 * weeks].reshape(weeks, 7, -1).sum(axis=1)

    def infections(self, weeks: int, factor: float = 1.0) -> Array:
        """SEIRD's, moved as far as the ensemble moves the deaths that follow from them."""
        moved = np.exp(self.ensemble.logs - np.log1p(self.seird_median))
        own = slice(self._skipped, self._skipped + weeks)
        later = moved[WEEKS_TO_DEATH:][own, None]
        return self.seird.expected(factor).infections[own] * later

    def by_member(self, weeks: int) -> dict[str, Array]:
        own = slice(self._skipped, self._skipped + weeks)
        return {each.name: np.expm1(each.logs[-1, own]).clip(0) for each in self.ensemble.members}

    @property
    def _skipped(self) -> int:
        return math.floor(self.series.overdue_days / 7)

    def _from_last_report(self, factor: float) -> Array:
        factors: Array | float = 1.0
        if factor != 1:
            changed = np.median(self.seird.expected(factor).counts, axis=1)
            factors = (changed + 1e-9) / (self.seird_median + 1e-9)
        rng = generator(self.sampling.seed, "ensemble", self.what, f"{self.origin:%Y-%m-%d}")
        samples = self.ensemble.sample(self.sampling.samples, rng, factors)
        comes_late = rng.random(self.sampling.samples) < BACKLOG_CHANCE
        samples[self._skipped] += comes_late * samples[0] * self.series.overdue_days / 7
        return samples[self._skipped :]
