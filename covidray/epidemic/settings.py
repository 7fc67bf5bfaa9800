"""What a user says about the disease, the actions and their costs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covidray.strict import Count, NonNegative, Positive, Share, Strict

LONGEST_STAGE = 365
LONGEST_EPISODE = 20_000
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]


class Duration(Strict):
    """Days: a normal truncated to [low, high], rounded down. With sd 0 it is the mean."""

    mean: Positive
    sd: NonNegative
    low: Count
    high: Annotated[int, Field(le=LONGEST_STAGE)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("low must not exceed high")
        return self


class Seeds(Strict):
    """`people` exposed on day 1 in each district, or anywhere when none is listed."""

    districts: tuple[str, ...]
    people: Annotated[int, Field(ge=0)]


class Disease(Strict):
    chances: dict[str, Share]
    other_chance: Share
    scale: NonNegative
    imports: Literal["leak", "count"]
    leak: Share
    imports_per_day: Annotated[int, Field(ge=0)]
    incubation: Duration
    infectious: Duration
    hospital_stay: Duration
    hospital_risk: Annotated[tuple[Share, ...], Field(min_length=1)]
    hospital_risk_unknown_age: Share
    hospital_scale: NonNegative
    seeds: Seeds


class Action(Strict):
    """Multipliers by layer, and a daily cost: given, or that of a share in hospital."""

    contacts: dict[str, NonNegative] = {}
    other_contacts: NonNegative = 1.0
    cost: NonNegative | None = None
    cost_like_hospitalized: Share | None = None

    @model_validator(mode="after")
    def _priced(self) -> Self:
        if self.cost is None and self.cost_like_hospitalized is None:
            raise ValueError("give cost or cost_like_hospitalized")
        return self


class Costs(Strict):
    capacity: Annotated[float, Field(gt=0, le=1)] = 0.0015
    saturation: Positive = 0.00275
    steepness: Positive = 12.0
    combine: Literal["max", "sum"] = "max"


class Schedule(Strict):
    """An episode is `weeks` decisions, each held for `period` days."""

    weeks: Count = 52
    period: Count = 7
    levels_between: Annotated[int, Field(ge=0, le=20)] = 0

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.weeks * self.period > LONGEST_EPISODE:
            raise ValueError(f"weeks times period must be at most {LONGEST_EPISODE} days")
        return self


class ModelSettings(Strict):
    disease: Disease
    actions: Annotated[dict[Name, Action], Field(min_length=1)]
    costs: Costs = Costs()
    episode: Schedule = Schedule()
