"""What a user may say about a file when guessing is not enough."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from covidray.base.errors import listing
from covidray.base.strict import Count, NonNegative, Positive, Strict, later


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


NONE = "none"  # as the column of any role: the file has no such column
EACH, ALL = "each", "all"  # as `place`: every place by itself, and their sum
Labels = str | tuple[str, ...]
HolidayCode = Annotated[str, AfterValidator(_known_to_have_holidays)]


class Layout(Strict):
    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None  # of a workbook, or a file in a zip
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    first_line: Count | None = later(None)  # of the table, with its header
    where: dict[str, Labels] = later({})  # keeps the rows that have these values in these columns
    without: dict[str, Labels] = later({})  # and drops those that have these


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


class ExpectedSeries(Strict):
    form: Literal["new", "total", "stock"]
    is_evident: bool = True  # or else the user had to say which
    days_between_rows: Count
    recent: dict[date, float]  # its last rows


class Expected(Strict):
    """What a file was like when its reading was saved."""

    format: Literal[1] = 1
    columns: tuple[str, ...]
    places: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # such as ages, that were added up
    place: str | None = None  # that the series are of
    series: dict[str, ExpectedSeries]


class CountsTable(DatedTable):
    header: bool | None = later(None)
    date_format: str | None = later(None)  # as for strptime
    year: Annotated[int, Field(ge=1500, le=2200)] | None = later(None)  # of the first row
    day_zero: date | None = later(None)  # if the dates are numbers of days
    step_days: Annotated[int, Field(ge=1, le=366)] | None = later(None)  # or of longer periods
    season_year: Literal["first", "second"] | None = later(None)  # that a season is named for
    stray_dates: Literal["keep", "drop"] | None = later(None)  # that lie far from the rest
    repeats: Literal["add", "first", "last"] | None = later(None)  # several rows of one date
    missing: Literal["zero", "unknown"] | None = later(None)  # what a date with no count means
    add_up: str | None = later(None)  # columns whose labels are parts of one whole
    nested: bool | None = later(None)  # whether the places of one column may hold each other
    renamed: dict[str, str] = later({})  # each old name's new one
    population_column: str | None = later(None)
    expect: Expected | None = later(None)
    report_column: str | None = later(None)  # the date on which each row was reported
    reports: Literal["new", "total"] | None = later(None)  # what such a row says of its day
    counts: Literal["daily", "cumulative", "restarting", "rolling", "rows"] | None = later(None)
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
    counts: Literal["daily", "cumulative", "restarting", "rolling", "rows"] | None = None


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
        given = {what: column for what, column in named.items() if isinstance(column, str)}
        return {what: column for what, column in given.items() if not is_none(column)}


class MeasuresTable(DatedTable):
    columns: tuple[str, ...] | None = None


class Regions(Layout):
    path: str | None = None
    shapes: str | None = None
    free_share: Annotated[float, Field(gt=0, le=1)] = 1.0  # of the listed beds, for this disease
    place_column: str | None = None
    population_column: str | None = None
    beds_column: str | None = None
    ward_beds_column: str | None = None
    icu_beds_column: str | None = None


def is_none(column: str | None) -> bool:
    return column is not None and column.lower() == NONE
