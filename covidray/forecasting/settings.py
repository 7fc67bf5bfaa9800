"""The `forecast` block."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from covidray.base.strict import Name, Positive, Strict, later
from covidray.tables.settings import DeathsTable

FlowName = Literal["deaths", "admissions", "cases"]
HubName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_+]+$")]
SATURDAY = 5


class Forecast(Strict):
    weeks: Annotated[int, Field(ge=1, le=8)] = 8
    what_if: Annotated[tuple[Positive, ...], Field(max_length=8)] = (0.8, 1.2)  # factors on R
    samples: Annotated[int, Field(ge=100, le=100_000)] = 2000
    backtest: bool = False
    first_origin: date | None = None
    last_origin: date | None = None
    origins_outside: Literal["refuse", "use_all"] = later("refuse")
    target: FlowName = later("deaths")
    use: tuple[FlowName | Literal["beds"], ...] = later(("deaths", "admissions", "cases", "beds"))
    older: Annotated[tuple[str | DeathsTable, ...], Field(max_length=20)] = later(())
    members: dict[Name, dict[str, Any]] = later({})
    usual_revision: Annotated[float, Field(ge=0, le=1)] | None = later(None)
    paths: Annotated[int, Field(ge=0, le=10_000)] = later(100)
    # For a hub: its clone, the place's code, and the date of the round.
    hub: str | None = later(None)
    location: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")] | None = later(None)
    reference_date: date | None = later(None)
    hub_targets: dict[FlowName, str] = later({})  # the hub's names, for those that it wants
    hub_columns: dict[str, str] = later({})
    hub_offset: Annotated[int, Field(ge=-14, le=14)] | None = later(None)
    team: HubName = later("covidray")
    model: HubName = later("ensemble")
    metadata: dict[str, Any] = later({})

    @property
    def model_id(self) -> str:
        return f"{self.team}-{self.model}"

    @model_validator(mode="after")
    def _on_a_saturday(self) -> Self:
        if self.reference_date and self.reference_date.weekday() != SATURDAY and not self.hub:
            raise ValueError("reference_date must be a Saturday")
        return self
