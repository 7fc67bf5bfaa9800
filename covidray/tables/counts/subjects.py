"""Labels that change what a row counts: its disease, its case definition, its unit, its outcome."""

import numpy as np

from covidray.base.errors import UserError, listing
from covidray.numerics.arrays import Array
from covidray.tables.cells import Column
from covidray.tables.counts.headers import event_of, meaning_of
from covidray.tables.counts.sheet import Sheet
from covidray.tables.questions import Answer, Question, choices, key_for
from covidray.tables.table import values_of
from covidray.tables.text import squash, words_in

# Of a column whose labels say what each row's number is.
MEASURE_NAMES = (
    "target indicator indicateur metric metricname measure variable series signal outcome type "
    "tipo unit units valuetype datatype"
).split()
SUBJECT_WORDS = frozenset(
    "disease diseases pathogen virus condition cause diagnosis syndrome agravo doenca enfermedad "
    "maladie krankheit classification classificacao clasificacion definition".split()
)
OUTCOME_NAMES = ("outcome", "status", "evolucao", "desfecho", "estado")
MAX_LABELS = 500
MAX_OTHER_WORDS = 2  # in a label. With more, it is a remark
ADDED = "label that was named"  # stands for the column of those that a key has joined by +
MAX_OFFERED = 11  # labels in a question, which leaves room in its list for adding them up
OF_DISEASES = 1 / 3  # of a column's labels, as many diseases are not known by name


def is_subject(column: Column) -> bool:
    return squash(column.name) in MEASURE_NAMES or _is_of_diseases(column)


def is_added_up(sheet: Sheet, name: str) -> bool:
    """Return whether the user has said that its labels are parts of one whole."""
    settings = sheet.settings
    told = (settings.add_up or "").split("+")
    told += [column for column, kept in settings.where.items() if len(values_of(kept)) > 1]
    return name == ADDED or squash(name) in map(squash, told)


def where_each(sheet: Sheet, name: str, labels: list[str]) -> list[Answer]:
    return choices(f"{sheet.table.key}.where.{key_for(name)}", labels)


def rows_of_counts(sheet: Sheet, others: list[Column], is_named: bool) -> Array:
    """Return the mask of rows that no label says are rates."""
    is_kept = np.ones(len(sheet.cells), bool)
    for column in (each for each in others if squash(each.name) in MEASURE_NAMES):
        labels = _present(sheet, column)
        rates = [label for label in labels if meaning_of(label).flaw in ("a rate", "an average")]
        if rates and len(rates) < len(labels):
            sheet.table.note(f"Left out the rows whose {column.name!r} is {listing(rates)}.")
            is_kept &= ~column.is_among(rates)
        elif rates:
            said = f"has only rates ({column.name!r} is {listing(rates)})"
            if not is_named:
                raise UserError(f"{sheet.table.name} {said}. Give counts.")
            sheet.table.warn(f"It {said}.")
    return is_kept


def one_subject(sheet: Sheet, others: list[Column], what: str, is_list: bool) -> str | None:
    """Return the rows' disease. Ask if they are of several, or of several case definitions."""
    diseases: set[str] = set()
    for column in (each for each in others if not each.holds_numbers):
        is_outcome = is_list and what == "deaths" and squash(column.name) in OUTCOME_NAMES
        is_outcome = is_outcome and event_of(sheet.periods.source.header) != "deaths"
        if not (is_outcome or _is_of_diseases(column)):
            continue
        labels = _present(sheet, column)
        if len(labels) > 1 and not is_added_up(sheet, column.name):
            added = "+".join(filter(None, [sheet.settings.add_up, column.name]))
            adding = Answer({f"{sheet.table.key}.add_up": added}, "counts them all")
            labels.sort(key=lambda label: meaning_of(label).what != what)
            raise Question(
                f"{sheet.table.name} has rows of several kinds of {column.name!r}. Which are to be "
                "counted? Keep several as [a,b].",
                [*where_each(sheet, column.name, labels)[:MAX_OFFERED], adding],
            )
        named = {disease for label in labels for disease in meaning_of(label).diseases}
        is_named_so = {"disease", "pathogen"} & set(words_in(column.name))
        diseases |= named or (set(labels) if is_named_so else set())
    return " and ".join(sorted(diseases)) or None


def _is_of_diseases(column: Column) -> bool:
    """Return whether a column's labels are diseases or case definitions."""
    if SUBJECT_WORDS & set(words_in(column.name)):
        return not column.holds_numbers
    if len(column.distinct) > MAX_LABELS:
        return False
    meanings = [meaning_of(label) for label in column.sample]
    short = [each for each in meanings if len(each.other_words) <= MAX_OTHER_WORDS]
    named = sum(bool(each.diseases or each.definitions) for each in short)
    return named > 0 and named >= len(meanings) * OF_DISEASES


def _present(sheet: Sheet, column: Column) -> list[str]:
    """Return the labels among the rows that were asked for, the commonest first."""
    rows = np.bincount(column.labelled.codes[sheet.is_asked])
    return [column.labels[code] for code in np.argsort(-rows, kind="stable") if rows[code]]
