"""A study's counts, place by place, each with its people and beds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from covidray.base.errors import UserError
from covidray.tables.counts.reading import Reading
from covidray.tables.panel.panel import Panel
from covidray.tables.regions import Region, read_regions
from covidray.tables.settings import Regions


@dataclass(frozen=True, eq=False)
class Source:
    reading: Reading
    known: Panel  # every place, as it was known on the day that the study is of
    until: date | None
    files: list[Path]
    notes: list[str]
    regions: Mapping[int, Region | UserError] = field(default_factory=dict)

    @classmethod
    def of(
        cls, reading: Reading, path: str | None, until: date | None, regions: Regions | None = None
    ) -> "Source":
        known = reading.panel.as_known_on(until) if until else reading.panel
        files = [Path(each).expanduser() for each in (path, regions and regions.path) if each]
        if not (regions and regions.path):
            return cls(reading, known, until, files, list(reading.notes))
        table = read_regions(regions)
        notes = [*reading.notes, *table.notes]
        return cls(reading, known, until, files, notes, table.of_places(known.hierarchy))

    def only_place(self, key: str, study: str) -> int:
        if self.reading.is_each:
            raise UserError(
                f"{key}.place=each is for forecasts and advice. For study={study}, name one place, "
                "or sweep over several with -m."
            )
        return self.reading.asked[0]

    def counts(self, place: int) -> Panel:
        return self.reading.one_place(self.known, place, self.until)

    def name_of(self, place: int) -> str:
        """Return a place's name as the `location` of its results."""
        hierarchy = self.known.hierarchy
        return hierarchy.names[place] if self.reading.is_each else hierarchy.label(place)

    def title_of(self, place: int) -> str:
        """Return a place's name for people, where the counts may have only a code."""
        region = self.regions.get(place)
        if isinstance(region, Region) and region.name:
            return region.name
        cells = self.known.hierarchy.places[place].own_cells
        texts = [cell.text for cell in cells if not cell.is_code]
        return max(texts, key=len) if len(texts) > 1 else self.name_of(place)

    def region(self, place: int) -> Region:
        found = self.regions.get(place, Region())
        if isinstance(found, UserError):
            raise found
        return found
