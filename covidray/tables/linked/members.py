"""The regions that are simulated, and finding them in other files by code or by name."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, suggestion
from covidray.numerics.arrays import Array
from covidray.tables.places.columns import is_code
from covidray.tables.places.names import is_total, spellings
from covidray.tables.regions import NAMES, RegionTable, read_regions
from covidray.tables.settings import Regions
from covidray.tables.table import Table
from covidray.tables.values import labels, looks_like_number

MAX_MEMBERS, MIN_PEOPLE = 1000, 10
CODES = ("code", "region_code", "id", "region_id", "location", "geo", "nuts", "fips")
COORDINATES = {"lat": (["lat", "latitude"], 90), "lon": (["lon", "long", "lng", "longitude"], 180)}
SHARES = ("immune", "infected", "vaccinated")  # on day 0
AMOUNTS = ("seeds", "output_per_person")
CENSUS_TABLES = ("ages", "households", "enrolment", "employment", "school_sizes", "workplace_sizes")
SUM_WITHIN = 0.002  # of the others' people: such a row is their total
UNKNOWN, AMBIGUOUS = -1, -2
FEW_ROWS = 4  # among so few regions, one may well be as large as the rest
HOUSEHOLD_MEANS = 1, 15  # people. A larger figure is a number of households


class Member(NamedTuple):
    code: str
    name: str
    line: int  # of its file
    population: float
    beds: float | None  # for this disease, with those of intensive care
    icu_beds: float | None
    own: dict[str, float]  # its coordinates, and those of SHARES and AMOUNTS that it has
    census: dict[str, str | float]  # by key of `population`: a file, or a mean size


@dataclass(frozen=True, eq=False)
class Members:
    source: RegionTable
    each: list[Member]
    rows: list[int]  # of each among the source's, which may also hold a total

    @property
    def codes(self) -> list[str]:
        return [member.code for member in self.each]

    @property
    def people(self) -> Array:
        return np.array([member.population for member in self.each])

    @property
    def coordinates(self) -> Array | None:
        """(regions, 2): latitude and longitude, in degrees."""
        if "lat" not in self.each[0].own:
            return None
        return np.array([(member.own["lat"], member.own["lon"]) for member in self.each])

    def numbers(self, texts: Iterable[str]) -> dict[str, int]:
        """Return each text's region, or UNKNOWN or AMBIGUOUS.

        All are sought in one of the columns.
        """
        number_of_row = {row: number for number, row in enumerate(self.rows)}
        found: dict[str, dict[str, set[int]]] = {text: {} for text in texts}
        for text, by_column in found.items():
            for name in spellings(text, "city"):
                for column, row in self.source.rows_named.get(name, ()):
                    if row in number_of_row:
                        by_column.setdefault(column, set()).add(number_of_row[row])
        votes = Counter(c for own in found.values() for c, rows in own.items() if len(rows) == 1)

        def number(by_column: dict[str, set[int]]) -> int:
            if not by_column:
                return UNKNOWN
            rows = by_column[max(sorted(by_column), key=votes.__getitem__)]
            return min(rows) if len(rows) == 1 else AMBIGUOUS

        return {text: number(by_column) for text, by_column in found.items()}

    def named_in(self, column: pd.Series) -> int:
        """Return how many of the regions a column names."""
        return len({n for n in self.numbers(labels(column).unique()).values() if n >= 0})

    def of_column(self, table: Table, column: pd.Series) -> Array:
        """Return each row's region. A row that names none is refused."""
        texts = labels(column)
        numbers = texts.map(self.numbers(texts.unique()))
        table.refuse(column, numbers == UNKNOWN, f"is no region of {self.source.file}.")
        several = f"names several regions of {self.source.file}. Use their codes."
        table.refuse(column, numbers == AMBIGUOUS, several)
        return numbers.to_numpy(int)

    def require_all(self, table: Table, numbers: Iterable[int], mend: str) -> None:
        for number in sorted(set(range(len(self.each))) - set(numbers)):
            member = self.each[number]
            raise UserError(
                f"{self.source.file}, line {member.line}: {member.code!r} is not in "
                f"{table.name}. {mend}"
            )

    def require_numbers(self, texts: Iterable[str], key: str) -> set[int]:
        numbers = self.numbers(texts)
        for text in (text for text, number in numbers.items() if number < 0):
            known = dict.fromkeys([*self.codes, *(member.name for member in self.each)])
            problem = "no region" if numbers[text] == UNKNOWN else "several regions called"
            raise UserError(
                f"{key}: {self.source.file} has {problem} {text!r}. {suggestion(text, known)}"
            )
        return set(numbers.values())


def read_members(settings: Regions) -> Members:
    source = read_regions(settings)
    table, rows = source.table, source.rows
    if len(rows) > MAX_MEMBERS + 1:
        raise UserError(f"{table.name} has over {MAX_MEMBERS:,} regions, the limit to simulate.")
    codes = labels(rows[_code_column(table, rows, settings)])
    people = pd.Series([region.population or 0 for region in source.regions], rows.index)
    if not people.any():
        raise UserError(f"{table.name} has no column of people. Set regions.population_column.")
    is_kept = ~_is_total(source, codes, people)
    for line in rows.index[~is_kept]:
        table.note(f"Line {line} is the total of the others, and is left out.")
    table.refuse(codes, is_kept & (codes == ""), "is blank. Each region needs a code.")
    table.refuse(codes, is_kept & codes.duplicated(), "is there twice.")
    too_few = f"has no population, or one under {MIN_PEOPLE}. Give people, not thousands."
    table.refuse(codes, is_kept & (people < MIN_PEOPLE), too_few)
    for what in ("beds", "icu_beds"):
        lacks = pd.Series([getattr(each, what) is None for each in source.regions], rows.index)
        if (is_kept & ~lacks).any():
            problem = f"has no figure for {what}, as the others have. Write 0 for none."
            table.refuse(codes, is_kept & lacks, problem)
    figures, census = _own_figures(table, rows, is_kept), _own_tables(table, rows)
    kept = np.flatnonzero(is_kept).tolist()
    members = [
        Member(
            codes.iloc[row],
            source.regions[row].name or codes.iloc[row],
            int(rows.index[row]),
            float(people.iloc[row]),
            source.regions[row].beds,
            source.regions[row].icu_beds,
            figures.iloc[row].dropna().to_dict(),
            {key: own[row] for key, own in census.items() if own[row]},
        )
        for row in kept
    ]
    return Members(source, members, kept)


def _code_column(table: Table, rows: pd.DataFrame, settings: Regions) -> str:
    if settings.place_column:
        return table.require_named(settings.place_column, "place_column")
    if found := table.find(CODES):
        return found
    is_text = {c: not looks_like_number(labels(rows[c])).all() for c in table.columns}
    candidates = [c for c in table.columns if is_code(c) or is_text[c]]
    distinct = [c for c in candidates if labels(rows[c]).is_unique and c not in CENSUS_TABLES]
    coded = [c for c in distinct if is_code(c)]
    return (coded or distinct or [table.require(NAMES, None, "place_column", "regions")])[0]


def _is_total(source: RegionTable, codes: pd.Series, people: pd.Series) -> pd.Series:
    names = pd.Series([region.name or "" for region in source.regions], codes.index)
    adds_up = (2 * people - people.sum()).abs() <= SUM_WITHIN * people
    is_named_so = codes.map(is_total) | names.map(is_total)
    is_largest = (len(codes) > 1) & (people >= people.max())
    return is_named_so & is_largest | adds_up & (len(codes) > FEW_ROWS)


def _own_figures(table: Table, rows: pd.DataFrame, is_kept: pd.Series) -> pd.DataFrame:
    figures = pd.DataFrame(index=rows.index)
    for what, (names, most) in COORDINATES.items():
        if column := table.find(names):
            figures[what] = table.numbers(rows[column])
            is_bad = is_kept & ~(figures[what].abs() <= most)
            table.refuse(rows[column], is_bad, f"is not between -{most} and {most} degrees.")
    if len(figures.columns) == 1:
        raise UserError(f"{table.name} needs both `lat` and `lon`, or neither.")
    for what in (*SHARES, *AMOUNTS):
        if column := table.find([what]):
            figures[what] = own = table.numbers(rows[column], whole=what in AMOUNTS)
            table.refuse(rows[column], own < 0, "is negative.")
            is_bad = (own > 1) & (what in SHARES)
            table.refuse(rows[column], is_bad, "is no share. Write 0.3 for 30%.")
            table.note(f"Column {column!r} gives each region's own {what}.")
    return figures


def _own_tables(table: Table, rows: pd.DataFrame) -> dict[str, list[str | float]]:
    """Return each region's census files, named from the table's folder, or mean household size."""
    found: dict[str, list[str | float]] = {}
    for key in CENSUS_TABLES:
        if not (column := table.find([key])):
            continue
        texts = labels(rows[column])
        if (looks_like_number(texts) | (texts == "")).all():
            means = table.numbers(rows[column]).fillna(0)
            if key == "households" and means[means > 0].between(*HOUSEHOLD_MEANS).all():
                found[key] = means.tolist()
            continue
        paths = texts.map(lambda text: table.path.parent / Path(text).expanduser())
        table.refuse(rows[column], (texts != "") & ~paths.map(Path.is_file), "is no file.")
        found[key] = [str(path) if text else "" for text, path in zip(texts, paths)]
    return found
