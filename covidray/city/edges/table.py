"""An edge list, read in pieces into numbers, so that its text is never all in memory."""

import itertools

import numpy as np
import pandas as pd
import pyarrow

from covidray.base.errors import UserError, listing
from covidray.city.edges.assembly import LARGEST_WEIGHT, Rows
from covidray.city.edges.numbering import Numbering
from covidray.city.edges.roles import (
    LAYER_NAMES,
    PAIR_NAMES,
    TIME_NAMES,
    UNIX_TIME,
    WEIGHT_NAMES,
    Roles,
    find_roles,
)
from covidray.city.memory import free_bytes
from covidray.city.settings import EdgeList
from covidray.numerics.arrays import Array
from covidray.tables.dates import is_date
from covidray.tables.formats.grid import Grid
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.values import BLANK_LABELS, labels

BYTES_A_ROW, MORE_WITH_WEIGHTS, BYTES_TO_BEGIN = 50, 25, 100e6  # at the peak, as measured
SECONDS_A_DAY = 86_400


def open_edges(settings: EdgeList) -> Table:
    # Single letters name columns too, but are as likely to be people in a file with no header.
    hints = [name for pair in PAIR_NAMES for name in pair if name not in ("p1", "p2")]
    hints = [name for name in (*hints, *LAYER_NAMES, *WEIGHT_NAMES, *TIME_NAMES) if name[1:]]
    hints += [settings.source or "", settings.target or ""]
    return Table(settings.path, settings, "population", hints, header=settings.header)


def read_edges(table: Table, settings: EdgeList) -> Rows:
    free, first_source = free_bytes(), table.sources[0]
    _check_memory(table, 0, {}, free)
    chunks = table.chunks(table.columns)
    sample = next(chunks)
    has_header = not isinstance(first_source, Grid) or first_source.has_header
    roles = find_roles(table, settings, sample, has_header)
    marker = table.find(["synthetic"])
    table.note("Edges: " + ", ".join(f"{what} from {name!r}" for what, name in roles.items()) + ".")
    if unused := [name for name in table.columns if name not in (*roles.values(), marker)]:
        table.note(
            f"Not used: {listing(unused)}. Set population.weight, .layer or .time to use one."
        )
    people = Numbering(2)
    coders = {what: Numbering() for what in ("layer", "time") if what in roles}
    weights, count, rows = bytearray(), 0, Rows([])
    for chunk in itertools.chain([sample], chunks):
        count += len(chunk)
        _check_memory(table, count, roles, free)
        for column, cells in enumerate((chunk[roles["source"]], chunk[roles["target"]])):
            is_blank = cells.isna() | cells.isin(BLANK_LABELS)
            table.refuse(cells, is_blank, "is blank. An edge needs two people.")
            people.add(cells, column)
        for what, coder in coders.items():
            coder.add(chunk[roles[what]])
        if "weight" in roles:
            weights += _weights(table, chunk[roles["weight"]]).tobytes()
        if marker:
            rows.synthetic |= bool(labels(chunk[marker]).str.lower().isin(["true", "1"]).any())
    rows.ends = people.finish()
    rows.weights = np.frombuffer(weights) if weights else None
    if "layer" in coders:
        rows.layers = coders["layer"].finish()[0]
    if "time" in coders:
        times = coders["time"].finish()[0]
        rows.times = times.codes
        rows.days = _days(roles["time"], times.names)
    del people, coders
    pyarrow.default_memory_pool().release_unused()
    return rows


def _check_memory(table: Table, rows: int, roles: Roles, free: int) -> None:
    each = BYTES_A_ROW + MORE_WITH_WEIGHTS * ("weight" in roles or "time" in roles)
    if BYTES_TO_BEGIN + rows * each > free:
        raise too_large(table, f"{free / 1e9:.2f} GB is free, enough for about {rows:,} rows")


def too_large(table: Table, why: str) -> UserError:
    return UserError(
        f"population.path: {table.name} does not fit in memory: {why}. Allow more memory, or "
        "give fewer edges."
    )


def _weights(table: Table, cells: pd.Series) -> Array:
    weights = table.numbers(cells)
    problem = f"is not a weight from 0 to {LARGEST_WEIGHT} contacts a day."
    table.refuse(cells, ~weights.between(0, LARGEST_WEIGHT), problem)
    return weights.to_numpy()


def _days(column: str, times: pd.Index) -> float:
    """Return the number of days with any record. Numbers are seconds, unless headed as days."""
    numbers = pd.to_numeric(times, errors="coerce").dropna()
    if squash(column) in ("day", "date") and len(numbers):
        return len(numbers)
    if len(numbers):
        is_milliseconds = numbers.min() > 1000 * UNIX_TIME
        seconds = (numbers - numbers.min()) / (1000 if is_milliseconds else 1)
        return (seconds // SECONDS_A_DAY).nunique()
    written = times.str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True).unique()
    return max(sum(map(is_date, written)), 1)
