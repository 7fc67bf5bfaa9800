"""The `policy` and `observation` blocks. Apart from the policies, so that checking is quick."""

from typing import Annotated, Literal

from pydantic import Field

from covidray.base.errors import UserError
from covidray.base.strict import Count, NonNegative, Positive, RiskFactor, Share, Strict, later
from covidray.calibration.settings import Filtering, TestSample
from covidray.epidemic.settings import ModelSettings


class ThresholdSettings(Strict):
    thresholds: dict[str, Share | None]
    # The capacity that they were set for. Given the city's beds, they are scaled to those.
    for_capacity: Positive | None = later(None)


class ScheduleSettings(Strict):
    schedule: Annotated[tuple[int | str, ...], Field(min_length=1)]


class Objective(Strict):
    objective: Literal["mean", "cvar", "risk", "chance", "overflow"] = "mean"
    cvar_level: Annotated[float, Field(ge=0, lt=1)] = 0.9
    risk: RiskFactor = 0.5
    max_chance: Share = 0.05

    @property
    def is_capped(self) -> bool:
        """The least economic cost with which an episode overflows at most `max_chance` of times."""
        return self.objective == "overflow"

    def check_objective(self, settings: ModelSettings) -> None:
        if self.is_capped and settings.costs.kind == "money" and not settings.city.has_beds:
            raise UserError("policy.objective=overflow needs the beds. Set city.beds.")


class LookaheadSettings(Objective):
    horizon: Count = 4
    samples: Count = 48
    discount: Annotated[float, Field(gt=0, le=1)] = 0.8
    week_score: Literal["weekly", "daily"] = "weekly"
    max_step: Annotated[int, Field(ge=0)] = 1
    prune: bool = True


class TunedSettings(Objective):
    table: str | None = None
    generations: Count = 60
    candidates: Annotated[int, Field(ge=4)] = 16
    episodes: Count = 16


class TriggerSettings(Objective):
    base: int | str | None = None
    strict: int | str | None = None
    threshold: Positive | None = None  # as a share of capacity
    episodes: Count = 48


class RolloutSettings(Objective):
    horizon: Count = 2
    samples: Count = 192
    first_samples: Annotated[int, Field(ge=2)] = 24
    max_step: Annotated[int, Field(ge=0)] | None = None
    values: str | None = None
    overload_weight: NonNegative = 0.5
    rounds: Count = 4
    episodes: Count = 80


class Zone(Strict):
    cases: NonNegative
    ward: NonNegative
    icu: NonNegative
    action: int | str | None = None


class ZoneSettings(Strict):
    yellow: Zone = Zone(cases=50, ward=0.15, icu=0.1)
    orange: Zone = Zone(cases=150, ward=0.3, icu=0.2)
    red: Zone = Zone(cases=150, ward=0.4, icu=0.3)
    weeks: Count = 3
    cases_found: Positive = 0.7


class RegionalPolicy(Strict):
    """The key that any policy takes where there are regions."""

    by: Literal["region", "country"] = "region"


class FullObservation(Strict):
    kind: Literal["full"] = "full"


class Surveillance(TestSample, Filtering):
    kind: Literal["surveillance"] = "surveillance"
    delay: Annotated[int, Field(ge=0, le=60)] = 3
    true_scale: Positive = 1.0


ObservationModel = Annotated[FullObservation | Surveillance, Field(discriminator="kind")]
POLICY_SETTINGS: dict[str, type[Strict]] = {
    "covidray.Unrestricted": Strict,
    "covidray.Thresholds": ThresholdSettings,
    "covidray.FixedSchedule": ScheduleSettings,
    "covidray.Lookahead": LookaheadSettings,
    "covidray.Tuned": TunedSettings,
    "covidray.Trigger": TriggerSettings,
    "covidray.Rollout": RolloutSettings,
    "covidray.Zones": ZoneSettings,
}
