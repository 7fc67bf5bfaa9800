"""How forecasts are made: the members are fitted once to a file, and asked of each place."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covidray.compartments.settings import Fit, Seird
from covidray.estimation.observing import Delays
from covidray.forecasting.ensemble import Member, combined
from covidray.forecasting.forecast import Forecast
from covidray.forecasting.inputs import Inputs
from covidray.forecasting.local.forecaster import LocalModels
from covidray.forecasting.local.seird import Sampling, SeirdMember
from covidray.forecasting.past import past_counts, weeks_of, with_earlier
from covidray.forecasting.pooled.forecaster import PooledRegression
from covidray.forecasting.protocol import Origin, PastCounts
from covidray.forecasting.wave import UncheckedWave
from covidray.tables.panel.panel import Panel

# Every forecast runs this far, for the peak. So asking for fewer weeks changes none of them.
WEEKS = 16
SPARE_WEEKS = 3  # for series that end before the day of the forecast
UNLIMITED = 1e12  # people, where immunity is left out
LOCAL, POOLED, WAVE = "local", "pooled", "unchecked"
BUILT_IN = (LOCAL, POOLED, WAVE)
# The pooled regression's share of the weight, by the number of places that it has learned from.
PLACES, POOLED_SHARES = (1, 4, 12), (0.5, 0.7, 0.85)


@dataclass(frozen=True, eq=False)
class Method:
    """All that is the same on every day and in every place."""

    target: str
    samples: int
    seed: int = 0
    fit: Fit = Fit()
    seird: Seird | None = None  # if its rates are those of the disease
    delays: Delays | None = None
    holidays: str | None = None
    older: Sequence[Panel] = ()
    weights: Mapping[str, float] = field(default_factory=dict)  # factors, for the built-in members
    added: Sequence[Member] = ()  # the user's own, for the target

    def inputs(self, counts: Panel) -> Inputs:
        return Inputs.of(counts, self.target, self.fit.since, self.holidays)

    def fitted(self, known: Panel) -> "Ensemble":
        """`known` has every place, as it was known on the day of the forecast."""
        past = past_counts(known, self.target, self.older, self.fit.since, self.holidays)
        return self.fitted_to(past)

    def fitted_to(self, past: PastCounts) -> "Ensemble":
        share = float(np.interp(past.weekly.shape[1], PLACES, POOLED_SHARES))
        members = [
            Member(POOLED, PooledRegression(), share * self.weights.get(POOLED, 1)),
            Member(WAVE, UncheckedWave(), self.weights.get(WAVE, 1)),
            # Copies, so that a backtest's later day leaves nothing behind for an earlier one.
            *(copy.deepcopy(self.added) if past.target == self.target else ()),
        ]
        members = [member for member in members if member.weight and not past.weekly.empty]
        for member in members:
            member.forecaster.fit(PastCounts(past.target, past.weekly.copy()))
        return Ensemble(self, past, members, (1 - share) * self.weights.get(LOCAL, 1))


@dataclass(frozen=True, eq=False)
class Ensemble:
    method: Method
    past: PastCounts
    members: Sequence[Member]  # but for the local ones, which are made for each place
    local_weight: float

    def forecast(
        self, known: Inputs, place: str, population: float | None = None, what: str | None = None
    ) -> Forecast:
        """Of the target, or of another of the place's series, which is learned from alone."""
        method, what = self.method, what or self.past.target
        daily = known.for_target(what)
        own = weeks_of(daily[what])
        if what != self.past.target:
            alone = method.fitted_to(PastCounts(what, pd.DataFrame({place: own})))
            return alone.forecast(known, place, population)
        series = known.flows[what]
        weeks = WEEKS + SPARE_WEEKS + series.overdue_days // 7
        seird = None
        if method.seird and what == "deaths":
            people = population if population and what == method.target else UNLIMITED
            sampling = Sampling(method.samples, method.seed)
            seird = SeirdMember.fitted(series, people, method.seird, method.fit, weeks, sampling)
        weekly = with_earlier(own, self.past, place)
        origin = Origin(
            place,
            what,
            weekly,
            weeks,
            method.samples,
            method.seed,
            population,
            daily,
            method.delays,
        )
        local = Member(LOCAL, LocalModels(seird), self.local_weight)
        return Forecast(
            known.origin, series, origin, combined([local, *self.members], origin), seird
        )
