"""Policies that need no simulation."""

from typing import ClassVar

from covidray.base.errors import UserError
from covidray.base.strict import Strict
from covidray.control.protocol import BasePolicy, Decision, Observation
from covidray.control.settings import ScheduleSettings, ThresholdSettings
from covidray.epidemic.model import Model
from covidray.epidemic.settings import THESIS_CAPACITY


class Unrestricted(Strict, BasePolicy):
    """Always the cheapest action."""

    sees_people: ClassVar[bool] = False

    def decide(self, observation: Observation) -> Decision:
        return Decision(0, weeks=observation.model.rules.weeks)


class Thresholds(ThresholdSettings, BasePolicy):
    """The strictest action whose threshold the share in hospital has reached."""

    sees_people: ClassVar[bool] = False

    def check(self, model: Model) -> None:
        for name in self.thresholds:
            model.rules.action_index(name, "policy.thresholds")
        if self.for_capacity not in (None, THESIS_CAPACITY) and not model.rules.hospital.pools:
            raise UserError("policy.for_capacity scales the thresholds to beds. Set city.beds.")

    def decide(self, observation: Observation) -> int:
        rules = observation.model.rules
        scaled = self.for_capacity and rules.hospital.pools
        scale = rules.capacity / (self.for_capacity or 1) if scaled else 1.0
        reached = [
            rules.action_index(name)
            for name, threshold in self.thresholds.items()
            if threshold is not None and observation.hospitalized >= threshold * scale
        ]
        return max(reached, default=0)


class FixedSchedule(ScheduleSettings, BasePolicy):
    """An action for each week, by name or number. The last one holds to the end."""

    sees_people: ClassVar[bool] = False

    def check(self, model: Model) -> None:
        for action in self.schedule:
            model.rules.action_index(action, "policy.schedule")

    def decide(self, observation: Observation) -> int | str:
        return self.schedule[min(observation.week, len(self.schedule) - 1)]
