"""One episode under a policy. All that the policy learns passes through `observe`."""

import copy
import warnings
from dataclasses import replace

import numpy as np

from covidray.base.parallel import IN_PROCESS, Executor
from covidray.city.network import Network
from covidray.control.belief_updates import BeliefUpdater
from covidray.control.protocol import (
    Decider,
    Decision,
    Estimate,
    Indicators,
    Observation,
    Policy,
    Reports,
    as_policy,
)
from covidray.control.settings import FullObservation, Surveillance
from covidray.disease.graph import BEDS
from covidray.epidemic.kernel.buffers import FIRST_ARROW
from covidray.epidemic.measuring.metrics import EpisodeCosts, account, episode_metrics
from covidray.epidemic.measuring.outcomes import Outcomes, outcomes_of
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import World
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.parameters import true_model, true_values, with_unknowns
from covidray.numerics.arrays import Array, derive_key, generator
from covidray.regions.model import RegionalModel


class Episode:
    """One epidemic, with the actions taken in it so far."""

    def __init__(
        self,
        model: Model,
        seed: int = 0,
        replicate: int = 0,
        sight: FullObservation | Surveillance | None = None,
        recording: bool = False,
        told: str | None = None,
        stream_seed: int | None = None,
    ) -> None:
        """`told` is an unknown key whose true value a planner is given. `stream_seed` takes the
        place of `seed` for all but the unknown keys.
        """
        stream_seed = seed if stream_seed is None else stream_seed
        self.model, self._name = model, (stream_seed, replicate)
        self.surveillance = sight if isinstance(sight, Surveillance) else None
        truth = true_model(model, seed, replicate)
        self.unknowns = model.rules.unknowns if model.rules.learns else None  # to a planner
        if self.unknowns and told:
            value = true_values(self.unknowns, seed, replicate)[told]
            self.unknowns = self.unknowns.given(told, value)
        if self.surveillance:
            truth = Model(model.network, truth.rules.scaled(self.surveillance.true_scale))
        self.state = State(truth, stream_seed, replicate, recording=recording)
        self.actions: list[int] = []
        self.estimates: dict[int, tuple[Estimate, ...]] = {}
        self._positives: list[int] = []

    @property
    def over(self) -> bool:
        return len(self.actions) >= self.model.rules.weeks

    @property
    def counts(self) -> Array:
        """Evening counts, (days, 5): susceptible, exposed, infectious, in hospital, removed."""
        return self.state.history()

    def account(self, outcomes: Outcomes | None = None) -> EpisodeCosts:
        """Return the cost of each day so far, and the parts of their sum."""
        return account(self.state, np.array(self.actions), outcomes)

    def metrics(self) -> dict[str, float]:
        """Return the episode's figures, as in a row of replicates.csv."""
        outcomes = outcomes_of(self.state)
        return self.metrics_from(outcomes, self.account(outcomes))

    def metrics_from(self, outcomes: Outcomes, costs: EpisodeCosts) -> dict[str, float]:
        actions = np.array(self.actions)
        rules = self.state.model.rules
        return episode_metrics(rules, self.counts, actions, outcomes, costs.figures)

    def observe(self, people: bool = True, executor: Executor = IN_PROCESS) -> Observation:
        """Return what a policy may see this week. `people` asks for the snapshot too."""
        week, counts, reports = len(self.actions), None, None
        worlds: tuple[World, ...] = ()
        if self.surveillance:
            arrived = max(self.state.day - self.surveillance.delay, 0)
            # A copy: a view would keep the later days within reach.
            reports = Reports(self.counts[:arrived, BEDS].copy(), tuple(self._positives))
            beds = int(reports.beds[-1]) if arrived else 0
        else:
            counts = self.state.counts
            beds = counts.hospitalized
            worlds = (World(self.state.snapshot()),) if people else ()
        return Observation(
            week=week,
            hospitalized=beds / self.model.rules.size,
            counts=counts,
            worlds=worlds,
            reports=reports,
            actions=tuple(self.actions),
            model=self.model,
            key=derive_key(*self._name, "policy", week),
            executor=executor,
        )

    def observe_for(self, policy: Policy, executor: Executor = IN_PROCESS) -> Observation:
        seen = self.observe(policy.sees_people, executor)
        return replace(seen, indicators=self._indicators()) if policy.sees_indicators else seen

    def belief_for(self, policy: Policy) -> BeliefUpdater | None:
        """Return a particle filter, if the policy wants what it cannot see."""
        lacks_state = self.surveillance and (policy.sees_people or policy.sees_counts)
        if lacks_state or self.unknowns and policy.sees_people:
            return BeliefUpdater(self.surveillance, self.unknowns)
        return None

    def act(self, choice: int | str | Decision) -> None:
        action, weeks = self.note(choice)
        for held in self.stretches(weeks):
            self.state.step(action, held * self.model.rules.period)
            self.has_held(action, held)

    def note(self, choice: int | str | Decision) -> tuple[int, int]:
        """Keep its estimates, and return its action and for how many weeks that is held."""
        rules = self.model.rules
        decision = choice if isinstance(choice, Decision) else Decision(choice)
        action = rules.action_index(decision.action, "The policy's answer")
        if decision.estimates:
            self.estimates[len(self.actions)] = decision.estimates
        return action, min(max(decision.weeks, 1), rules.weeks - len(self.actions))

    def stretches(self, weeks: int) -> list[int]:
        """Return the lengths, in weeks, that may be run at a time."""
        return [1] * weeks if self._is_testing else [weeks]

    def has_held(self, action: int, weeks: int) -> None:
        self.actions += [action] * weeks
        if self._is_testing:
            self._test()

    @property
    def _is_testing(self) -> bool:
        return self.surveillance is not None and self.surveillance.tests > 0

    def _indicators(self) -> Indicators:
        rules = self.model.rules
        arrived = self.state.day - (self.surveillance.delay if self.surveillance else 0)
        if arrived <= 0:
            return Indicators(0.0, 0.0, 0.0)
        week = self.state.tally[max(arrived - 7, 0) : arrived, FIRST_ARROW:]
        places = self.state.stage_history()[arrived - 1]
        ward, icu = (places @ rules.readings.in_beds(kind) for kind in ("ward", "icu"))
        cases = week[:, rules.graph.falling_ill].sum()
        return Indicators(cases / rules.size, ward / rules.size, icu / rules.size)

    def _test(self) -> None:
        """Test a random sample, without replacement. The infectious are the true positives."""
        plan, size = self.surveillance, self.model.rules.size
        assert plan is not None
        rng = generator(*self._name, "tests", len(self.actions))
        infectious = self.state.counts.infectious
        tested = min(plan.tests, size)
        carriers = rng.hypergeometric(infectious, size - infectious, tested)
        found = rng.binomial(carriers, plan.sensitivity)
        self._positives.append(int(found + rng.binomial(tested - carriers, 1 - plan.specificity)))


def run_episode(
    model: Model,
    policy: Decider,
    *,
    seed: int = 0,
    replicate: int = 0,
    sight: FullObservation | Surveillance | None = None,
    executor: Executor = IN_PROCESS,
) -> Episode:
    """Return one finished episode, with its `metrics()`, `actions` and daily `counts`.

    Episodes with the same seed and replicate share common random numbers. A policy that needs
    training is trained first; call its `prepare` to do that only once.
    """
    whole = as_policy(policy)
    for text in whole.cautions(model):
        warnings.warn(text, stacklevel=2)
    trained = whole.prepare(as_believed(model), seed, executor, sight or FullObservation())
    return play(Episode(model, seed, replicate, sight), trained, executor)


def as_believed(model: Model) -> Model:
    """Return the model on which a policy trains. One that does not learn has the best guess."""
    if not model.rules.unknowns or model.rules.learns:
        return model
    return (
        model.with_unknowns(None)
        if isinstance(model, RegionalModel)
        else with_unknowns(model, None)
    )


def play(episode: Episode, trained: Decider, executor: Executor = IN_PROCESS) -> Episode:
    """Return the episode once a copy of the policy has played it to its end."""
    policy = as_policy(copy.deepcopy(trained))
    belief = episode.belief_for(policy)
    while not episode.over:
        seen = episode.observe_for(policy, executor)
        episode.act(policy.decide(belief.believe(seen) if belief else seen))
    return episode


def trial_metrics(
    network: Network, rules: Rules, task: tuple[Decider, FullObservation | Surveillance, int, range]
) -> list[dict[str, float]]:
    """Return the figures of each episode in which a policy is tried while it is trained."""
    policy, sight, seed, replicates = task
    model = Model(network, rules)
    return [play(Episode(model, seed, n, sight), policy).metrics() for n in replicates]
