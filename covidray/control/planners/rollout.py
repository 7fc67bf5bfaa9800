"""A planner that sees to the end of the year: a short tree, then a learned value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from covidray.base.errors import UserError
from covidray.base.parallel import Executor, split
from covidray.control.planners import plans as tree
from covidray.control.planners.evaluation import PlanCosts, evaluate, join_samples, standard_errors
from covidray.control.planners.objectives import load_at_risk, score
from covidray.control.planners.spillovers import export_prices, spillover
from covidray.control.planners.stage_cost import StageCost
from covidray.control.planners.training import Trainer
from covidray.control.planners.trials import Trials, play_trials
from covidray.control.planners.value_function import ValueFunction, final_features
from covidray.control.protocol import BasePolicy, Decision, Estimate, Observation
from covidray.control.settings import FullObservation, RolloutSettings, Surveillance
from covidray.epidemic.futures import Futures
from covidray.epidemic.kernel.buffers import LANES
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import World
from covidray.numerics.arrays import Array, derive_key
from covidray.regions.model import RegionalModel, by_region

RACING_MARGIN = 2.5  # standard errors behind the leader, within which a plan gets more samples
# The search for the safe load.
FIRST_SAFE_LOAD = 0.6
SAFE_LOADS = 0.03, 1.2  # where it may go
NEAR_ENOUGH = 0.9  # a load at risk between this and 1 ends it
AIMED_LOAD = 0.96  # inside that range
CORRECTIONS = 0.7, 1.3  # the bounds of one step, as the trial episodes are few
OVERSHOOT = 1.5  # a power on that step: peaks move less than the safe load does
MAX_TRIALS = 5
TILTS, TRIAL_SAMPLES = (0, 1 / 3, 1), 12  # the first in weeks of the dearest action
MIN_TRIAL_EPISODES = 8  # for the spread of their peaks
LOAD_IF_NONE = 0.1  # stands in for a load of 0, and gives the largest correction


@dataclass(frozen=True)
class ToYearEnd:
    """The undiscounted cost of a plan's own days, and the value of where it ends."""

    weeks: int
    last_week: int
    values: ValueFunction
    stage_cost: StageCost
    needs_census: ClassVar[bool] = True

    def costs(self, rules: Rules, world: World, plans: Array, futures: Futures) -> Array:
        later = self.values.at(self.last_week, final_features(rules, world, futures))
        own = self.stage_cost.costs(rules, plans, futures) + later
        return own + spillover(rules, world, plans, futures)


class Rollout(RolloutSettings, BasePolicy):
    """Lookahead that ends in a value function, learned by fitted value iteration.

    It is trained before the episodes, on seeds of its own, or reads the function from `values`.
    """

    def check(self, model: Model) -> None:
        actions = len(model.rules.actions)
        if actions > LANES:
            raise UserError(f"policy=rollout takes at most {LANES} actions; there are {actions}.")
        tree.check_tree(actions, self.horizon, self.step(actions), self.samples)
        self.check_objective(model.rules.settings)
        if self.values:
            ValueFunction.load(self.values, model, self.is_capped)

    def step(self, actions: int) -> int:
        return actions if self.max_step is None else self.max_step

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: FullObservation | Surveillance
    ) -> "RacingPlanner":
        if self.values:
            return RacingPlanner(self, ValueFunction.load(self.values, model, self.is_capped))
        scale_sd = sight.scale_sd if isinstance(sight, Surveillance) else 0.0
        trainer = Trainer(model, derive_key(seed, "training"), scale_sd, executor)
        stage_cost = StageCost(self.overload_weight, FIRST_SAFE_LOAD if self.is_capped else None)
        for _ in range(self.rounds):
            racer = RacingPlanner(self, trainer.learn(stage_cost, self.episodes))
        if self.is_capped:
            return self._within_cap(racer, trainer, sight)
        return self._best_tilt(racer, trainer) if by_region(model) else racer

    def _best_tilt(self, racer: "RacingPlanner", trainer: Trainer) -> "RacingPlanner":
        """Return the planner with the slope of value that does best for the country.

        Regions that each improve their own plan can settle where all have many cases, though all
        would gain with few. So values that are steeper in the cases are tried on the whole.
        """
        model, regional = trainer.model, by_region(trainer.model)
        assert regional
        dearest_week = model.rules.period * model.rules.action_costs[-1] / model.rules.cost_unit
        tilted = [racer.learned.with_case_slope(tilt * dearest_week) for tilt in TILTS]
        samples = min(self.samples, TRIAL_SAMPLES)
        quick = self.model_copy(update={"horizon": 1, "samples": samples, "first_samples": samples})
        trials = Trials(
            self, model, FullObservation(), derive_key(trainer.key, "tilt"), trainer.executor
        )
        episodes = range(max(self.episodes // (2 * len(regional.regions)), 2))
        scores = trials.scores([RacingPlanner(quick, values) for values in tilted], episodes)
        return RacingPlanner(self, tilted[int(scores.argmin())])

    def _within_cap(
        self, racer: "RacingPlanner", trainer: Trainer, sight: FullObservation | Surveillance
    ) -> "RacingPlanner":
        """Return the planner with the highest safe load at which trial episodes meet the cap."""
        if isinstance(sight, Surveillance):  # the planner is not told how wrong its model is
            sight = sight.model_copy(update={"true_scale": 1.0})
        quick = self.model_copy(update={"samples": min(self.samples, self.first_samples)})
        model, safe = trainer.model, []
        for trial in range(MAX_TRIALS):
            key = derive_key(trainer.key, "cap", trial)
            parts = split(max(self.episodes // 2, MIN_TRIAL_EPISODES), 2 * trainer.executor.workers)
            tasks = [(RacingPlanner(quick, racer.learned), sight, key, part) for part in parts]
            done = play_trials(model, tasks, trainer.executor)
            peaks = np.array([metrics["peak_load"] for part in done for metrics in part])
            at_risk = float(load_at_risk(peaks, self.max_chance))
            tried = racer.stage_cost.safe_load
            assert tried
            if at_risk <= 1:
                safe.append(racer)
            correction = np.clip(AIMED_LOAD / (at_risk or LOAD_IF_NONE), *CORRECTIONS) ** OVERSHOOT
            moved = float(np.clip(tried * correction, *SAFE_LOADS))
            if NEAR_ENOUGH <= at_risk <= 1 or moved == tried:
                break
            stage_cost = replace(racer.stage_cost, safe_load=moved)
            trainer.refit(stage_cost)
            racer = RacingPlanner(self, trainer.learn(stage_cost, max(self.episodes // 2, 1)))
        return max(safe, key=lambda each: each.stage_cost.safe_load or 0, default=racer)


@dataclass(frozen=True)
class RacingPlanner(BasePolicy):
    """Races the plans: those that may still win get twice the samples, until they agree."""

    plans_ahead: ClassVar[bool] = True
    settings: Rollout
    learned: ValueFunction

    @property
    def stage_cost(self) -> StageCost:
        return StageCost(self.settings.overload_weight, float(self.learned.safe_load) or None)

    def save(self, path: Callable[[str], Path]) -> None:
        self.learned.save(path("values.npz"))

    def export_prices(
        self, model: RegionalModel, worlds: Sequence[World], actions: Array, week: int
    ) -> Array:
        return export_prices(model, self.learned, worlds, actions, week)

    def decide(self, observation: Observation) -> Decision:
        rules, settings = observation.model.rules, self.settings
        actions = len(rules.actions)
        weeks = min(settings.horizon, rules.weeks - observation.week)
        scoring = ToYearEnd(weeks, observation.week + weeks, self.learned, self.stage_cost)
        plans = tree.all_plans(actions, weeks, settings.step(actions))
        estimates: dict[int, Estimate] = {}
        outcomes = PlanCosts(np.empty((len(plans), 0)), np.empty((len(plans), 0), bool))
        # A tail cannot be estimated from a few samples, so only the mean is raced.
        races, unit = settings.objective in ("mean", "overflow"), rules.cost_unit
        wanted = settings.first_samples if races else settings.samples
        while True:
            more = range(outcomes.costs.shape[1], min(wanted, settings.samples))
            outcomes = join_samples([outcomes, evaluate(observation, scoring, plans, more)])
            scores = score(settings, *outcomes)
            errors = standard_errors(outcomes.costs)
            for plan in np.argsort(-scores):
                estimates[plans[plan, 0]] = Estimate(
                    scores[plan] * unit, errors[plan] * unit, False
                )
            leader = scores.argmin()
            margin = RACING_MARGIN * standard_errors(outcomes.costs - outcomes.costs[leader])
            may_win = scores - scores[leader] <= margin
            if wanted >= settings.samples or len(set(plans[may_win, 0])) == 1:
                return Decision(int(plans[leader, 0]), tuple(estimates[a] for a in range(actions)))
            plans, wanted = plans[may_win], 2 * wanted
            outcomes = PlanCosts(*(field[may_win] for field in outcomes))
