"""A planner that sees to the end of the year: a short tree, then a learned value."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from covidray.arrays import Array, derive_key, generator
from covidray.city.network import Network
from covidray.control import plans as tree
from covidray.control.evaluation import (
    Outcomes,
    add_up,
    evaluate,
    health_by_day,
    join_samples,
    standard_errors,
)
from covidray.control.objectives import score
from covidray.control.protocol import Decision, Estimate, Observation, Usual, World
from covidray.control.settings import FullSight, RolloutSettings, Surveillance
from covidray.control.values import Values, features, final_features, fit_values
from covidray.epidemic.futures import LANES, Futures, simulate_plans
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.state import State
from covidray.errors import UserError
from covidray.parallel import Executor, split

DOUBT = 2.5  # standard errors behind the leader, within which a plan gets more samples
FULL_OVERLOAD = 0.05  # of capacity. The charge stops growing there, or it would swamp the fit
TRAINING_SAMPLES = 4
EXPLORATION = 0.15  # the chance of a random action in a training week


@dataclass(frozen=True)
class ToYearEnd:
    """The undiscounted cost of a plan's own days, and the value of where it ends."""

    weeks: int
    last_week: int
    values: Values
    overload_weight: float
    needs_census: ClassVar[bool] = True

    def costs(self, rules: Rules, world: World, plans: Array, futures: Futures) -> Array:
        later = self.values.at(self.last_week, final_features(rules, world, futures))
        return plan_costs(rules, plans, futures, self.overload_weight) + later


def plan_costs(rules: Rules, plans: Array, futures: Futures, overload_weight: float) -> Array:
    """The health cost levels off above capacity, so overload is charged for as well."""
    overload = np.clip((futures.beds / rules.size / rules.capacity - 1) / FULL_OVERLOAD, 0, 1)
    days = rules.combine(health_by_day(rules, futures.beds), rules.action_costs[plans].T[:, None])
    days += overload_weight * overload.reshape(days.shape)
    return add_up(add_up(days, 2), 1)


class Rollout(RolloutSettings, Usual):
    """Learns its values before the episodes, on seeds of its own, or reads them from `values`."""

    def check(self, model: Model) -> None:
        actions = len(model.rules.actions)
        if actions > LANES:
            raise UserError(f"policy=rollout takes at most {LANES} actions; there are {actions}.")
        tree.check_tree(actions, self.horizon, self.step(actions), self.samples)
        if self.values:
            Values.load(self.values, model.rules)

    def step(self, actions: int) -> int:
        return actions if self.max_step is None else self.max_step

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: FullSight | Surveillance
    ) -> "Racer":
        if self.values:
            return Racer(self, Values.load(self.values, model.rules))
        scale_sd = sight.scale_sd if isinstance(sight, Surveillance) else 0.0
        key, values = derive_key(seed, "training"), None
        weeks: list[tuple[Array, Array, Array]] = []
        for turn in range(self.rounds):
            episodes = range(turn * self.episodes, (turn + 1) * self.episodes)
            tasks = [
                Training(
                    values, key, scale_sd, self.overload_weight, episodes[part.start : part.stop]
                )
                for part in split(self.episodes, 2 * executor.workers)
            ]
            for played in executor.map(explore, tasks, model.network, model.rules):
                weeks += played
            starts, costs, ends = (np.array(field) for field in zip(*weeks))
            values = fit_values(model.rules, starts, costs, ends, generator(key, turn))
        assert values is not None
        return Racer(self, values)


@dataclass(frozen=True)
class Racer(Usual):
    """Doubles the samples of the plans still in doubt, until they agree on the first action."""

    plans_ahead: ClassVar[bool] = True
    settings: Rollout
    learned: Values

    def save(self, path: Callable[[str], Path]) -> None:
        self.learned.save(path("values.npz"))

    def decide(self, observation: Observation) -> Decision:
        rules, settings = observation.model.rules, self.settings
        actions, weeks = len(rules.actions), min(settings.horizon, rules.weeks - observation.week)
        scoring = ToYearEnd(weeks, observation.week + weeks, self.learned, settings.overload_weight)
        plans = tree.all_plans(actions, weeks, settings.step(actions))
        estimates: dict[int, Estimate] = {}
        outcomes = Outcomes(np.empty((len(plans), 0)), np.empty((len(plans), 0), bool))
        # A tail cannot be judged from a few samples, so only the mean is raced.
        wanted = settings.first_samples if settings.objective == "mean" else settings.samples
        while True:
            more = range(outcomes.costs.shape[1], min(wanted, settings.samples))
            outcomes = join_samples([outcomes, evaluate(observation, scoring, plans, more)])
            scores, errors = score(settings, *outcomes), standard_errors(outcomes.costs)
            for plan in np.argsort(-scores):
                estimates[plans[plan, 0]] = Estimate(scores[plan], errors[plan], False)
            leader = scores.argmin()
            margin = DOUBT * standard_errors(outcomes.costs - outcomes.costs[leader])
            in_doubt = scores - scores[leader] <= margin
            if wanted >= settings.samples or len(set(plans[in_doubt, 0])) == 1:
                return Decision(int(plans[leader, 0]), tuple(estimates[a] for a in range(actions)))
            plans, wanted = plans[in_doubt], 2 * wanted
            outcomes = Outcomes(*(field[in_doubt] for field in outcomes))


class Training(NamedTuple):
    values: Values | None
    key: int
    scale_sd: float
    overload_weight: float
    replicates: range


def explore(network: Network, rules: Rules, task: Training) -> list[tuple[Array, Array, Array]]:
    """Training episodes. Each week every action is sampled; one is then taken."""
    values, key, scale_sd, overload_weight, replicates = task
    count, weeks = len(rules.actions), []
    plans = np.arange(count)[:, None]
    for replicate in replicates:
        rng = generator(key, replicate, "exploration")
        scale = float(np.exp(1.3 * scale_sd * rng.standard_normal()))
        model = Model(network, rules.scaled(scale))
        state, tolerance = State(model, key, replicate), rng.uniform(-1, 1.5)
        for week in range(rules.weeks):
            world, counts = World(state.snapshot(), scale), state.counts
            keys = rng.integers(2**63, size=TRAINING_SAMPLES)
            futures = simulate_plans(model, world.snapshot, plans, keys, 1, census=True)
            costs = plan_costs(rules, plans, futures, overload_weight)
            ends = final_features(rules, world, futures)
            weeks.append((features(rules, np.array(counts[:4]), scale), costs, ends))
            if values is None:
                load = (counts.exposed + counts.infectious + 1) / rules.size / rules.capacity / 10
                action = (0.4 + 0.25 * (np.log(load) - tolerance)) * (count - 1)
            else:
                action = (costs + values.at(week + 1, ends)).mean(axis=0).argmin()
            if rng.random() < EXPLORATION:
                action += rng.uniform(-0.6, 0.6) * count
            state.step(int(np.clip(np.rint(action), 0, count - 1)))
    return weeks
