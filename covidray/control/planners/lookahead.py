"""The thesis's planner, by branch and bound. It chooses what trying every plan would choose."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covidray.base.parallel import Executor
from covidray.control.planners import plans as tree
from covidray.control.planners.evaluation import add_up, evaluate, health_by_day, standard_errors
from covidray.control.planners.objectives import score
from covidray.control.planners.rollout import Rollout
from covidray.control.protocol import BasePolicy, Decider, Decision, Estimate, Observation
from covidray.control.settings import LookaheadSettings, Objective, ObservationModel
from covidray.epidemic.futures import Futures
from covidray.epidemic.kernel.buffers import LANES
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import World
from covidray.numerics.arrays import Array

ROUNDING = 1 + 1e-9  # a bound and a score sum in different orders
UNTOLD_WEEKS, FEW_STARTS = 2, 3
FEW_PLANS = LANES // 4  # they are extended unsampled, as a few lanes cost as much as many


@dataclass(frozen=True)
class DiscountedWeeks:
    weeks: int
    discount: float
    step: int
    by_day: bool
    needs_census: ClassVar[bool] = False

    def costs(self, rules: Rules, world: World, plans: Array, futures: Futures) -> Array:
        """Return the cost of each plan; for the start of one, a bound on all that begin with it."""
        health = health_by_day(rules, futures.beds)
        actions = rules.action_costs[tree.cheapest_completion(plans, self.weeks, self.step)].T
        if self.by_day:
            weekly = add_up(rules.combine(health, actions[:, None]), 2)
        else:
            weekly = rules.combine(add_up(health, 2), rules.period * actions)
        return add_up(weekly * self.discount ** np.arange(self.weeks)[:, None], 1)

    def action_bound(self, rules: Rules, plans: Array) -> Array:
        """Return a lower bound on each plan's cost: that of its actions alone."""
        actions = rules.action_costs[tree.cheapest_completion(plans, self.weeks, self.step)]
        return rules.period * (actions * self.discount ** np.arange(self.weeks)).sum(axis=1)


def horizon_warnings(rules: Rules, horizon: int, block: str) -> list[str]:
    """Return a warning if plans end before an infection could reach a bed."""
    graph = rules.graph
    days = [d for d, bed in zip(graph.shortest(graph.mean_days), graph.beds) if bed]
    if not days or horizon * rules.period >= min(days):
        return []
    return [
        f"{block}.horizon={horizon} with episode.period={rules.period} looks "
        f"{horizon * rules.period} days ahead, but an infection takes about {min(days):.0f} to "
        "reach a bed. The planner will not see what its actions do, and may do worse than nothing. "
        "Lengthen either to about four weeks in all, or use policy=rollout."
    ]


class Lookahead(LookaheadSettings, BasePolicy):
    """Receding-horizon control: each week, the first action of the best plan (Thomaz 2020)."""

    plans_ahead: ClassVar[bool] = True

    def check(self, model: Model) -> None:
        tree.check_tree(len(model.rules.actions), self.horizon, self.max_step, self.samples)
        self.check_objective(model.rules.settings)

    def cautions(self, model: Model) -> list[str]:
        return [] if self._learns(model) else horizon_warnings(model.rules, self.horizon, "policy")

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: ObservationModel
    ) -> Decider:
        if not self._learns(model):
            return self
        shared = self.model_dump(
            include={*Objective.model_fields, "horizon", "samples", "max_step"}
        )
        return Rollout(**shared).prepare(model, seed, executor, sight)

    def decide(self, observation: Observation) -> int | str | Decision:
        if self._learns(observation.model):
            return super().decide(observation)
        return _Search(self, observation).run()

    def _learns(self, model: Model) -> bool:
        """Return whether the tree ends in rollout's learned value, as it does with money or a cap.

        Most of what a week does to lives and beds comes after any horizon that can be searched.
        """
        return self.is_capped or model.rules.money is not None


class _Search:
    def __init__(self, policy: Lookahead, observation: Observation) -> None:
        self.policy, self.observation, self.rules = policy, observation, observation.model.rules
        self.actions = len(self.rules.actions)
        self.scoring = DiscountedWeeks(
            policy.horizon, policy.discount, policy.max_step, policy.week_score == "daily"
        )
        # For each first action: its best whole plan so far, and the least bound among the pruned.
        self.best = np.full(self.actions, np.inf)
        self.error = np.full(self.actions, np.nan)
        self.pruned = np.full(self.actions, np.inf)
        self.tried: set[bytes] = set()
        # A plan's start fixes most of its beds, so starts are scored first, and the costly futures
        # of mild plans are never run. The thesis's model keeps its search, and so its estimates.
        has_stages = self.rules.settings.disease.stages is not None
        self.starts_tell = has_stages and not self.rules.beds_are_limited

    def run(self) -> Decision:
        horizon, step = self.policy.horizon, self.policy.max_step
        if not self.policy.prune:
            self._try(tree.all_plans(self.actions, horizon, step))
            return self._decision()
        depth = max(horizon - UNTOLD_WEEKS, 1) if self.starts_tell else horizon
        while depth > 1 and tree.count_plans(self.actions, depth, step) > 2 * LANES:
            depth -= 1
        plans = tree.all_plans(self.actions, depth, step)
        bounds = self.scoring.action_bound(self.rules, plans)
        while plans.shape[1] < horizon:
            bounds = self._sample(plans)[0]
            self._try(self._likely_winners(plans, bounds))
            plans, bounds = self._prune(plans, bounds)
            plans, bounds = self._extend(plans, bounds)
            while self.starts_tell and plans.shape[1] < horizon and len(plans) <= FEW_PLANS:
                plans, bounds = self._extend(plans, bounds)
        if self.starts_tell:
            untried = np.array([plan.tobytes() not in self.tried for plan in plans], bool)
            plans, bounds = plans[untried], bounds[untried]
        # The most promising first, as their scores prune the rest.
        first = np.zeros(len(plans), bool)
        first[np.argsort(bounds, kind="stable")[:LANES]] = True
        self._try(plans[first])
        self._try(self._prune(plans[~first], bounds[~first])[0])
        return self._decision()

    def _extend(self, plans: Array, bounds: Array) -> tuple[Array, Array]:
        plans, parent = tree.extend(plans, self.actions, self.policy.max_step)
        least = self.scoring.action_bound(self.rules, plans)
        return self._prune(plans, np.maximum(bounds[parent], least))

    def _sample(self, plans: Array) -> tuple[Array, Array]:
        outcomes = evaluate(self.observation, self.scoring, plans, range(self.policy.samples))
        return score(self.policy, *outcomes), standard_errors(outcomes.costs)

    def _try(self, plans: Array) -> None:
        self.tried.update(plan.tobytes() for plan in plans)
        if len(plans):
            for action, value, error in zip(plans[:, 0], *self._sample(plans)):
                if value < self.best[action]:
                    self.best[action], self.error[action] = value, error

    def _likely_winners(self, starts: Array, bounds: Array) -> Array:
        """Return the best starts, held to the horizon and eased at its end; or a few, in full."""
        horizon, step = self.policy.horizon, self.policy.max_step
        chosen = starts[np.argsort(bounds, kind="stable")[: LANES // 2]]
        if self.starts_tell:
            chosen = chosen[:FEW_STARTS]
            while chosen.shape[1] < horizon:
                chosen = tree.extend(chosen, self.actions, step)[0]
            return chosen[:LANES]
        held = np.pad(chosen, ((0, 0), (0, horizon - starts.shape[1])), mode="edge")
        eased = [
            tree.cheapest_completion(
                held[:, : max(horizon - weeks, starts.shape[1])], horizon, step
            )
            for weeks in (1, 2)
        ]
        return np.unique(np.concatenate(eased), axis=0)

    def _prune(self, plans: Array, bounds: Array) -> tuple[Array, Array]:
        hopeless = bounds > self.best.min() * ROUNDING
        np.minimum.at(self.pruned, plans[hopeless, 0], bounds[hopeless])
        return plans[~hopeless], bounds[~hopeless]

    def _decision(self) -> Decision:
        estimates = tuple(
            Estimate(float(bound), np.nan, True)
            if bound < best
            else Estimate(float(best), float(error), False)
            for best, error, bound in zip(self.best, self.error, self.pruned)
        )
        return Decision(int(self.best.argmin()), estimates)
