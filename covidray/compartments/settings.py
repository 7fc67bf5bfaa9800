"""The `scenario`, `icu`, `seird`, `fit` and `effects` blocks."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covidray.base.strict import Count, NonNegative, Positive, Share, Strict, later

Rate = Annotated[float, Field(gt=0, le=5)]
HIGH_FATALITY = 0.02
ROUNDING = 1e-6  # allows a step such as 0.3333333


class Pulse(Strict):
    start: float = 0.0
    length: NonNegative = 30.0
    reduction: Share = 0.9


class Step(Strict):
    day: float
    factor: NonNegative = 0.5


class Logistic(Strict):
    """From 1 to `factor`."""

    midpoint: float
    steepness: Annotated[float, Field(gt=0, le=100)] = 0.2
    factor: NonNegative = 0.5


class Measure(Strict):
    factor: NonNegative
    start: float = 0.0
    end: float | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end is not None and self.end < self.start:
            raise ValueError("end must not come before start")
        return self


class Seird(Strict):
    """Passarella's rates a day and shares; `lam` is his lambda."""

    sigma: Rate = 0.192
    gamma: Rate = 0.313
    lam: Rate = 0.143
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.2
    xi: Annotated[float, Field(gt=0, le=1)] = 0.3
    fatality: Annotated[float, Field(gt=0, le=1)] | None = None  # sets xi, if given

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.fatality and self.fatality > self.critical_share:
            raise ValueError(f"fatality can be at most {self.critical_share:.3f}; or raise alpha")
        return self

    @property
    def removal(self) -> float:
        return (1 - self.alpha) * self.gamma + self.alpha * self.lam

    @property
    def critical_share(self) -> float:
        return self.alpha * self.lam / self.removal

    @property
    def fatality_ratio(self) -> float:
        return self.fatality or self.xi * self.critical_share

    @property
    def notes(self) -> list[str]:
        if self.fatality is not None or self.fatality_ratio <= HIGH_FATALITY:
            return []
        return [
            f"These rates imply that {self.fatality_ratio:.1%} of the infected die, which is high "
            "for COVID-19, so infections are understated for a given toll. seird.fatality sets it."
        ]


class Scenario(Strict):
    model: str = "sir"
    population: Positive = 1_000_000
    infectious: NonNegative = 1.0
    exposed: NonNegative = 0.0
    first_day: int = 0
    days: Annotated[int, Field(ge=1, le=36_500)] = 365
    rate: NonNegative | None = None
    contacts: NonNegative | None = None
    chance: Share | None = None
    r0: NonNegative | None = None
    infectious_days: Positive = 7.0
    incubation_days: Positive = 5.2
    immunity_days: Positive = 180.0
    birth_rate: NonNegative = 0.0  # a person a day, and the death rate too
    parameters: dict[str, float] = {}  # for a model of one's own
    pulse: Pulse | None = None
    pulses: tuple[Pulse, ...] = ()
    step: Step | None = None
    logistic: Logistic | None = None
    measures: dict[str, Measure] = {}
    integrator: Literal["accurate", "euler", "midpoint"] = "accurate"
    time_step: Annotated[float, Field(ge=0.001, le=1)] = 0.25  # of Euler and midpoint

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [name for name in ("rate", "contacts", "r0") if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"transmission is given as {' and as '.join(given)}. Set one to null")
        if (self.contacts is None) != (self.chance is None):
            raise ValueError("give contacts and chance together")
        if self.infectious + self.exposed > self.population:
            raise ValueError("infectious and exposed must fit in the population")
        if abs(1 / self.time_step - round(1 / self.time_step)) > ROUNDING:
            raise ValueError("time_step must divide a day, as 1, 0.5 or 0.25 do")
        return self


class Icu(Strict):
    share: Share = 0.03  # of those who stop being infectious
    stay: Annotated[int, Field(ge=1, le=365)] = 7
    beds_per_100k: NonNegative = 27.0
    window: tuple[Count, Count] | None = None  # entries of the daily demand, counted from 1


class Fit(Strict):
    method: Literal["flexible", "passarella"] = "flexible"
    until: date | None = None
    since: date | None = None
    starts: Annotated[int, Field(ge=1, le=200)] = 6
    # The flexible method: days between changes of R, and the weekly SD of log R_t's changes,
    # which is inferred unless it is given.
    spacing: Annotated[int, Field(ge=3, le=60)] = 7
    change_sd: Positive | None = None
    # The paper's method.
    max_r0: Annotated[float, Field(gt=0.1, le=30)] = 6.0
    max_steepness: Annotated[float, Field(gt=0.01, le=20)] = 5.0


class Effects(Strict):
    prior_sd: Positive = 1.0  # of each measure's log factor
    drift_sd: NonNegative = 0.05  # of log R a fortnight, from causes that are not in the table
    planned: tuple[str, ...] = later(())  # the measures whose dates did not follow the epidemic
