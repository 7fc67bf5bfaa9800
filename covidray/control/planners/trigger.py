"""A rule that a government could publish: a base action, and a stricter one above a threshold."""

import csv
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from covidray.base.errors import UserError
from covidray.base.files import atomic
from covidray.base.parallel import Executor
from covidray.control.planners.trials import Trials
from covidray.control.protocol import BasePolicy, Observation
from covidray.control.settings import FullObservation, Surveillance, TriggerSettings
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import derive_key

TRIGGER_FORMAT = 1
LOADS = 2.0 ** np.arange(-6, 4)  # thresholds, as shares of capacity, from which the search starts
MAX_ACTIONS = 7  # of a long ladder, evenly spaced, that are tried
# After the first stage: how many rules go on, each beside thresholds this many doublings away.
REFINEMENTS = ((10, 1 / 2), (4, 1 / 4), (2, 1 / 8))


@dataclass(frozen=True)
class TriggerRule(BasePolicy):
    sees_people: ClassVar[bool] = False
    base: str
    strict: str
    threshold: float  # as a share of capacity
    capacity: float  # as a share of the people
    people: float  # in the city

    def decide(self, observation: Observation) -> str:
        is_above = observation.hospitalized >= self.threshold * observation.model.rules.capacity
        return self.strict if is_above else self.base

    def save(self, path: Callable[[str], Path]) -> None:
        beds = self.threshold * self.capacity * self.people
        with atomic(path("trigger.csv")) as scratch, scratch.open("w", newline="") as out:
            writer = csv.writer(out, lineterminator="\n")
            writer.writerow(["format", "base", "strict", "threshold", "beds"])
            writer.writerow([TRIGGER_FORMAT, self.base, self.strict, self.threshold, beds])


class Trigger(TriggerSettings, BasePolicy):
    """A base action, and a stricter one while the beds in use pass a threshold.

    Whichever of the three is not given is tuned before the episodes, by successive halving on seeds
    of its own.
    """

    sees_people: ClassVar[bool] = False

    def check(self, model: Model) -> None:
        self.check_objective(model.rules.settings)
        if not self._first_rules(model.rules):
            raise UserError("policy.strict must be no milder than policy.base.")

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: FullObservation | Surveillance
    ) -> TriggerRule:
        if isinstance(sight, Surveillance):  # it is not told how wrong its model is
            sight = sight.model_copy(update={"true_scale": 1.0})
        trials = Trials(self, model, sight, derive_key(seed, "trigger"), executor)
        rules, played = self._first_rules(model.rules), 0

        def best_first(episodes: int) -> list[TriggerRule]:
            nonlocal played
            if len(rules) == 1:
                return rules
            replicates = range(played, played + max(episodes, 2))
            played = replicates.stop
            return [rules[n] for n in np.argsort(trials.scores(rules, replicates), kind="stable")]

        for stage, (kept, doublings) in enumerate(REFINEMENTS):
            leaders = best_first(self.episodes // 2 ** (len(REFINEMENTS) - stage))[:kept]
            rules = [*dict.fromkeys(e for rule in leaders for e in self._beside(rule, doublings))]
        return best_first(self.episodes)[0]

    def _first_rules(self, rules: Rules) -> list[TriggerRule]:
        spaced = np.unique(np.linspace(0, len(rules.actions) - 1, MAX_ACTIONS).round()).astype(int)
        bases, stricts = (
            spaced if given is None else [rules.action_index(given, f"policy.{key}")]
            for key, given in (("base", self.base), ("strict", self.strict))
        )
        city = rules.capacity, rules.size * rules.people_for_each
        return [
            TriggerRule(rules.actions[base], rules.actions[strict], float(load), *city)
            for base, strict in itertools.product(bases, stricts)
            for load in ([self.threshold] if self.threshold else LOADS if base < strict else [1])
            if base <= strict
        ]

    def _beside(self, rule: TriggerRule, doublings: float) -> list[TriggerRule]:
        """Return the rule, and its neighbours with a threshold so many doublings away."""
        if self.threshold or rule.base == rule.strict:
            return [rule]
        near = (float(f"{rule.threshold * 2 ** (side * doublings):.3g}") for side in (0, -1, 1))
        return [replace(rule, threshold=threshold) for threshold in near]
