"""The `population` block: one class for each way of getting people."""

from typing import Annotated, Literal

from pydantic import Field

from covidray.strict import Count, Strict
from covidray.tables.settings import Layout


class Synthetic(Strict):
    kind: Literal["synthetic"]
    size: Annotated[int, Field(ge=10)]
    seed: int
    shapes: str | None


class Survey(Layout):
    kind: Literal["survey"]
    path: str | None
    groups: Literal["published", "fresh"]
    group_sizes: dict[Literal["neighbourhood", "work", "school"], Count]
    municipality: int | None
    last_zone: int | None
    seed: int
    shapes: str | None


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
    kind: Literal["people"]
    path: str
    columns: PeopleColumns
    groups: dict[str, str]
    clusters: dict[str, Cluster]
    largest_group: Count | None
    seed: int
    shapes: str | None


class EdgeList(Layout):
    kind: Literal["edges"]
    path: str
    header: bool | None
    source: str | None
    target: str | None
    layer: str | None
    weight: str | None
    people: str | None
    columns: PeopleColumns
    shapes: str | None


Population = Annotated[Synthetic | Survey | People | EdgeList, Field(discriminator="kind")]
