"""Rows that have a first and a last day: where each really begins, and whether any overlap."""

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.cells import Column
from covidray.tables.counts import subjects
from covidray.tables.counts.sheet import Sheet
from covidray.tables.dates import day_numbers
from covidray.tables.questions import Answer, Question

MIN_SHARE_OF_PERIODS = 0.8  # of the periods, which allows for gaps
CHECKED_PLACES = 20  # enough to find an overlap
MAX_KINDS = 12  # of period. A column with more labels holds something else


def _spans(sheet: Sheet, rows: Array) -> pd.DataFrame:
    """Return the distinct periods of those rows, in order."""
    periods, codes = sheet.periods, np.unique(sheet.periods.codes[rows])
    assert periods.starts is not None
    spans = {"start": day_numbers(periods.starts[codes]), "end": day_numbers(periods.ends[codes])}
    return pd.DataFrame(spans).drop_duplicates().sort_values(["end", "start"])


def _shares_days(spans: pd.DataFrame) -> bool:
    """Return whether each period begins on the day that the last one ends."""
    return len(spans) > 1 and (spans.start == spans.end.shift())[1:].mean() > MIN_SHARE_OF_PERIODS


def _overlap(spans: pd.DataFrame) -> bool:
    return bool((spans.start + _shares_days(spans) <= spans.end.shift()).any())


def first_days(sheet: Sheet) -> Array:
    assert sheet.periods.starts is not None
    starts = day_numbers(sheet.periods.starts)[sheet.periods.codes]
    return np.minimum(starts + _shares_days(_spans(sheet, sheet.is_asked)), sheet.days)


def refuse_overlaps(sheet: Sheet, others: list[Column]) -> None:
    """Ask which periods to use, as a table may have weeks, months and years together."""
    if sheet.periods.starts is None or not _overlap(_spans(sheet, sheet.is_asked)):
        return
    places = np.unique(sheet.places[sheet.is_asked])[:CHECKED_PLACES]
    if not any(_overlap(_spans(sheet, sheet.places == place)) for place in places):
        return
    table, answers = sheet.table, []
    for column in others:
        if column.holds_numbers or len(column.distinct) >= MAX_KINDS:
            continue
        spans = {label: _spans(sheet, column.is_among([label])) for label in column.labels}
        sound = [label for label in spans if len(spans[label]) > 1 and not _overlap(spans[label])]
        sound.sort(key=lambda label: -len(spans[label]))
        answers += subjects.where_each(sheet, column.name, sound)
    ends = Answer({f"{table.key}.date_column": sheet.periods.source.columns[-1]}, "uses the ends")
    raise Question(f"{table.name}: some of its periods overlap others.", [*answers, ends])
