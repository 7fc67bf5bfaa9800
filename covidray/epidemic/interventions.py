"""The `interventions` block: measures beyond distancing. Numbers a day are among `city.population`.

Each is on from its `start` day, and also while an action that names it is held.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from covidray.base.ages import OLDEST_AGE
from covidray.base.strict import Name, Positive, Share, Strict, later
from covidray.disease.settings import Day

MAX_RESTRICTIONS = 16
BUILT_IN = ("testing", "isolation", "tracing", "vaccination")
Age = Annotated[int, Field(ge=0, le=OLDEST_AGE)]
Delay = Annotated[int, Field(ge=0, le=60)]
Length = Annotated[int, Field(ge=1, le=120)]


def at_home(share: float) -> Any:
    """Return a validator that gives the household this share when only other layers are named."""
    return AfterValidator(lambda named: {"household": share} | named)


ByLayer = Annotated[dict[str, Share], Field(validate_default=True)]


class Timed(Strict):
    start: Day | None = None
    end: Day | None = None  # the first day without it

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end is not None and (self.start is None or self.end <= self.start):
            raise ValueError("end needs a start that comes before it")
        return self


class Group(Strict):
    """Those who meet all that is given."""

    from_age: Age | None = None
    to_age: Age | None = None  # included
    districts: tuple[str, ...] = ()

    @property
    def needs_ages(self) -> bool:
        return self.from_age is not None or self.to_age is not None

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        if self.to_age is not None and self.to_age < (self.from_age or 0):
            raise ValueError("to_age must not be below from_age")
        return self


class Testing(Timed):
    """Each chance is that of seeking a test on a day."""

    with_symptoms: Share = 0.2
    in_hospital: Share = 1.0
    without_symptoms: Share = 0.0
    per_day: Positive | None = None
    sensitivity: Share = 0.9
    delay: Delay = 1


class Isolation(Timed):
    """After a positive result. `contacts` multiply what the case transmits."""

    start: Day | None = 0
    compliance: Share = 0.8
    days: Length | Literal["until_recovery"] = 10
    contacts: Annotated[ByLayer, at_home(0.3)] = {}
    other_contacts: Share = 0.1


class Quarantine(Strict):
    compliance: Share = 0.8
    days: Length = 14
    contacts: Annotated[ByLayer, at_home(0.6)] = {}
    other_contacts: Share = 0.2
    spares_vaccinated: bool = later(False)
    # Covasim's ways.
    counted_from: Literal["notice", "result"] = "notice"
    at_both_ends: bool = False  # a contact between two in quarantine is multiplied twice
    spares_recovered: bool = False


class Tracing(Timed):
    """The chance that a positive case's contact is reached, and the days that it takes."""

    chances: Annotated[ByLayer, at_home(1.0)] = {}
    other_chance: Share = 0.2
    delays: dict[str, Delay] = {}
    other_delay: Delay = 1
    quarantine: Quarantine = Quarantine()
    vaccinate: Share = later(0.0)  # of the unvaccinated who are reached: ring vaccination
    # Covasim's ways.
    one_try_a_day: bool = False  # for a contact and layer, however many cases name them
    reaches_closed_layers: bool = False


class Campaign(Timed):
    """A dose is one person's whole course of `disease.vaccine`."""

    per_day: Positive | Literal["all"]
    order: Literal["oldest", "youngest", "random"] | tuple[Group, ...] = "oldest"
    uptake: Share = 0.8
    # Whether those vaccinated before day 0 are then offered it too; by default, if it wanes.
    boosters: bool | None = later(None)

    def essentials(self) -> dict[str, Any]:
        kept = super().essentials()
        if self.boosters is False:  # as in edition 1, which lacks the key
            del kept["boosters"]
        return kept


class Restriction(Timed, Group):
    """`contacts` multiply each contact in which someone of the group takes part."""

    contacts: Annotated[ByLayer, at_home(1.0)] = {}
    other_contacts: Share


class Interventions(Strict):
    testing: Testing | None = None
    isolation: Isolation = Isolation()
    tracing: Tracing | None = None
    vaccination: Campaign | None = None
    restrictions: Annotated[dict[Name, Restriction], Field(max_length=MAX_RESTRICTIONS)] = {}

    @model_validator(mode="after")
    def _named_apart(self) -> Self:
        for name in set(self.restrictions) & set(BUILT_IN):
            raise ValueError(f"give the restriction {name!r} another name")
        return self

    @property
    def by_name(self) -> dict[str, Timed | None]:
        """In the order of the kernel's switches."""
        return {name: getattr(self, name) for name in BUILT_IN} | self.restrictions

    @property
    def needs_ages(self) -> bool:
        order = self.vaccination.order if self.vaccination else "random"
        groups = [*self.restrictions.values(), *(() if isinstance(order, str) else order)]
        return order in ("oldest", "youngest") or any(group.needs_ages for group in groups)
