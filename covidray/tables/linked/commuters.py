"""Who commutes from where to where: a list of pairs, or a matrix."""

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.numerics.arrays import Array
from covidray.tables.linked.members import Members
from covidray.tables.places.names import is_total
from covidray.tables.settings import CensusTable
from covidray.tables.table import Table
from covidray.tables.text import words_in
from covidray.tables.values import labels, looks_like_number

KEY = "regions.travel"
HOME = frozenset(
    "origin origins orig from home homes residence resident source src o origem origen origine "
    "residencia residenza von wohnort".split()
)
AWAY = frozenset(
    "destination destinations dest to work workplace target dst d destino destinazione nach "
    "arbeitsort".split()
)
FLOWS = ["people", "commuters", "flow", "flows", "count", "trips", "workers", "persons", "value"]
FLOWS += ["n", "total", "weight"]


def read_commuters(
    source: CensusTable, members: Members, homes: str | None
) -> tuple[Array, list[str]]:
    """Return the origin-destination matrix of people, and notes. `homes` is regions.travel_from."""
    table = Table(source.path, source, KEY, [*HOME, *AWAY, *FLOWS, *members.codes])
    rows = table.all_rows()
    across = {c: n for c, n in members.numbers(table.columns).items() if n >= 0}
    is_matrix = len(across) >= max(len(table.columns) / 2, min(2, len(members.each)))
    reader = _matrix if is_matrix else _list
    pairs = reader(table, rows, members, source, homes)
    if 0 < pairs.people.max() <= 1 and (pairs.people % 1).any():
        raise UserError(f"{table.name} holds shares. Give the numbers of people who commute.")
    flows = np.zeros((len(members.each),) * 2)
    flows[pairs.home, pairs.away] = pairs.people
    mend = "If nobody commutes to or from it, add it with 0 people."
    members.require_all(table, [*pairs.home, *pairs.away], mend)
    for number in np.flatnonzero(flows.sum(axis=1) > members.people):
        own, member = pairs[pairs.home == number], members.each[number]
        raise UserError(
            f"{table.name}, line {own.line.iloc[own.people.argmax()]}: {member.code!r} has "
            f"{own.people.sum():,.0f} commuters in all, but only {member.population:,.0f} people "
            f"({members.source.file}, line {member.line})."
        )
    leaving = flows.sum() - flows.trace()
    table.note(f"{leaving:,.0f} people commute to another region.")
    return flows, table.notes


def _list(
    table: Table, rows: pd.DataFrame, members: Members, source: CensusTable, homes: str | None
) -> pd.DataFrame:
    home, away = _ends(table, rows, members, homes)
    others = [c for c in table.columns if c not in (home, away) and not members.named_in(rows[c])]
    known = source.column or (others[0] if len(others) == 1 else None)
    column = table.require(FLOWS, known, "column", "people")
    rows = rows[~(labels(rows[home]).map(is_total) | labels(rows[away]).map(is_total))]
    table.refuse(rows[column], table.numbers(rows[column], whole=True).isna(), "is blank. Write 0.")
    pairs = pd.DataFrame(
        {
            "home": members.of_column(table, rows[home]),
            "away": members.of_column(table, rows[away]),
            "people": _people(table, rows[column]),
            "line": rows.index,
        }
    )
    twice = f"repeats a pair. If the file has several years or kinds, keep one with {KEY}.where."
    table.refuse(rows[home], pairs.duplicated(["home", "away"]), twice)
    table.note(f"Read {column!r} as the people who live in {home!r} and go to {away!r}.")
    return pairs


def _ends(table: Table, rows: pd.DataFrame, members: Members, homes: str | None) -> tuple[str, str]:
    """Return the column of homes, and that of destinations."""
    counts = {column: members.named_in(rows[column]) for column in table.columns}
    naming = sorted(counts, key=counts.__getitem__, reverse=True)
    naming = [column for column in naming if counts[column] and table.find(FLOWS) != column]
    said = {side: [c for c in table.columns if _side(c) is side] for side in (HOME, AWAY)}
    if homes:
        home = table.require_named(homes, "travel_from")
        others = [c for c in naming if c != home]
        said = {HOME: [home], AWAY: [c for c in others if c in said[AWAY]] or others}
    if said[HOME] and said[AWAY]:
        home, away = (max(said[side], key=counts.__getitem__) for side in (HOME, AWAY))
        return home, away
    if len(naming) < 2:
        raise UserError(
            f"{KEY}: {table.name} needs columns origin, destination and people, or a row and a "
            f"column for each region of {members.source.file}. It has: {listing(table.columns)}."
        )
    raise UserError(
        f"{table.name}: which column holds the homes? Set regions.travel_from to "
        f"{naming[0]!r} or {naming[1]!r}."
    )


def _side(header: str) -> frozenset[str] | None:
    """Return HOME or AWAY by a header's first word that tells: a corner may say "from / to"."""
    words = (word for word in words_in(header) if word in HOME | AWAY)
    return next((HOME if word in HOME else AWAY for word in words), None)


def _matrix(
    table: Table, rows: pd.DataFrame, members: Members, source: CensusTable, homes: str | None
) -> pd.DataFrame:
    numbers = members.numbers(table.columns)
    others = [column for column in table.columns if numbers[column] < 0]
    corner = max(others, key=lambda column: members.named_in(rows[column]), default=None)
    if corner is None or not members.named_in(rows[corner]):
        raise UserError(f"{table.name}: its first column must name each row's region.")
    rows = rows[~labels(rows[corner]).map(is_total)]
    remarks = [c for c in others if not looks_like_number(labels(rows[c])).any()]
    headers = [c for c in table.columns if not (is_total(c) or c in (corner, *remarks))]
    for header in (header for header in headers if numbers[header] < 0):
        raise UserError(f"{table.name}: column {header!r} is no region of {members.source.file}.")
    down, across = members.of_column(table, rows[corner]), [numbers[c] for c in headers]
    table.refuse(rows[corner], pd.Series(down).duplicated(), "is there twice.")
    members.require_all(table, down, "Give it a row.")
    members.require_all(table, across, "Give it a column.")
    cells = [
        pd.DataFrame(
            {"home": down, "away": number, "people": _people(table, rows[c]), "line": rows.index}
        )
        for c, number in zip(headers, across)
    ]
    pairs = pd.concat(cells, ignore_index=True)
    if _homes_in(table, corner, pairs, homes) == "columns":
        return pairs.rename(columns={"home": "away", "away": "home"})
    return pairs


def _homes_in(table: Table, corner: str, pairs: pd.DataFrame, given: str | None) -> str:
    if given not in (None, "rows", "columns"):
        raise UserError(f"regions.travel_from: {table.name} is a matrix, so say rows or columns.")
    said = given or {HOME: "rows", AWAY: "columns", None: None}[_side(corner)]
    if said:
        table.note(f"Its {said} are taken for the commuters' homes.")
        return said
    square = pairs.pivot_table("people", "home", "away", "sum")
    gaps = (square - square.T).abs().to_numpy()
    if not gaps.any():
        return "rows"
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    cell = pairs[(pairs.home == row) & (pairs.away == column)].iloc[0]
    raise UserError(
        f"{table.name}: its direction is unclear. Line {cell.line:.0f} has {cell.people:,.0f} "
        f"where the other way has {square.iloc[column, row]:,.0f}. Set regions.travel_from=rows "
        "if each row is a home, or columns if each column is."
    )


def _people(table: Table, column: pd.Series) -> Array:
    """Return a column's people. A blank, which only a matrix may have, is nobody."""
    figures = table.numbers(column, whole=True).fillna(0)
    table.refuse(column, figures < 0, "is negative.")
    return figures.to_numpy()
