"""Advice from the counts as they were reported, and from what is known of the actions taken.

`Adviser.advise` is the one way to it: for the command, its backtest and the benchmarks.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from covidray.advice.assumptions import Steps, assumptions_of, without_other_patients
from covidray.advice.beds import Beds
from covidray.advice.choice import Choice, choose, days_needed
from covidray.advice.effects import EffectTable, effects_of, measurement_for
from covidray.advice.expected import BedForecast, expected_beds
from covidray.advice.history import ActionHistory, Change
from covidray.advice.options import HELD_DAYS, Options
from covidray.advice.settings import Advice
from covidray.advice.situation import Situation
from covidray.base.errors import UserError
from covidray.calibration.case_mix import delays_for
from covidray.epidemic.model import Model
from covidray.inference.delays import Record
from covidray.inference.renewal.model import WINDOW, has_counts
from covidray.inference.renewal.posterior import fit_renewal
from covidray.inference.renewal.predictive import PosteriorPredictive
from covidray.inference.reporting.corrections import CorrectedCounts, Reporting, correct_counts
from covidray.numerics.arrays import Array, generator

DEFAULT_INFECTED = 0.001  # of the people
IMMUNE_STEPS = 5
# Bands and small chances need more draws than a choice among plans does, and cost less.
DRAWS_FOR_BANDS, MAX_DRAWS, MIN_FOR_PLANS = 1000, 5000, 100
LEAST_INFECTED = 1e-6  # of the people, so that limited tests always have cases to find


@dataclass(frozen=True, eq=False)
class Analysis:
    """One piece of advice. Its dearer parts are worked out when they are first asked for."""

    situation: Situation
    reports: CorrectedCounts
    record: Record  # that was fitted
    options: Options

    @property
    def predictive(self) -> PosteriorPredictive:
        return self.options.predictive

    @cached_property
    def for_plans(self) -> Options:
        """The options with fewer draws."""
        return self.options.with_draws(max(self.options.advice.samples, MIN_FOR_PLANS))

    @cached_property
    def choice(self) -> Choice:
        return choose(self.for_plans, for_risks=self.options)

    @property
    def as_now(self) -> Array:
        """This disease's patients if contacts stay as they are: (draws, days)."""
        return self.options.held.paths.beds[:, self.situation.current]

    @cached_property
    def expected(self) -> BedForecast:
        """Those patients with the reactions of people and governments. The choice never uses it."""
        least = self.options.held.paths.beds[:, self.options.strictest]
        return expected_beds(self.record, self.predictive, self.as_now, least)


@dataclass
class Adviser:
    model: Model
    advice: Advice
    seed: int = 0
    # Advisers whose models differ only in their people and beds can share these.
    measured: dict[tuple[float | None, ...], EffectTable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.delays = delays_for(self.model)

    def advise(self, situation: Situation) -> Analysis:
        """Return the advice: correct the counts, fit the renewal model, and project each action."""
        situation = _with_action_at_last_count(situation)
        rules, advice = self.model.rules, self.advice
        reports = correct_counts(situation.counts, Reporting("observed", situation.holidays))
        record = without_other_patients(reports.record, situation)
        if not has_counts(record):
            raise UserError(
                f"The last {WINDOW} days have no count of beds, admissions, cases or deaths. A "
                "signal such as wastewater shows the trend, but advice also needs the level."
            )
        usual = self.effects().at_scale(0).log_r
        order = np.argsort(-usual, kind="stable")
        steps = Steps.between(usual, order)
        given = assumptions_of(situation, rules.settings, advice, self.delays, steps)
        days = situation.pending_days + max(days_needed(advice, rules.period), HELD_DAYS)
        draws = min(max(advice.samples, DRAWS_FOR_BANDS), MAX_DRAWS)
        rng = generator(self.seed, "outlook")
        predictive = PosteriorPredictive.of(fit_renewal(record, given), record, draws, days, rng)

        dates = pd.date_range(situation.last, situation.today)
        at_last_count, *pending = situation.history.by_day(dates).tolist()
        effects = self._effects_today(predictive)
        effect = effects.where(at_last_count, float(np.median(np.log(predictive.r_now))))
        # Strengths that past changes have shown are factors on the steps that were fitted.
        if not situation.history.changed_since(situation.last - pd.Timedelta(days=WINDOW)):
            steps = Steps.between(effect.log_r, order)
        log_r = steps.log_r(predictive.draws.strengths)
        shifts = log_r - log_r[:, [at_last_count]]
        beds = Beds.of(situation, rules, days)
        options = Options(
            self.model, advice, predictive, effect, shifts, tuple(pending), situation.current, beds
        )
        return Analysis(situation, reports, record, options)

    def effects(self, infected: float = DEFAULT_INFECTED, immune: float = 0.0) -> EffectTable:
        """Return each action's effect on Rt, which is kept for each `rounded_state`."""
        settings = self.model.rules.settings
        testing = settings.interventions.testing
        is_limited = testing and testing.per_day  # only then does the number of tests matter
        state = rounded_state(infected if is_limited else DEFAULT_INFECTED, immune)
        key = *state, settings.city.population if is_limited else None
        if key not in self.measured:
            measurement = measurement_for(self.model, self.delays, *state, self.seed)
            self.measured[key] = effects_of(measurement)
        return self.measured[key]

    def _effects_today(self, predictive: PosteriorPredictive) -> EffectTable:
        """Return the effects among those known to be immune. An inferred share would mislead."""
        people = predictive.given.people
        infected = max(np.median(predictive.infected_now) / people.population, LEAST_INFECTED)
        immune = people.immune
        if immune is None:
            of_late = np.median(predictive.draws.infections.sum(axis=1)) / people.population
            not_immune = predictive.posterior.model.susceptibles.share_not_immune - of_late
            immune = 1 - max(not_immune, people.open_at_first / 2)
        return self.effects(infected, immune)


def rounded_state(infected: float, immune: float) -> tuple[float, float]:
    """Return the share infected to the nearest doubling, and the share immune to a fifth."""
    return 2.0 ** round(np.log2(infected)), round(IMMUNE_STEPS * immune) / IMMUNE_STEPS


def _with_action_at_last_count(situation: Situation) -> Situation:
    """Return the situation with an action for the days of the counts.

    If the first known action began after the counts end, they were made under another. That is
    taken to be no restriction, or the mildest one if the restrictions have just ended.
    """
    history = situation.history
    if history.beginning != "began" or history.first.day <= situation.last:
        return situation
    before = Change(situation.last, 0 if history.first.action else 1)
    return replace(situation, history=ActionHistory((before, *history.changes), "assumed"))
