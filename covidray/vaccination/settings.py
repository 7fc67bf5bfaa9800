"""The `vaccination` block."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from covidray.base.strict import NonNegative, Positive, RiskFactor, Share, Strict, later

Rate = Annotated[float, Field(gt=0, le=1)]
MAX_POPULATION = {"exact": 2_000, "rsvi": 200, "grid": 100_000_000}


class Prices(NamedTuple):
    """A step costs dose × doses + rush × doses ^ exponent + sick_day × infected."""

    dose: float
    rush: float
    sick_day: float


class Vaccination(Strict):
    size: Annotated[int, Field(ge=1)] = 100
    beta: Rate = 0.75
    gamma: Rate = 0.25
    risk: RiskFactor = 0.0
    goal: Annotated[float, Field(ge=0, lt=1)] = 0.0  # the share infected at which it is over
    vaccine_cost: NonNegative = 1.0
    infection_cost: NonNegative = 4.0
    exponent: Annotated[float, Field(gt=0, le=4)] = 1.5
    # In place of the paper's two costs, these mean the same at any size. A step is a day.
    dose_cost: NonNegative | None = later(None)
    sick_day_cost: NonNegative | None = later(None)
    rush_cost: NonNegative = later(0.0)  # more for each dose, if everyone has one on the same day
    actions: Annotated[tuple[Share, ...], Field(min_length=1, max_length=101)] = tuple(
        tenths / 10 for tenths in range(11)
    )
    solver: Literal["exact", "rsvi", "grid"] = "exact"
    step: Positive | None = None  # of RSVI; the largest allowed by default
    tolerance: Positive = 1e-6  # of RSVI
    grid_points: Annotated[int, Field(ge=20, le=1000)] = 160
    start: tuple[int, int] | None = None  # susceptible, infected
    cvar_level: Annotated[float, Field(ge=0, lt=1)] = 0.95

    @field_validator("actions")
    @classmethod
    def _sort_actions(cls, actions: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(actions)))

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        if self.size > MAX_POPULATION[self.solver]:
            way_out = "a smaller size" if self.solver == "grid" else "vaccination.solver=grid"
            raise ValueError(
                f"size={self.size} is too large for the {self.solver} solver, whose limit is "
                f"{MAX_POPULATION[self.solver]:,}. Use {way_out}"
            )
        if self.start and (min(self.start) < 0 or sum(self.start) > self.size):
            raise ValueError(
                f"start={list(self.start)} is outside the state space. Give [susceptible,infected],"
                f" both 0 or more and together at most {self.size}"
            )
        if self.step and self.step > 1 / (1 + abs(self.risk)):
            raise ValueError(
                f"step must be at most 1 / (1 + |risk|) = {1 / (1 + abs(self.risk)):.6f}"
            )
        return self

    @model_validator(mode="after")
    def _costs_of_one_kind(self) -> Self:
        if self.dose_cost is None and self.sick_day_cost is None and not self.rush_cost:
            return self
        if self.dose_cost is None or self.sick_day_cost is None:
            raise ValueError("give dose_cost and sick_day_cost together, in one currency")
        for name in ("vaccine_cost", "infection_cost"):
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} is the paper's, and has no part beside dose_cost")
        return self

    @property
    def prices(self) -> Prices:
        if self.dose_cost is None or self.sick_day_cost is None:
            return Prices(0.0, self.vaccine_cost, self.infection_cost)
        rush = self.rush_cost / self.size ** (self.exponent - 1)
        return Prices(self.dose_cost, rush, self.sick_day_cost)

    @property
    def goal_infected(self) -> int:
        return int(self.goal * self.size + 1e-9)

    @property
    def first_state(self) -> tuple[int, int]:
        """By default a tenth of the people above the goal are infected, and the rest at risk."""
        infected = min(self.goal_infected + max(self.size // 10, 1), self.size)
        return self.start or (self.size - infected, infected)
