"""The keys of `costs=money`."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from covidray.base.ages import OLDEST_AGE
from covidray.base.strict import NonNegative, Positive, Share, Strict, later
from covidray.disease.ages import AgeTable, read_table
from covidray.disease.settings import YEAR

# In days of one person's output, so that they serve in any currency. Sources: docs/models/costs.md.
DEFAULT_PRICES = {
    "life_year": 1.0 * YEAR,
    "school_day": 1.05,
    "ward_day": 3.0,
    "icu_day": 17.0,
    "surge_bed_day": 3.0,
    "sick_day": 0.0,
    "test": 1.0,
    "dose": 1.0,
    "quarantine_day": 0.5,
}
# In the middle of each decade, from Brazil's life table for 2019.
YEARS_LEFT: AgeTable = {
    **{0: 71.5, 10: 62.3, 20: 52.9, 30: 43.7, 40: 34.6, 50: 26.0, 60: 18.1, 70: 11.4, 80: 6.0},
    "unknown": 16.0,  # the mean of COVID-19's dead (Pifarré i Arolas et al. 2021)
}
YearsByAge = Annotated[
    AgeTable,
    PlainValidator(lambda given: read_table(given, OLDEST_AGE)),
    PlainSerializer(lambda table: table),
]


class Money(Strict):
    kind: Literal["money"] = "money"
    currency: Annotated[str, Field(max_length=20)] | None = None  # its name, for reports
    output_per_person: Positive | None = None  # a year. Left out, it is the unit
    life_year: NonNegative | None = None
    years_left: YearsByAge = YEARS_LEFT
    school_day: NonNegative | None = None  # for a pupil, and a day of the calendar
    ward_day: NonNegative | None = None
    icu_day: NonNegative | None = None
    surge_bed_day: NonNegative | None = later(None)  # of a bed that an action adds, used or not
    sick_day: NonNegative | None = None  # with symptoms, outside hospital
    test: NonNegative | None = None
    dose: NonNegative | None = None
    quarantine_day: NonNegative | None = None  # or of isolation
    closed_loss: Share = 0.254  # of a sector's output, if its workers meet nobody
    sector_output: dict[str, Positive] = {}  # in proportion; by default, as its workers
    r_after: Annotated[float, Field(ge=0, le=0.95)] = 0.7  # R once the episode has ended

    @property
    def output(self) -> float:
        return self.output_per_person or 1.0

    @property
    def unit(self) -> str:
        """What the figures are in."""
        return self.currency or (
            "money" if self.output_per_person else "years of a person's output"
        )

    def price(self, name: str) -> float:
        given = getattr(self, name)
        return DEFAULT_PRICES[name] * self.output / YEAR if given is None else given

    @model_validator(mode="after")
    def _one_currency(self) -> Self:
        given = [name for name in (*DEFAULT_PRICES, "currency") if getattr(self, name)]
        if given and self.output_per_person is None:
            raise ValueError(
                f"{given[0]} needs costs.output_per_person, a year's output in the same currency"
            )
        return self
