"""What a user says about the city, the actions and their costs."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from covidray.base.errors import suggestion
from covidray.base.strict import Count, Edition, Name, NonNegative, Positive, Share, Strict, later
from covidray.disease.settings import LONGEST_EPISODE, Disease
from covidray.epidemic.interventions import Interventions, Isolation, Testing, Tracing
from covidray.epidemic.money.settings import Money

THESIS_CAPACITY, THESIS_SATURATION = 0.0015, 0.00275  # shares of the people, in hospital


class City(Strict):
    population: Positive | None = None  # whom the simulated people stand for
    beds: NonNegative | None = None  # for this disease, with those of intensive care
    icu_beds: NonNegative | None = None
    start: date | None = later(None)  # of day 0

    @property
    def has_beds(self) -> bool:
        return self.beds is not None or self.icu_beds is not None

    def people_for_each(self, simulated: int) -> float:
        return self.population / simulated if self.population else 1.0

    @model_validator(mode="after")
    def _check_icu_within_beds(self) -> Self:
        if self.beds is not None and (self.icu_beds or 0) > self.beds:
            raise ValueError("beds includes icu_beds, so it cannot be fewer")
        if self.population and max(self.beds or 0, self.icu_beds or 0) > self.population:
            raise ValueError("there are more beds than people. Check city.population")
        for name in ("beds", "icu_beds"):
            if 0 < (getattr(self, name) or 0) < 1 and self.population:
                raise ValueError(f"{name} is less than one. Is it a share? Give a number of beds")
        return self


class Action(Strict):
    """Multipliers by layer, and a daily cost: given, or that of a share in hospital."""

    contacts: dict[str, NonNegative] = {}
    other_contacts: NonNegative = 1.0
    interventions: tuple[str, ...] = later(())  # those that are on while it is held
    travel: Share = later(1.0)  # the share of trips to and from other regions that go on
    cost: NonNegative | None = None
    cost_like_hospitalized: Share | None = None
    # With costs=money: the shares of output, in all or by sector, and of school days.
    output_lost: Share | dict[str, Share] | None = later(None)
    school_lost: Share | None = later(None)
    # For advice: surge beds on the wards, as a number and as a share of the city's.
    added_beds: NonNegative = later(0.0)
    added_beds_share: Annotated[float, Field(ge=0, le=3)] = later(0.0)
    days_to_open: Annotated[int, Field(ge=0, le=56)] = later(7)

    @property
    def adds_beds(self) -> bool:
        return bool(self.added_beds or self.added_beds_share)


class Costs(Strict):
    """The thesis's."""

    kind: Literal["thesis"] = later("thesis")
    capacity: Annotated[float, Field(gt=0, le=1)] = THESIS_CAPACITY
    saturation: Positive = THESIS_SATURATION
    steepness: Positive = 12.0
    combine: Literal["max", "sum"] = "max"


class Schedule(Strict):
    """An episode is `weeks` decisions, each held for `period` days."""

    weeks: Count = 52
    period: Count = 7
    levels_between: Annotated[int, Field(ge=0, le=20)] = 0

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.weeks * self.period > LONGEST_EPISODE:
            raise ValueError(f"weeks times period must be at most {LONGEST_EPISODE} days")
        return self


class ModelSettings(Strict):
    disease: Disease
    actions: Annotated[dict[Name, Action], Field(min_length=1)]
    costs: Annotated[Costs | Money, Field(discriminator="kind")] = Costs()
    episode: Schedule = Schedule()
    city: City = later(City())
    interventions: Interventions = later(Interventions())
    edition: Edition = later(2)

    @field_validator("costs", mode="before")
    @classmethod
    def _thesis_unless_said(cls, given: Any) -> Any:
        return {"kind": "thesis"} | given if isinstance(given, dict) else given

    @property
    def usual_capacity(self) -> float:
        """The share in hospital that counts as full when the city's beds are not given."""
        return self.costs.capacity if isinstance(self.costs, Costs) else THESIS_CAPACITY

    @property
    def named_interventions(self) -> set[str]:
        return {name for action in self.actions.values() for name in action.interventions}

    @property
    def interventions_in_use(self) -> Interventions:
        """Testing and tracing may be named by an action and left at their defaults."""
        usual = {"testing": Testing(), "tracing": Tracing()}
        named = self.named_interventions & set(usual)
        added = {name: usual[name] for name in named if not getattr(self.interventions, name)}
        return self.interventions.model_copy(update=added)

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if isinstance(self.costs, Money):
            return self
        for name, action in self.actions.items():
            if action.cost is None and action.cost_like_hospitalized is None:
                raise ValueError(f"actions.{name}: give cost or cost_like_hospitalized")
        if self.city.has_beds and self.costs.capacity != THESIS_CAPACITY:
            raise ValueError("costs.capacity and the city's beds say the same thing. Give only one")
        return self

    @model_validator(mode="after")
    def _interventions_can_act(self) -> Self:
        in_use = self.interventions_in_use
        known = in_use.by_name
        for action, own in self.actions.items():
            for name in own.interventions:
                if name not in known:
                    mend = suggestion(name, known)
                    raise ValueError(
                        f"actions.{action}.interventions: there is no {name!r}. {mend}"
                    )
                if known[name] is None:
                    raise ValueError(f"actions.{action} needs interventions.{name}.per_day")
        for name, timed in known.items():
            block = "interventions.restrictions" if name in in_use.restrictions else "interventions"
            key = f"{block}.{name}"
            idle = timed and timed.start is None and name not in self.named_interventions
            if idle and name != "isolation":
                raise ValueError(f"{key} is never on. Set {key}.start=0, or name it in an action")
        if not in_use.testing and (in_use.tracing or in_use.isolation != Isolation()):
            raise ValueError(
                "isolation and tracing follow a positive test. Set interventions.testing.start=0"
            )
        if in_use.vaccination and not self.disease.vaccine:
            raise ValueError("interventions.vaccination needs disease.vaccine.infection")
        if in_use.tracing and in_use.tracing.vaccinate and not self.disease.vaccine:
            raise ValueError("interventions.tracing.vaccinate needs disease.vaccine.infection")
        return self
