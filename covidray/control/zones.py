"""Italy's coloured zones, by the rule of July 2021."""

from collections import deque
from dataclasses import dataclass, field
from typing import ClassVar

from covidray.base.errors import UserError
from covidray.base.parallel import Executor
from covidray.control.protocol import BasePolicy, Observation
from covidray.control.settings import ObservationModel, ZoneSettings
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules

PEOPLE = 100_000  # among whom the cases are counted
COLOURS = ("yellow", "orange", "red")


class Zones(ZoneSettings, BasePolicy):
    """The strictest zone whose three thresholds were all passed in one of the last weeks."""

    sees_people: ClassVar[bool] = False

    def check(self, model: Model) -> None:
        city = model.rules.settings.city
        if city.beds is None or city.icu_beds is None:
            raise UserError(
                "policy=zones needs the beds on the wards and in intensive care. Give both in "
                "regions.path, or set city.beds and city.icu_beds."
            )
        self.actions(model.rules)

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: ObservationModel
    ) -> "ZoneRule":
        return ZoneRule(self, self.actions(model.rules))

    def actions(self, rules: Rules) -> list[int]:
        """Return each colour's action: the one given, or with its name, or one of the strictest."""
        found = []
        for number, colour in enumerate(COLOURS):
            by_strictness = max(len(rules.actions) - len(COLOURS) + number, 0)
            usual = colour if colour in rules.actions else by_strictness
            given = getattr(self, colour).action
            found.append(rules.action_index(given or usual, f"policy.{colour}.action"))
        return found


@dataclass
class ZoneRule(BasePolicy):
    sees_people: ClassVar[bool] = False
    sees_indicators: ClassVar[bool] = True
    settings: Zones
    actions: list[int]
    _recent: deque[int] = field(default_factory=deque)

    def decide(self, observation: Observation) -> int:
        self._recent.append(self._this_week(observation))
        if len(self._recent) > self.settings.weeks:
            self._recent.popleft()
        return max(self._recent)

    def _this_week(self, observation: Observation) -> int:
        rules, seen = observation.model.rules, observation.indicators
        city = rules.settings.city
        assert seen and city.beds is not None and city.icu_beds is not None
        # The law counts all the listed beds, and not only those that are free.
        listed = rules.locality.free_share * rules.size * rules.people_for_each
        cases = seen.cases * self.settings.cases_found * PEOPLE
        has_icu = "icu" in rules.graph.beds
        reached = [0]
        for colour, action in zip(COLOURS, self.actions):
            zone = getattr(self.settings, colour)
            is_ward_over = seen.ward * listed > zone.ward * (city.beds - city.icu_beds)
            is_icu_over = seen.icu * listed > zone.icu * city.icu_beds or not has_icu
            reached.append(action * (cases >= zone.cases and is_ward_over and is_icu_over))
        return max(reached)
