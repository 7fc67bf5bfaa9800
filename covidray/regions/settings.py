"""The `regions` block of a study that simulates them."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from covidray.city.settings import File
from covidray.tables.settings import CensusTable, Regions, is_none

DEFAULT_LONG_TRIPS = 0.01  # about four nights a year in another region

DecidedBy = Literal["region", "country"]


class LinkedRegions(Regions):
    travel: File | None = None
    travel_from: str | None = None
    long_trips: Annotated[float, Field(ge=0, le=0.5)] | None = None
    ages: File | None = None
    seeded: tuple[str, ...] | str = ()
    smallest_sample: Annotated[int, Field(ge=10)] = 10_000

    @property
    def has_no_commuters(self) -> bool:
        return isinstance(self.travel, str) and is_none(self.travel)

    @property
    def share_on_long_trips(self) -> float:
        if self.long_trips is not None:
            return self.long_trips
        return 0.0 if self.has_no_commuters else DEFAULT_LONG_TRIPS


class PastRegions(LinkedRegions):
    actions: File | None = None
    until: date | None = None


def as_table(given: str | CensusTable) -> CensusTable:
    return CensusTable(path=given) if isinstance(given, str) else given
