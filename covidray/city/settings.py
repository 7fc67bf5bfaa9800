"""The `population` block: one class for each way of getting people."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from covidray.base.strict import Count, Name, NonNegative, Positive, Strict, later
from covidray.tables.settings import CensusTable, Layout

DEFAULT_LAYERS = ("household", "neighbourhood", "work", "school")
OTHER_NAMES = {"home": "household", "other": "neighbourhood", "community": "neighbourhood"}
OTHER_NAMES |= {"other_locations": "neighbourhood", "neighborhood": "neighbourhood"}

ROUNDED_SUM = 0.02  # by which published shares may miss 1
LARGEST_GROUP = 1000


class Synthetic(Strict):
    kind: Literal["synthetic"] = "synthetic"
    size: Annotated[int, Field(ge=10)] = 55_492
    seed: int = 0
    shapes: str | None = None


class GroupSizes(Strict):
    neighbourhood: Count = 10
    work: Count = 20
    school: Count = 30


class Survey(Layout):
    kind: Literal["survey"] = "survey"
    path: str | None = None
    groups: Literal["published", "fresh"] = "published"
    group_sizes: GroupSizes = GroupSizes()
    municipality: int | None = 36
    last_zone: int | None = 342
    seed: int = 0
    shapes: str | None = None


class Cluster(Strict):
    """Groups of about `size` people, found by k-means on two columns of coordinates."""

    x: str
    y: str
    size: Count
    within: str | None = None
    split_by: str | None = None


class PeopleColumns(Strict):
    id: str | None = None
    age: str | None = None
    district: str | None = None
    x: str | None = None
    y: str | None = None


class CoverColumns(Strict):
    """By default the column of that name, if there is one. `none` for no column."""

    vaccinated: str | None = later(None)
    immune: str | None = later(None)

    def essentials(self) -> dict[str, Any]:
        """Leave out `none`, which is what edition 1 means by lacking these keys."""
        kept = super().essentials()
        return {k: v for k, v in kept.items() if k not in CoverColumns.model_fields or v != "none"}


class People(CoverColumns, Layout):
    kind: Literal["people"] = "people"
    path: str
    columns: PeopleColumns = PeopleColumns()
    groups: dict[str, str] = {}
    clusters: dict[str, Cluster] = {}
    largest_group: Count | None = None
    seed: int = 0
    shapes: str | None = None


class EdgeList(CoverColumns, Layout):
    kind: Literal["edges"] = "edges"
    path: str
    header: bool | None = None
    source: str | None = None
    target: str | None = None
    layer: str | None = None
    weight: str | None = None
    time: str | None = later(None)  # of each contact
    people: str | None = None
    columns: PeopleColumns = PeopleColumns()
    shapes: str | None = None


def _form(given: Any) -> str:
    if isinstance(given, dict) and not set(given) & set(CensusTable.model_fields):
        return "figures"
    if isinstance(given, dict | CensusTable):
        return "keys"
    return "mean" if isinstance(given, int | float) else "file"


def _as_number(given: Any) -> Any:
    """Return a quoted number as a number, since the command line quotes what may be a path."""
    is_number = isinstance(given, str) and given.replace(",", ".").replace(".", "", 1).isdigit()
    return float(given.replace(",", ".")) if is_number else given


def _forms(*kinds: str) -> Discriminator:
    return Discriminator(lambda given: _form(given) if _form(given) in kinds else "file")


_File = Annotated[str, Tag("file")] | Annotated[CensusTable, Tag("keys")]
_Figures = Annotated[dict[str, NonNegative], Tag("figures")]
_Household = Annotated[float, Field(ge=1, le=15), Tag("mean")]
_Place = Annotated[float, Field(ge=1, le=5000), Tag("mean")]
# A file, alone or with keys that say how to read it; or the figures themselves; or their mean.
File = Annotated[_File, _forms("keys")]
Figures = Annotated[_File | _Figures, _forms("keys", "figures")]
_SIZES = _forms("keys", "figures", "mean"), BeforeValidator(_as_number)
HouseholdSizes = Annotated[_File | _Figures | _Household, _SIZES[0], _SIZES[1]]
PlaceSizes = Annotated[_File | _Figures | _Place, _SIZES[0], _SIZES[1]]


class Matrices(Strict):
    household: File | None = None
    neighbourhood: File | None = None
    work: File | None = None
    school: File | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_layer(cls, given: Any) -> Any:
        """Rename the settings of Prem et al. to our layers."""
        is_block = isinstance(given, dict)
        return {OTHER_NAMES.get(k, k): value for k, value in given.items()} if is_block else given


class FromTables(Layout):
    """A city from census tables. `Layout`'s keys and `place` hold for a table without its own."""

    size: Annotated[int, Field(ge=10)] = 50_000
    seed: int = 0
    place: str | None = None
    households: HouseholdSizes | None = None
    enrolment: Figures | None = None
    employment: Figures | None = None
    school_sizes: PlaceSizes | None = None
    workplace_sizes: PlaceSizes | None = None
    group_sizes: GroupSizes = GroupSizes()
    districts: Figures | None = None
    matrices: Matrices = Matrices()
    sectors: Annotated[dict[Name, Positive], Field(max_length=12)] = {}  # shares of the workers
    shapes: str | None = None

    def table(self, given: str | CensusTable) -> CensusTable:
        own = {"path": given} if isinstance(given, str) else given.model_dump(exclude_none=True)
        shared = {name: getattr(self, name) for name in (*Layout.model_fields, "place")}
        return CensusTable(**shared | own)

    @field_validator("sectors")
    @classmethod
    def _whole(cls, sectors: dict[str, float]) -> dict[str, float]:
        for name in set(sectors) & set(DEFAULT_LAYERS):
            raise ValueError(f"{name!r} is a layer already. Give the sector another name")
        total = sum(sectors.values())
        if sectors and abs(total - 1) > ROUNDED_SUM:
            question = " Are they percentages? Write 30% or 0.3, not 30." if total > 2 else ""
            raise ValueError(f"the shares of the workers add up to {total:g}, not 1.{question}")
        return sectors

    @model_validator(mode="after")
    def _groups_fit(self) -> Self:
        if max(size for _, size in self.group_sizes) > LARGEST_GROUP:
            raise ValueError(
                f"group_sizes are at most {LARGEST_GROUP}, as everyone in a group meets everyone"
            )
        return self


class Census(FromTables):
    kind: Literal["census"] = "census"
    ages: Figures


class Country(FromTables):
    kind: Literal["country"] = "country"
    country: str
    year: Annotated[int, Field(ge=1950, le=2100)] = 2020


AnyPopulation = Synthetic | Survey | People | EdgeList | Census | Country
Population = Annotated[AnyPopulation, Field(discriminator="kind")]
PATH_KEYS = {"path", "people", "shapes", "ages", "households", "enrolment", "employment"}
PATH_KEYS |= {"school_sizes", "workplace_sizes", "districts", *DEFAULT_LAYERS}


def with_absolute_paths(block: dict[str, Any], found: list[Path]) -> dict[str, Any]:
    """Return a population's keys with absolute paths, each of which is added to `found`."""
    copy = dict(block)
    for key, value in block.items():
        if key in PATH_KEYS and isinstance(value, str):
            found.append(Path(value).expanduser().absolute())
            copy[key] = str(found[-1])
        elif isinstance(value, dict) and key in PATH_KEYS | {"matrices"}:
            copy[key] = with_absolute_paths(value, found)
    return copy
