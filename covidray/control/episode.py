"""One episode under a policy. All that the policy learns passes through `observe`."""

import copy
import warnings

import numpy as np

from covidray.arrays import Array, derive_key, generator
from covidray.city.network import Network
from covidray.control.believing import Believing
from covidray.control.protocol import Decider, Decision, Estimate, Observation, Reports, as_policy
from covidray.control.settings import FullSight, Surveillance
from covidray.disease.graph import BEDS
from covidray.epidemic.measuring.metrics import Costing, account, episode_metrics
from covidray.epidemic.measuring.outcomes import Outcomes, outcomes_of
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.snapshot import World
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.parameters import true_model, true_values, with_unknowns
from covidray.parallel import IN_PROCESS, Executor


class Episode:
    def __init__(
        self,
        model: Model,
        seed: int = 0,
        replicate: int = 0,
        sight: FullSight | Surveillance | None = None,
        recording: bool = False,
        told: str | None = None,
    ) -> None:
        """`told` is an unknown key whose true value a planner is given."""
        self.model, self._name = model, (seed, replicate)
        self.surveillance = sight if isinstance(sight, Surveillance) else None
        truth = true_model(model, seed, replicate)
        self.unknowns = model.rules.unknowns if model.rules.learns else None  # to a planner
        if self.unknowns and told:
            value = true_values(self.unknowns, seed, replicate)[told]
            self.unknowns = self.unknowns.given(told, value)
        if self.surveillance:
            truth = Model(model.network, truth.rules.scaled(self.surveillance.true_scale))
        self.state = State(truth, seed, replicate, recording=recording)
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

    def account(self, outcomes: Outcomes | None = None) -> Costing:
        return account(self.state, np.array(self.actions), outcomes)

    def metrics(self) -> dict[str, float]:
        outcomes = outcomes_of(self.state)
        return self.metrics_from(outcomes, self.account(outcomes))

    def metrics_from(self, outcomes: Outcomes, costs: Costing) -> dict[str, float]:
        actions = np.array(self.actions)
        rules = self.state.model.rules
        return episode_metrics(rules, self.counts, actions, outcomes, costs.figures)

    def observe(self, people: bool = True, executor: Executor = IN_PROCESS) -> Observation:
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

    def act(self, choice: int | str | Decision) -> None:
        rules = self.model.rules
        decision = choice if isinstance(choice, Decision) else Decision(choice)
        action = rules.action_index(decision.action, "The policy's answer")
        if decision.estimates:
            self.estimates[len(self.actions)] = decision.estimates
        weeks = min(max(decision.weeks, 1), rules.weeks - len(self.actions))
        testing = self.surveillance is not None and self.surveillance.tests > 0
        for held in [1] * weeks if testing else [weeks]:
            self.state.step(action, held * rules.period)
            self.actions += [action] * held
            if testing:
                self._test()

    def _test(self) -> None:
        """A random sample without replacement. The infectious are the true positives."""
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
    sight: FullSight | Surveillance | None = None,
    executor: Executor = IN_PROCESS,
) -> Episode:
    """A policy that needs training is trained first; call its `prepare` to do that only once."""
    whole = as_policy(policy)
    for text in whole.cautions(model):
        warnings.warn(text, stacklevel=2)
    trained = whole.prepare(as_believed(model), seed, executor, sight or FullSight())
    return play(Episode(model, seed, replicate, sight), trained, executor)


def as_believed(model: Model) -> Model:
    """That on which a policy trains. One that does not learn takes the best guess for the truth."""
    return with_unknowns(model, None) if model.rules.unknowns and not model.rules.learns else model


def play(episode: Episode, trained: Decider, executor: Executor = IN_PROCESS) -> Episode:
    policy = as_policy(copy.deepcopy(trained))
    people = policy.sees_people
    decider: Decider = policy
    lacks_state = episode.surveillance and (people or policy.sees_counts)
    if lacks_state or episode.unknowns and people:
        decider = Believing(policy, episode.surveillance, episode.unknowns)
    while not episode.over:
        episode.act(decider.decide(episode.observe(people, executor)))
    return episode


def trial_metrics(
    network: Network, rules: Rules, task: tuple[Decider, FullSight | Surveillance, int, range]
) -> list[dict[str, float]]:
    """Of the episodes with which a policy is tried while it is trained."""
    policy, sight, seed, replicates = task
    model = Model(network, rules)
    return [play(Episode(model, seed, n, sight), policy).metrics() for n in replicates]
