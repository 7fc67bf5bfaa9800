"""What a user may say about a file when guessing is not enough."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from covidray.errors import listing
from covidray.strict import NonNegative, Positive, Strict, later


def _known_to_have_holidays(code: str) -> str:
    from holidays import country_holidays

    country, _, subdivision = code.upper().replace("_", "-").partition("-")
    try:
        parts = country_holidays(country).subdivisions
    except NotImplementedError:
        raise ValueError(f"{code!r} is no country's code. Give one such as US or DE-BY") from None
    if subdivision and subdivision not in parts:
        raise ValueError(f"{country} has no part {subdivision}. It has: {listing(parts) or 'none'}")
    return f"{country}-{subdivision}" if subdivision else country


HolidayCode = Annotated[str, AfterValidator(_known_to_have_holidays)]


class Layout(Strict):
    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None  # of a workbook, or a file in a zip
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    where: dict[str, str] = later({})  # keeps the rows that have these values in these columns


class CensusTable(Layout):
    path: str
    place: str | None = None
    label_column: str | None = None
    column: str | None = None  # of the figures; a+b is the sum of two


class DatedTable(Layout):
    path: str | None = None
    place: str | None = None
    place_column: str | None = None
    date_column: str | None = None


class CountsTable(DatedTable):
    report_column: str | None = later(None)  # the date on which each row was reported
    reports: Literal["new", "total"] | None = later(None)  # what such a row says of its day
    counts: Literal["daily", "cumulative", "rows"] | None = later(None)
    dates: Literal["start", "end"] | None = later(None)  # which day of its period a row has
    weeks: Literal["iso", "epi"] | None = later(None)  # how numbered weeks run
    beds_column: str | None = later(None)  # here and below, a+b is the sum of two
    icu_column: str | None = later(None)
    admissions_column: str | None = later(None)
    cases_column: str | None = later(None)
    deaths_column: str | None = later(None)
    holidays: HolidayCode | None = later(None)


class DeathsTable(CountsTable):
    population: Positive | None = None
    deaths_column: str | None = None
    counts: Literal["daily", "cumulative", "rows"] | None = None


class HospitalTable(CountsTable):
    beds_column: str | None = None
    type: str | None = None
    population: Positive = 12_000_000
    wastewater_column: str | None = later(None)
    visits_column: str | None = later(None)
    positivity_column: str | None = later(None)
    imported_column: str | None = later(None)
    imported: Literal["apart", "included"] | None = later(None)  # in the column of cases
    other_patients: NonNegative | str | None = later(None)  # a number, or a column
    capacity_column: str | None = later(None)

    @property
    def named_columns(self) -> dict[str, str]:
        """Of the signals and the context, which are read only if they are named."""
        named = {
            "wastewater": self.wastewater_column,
            "visits": self.visits_column,
            "positivity": self.positivity_column,
            "imported": self.imported_column,
            "other_patients": self.other_patients,
            "capacity": self.capacity_column,
        }
        return {what: column for what, column in named.items() if isinstance(column, str)}


class MeasuresTable(DatedTable):
    columns: tuple[str, ...] | None = None
