"""The table of regions: each one's people and beds, joined to the places of the counts."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.counts.vocabulary import POPULATION
from covidray.tables.places.columns import HINTS, is_code, names_places
from covidray.tables.places.hierarchy import Hierarchy
from covidray.tables.places.names import spellings
from covidray.tables.settings import Regions, is_none
from covidray.tables.table import Table
from covidray.tables.values import labels

FIGURES = {
    "population": [*POPULATION, "people", "residents", "inhabitants"],
    "beds": ["beds", "total_beds", "hospital_beds"],  # with those of intensive care
    "ward_beds": ["ward_beds", "ward", "wards"],
    "icu_beds": ["icu_beds", "icu"],
}
NAMES = ("name", "region_name", "location_name", "place_name", "nome", "nombre")
ACTIONS = ("action", "current_action", "current")
MAX_REGIONS = 100_000


class Region(NamedTuple):
    name: str | None = None
    population: float | None = None
    beds: float | None = None  # for this disease, with those of intensive care
    icu_beds: float | None = None
    action: str | None = None  # in force


@dataclass(frozen=True, eq=False)
class RegionTable:
    file: str
    regions: list[Region]
    rows_named: dict[str, list[tuple[str, int]]]  # for each spelling, the columns and rows with it
    table: Table
    rows: pd.DataFrame  # as they were read

    @property
    def notes(self) -> list[str]:
        return self.table.notes

    def of_places(self, hierarchy: Hierarchy) -> dict[int, Region | UserError]:
        """Return for each place its own row; or the sum of its parts'; or why it has neither."""
        matches = [self._cells_naming(place.own) for place in hierarchy.places]
        # A number may be one place's code in one column, and another's in the next.
        votes = pd.Series([c for cells in matches for c in {c for c, _ in cells}]).value_counts()
        found: dict[int, Region | UserError] = {}
        for number in reversed(hierarchy.within(0)):
            best = max((column for column, _ in matches[number]), key=votes.get, default=None)
            rows = {row for column, row in matches[number] if column == best}
            if len(rows) > 1:
                in_wider = self._cells_naming(hierarchy.places[number].above)
                rows = rows & {row for _, row in in_wider} or rows
            found[number] = self._region(hierarchy, number, sorted(rows), found)
        return found

    def _cells_naming(self, names: set[str]) -> set[tuple[str, int]]:
        return {cell for name in names for cell in self.rows_named.get(name, ())}

    def _region(
        self,
        hierarchy: Hierarchy,
        number: int,
        rows: list[int],
        found: dict[int, Region | UserError],
    ) -> Region | UserError:
        name = hierarchy.names[number]
        if len(rows) == 1:
            return self.regions[rows[0]]
        if rows:
            return UserError(f"regions.path: {self.file} has {len(rows)} rows for {name!r}.")
        parts = [found[part] for part in hierarchy.parts(number)]
        regions = [part for part in parts if isinstance(part, Region)]
        if not parts or len(regions) < len(parts):
            lacking = next((part for part in parts if isinstance(part, UserError)), None)
            return lacking or UserError(
                f"regions.path: {self.file} has no row for {name!r}. If it has, name the column "
                "with regions.place_column."
            )
        return Region(
            population=_sum([each.population for each in regions]),
            beds=_sum([each.beds for each in regions]),
            icu_beds=_sum([each.icu_beds for each in regions]),
        )


def read_regions(settings: Regions) -> RegionTable:
    assert settings.path is not None
    hints = [*HINTS, *NAMES, *(name for names in FIGURES.values() for name in names)]
    table = Table(settings.path, settings, "regions", hints)
    rows = table.all_rows(MAX_REGIONS)
    columns = {what: _column(table, settings, what) for what in FIGURES}
    if not any(columns.values()):
        raise UserError(
            f"{table.name} has no column of people or of beds. Set regions.population_column or "
            f"regions.beds_column to one of: {listing(table.columns, 20)}."
        )
    figures = pd.DataFrame({what: _figures(table, rows, name) for what, name in columns.items()})
    if columns["population"] and _is_in_round_thousands(rows[columns["population"]], settings):
        figures["population"] *= 1000
    beds = figures.beds.fillna(figures.ward_beds + figures.icu_beds.fillna(0))
    for what, most in (
        ("icu_beds", beds),
        ("beds", figures.population),
        ("ward_beds", figures.population),
    ):
        if name := columns[what]:
            limit = "the beds" if what == "icu_beds" else "the people"
            table.refuse(rows[name], figures[what] > most, f"is more than {limit}.")
    used = listing(
        f"{what.replace('_', ' ')} from {name!r}" for what, name in columns.items() if name
    )
    table.note(f"Read {len(rows)} regions: {used}.")
    if beds.notna().any() or figures.icu_beds.notna().any():
        table.note(
            f"{settings.free_share:.0%} of those beds are taken to be free for this disease "
            "(regions.free_share)."
        )
    texts = {what: table.find(names) for what, names in (("name", NAMES), ("action", ACTIONS))}
    names, actions = (
        labels(rows[column]).tolist() if column else [""] * len(rows) for column in texts.values()
    )
    share = settings.free_share
    regions = [
        Region(
            name or None,
            _none_if_nan(people) or None,
            _none_if_nan(share * own),
            _none_if_nan(share * icu),
            action or None,
        )
        for name, people, own, icu, action in zip(
            names, figures.population, beds, figures.icu_beds, actions
        )
    ]
    taken = {*columns.values(), texts["action"]}
    keys = [name for name in rows if name not in taken and _may_name_regions(rows[name])]
    if settings.place_column:
        keys = [table.require_named(settings.place_column, "place_column")]
    return RegionTable(table.name, regions, _rows_named(rows[keys]), table, rows)


def _column(table: Table, settings: Regions, what: str) -> str | None:
    given = getattr(settings, f"{what}_column")
    if is_none(given):
        return None
    return table.require_named(given, f"{what}_column") if given else table.find(FIGURES[what])


def _figures(table: Table, rows: pd.DataFrame, name: str | None) -> pd.Series:
    if name is None:
        return pd.Series(np.nan, rows.index)
    figures = table.numbers(rows[name], whole=True)
    table.refuse(rows[name], figures < 0, "is negative.")
    return figures


def _is_in_round_thousands(column: pd.Series, settings: Regions) -> bool:
    """Return whether people such as 90,000 and 60,000 were misread as padded decimals."""
    texts = column.dropna().astype("str").str.strip()
    return settings.decimal is None and texts.str.fullmatch(r"[1-9]\d{0,2}[.,]000").all()


def _may_name_regions(column: pd.Series) -> bool:
    """Return whether a column may be names or codes: a short number may match by chance."""
    texts = labels(column)
    are_short_numbers = texts.str.fullmatch(r"\d{0,3}|-?\d*[.,]\d+").all()
    return not are_short_numbers or is_code(str(column.name)) or names_places(str(column.name))


def _rows_named(rows: pd.DataFrame) -> dict[str, list[tuple[str, int]]]:
    found = defaultdict(list)
    for column in rows:
        for row, text in enumerate(labels(rows[column])):
            for name in spellings(text, "city") if text else ():
                found[name].append((str(column), row))
    return dict(found)


def _none_if_nan(figure: float) -> float | None:
    return None if np.isnan(figure) else float(figure)


def _sum(figures: list[float | None]) -> float | None:
    given = [figure for figure in figures if figure is not None]
    return sum(given) if len(given) == len(figures) else None
