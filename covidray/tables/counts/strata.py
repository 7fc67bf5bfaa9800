"""Several rows for one date: ages or sexes to add up, totals among them, events, or repeats."""

import itertools
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.numerics.arrays import Array
from covidray.tables.cells import Column, combined_codes, count_of, first_rows
from covidray.tables.counts.headers import is_vague, meaning_of
from covidray.tables.counts.sheet import Sheet, as_dates, leaving_out
from covidray.tables.counts.subjects import is_added_up, is_subject, where_each
from covidray.tables.places import nesting
from covidray.tables.places.columns import names_places
from covidray.tables.places.locating import which_place
from covidray.tables.places.names import is_total
from covidray.tables.questions import Answer, Question
from covidray.tables.table import as_value
from covidray.tables.text import fold, words_in

# Columns that split people into groups, so that nobody is in two.
GROUP_WORDS = frozenset(
    "age ages agegroup idade edad etaria etario alter altersgruppe sex sexo sexe gender geschlecht "
    "race ethnicity raca hospital facility trust vaccination".split()
)
BAND = re.compile(
    r"\D*?(\d+)\s*(?:-|–|to|a|_|,)\s*\D?(\d+)\D*|\D*?(\d+)\s*(?:\+|and over|or older)\D*"
)
UNDER = re.compile(r"(?:<|under|less than)\s*(\d+)\D*", re.I)
SEXES = {"m", "f", "male", "female", "men", "women", "males", "females"}
MAX_LABELS = 500  # among which a total is sought
MAX_UNLABELLED = 0.4  # of the counts, beyond which rows with no group may be a total
MOSTLY_DISTINCT = 0.8  # of the rows. A table of counts has no two alike, and a list of people many
MOSTLY_ONES = 0.6  # of the rows, where each is probably a person
# A column's labels over the most on one date: numbers that vary more are counts.
NUMBERS_RECUR, TEXTS_RECUR = 1.5, 3
FEW_LABELS = 5  # with more, adding them up is the likeliest answer
SAME_SUM = 0.02  # relative, as a few people's group may be unknown
NO_END = 999  # of an open band of ages


class Strata(NamedTuple):
    is_kept: Array  # for each row
    groups: Array  # of each row. Those of one date and place are in different groups
    names: list[str]


def has_repeats(keys: Array, among: Array) -> bool:
    return bool(np.bincount(keys[among]).max(initial=0) > 1)


def is_line_list(sheet: Sheet, values: Array, others: list[Column]) -> bool:
    """Return whether each row is one person, although there is a column of counts."""
    rows = sheet.is_asked & np.isfinite(values)
    if not np.isin(values[rows], (0, 1)).all() or not has_repeats(keys := sheet.keys(), rows):
        return False
    if any(is_total(label) for column in others for label in column.sample):
        return False
    distinct = count_of(combined_codes(keys[rows], *(column.codes[rows] for column in others)))
    has_ids = any(len(column.distinct) > len(values) / 2 for column in others)
    are_alike = others and distinct < MOSTLY_DISTINCT * rows.sum()
    return bool((values[rows] == 1).all() or has_ids or are_alike)


def to_add_up(sheet: Sheet, values: Array, others: list[Column]) -> Strata:
    """Return the strata of each date that add up to its count. `others` may tell them apart."""
    keys, is_kept = sheet.keys(), np.ones(len(values), bool)
    added: list[Column] = []
    if sheet.periods.is_piece is not None:
        pieces = sheet.periods.is_piece[sheet.periods.codes].astype(np.int8)
        added.append(Column("", pieces, pd.Series(["", "turn of the year"], dtype="str")))
        keys = combined_codes(keys, pieces)
    for column in sorted(others, key=lambda each: (not is_grouping(each), each.holds_numbers)):
        rows = is_kept & sheet.is_asked
        if not has_repeats(keys, rows):
            break
        column = column.labelled
        finer = combined_codes(keys, column.codes)
        if len(np.unique(finer[rows])) == len(np.unique(keys[rows])):
            continue
        is_told = is_added_up(sheet, column.name)
        if not (is_told or is_grouping(column) or _tells_rows_apart(column, keys, finer, rows)):
            continue
        by_label = _by_label(column, keys, values, rows)
        total = _total_label(column, rows, by_label)
        if total is not None:
            label = column.labels[total]
            sheet.table.note(
                f"Used the rows whose {column.name!r} is {label!r}, the others' total."
            )
            is_whole = column.codes == total
            is_kept &= is_whole | ~np.isin(sheet.places, sheet.places[is_whole & is_kept])
        elif not is_told:
            _check_parts(sheet, column, rows, by_label)
        if total is None or has_repeats(keys, is_kept & (column.codes != total)):
            names = listing(_present(column, rows), 6)
            if total is None:
                sheet.table.note(f"Added up the rows of each {column.name!r}: {names}.")
            added.append(column)
            keys = finer
    groups = (
        combined_codes(*(each.codes for each in added))
        if added
        else np.zeros(len(values), np.int32)
    )
    names_of = [
        " ".join(each.labels[each.codes[row]] for each in added).strip()
        for row in first_rows(groups)
    ]
    return Strata(_without_repeats(sheet, values, keys, is_kept, bool(added)), groups, names_of)


def is_named_as_group(header: str) -> bool:
    return bool(GROUP_WORDS & set(words_in(header)))


def is_grouping(column: Column) -> bool:
    labels = [label for label in column.sample if not is_total(label)]
    if column.holds_numbers:  # codes or years of age, unless it is another count
        meaning = meaning_of(column.name)
        is_count = meaning.what or meaning.flaw or meaning.form or len(meaning.words) > 2
        return is_named_as_group(column.name) and not is_count and "." not in "".join(labels)
    are_bands = sum(bool(BAND.fullmatch(label)) for label in labels) > len(labels) / 2
    are_sexes = len(labels) > 1 and {fold(label) for label in labels} <= SEXES
    return is_named_as_group(column.name) or are_bands or are_sexes


def may_be_places(column: Column) -> bool:
    is_count = meaning_of(column.name).what or is_vague(column.name)
    return not (is_count or is_subject(column) or is_grouping(column))


def _present(column: Column, rows: Array) -> list[str]:
    return [column.labels[code] for code in np.unique(column.codes[rows])]


def _tells_rows_apart(column: Column, keys: Array, finer: Array, rows: Array) -> bool:
    """Return whether a column has labels, which recur on many dates as counts do not."""
    meaning = meaning_of(column.name)
    if column.holds_numbers and (meaning.what or meaning.flaw or meaning.form):
        return False
    firsts = np.unique(finer[rows], return_index=True)[1]
    most_on_a_date = np.bincount(keys[rows][firsts]).max()
    allowed = NUMBERS_RECUR if column.holds_numbers else TEXTS_RECUR
    return len(_present(column, rows)) <= allowed * most_on_a_date


def _by_label(column: Column, keys: Array, values: Array, rows: Array) -> Array | None:
    if len(column.labels) > MAX_LABELS:
        return None
    codes = column.codes[rows].astype(np.int64)
    return np.nan_to_num(nesting.side_by_side(codes, keys[rows], values[rows], len(column.labels)))


def _total_label(column: Column, rows: Array, by_label: Array | None) -> int | None:
    """Return the label that is called the total, or else is the sum of all the others."""
    present = _present(column, rows)
    named = [label for label in present if is_total(label) or fold(label) == "t"]
    if len(named) == 1:
        return column.labels.index(named[0])
    if by_label is None:
        return None
    wholes = nesting.wholes_among(by_label)
    inside = {part for parts in wholes.values() for part in parts}
    outside = [code for code in np.flatnonzero(by_label.any(axis=0)) if code not in inside]
    return int(outside[0]) if wholes and len(outside) == 1 else None


def _check_parts(sheet: Sheet, column: Column, rows: Array, by_label: Array | None) -> None:
    """Ask, unless the labels are known to be parts of one whole that do not overlap."""
    table, name, present = sheet.table, column.name, _present(column, rows)
    if names_places(name) and not sheet.settings.place:
        raise which_place(table.name, table.key, present)
    added = "+".join(filter(None, [sheet.settings.add_up, name]))
    adding = Answer({f"{table.key}.add_up": added}, "they are parts of one whole")
    answers = [*where_each(sheet, name, present), adding]
    if families := _breakdowns(column, by_label):
        kept = where_each(sheet, name, [as_value(labels) for labels in families])
        said = f"{table.name}: {name!r} divides the same people in several ways. Which is it?"
        raise Question(said, [*kept, adding])
    if not is_grouping(column):
        answers = [adding, *answers[:-1]] if len(present) > FEW_LABELS else answers
        raise Question(f"{table.name} has a row for each {name!r}. Which is it?", answers)
    if overlap := _overlapping_bands(present):
        narrower, wider = overlap[0]
        said = f"{table.name}: {narrower!r} and {wider!r} of {name!r} overlap."
        left_out = list(dict.fromkeys(wider for _, wider in overlap))
        raise Question(said, [leaving_out(table, name, left_out), *answers])
    if by_label is None:
        return
    sizes = by_label.sum(axis=0)
    likely = nesting.likely_whole(by_label)
    wholes = list(nesting.wholes_among(by_label)) or ([] if likely is None else [likely])
    if "" in present and sizes[column.labels.index("")] > MAX_UNLABELLED * sizes.sum():
        wholes = [column.labels.index("")]
    sexes = [label for label in present if fold(label) in SEXES]
    if sexes and any(BAND.fullmatch(label) for label in present):
        wholes = [column.labels.index(label) for label in sexes]
    if labels := [column.labels[whole] for whole in wholes]:
        raise Question(
            f"{table.name}: the rows whose {name!r} is {listing(map(repr, labels))} may count the "
            "same people as others do.",
            [leaving_out(table, name, labels), *where_each(sheet, name, labels), adding],
        )


def _breakdowns(column: Column, by_label: Array | None) -> list[list[str]]:
    """Return the labels by first word, as age_ and race_, if two such sets add up alike."""
    if by_label is None:
        return []
    families = defaultdict(list)
    for code, label in enumerate(column.labels):
        families[tuple(words_in(label)[:1])].append(code)
    several = [codes for codes in families.values() if len(codes) > 1]
    sums = [by_label[:, codes].sum(axis=1) for codes in several]
    pairs = itertools.combinations(sums, 2)
    if not any(one.any() and np.allclose(one, other, rtol=SAME_SUM) for one, other in pairs):
        return []
    return [[column.labels[code] for code in codes] for codes in several]


def _overlapping_bands(labels: list[str]) -> list[tuple[str, str]]:
    """Return the pairs of a narrower and a wider band that overlap."""
    bands = {}
    for label in labels:
        if band := BAND.fullmatch(label):
            bands[label] = int(band[1] or band[3]), int(band[2] or NO_END)
        elif under := UNDER.fullmatch(label):
            bands[label] = 0, int(under[1]) - 1
    by_width = sorted(bands, key=lambda label: bands[label][1] - bands[label][0])
    return [
        (narrower, wider)
        for position, narrower in enumerate(by_width)
        for wider in by_width[position + 1 :]
        if bands[narrower][0] < bands[wider][1] and bands[wider][0] < bands[narrower][1]
    ]


def _without_repeats(
    sheet: Sheet, values: Array, keys: Array, is_kept: Array, has_groups: bool
) -> Array:
    table, told = sheet.table, sheet.settings.repeats
    if told == "add" or not has_repeats(keys, is_kept):
        return is_kept
    repeated = np.flatnonzero(
        is_kept & (np.bincount(keys[is_kept], minlength=count_of(keys))[keys] > 1)
    )
    rows = pd.DataFrame({"key": keys[repeated], "value": values[repeated]}, repeated)
    is_asked = sheet.is_asked[repeated]
    are_people = is_asked.any() and np.mean(values[sheet.is_asked] == 1) > MOSTLY_ONES
    if has_groups and not told and are_people:
        table.warn(
            f"Most rows are one person, so {rows.key.duplicated()[is_asked].sum()} that are like "
            "an earlier one are counted as other people. Remove them if they are repeats."
        )
        return is_kept
    is_same = rows.duplicated()
    if dropped := is_same[is_asked].sum():
        table.note(f"Dropped {dropped} repeated row(s).")
    left = rows[~is_same & rows.value.notna()]
    if told:
        left = left.drop_duplicates("key", keep=told)
    is_kept = is_kept.copy()
    is_kept[rows.index.difference(left.index)] = False
    is_clash = np.zeros(len(values), bool)
    is_clash[left.index[left.key.duplicated()]] = True
    sheet.refuse(is_clash, lambda row: _clash(sheet, row))
    return is_kept


def _clash(sheet: Sheet, row: int) -> UserError:
    table, day = sheet.table, as_dates(sheet.days[[row]])[0]
    return Question(
        f"{table.name}, line {sheet.cells.lines[row]}: a second, different value for "
        f"{str(day)[:10]}. If a column tells them apart, set {table.key}.where.COLUMN=VALUE.",
        [
            Answer({f"{table.key}.repeats": "last"}, "the last row of a date corrects the others"),
            Answer({f"{table.key}.repeats": "first"}, "the first does"),
            Answer({f"{table.key}.repeats": "add"}, "they are added up"),
        ],
    )
