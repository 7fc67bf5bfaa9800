"""The `population` block: one class for each way of getting people."""

from typing import Annotated, Literal

from pydantic import Field

from covidray.strict import Count, Strict
from covidray.tables.settings import Layout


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


class People(Layout):
    kind: Literal["people"] = "people"
    path: str
    columns: PeopleColumns = PeopleColumns()
    groups: dict[str, str] = {}
    clusters: dict[str, Cluster] = {}
    largest_group: Count | None = None
    seed: int = 0
    shapes: str | None = None


class EdgeList(Layout):
    kind: Literal["edges"] = "edges"
    path: str
    header: bool | None = None
    source: str | None = None
    target: str | None = None
    layer: str | None = None
    weight: str | None = None
    people: str | None = None
    columns: PeopleColumns = PeopleColumns()
    shapes: str | None = None


Population = Annotated[Synthetic | Survey | People | EdgeList, Field(discriminator="kind")]
