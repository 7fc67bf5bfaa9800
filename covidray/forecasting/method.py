"""How forecasts are made: the members are fitted once to a file, and asked of each place."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from covidray.compartments.settings import Fit, Seird
from covidray.forecasting.ensemble import EnsembleForecast, Member, combine_members
from covidray.forecasting.fitted import FITTED, Constants
from covidray.forecasting.forecast import Forecast
from covidray.forecasting.inputs import Inputs
from covidray.forecasting.local.forecaster import LocalModels
from covidray.forecasting.local.seird import Sampling, SeirdMember
from covidray.forecasting.logistic_wave import UncheckedWave
from covidray.forecasting.past import FINAL_COUNTS, past_counts, weeks_of, with_earlier
from covidray.forecasting.pooled.forecaster import PooledRegression
from covidray.forecasting.protocol import Origin, PastCounts
from covidray.inference.delays import Delays
from covidray.inference.reporting.corrections import Reporting
from covidray.tables.panel.panel import Panel

# Every forecast runs this far, for the peak. So asking for fewer weeks changes none of them.
WEEKS = 16
SPARE_WEEKS = 3  # for series that end before the day of the forecast
UNLIMITED = 1e12  # people, where immunity is left out
LOCAL, POOLED, WAVE = "local", "pooled", "unchecked"
BUILT_IN = (LOCAL, POOLED, WAVE)


@dataclass(frozen=True, eq=False)
class Method:
    """All that is the same on every day and in every place."""

    target: str
    samples: int
    seed: int = 0
    fit: Fit = Fit()
    seird: Seird | None = None  # if its rates are those of the disease
    delays: Delays | None = None
    reporting: Reporting = FINAL_COUNTS
    older: Sequence[Panel] = ()
    weights: Mapping[str, float] = field(default_factory=dict)  # factors, for the built-in members
    added: Sequence[Member] = ()  # the user's own, for the target
    constants: Constants = FITTED

    def inputs(self, counts: Panel) -> Inputs:
        return Inputs.of(counts, self.target, self.fit.since, self.reporting)

    def seird_of(
        self, known: Inputs, what: str, weeks: int, population: float | None
    ) -> SeirdMember | None:
        if self.seird is None or what != "deaths":
            return None
        people = population if population and what == self.target else UNLIMITED
        sampling = Sampling(self.samples, self.seed)
        return SeirdMember.fitted(known.flows[what], people, self.seird, self.fit, weeks, sampling)

    def fitted(self, known: Panel) -> "Ensemble":
        """Return the ensemble fitted to every place of `known`, on the day of the forecast."""
        past = past_counts(known, self.target, self.older, self.fit.since, self.reporting)
        return self.fitted_to(past)

    def fitted_to(self, past: PastCounts) -> "Ensemble":
        constants, places = self.constants.targets[past.target], max(past.weekly.shape[1], 1)
        shares = constants.pooled_share, constants.pooled_share_of_many
        share = float(np.interp(np.log(places), (0, np.log(FITTED.ensemble.many_places)), shares))
        members = [
            Member(POOLED, PooledRegression(constants.pooled), share * self.weights.get(POOLED, 1)),
            Member(WAVE, UncheckedWave(), self.weights.get(WAVE, 1)),
            # Copies, so that a backtest's later day leaves nothing behind for an earlier one.
            *(copy.deepcopy(self.added) if past.target == self.target else ()),
        ]
        members = [member for member in members if member.weight and not past.weekly.empty]
        for member in members:
            member.forecaster.fit(replace(past, weekly=past.weekly.copy()))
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
        """Return a place's forecast of the target; or of another series, learned from it alone."""
        method, what = self.method, what or self.past.target
        daily = known.for_target(what)
        own = weeks_of(daily[what])
        if what != self.past.target:
            alone = method.fitted_to(PastCounts(what, own.to_frame(place), {place: daily}))
            return alone.forecast(known, place, population)
        series = known.flows[what]
        weeks = WEEKS + SPARE_WEEKS + series.overdue_days // 7
        seird = method.seird_of(known, what, weeks, population)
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
        return Forecast(known.origin, series, origin, self.combine_members(origin, seird), seird)

    def combine_members(self, origin: Origin, seird: SeirdMember | None = None) -> EnsembleForecast:
        constants = self.method.constants.targets[origin.target].local
        local = Member(LOCAL, LocalModels(constants, seird), self.local_weight)
        return combine_members([local, *self.members], origin)
