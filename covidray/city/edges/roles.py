"""Which columns of an edge list are people, and which a layer, a weight, a time or a row number."""

import itertools
import re

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.city.settings import EdgeList
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import NONE, is_none
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.values import labels

PAIR_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("user1", "user2"),
    ("user1_id", "user2_id"),
    ("person1", "person2"),
    ("p1", "p2"),
    ("ego", "alter"),
    ("origem", "destino"),
    ("u", "v"),
    ("i", "j"),
)
LAYER_NAMES = ("layer", "setting", "context", "camada")
WEIGHT_NAMES = ("weight", "peso")
TIME_NAMES = ("time", "timestamp", "datetime", "time_step", "contact_time", "t", "date", "day")
NO_PERSON = re.compile(r"unnamed\d*|index|row(id|num|number)?|hour|duration\w*|distance\w*|count")
MAX_COMPARED = 6  # columns
UNIX_TIME = 1e9  # seconds from 1970 to 2001; a larger number is no weight
Roles = dict[str, str]  # the column for each of: source, target, layer, weight and time
BY_CHANCE = 3  # so few numbers may rise in order without being rows' numbers or times
MIN_SHARE_OF_CELLS = 0.9  # of a column's cells, which allows for stray text


def find_roles(table: Table, settings: EdgeList, sample: pd.DataFrame, has_header: bool) -> Roles:
    """Return the column for each role: from the settings, then the headers, then the values."""
    named = {"layer": LAYER_NAMES, "weight": WEIGHT_NAMES, "time": TIME_NAMES}
    given = {what: getattr(settings, what) for what in ("source", "target", *named)}
    roles = {
        what: table.require_named(name, what)
        for what, name in given.items()
        if name and not is_none(name)
    }
    absent = {what for what, name in given.items() if is_none(name)}
    free = [name for name in sample if name not in roles.values()]
    for what, names in named.items():
        # With two columns, both are people whatever they are called: `s` and `t`, say.
        ends_to_find = sum(end not in roles for end in ("source", "target"))
        if what not in (*roles, *absent) and len(free) > ends_to_find:
            found = table.find(names)
            if found in free and not (squash(found) == "t" and table.find(["s"])):
                roles[what] = free.pop(free.index(found))
    missing = [end for end in ("source", "target") if end not in roles]
    if missing:
        taken = [roles[end] for end in ("source", "target") if end in roles]
        pair = _named_pair(table) or _likeliest_pair(table, sample[[*taken, *free]], taken)
        roles |= zip(missing, (name for name in pair if name not in taken))
    if not has_header:
        _check_first_row(table, sample, roles, settings)
        _name_extra_columns(table, sample, roles, absent)
    return {what: roles[what] for what in given if what in roles and what not in absent}


def _named_pair(table: Table) -> list[str]:
    for names in PAIR_NAMES:
        if all(pair := [table.find([name]) for name in names]):
            return [name for name in pair if name]
    return []


def _likeliest_pair(table: Table, sample: pd.DataFrame, taken: list[str]) -> list[str]:
    """Return the two columns with most values in common, as the same people are in both."""
    names = [name for name in sample if name in taken or not NO_PERSON.fullmatch(squash(name))]
    names = names if len(names) >= 2 else list(sample)
    if len(names) < 2:
        raise UserError(f"{table.name} has one column; an edge list needs two ids on each row.")
    if len(names) > 2 and names[0] not in taken and _is_row_number(sample[names[0]]):
        table.note(f"{names[0]!r} numbers the rows.")
        names = names[1:]
    if len(names) == 2:
        return names
    seen = {name: set(labels(sample[name])) for name in names[:MAX_COMPARED]}
    pairs = [pair for pair in itertools.combinations(seen, 2) if set(taken) <= set(pair)]
    shared = {(a, b): len(seen[a] & seen[b]) ** 2 / len(seen[a] | seen[b]) for a, b in pairs}
    best = max(shared, key=shared.__getitem__)
    is_clear = all(score <= shared[best] / 2 for pair, score in shared.items() if pair != best)
    # Edge lists begin with their people, unless they begin with a time.
    first_two = names[0], names[1]
    could_be_time = _is_time(sample[names[0]]) and shared.get(first_two, 0) < shared[best]
    if shared[best] >= 1 and is_clear:
        return list(best)
    if not could_be_time and shared.get(first_two, 0) >= shared[best] / 2:
        return list(first_two)
    raise UserError(
        f"{table.name}: which two columns are the people? Set population.source and "
        f"population.target from: {listing(repr(name) for name in sample)}; and population.time "
        "if one is a time."
    )


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.astype("str").str.normalize("NFKC"), errors="coerce")


def _is_numeric(cells: pd.Series) -> bool:
    return bool(cells.str.fullmatch(r"[-+\d.,eE]*").all())


def _is_row_number(cells: pd.Series) -> bool:
    numbers = _numbers(cells)
    return (
        len(cells) > BY_CHANCE and numbers.iloc[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
    )


def _is_time(cells: pd.Series) -> bool:
    """Return whether cells are dates, clock times, Unix times or numbers that never go back."""
    if cells.astype("str").str.match(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d|\d\d?:\d\d").all():
        return True
    numbers = _numbers(cells)
    return bool(
        numbers.min() > UNIX_TIME
        or numbers.is_monotonic_increasing
        and numbers.nunique() > BY_CHANCE
    )


def _name_extra_columns(table: Table, sample: pd.DataFrame, roles: Roles, absent: set[str]) -> None:
    """Add roles for a file with no header: text is the layer, and numbers the weight or time.

    A plain list of two people and a number usually ends in a weight. Any other is a question.
    """
    table.note("The file has no header. Set population.header=true if its first row is one.")
    columns = list(sample)
    first, last = sorted(columns.index(roles[end]) for end in ("source", "target"))
    leading = sample[columns[0]]
    is_free = first and columns[0] not in roles.values() and not _is_row_number(leading)
    if is_free and (_is_time(leading) or _numbers(leading).notna().mean() > MIN_SHARE_OF_CELLS):
        roles.setdefault("time", columns[0])
    after = [name for name in columns[last + 1 :][:2] if name not in roles.values()]
    if len(after) == 2 and set(sample[after[0]]) & set(sample[after[1]]) and "time" in roles:
        return  # each person's class or job, as SocioPatterns lists them
    has_repeats = sample.duplicated([roles["source"], roles["target"]]).any()
    for name in (name for name in after if not (sample[name] == "{}").all()):
        if _is_time(sample[name]) and (has_repeats or not _numbers(sample[name]).max() < UNIX_TIME):
            roles.setdefault("time", name)
        elif not _is_numeric(sample[name]):
            roles.setdefault("layer", name)
        elif "weight" not in (*roles, *absent):
            if "time" in roles or sum(map(_is_numeric, (sample[each] for each in after))) > 1:
                raise Question(
                    f"{table.name} has no header. Is {name!r}, which begins with "
                    f"{listing(sample[name][:3])}, a weight in contacts a day?",
                    [
                        Answer({"population.weight": NONE}, "it is something else"),
                        Answer({"population.weight": name}),
                    ],
                )
            roles["weight"] = name
            table.warn(f"{name!r} is taken for a weight. If it is not, set population.weight=none.")


def _check_first_row(table: Table, sample: pd.DataFrame, roles: Roles, settings: EdgeList) -> None:
    """Refuse a first row that could as well be a header as an edge."""
    ends = sample[[roles["source"], roles["target"]]]
    first, rest = ends.iloc[0].tolist(), ends.iloc[1:]
    textual = not any(value[:1].isdigit() for value in first)
    if settings.header is None and textual and len(rest) and not rest.isin(first).any(axis=None):
        raise UserError(
            f"{table.name}: the first row ({listing(first)}) may be a header or an edge. "
            "Set population.header to true or false."
        )
