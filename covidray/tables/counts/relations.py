"""How a sheet's places are related, as the counts of its first signal show."""

from dataclasses import replace

import numpy as np

from covidray.base.errors import UserError
from covidray.numerics.arrays import Array
from covidray.tables.cells import combined_codes, count_of
from covidray.tables.counts.sheet import Sheet, as_dates, leaving_out
from covidray.tables.counts.subjects import is_added_up
from covidray.tables.panel.signals import Form
from covidray.tables.places import nesting, renaming
from covidray.tables.places.hierarchy import WHOLE, Hierarchy
from covidray.tables.places.locating import is_each
from covidray.tables.questions import Answer, Question, choices, key_for
from covidray.tables.settings import NONE
from covidray.tables.text import words_in

PARTS_OF_TOTAL = 0.98, 1.1  # the shares of a written total between which its parts must lie
LEVEL_WORDS = {"type", "level", "tipo", "nivel", "granularite", "maille"}
MAX_LEVELS = 12  # a column with more labels holds something else
LEVELS_A_PLACE = 1.5  # on average, below which the column tells places apart, and not their rows


def with_related_places(whole: Sheet, rows: Sheet, values: Array, is_list: bool) -> Sheet:
    """Return `whole` with its places renamed and nested. `rows` are those with the `values`."""
    if len(whole.hierarchy.places) <= 2:
        return whole
    table, hierarchy = whole.table, whole.hierarchy
    spans = renaming.spans_of(rows.places, rows.days, values)
    told = renaming.as_told(hierarchy, whole.settings.renamed, table.key, table.name)
    new_of = renaming.to_last_names(renaming.certain_renamings(hierarchy, spans) | told)
    asked = list(dict.fromkeys(new_of.get(number, number) for number in whole.asked))
    numbers = np.arange(len(hierarchy.places), dtype=np.int32)
    numbers[list(new_of)] = list(new_of.values())
    old_names, hierarchy = hierarchy.names, hierarchy.with_renamed(new_of)
    inside = {number for place in asked for number in hierarchy.within(place)}
    for old, new in new_of.items():
        if new in inside:
            table.note(f"{old_names[old]!r} goes on as {old_names[new]!r}.")

    counts = nesting.side_by_side(numbers[rows.places], rows.days, values, len(numbers))
    wider = [number for number in sorted(hierarchy.listed) if hierarchy.children[number]]
    rests = wider if is_list else nesting.remainders(hierarchy, counts)
    if inside & set(rests):
        table.note("Rows that name no narrower place are no total, and are added to the rest.")
    moved = np.arange(len(numbers), dtype=np.int32)
    moved[rests] = len(numbers) + np.arange(len(rests))
    numbers, hierarchy = moved[numbers], hierarchy.with_remainders(rests)
    counts = np.hstack([counts, counts[:, rests]])

    faults = {int(numbers[place]): error for place, error in whole.faults.items()}
    sheet = replace(whole, places=numbers[whole.places], asked=asked, faults=faults)
    if whole.settings.nested is not False and not is_list:
        hierarchy = _nest_places(sheet, hierarchy, counts, inside)
    return replace(sheet, hierarchy=hierarchy)


def ask_about_renaming(rows: Sheet, values: Array, form: Form) -> None:
    """Ask whether it is one place, renamed, where one ends as another begins."""
    hierarchy, table = rows.hierarchy, rows.table
    if len(hierarchy.listed) < 2:
        return
    settled = {key_for(name).replace("_", "") for name in rows.settings.renamed}
    spans = renaming.spans_of(rows.places, rows.days, values)
    for old, new in renaming.suspected_renamings(hierarchy, spans, form == "total"):
        before, after = hierarchy.names[old], hierarchy.names[new]
        # A sum of new counts is the same either way.
        is_affected = {old, new} & set(rows.asked if form == "new" else rows.counted)
        if is_affected and key_for(before).replace("_", "") not in settled:
            last = as_dates(rows.days[rows.places == old].max(keepdims=True))[0]
            key = f"{table.key}.renamed.{key_for(before)}"
            raise Question(
                f"{table.name}: {before!r} ends on {str(last)[:10]}, where {after!r} begins. Is it "
                "one place, renamed?",
                [Answer({key: after}, "one place"), Answer({key: NONE}, "two places")],
            )


def _nest_places(sheet: Sheet, hierarchy: Hierarchy, counts: Array, inside: set[int]) -> Hierarchy:
    """Return the hierarchy with parts inside their sums. An unclear overlap faults its sum."""
    is_for_each = is_each(sheet.settings.place)
    beside = {hierarchy.parents[number] for number in sheet.asked} if not is_for_each else {WHOLE}
    parents = [n for n in sorted(inside | beside) if n < len(hierarchy.places)]
    for parent in (number for number in parents if len(hierarchy.children[number]) > 2):
        if parent in hierarchy.listed and hierarchy.places[parent].cells:
            continue  # its parts are never added up
        hierarchy, note = nesting.moved_into_wholes(hierarchy, counts, parent)
        if note and (parent in inside or is_for_each):
            sheet.table.note(note)
    for parent in (number for number in parents if number not in hierarchy.listed):
        if problem := _overlap(sheet, hierarchy, counts, parent):
            sheet.faults[parent] = problem
    return hierarchy


def _overlap(sheet: Sheet, hierarchy: Hierarchy, counts: Array, parent: int) -> UserError | None:
    table, parts = sheet.table, hierarchy.parts(parent)
    apart = Answer({f"{table.key}.nested": "false"}, "no place lies in another")
    if len(parts) < 2:
        return None
    if by_level := _levels(
        sheet, [each for part in parts for each in hierarchy.counted_places(part)]
    ):
        return Question(by_level.text, [*by_level.answers, apart])
    total = nesting.written_total(hierarchy) if parent == WHOLE else None
    if total is not None:
        has_total = np.isfinite(counts[:, total])
        summed = nesting.sum_of(hierarchy, counts, parts)[has_total].sum()
        share = summed / max(counts[has_total, total].sum(), 1)
        if not has_total.any() or PARTS_OF_TOTAL[0] <= share <= PARTS_OF_TOTAL[1]:
            return None
        label = hierarchy.names[total]
        return Question(
            f"{table.name}: its places add up to {share:.0%} of its {label!r} rows, so some "
            f"{'overlap' if share > 1 else 'are missing'}.",
            [Answer({f"{table.key}.place": label}, "takes those rows"), apart],
        )
    whole = nesting.likely_whole(nesting.each_of(hierarchy, counts, parts))
    if whole is None:
        return None
    name = hierarchy.names[parts[whole]]
    answers = [Answer({f"{table.key}.place": name}, "takes it for the whole")]
    if hierarchy.columns and hierarchy.columns[0] in table.columns:
        answers.append(leaving_out(table, hierarchy.columns[0], [name]))
    return Question(
        f"{table.name}: {name!r} moves with the sum of the other places, so it may hold them.",
        [*answers, apart],
    )


def _levels(sheet: Sheet, counted: list[int]) -> Question | None:
    """Return a question if a column such as `area_type` shows places of different levels."""
    for name, column in sheet.cells.columns.items():
        if not LEVEL_WORDS & set(words_in(name)) or not 1 < len(column.labels) <= MAX_LEVELS:
            continue
        if is_added_up(sheet, name):
            continue
        rows = np.isin(sheet.places, counted)
        codes, places = column.labelled.codes[rows], sheet.places[rows]
        levels = [column.labels[code] for code in np.unique(codes)]
        is_of_places = count_of(combined_codes(places, codes)) < LEVELS_A_PLACE * len(counted)
        if len(levels) > 1 and is_of_places:
            return Question(
                f"{sheet.table.name}: its places are of several kinds of {name!r}, which may "
                "overlap. Which kind is to be added up?",
                choices(f"{sheet.table.key}.where.{key_for(name)}", levels),
            )
    return None
