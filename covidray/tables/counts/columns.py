"""Which columns hold which series. Where that is not clear, it asks."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from covidray.errors import UserError, listing
from covidray.tables.counts import headers
from covidray.tables.counts.headers import FLOWS, STOCKS, Meaning, is_vague, meaning_of
from covidray.tables.selection import PART
from covidray.tables.table import Table
from covidray.tables.text import squash
from covidray.tables.values import labels

# Of a column whose labels say what each row's number is.
MEASURE_NAMES = (
    "target indicator metric metricname measure variable series outcome type tipo unit units "
    "valuetype datatype"
).split()


class Columns(NamedTuple):
    """One column, or several that are added up."""

    columns: tuple[str, ...]
    meaning: Meaning
    is_named: bool = False  # by the user

    @property
    def header(self) -> str:
        return "+".join(self.columns)


def a_column_for_each_measure(
    table: Table, rows: pd.DataFrame, named: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """From a table with one column of numbers, and a label on each row. Also the new columns."""
    unnamed = [name for name in rows if is_vague(name) or headers.says_only_the_form(name)]
    value = next((name for name in unnamed if holds_numbers(rows[name])), None)
    made: list[str] = []
    for name in [name for name in rows if name not in (value, PART)]:
        is_measure = squash(name) in MEASURE_NAMES
        if not (is_measure or value) or holds_numbers(rows[name]):
            continue
        said = labels(rows[name])
        if said.nunique() > 200:
            continue
        meanings = {label: meaning_of(label) for label in said.unique()}
        says_what = any(
            meaning.what or meaning.flaw and is_measure for meaning in meanings.values()
        )
        is_all_named = value and squash(value) in map(squash, named)
        if value and not made and says_what and not is_all_named:
            form = "" if is_vague(value) else f" {value}"
            cells = {label + form: rows[value].where(said == label) for label in meanings if label}
            made = list(cells)
            rows = rows.drop(columns=[name, value]).assign(**cells)
        elif is_measure:
            rows = _without_rates(table, rows, said, meanings)
    return rows, made


def _without_rates(
    table: Table, rows: pd.DataFrame, said: pd.Series, meanings: Mapping[str, Meaning]
) -> pd.DataFrame:
    rates = [label for label, meaning in meanings.items() if meaning.flaw == "a rate"]
    if len(rates) == len(meanings):
        raise UserError(
            f"{table.name} has only rates ({said.name!r} is {listing(rates)}). Give counts."
        )
    if rates:
        table.note(f"Left out the rates, whose {said.name!r} is {listing(rates)}.")
    return rows[~said.isin(rates).to_numpy()]


def named_source(table: Table, rows: pd.DataFrame, what: str, given: str) -> Columns:
    """`given` is a header, or several joined by +."""
    own = {squash(name): name for name in rows}
    whole = squash(given) in own and ("+" not in given or "+" in own[squash(given)])
    parts = [given] if whole else given.split("+")
    columns = []
    key = what if what == "other_patients" else f"{what}_column"
    for part in parts:
        is_made = squash(part) in own and own[squash(part)] not in table.columns
        columns.append(own[squash(part)] if is_made else table.named(part, key))
    meanings = [meaning_of(column) for column in columns]
    for column, meaning in zip(columns, meanings) if what in (*STOCKS, *FLOWS) else ():
        other = meaning.what if meaning.what in FLOWS and meaning.what != what else None
        if instead := meaning.flaw or other:
            table.warn(
                f"{column!r} is read as {what}, as asked, though it is named like {instead}."
            )
    is_alike = len({meaning.form for meaning in meanings}) == 1
    return Columns(
        tuple(columns), meanings[0]._replace(form=meanings[0].form if is_alike else None), True
    )


def candidates(rows: pd.DataFrame, what: str, wanted_form: str | None) -> list[Columns]:
    """Those that suit best. More than one is a question for the user."""
    found = [Columns((name,), meaning_of(name)) for name in rows]
    found = [each for each in found if each.meaning.what == what and not each.meaning.flaw]
    found = [each for each in found if each.meaning.is_plain or holds_numbers(rows[each.header])]
    found = [each for each in found if (labels(rows[each.header].dropna()) != "").any()] or found

    def rank(source: Columns) -> tuple[int, ...]:
        meaning = source.meaning
        if what in FLOWS:  # a running total also has what came before its first row
            forms = ["new", None, "total"] if wanted_form == "new" else ["total", None, "new"]
            order = forms.index(meaning.form), meaning.is_of_a_week
        else:
            order = meaning.form != "stock", meaning.may_be_capacity
        # Beside "COVID-19 deaths", "total deaths" are those of every cause.
        return not meaning.is_plain, not meaning.words & headers.DISEASE, *order, len(meaning.words)

    best = min(map(rank, found), default=())
    # Columns for ages or boroughs are parts of one whole, however many words each has.
    return [each for each in found if rank(each) == best or best[0]]


def has_new_beside(rows: pd.DataFrame, what: str) -> bool:
    meanings = map(meaning_of, rows)
    return any(each.what == what and each.form == "new" and not each.flaw for each in meanings)


def vague_source(
    table: Table, rows: pd.DataFrame, what: str, taken: tuple[str, ...]
) -> Columns | None:
    """A column such as `value`, unless something says that it counts other things."""
    vague = [name for name in rows if is_vague(name) and name not in taken]
    if len(vague) != 1:
        return None
    told = [meaning_of(text) for text in (*taken, table.path.stem)]
    if any(each.what == what for each in told) and told[-1].flaw != "a rate":
        return Columns((vague[0],), meaning_of("")._replace(form=told[-1].form))
    has_labels = any(squash(name) in MEASURE_NAMES for name in rows)
    if has_labels or told[-1].flaw == "a rate" or any(each.what for each in told):
        return None
    table.warn(f"Nothing says what {vague[0]!r} counts. It is taken for {what}.")
    return Columns((vague[0],), meaning_of(""))


def holds_numbers(cells: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return True
    written = cells.dropna().head(5000).astype("str")
    written = written[written != ""]
    return written.str.fullmatch(r"[-+<(]?\d[\d.,' \u00a0\u202f]*\)?").mean() > 0.5
