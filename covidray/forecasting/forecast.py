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
from covidray.estimation.reporting.completing import CompletedFlow, Reporting, completed_flows
from covidray.estimation.reporting.tails import incomplete_tail
from covidray.forecasting import members
from covidray.forecasting.ensemble import Ensemble, Member, Spread, combine
from covidray.forecasting.members import Weekly
from covidray.forecasting.seird import Sampling, SeirdMember
from covidray.tables.counts.repairs import Repaired, repair
from covidray.tables.counts.series import PlaceCounts, Reported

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


class Ended(NamedTuple):
    """A series by day, up to its last report."""

    daily: Array
    last: pd.Timestamp


@dataclass(frozen=True, eq=False)
class Available:
    """Every series that is fit to use on the day of a forecast."""

    origin: pd.Timestamp
    completed: Mapping[str, CompletedFlow]
    beds: Ended | None
    left_out: Mapping[str, str]  # and why

    @classmethod
    def on(
        cls,
        counts: PlaceCounts,
        target: str,
        since: date | None,
        until: date | None,
        holidays: str | None = None,
    ) -> "Available":
        origin = repair(counts.series[target], since, until).dates[-1]
        own = counts.series[target]
        usable = {target: own.until(pd.Timestamp(until)) if until else own}
        beds, left_out = None, {}
        for name, reported in counts.until(origin).series.items():
            if name == "beds":
                beds = _beds(reported, since)
            elif name != target:
                try:
                    last = _ended(repair(reported, since)).last
                except UserError as error:
                    left_out[name] = str(error).partition(". ")[0]
                    continue
                if (origin - last).days > STALEST_DAYS:
                    left_out[name] = f"They end on {last:%Y-%m-%d}"
                else:
                    usable[name] = reported
        completed = completed_flows(usable, Reporting("series", holidays), since)
        return cls(origin, completed, beds, left_out)

    @property
    def flows(self) -> dict[str, Repaired]:
        return {name: each.series for name, each in self.completed.items()}

    def lead(self, name: str) -> Ended | None:
        found = self.beds if name == "beds" else name in self.flows and _ended(self.flows[name])
        if not found or (self.origin - found.last).days > STALEST_DAYS:
            return None
        recent = Weekly(found.daily).counts[-FEWEST_WEEKS:]
        return found if len(recent) == FEWEST_WEEKS and recent.mean() >= FEWEST_A_WEEK else None


def _ended(series: Repaired) -> Ended:
    days = len(series.daily) - series.silent_days
    # A running total's first day has no count of its own.
    first = int(not series.known[0] and series.daily[0] == 0 and days > 14)
    return Ended(series.daily[first:days], series.dates[days - 1])


def _beds(reported: Reported, since: date | None) -> Ended | None:
    days = reported.daily
    late = incomplete_tail(days.values, is_stock=True, spacing=days.spacing).days
    beds = pd.Series(days.values, days.dates)[: len(days.dates) - late]
    beds = beds[pd.Timestamp(since) if since else None :].interpolate(limit_area="inside").dropna()
    return Ended(beds.to_numpy(), beds.index[-1]) if len(beds) else None


@dataclass(frozen=True)
class Forecaster:
    population: float
    seird: Seird
    fit: Fit
    samples: int
    seed: int
    holidays: str | None = None

    def forecast(self, known: Available, what: str, weeks: int) -> "Forecast":
        series = known.flows[what]
        own = _ended(series)
        ahead = weeks + SPARE_WEEKS + series.overdue_days // 7
        # Only deaths tell how many are immune.
        people = self.population if what == "deaths" else UNLIMITED
        sampling = Sampling(self.samples, self.seed)
        seird = SeirdMember.fitted(series, people, self.seird, self.fit, ahead, sampling)
        target = Weekly(own.daily)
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
                staler = (own.last - lead.last).days
                made = members.following(target, Weekly(lead.daily), usual.delay, staler, ahead)
                chosen.append(Member(f"from {name}", usual.prior, made))
        wider = 1 + WIDER_FOR_TAIL * series.incomplete_days / 7
        if len(chosen) == len(logs):
            wider *= WIDER_ALONE[what]
            if what == "deaths":
                chosen[0] = chosen[0]._replace(prior=SEIRD_ALONE)
        ensemble = combine(target, chosen, SPREADS[what], wider)
        # An error in the last week's count is one in its level, and in its growth too.
        doubt = known.completed[what].recent_shortfall_sd * np.sqrt(np.arange(2, ahead + 2))
        ensemble = replace(ensemble, sd=np.hypot(ensemble.sd, doubt))
        return Forecast(what, known.origin, series, ensemble, seird, expected, sampling)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Of counts as they will be reported: a place that reports on Thursdays goes on doing so."""

    what: str
    origin: pd.Timestamp
    series: Repaired
    ensemble: Ensemble
    seird: SeirdMember
    seird_median: Array  # of each week's count
    sampling: Sampling

    def weekly(self, weeks: int, first_end: int = 7, factor: float = 1.0) -> Array:
        """(weeks, samples). The first week ends `first_end` days after the origin, and R is
        multiplied by `factor` from tomorrow."""
        past = _ended(self.series).daily[-28:]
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
