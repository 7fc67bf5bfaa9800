"""A week's decisions in a country: each region's own, or one for them all.

Joint plans are too many to search. So each region's planner improves its own plan while the others
hold theirs, which is block coordinate descent. They do so side by side, in rounds.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from covidray.base.parallel import IN_PROCESS, Executor, split
from covidray.control.protocol import BasePolicy, Decider, Decision, Observation, as_policy
from covidray.control.regional.episode import RegionalEpisode
from covidray.control.regional.national import national_observation
from covidray.epidemic.snapshot import World
from covidray.numerics.arrays import Array, derive_key
from covidray.regions.model import RegionalModel
from covidray.regions.outlook import arrivals_under, outgoing_by_action

Choice = int | str | Decision
MAX_ROUNDS = 3
# A region plans again if the contacts that it expects have changed by this share of its cases.
REPLAN_THRESHOLD = 0.1


class BareObservation(NamedTuple):
    """A region's observation without its model and executor, which a worker has its own of."""

    region: int
    fields: dict[str, Any]


def play_regions(
    episode: RegionalEpisode, trained: Decider, executor: Executor = IN_PROCESS
) -> RegionalEpisode:
    """Return the episode once the policy has played it to its end."""
    deciders = _RegionalDeciders(episode, trained, executor)
    while not episode.over:
        episode.act(deciders.choices())
    return episode


class _RegionalDeciders:
    """The copies of a policy, and what each region believes."""

    def __init__(self, episode: RegionalEpisode, trained: Decider, executor: Executor) -> None:
        self.episode, self.model, self.executor = episode, episode.model, executor
        self.is_national = self.model.is_linked and self.model.decided_by == "country"
        copies = 1 if self.is_national else len(episode.regions)
        self.policies = [as_policy(copy.deepcopy(trained)) for _ in range(copies)]
        policy = self.policies[0]
        # Ours keep no notes, so they can be asked twice, and anywhere.
        self.plans_in_rounds = isinstance(trained, BasePolicy) and policy.plans_ahead
        self.beliefs = [region.belief_for(policy) for region in episode.regions]
        self.arrivals: Sequence[Array | None] = [None] * len(episode.regions)
        self.prices = np.zeros(len(episode.regions))  # of exports, as in `World`

    def choices(self) -> dict[int, Choice]:
        """Return this week's choice for each region that is due one."""
        episode, model = self.episode, self.model
        seen = [self._observe(number) for number in range(len(episode.regions))]
        outgoing = None
        if model.is_linked and seen[0].worlds:
            outgoing = np.array(
                self._each(_exported_contacts, self._with_expected_arrivals(seen), range(len(seen)))
            )
            self._expect(outgoing, episode.in_force)
            seen = self._with_expected_arrivals(seen)
        if self.is_national:
            return self._for_all(seen)
        if outgoing is None or not self.plans_in_rounds:
            return {number: self.policies[number].decide(seen[number]) for number in episode.due}
        return self._in_rounds(seen, outgoing)

    def _observe(self, number: int) -> Observation:
        policy, belief = self.policies[0], self.beliefs[number]
        seen = self.episode.regions[number].observe_for(policy, self.executor)
        if self.model.is_linked:
            seen = replace(seen, region=self.model.codes[number])
        return belief.believe(seen, self.arrivals[number]) if belief else seen

    def _expect(self, outgoing: Array, actions: Array) -> Array:
        """Set what arrives if each region holds its action, and return each one's total."""
        arrivals = arrivals_under(self.model, outgoing, actions)
        self.arrivals = list(arrivals)
        return arrivals.sum(axis=(1, 2))

    def _with_expected_arrivals(self, seen: list[Observation]) -> list[Observation]:
        def worlds(each: Observation, arrivals: Array | None, price: float) -> tuple[World, ...]:
            return tuple(w._replace(arrivals=arrivals, export_price=price) for w in each.worlds)

        return [
            replace(each, worlds=worlds(each, arrivals, price))
            for each, arrivals, price in zip(seen, self.arrivals, self.prices.tolist())
        ]

    def _for_all(self, seen: list[Observation]) -> dict[int, Choice]:
        choice = self.policies[0].decide(national_observation(self.model, seen))
        if isinstance(choice, Decision) and choice.estimates:
            self.episode.estimates[self.episode.week] = choice.estimates
            choice = replace(choice, estimates=())
        return dict.fromkeys(range(len(seen)), choice)

    def _in_rounds(self, seen: list[Observation], outgoing: Array) -> dict[int, Choice]:
        """Return the choices after rounds of best response to the other regions' actions."""
        rules, actions = self.model.rules, self.episode.in_force.copy()
        if pricing := getattr(self.policies[0], "export_prices", None):
            worlds = [each.worlds[0] for each in seen]
            self.prices = pricing(self.model, worlds, actions, self.episode.week)
            seen = self._with_expected_arrivals(seen)
        cases = np.array([_active_cases(each) for each in seen])
        planned_for = self._expect(outgoing, actions)
        choices: dict[int, Choice] = {}
        asked = self.episode.due
        for _ in range(MAX_ROUNDS):
            for number, choice in zip(asked, self._each(_decide, seen, asked, self.policies[0])):
                choices[number] = choice
                actions[number] = rules.action_index(getattr(choice, "action", choice))
            expected = self._expect(outgoing, actions)
            has_changed = np.abs(expected - planned_for) > REPLAN_THRESHOLD * cases + 1
            asked = [number for number in choices if has_changed[number]]
            planned_for[asked], seen = expected[asked], self._with_expected_arrivals(seen)
        return choices

    def _each(
        self, work: Callable[..., Any], seen: list[Observation], asked: Sequence[int], *shared: Any
    ) -> list[Any]:
        """Return `work(observation, *shared)` for each region that is asked, on the workers."""
        own = [BareObservation(n, vars(seen[n]) | {"model": None, "executor": None}) for n in asked]
        parts = split(len(own), 2 * self.executor.workers) if own else []
        tasks = [(work, own[part.start : part.stop]) for part in parts]
        done = self.executor.map(_work_on, tasks, self.model, *shared)
        return [result for part in done for result in part]


def _work_on(model: RegionalModel, *arguments: Any) -> list[Any]:
    *shared, (work, regions) = arguments
    return [
        work(Observation(**fields | {"model": model.regions[n], "executor": IN_PROCESS}), *shared)
        for n, fields in regions
    ]


def _active_cases(seen: Observation) -> int:
    return seen.counts.exposed + seen.counts.infectious if seen.counts else 0


def _exported_contacts(seen: Observation) -> Array:
    return outgoing_by_action(seen.model, seen.worlds, derive_key(seen.key, "outgoing"))


def _decide(seen: Observation, policy: Decider) -> Choice:
    return policy.decide(seen)
