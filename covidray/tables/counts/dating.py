"""Which of a table's columns date its rows, and which says when they were reported."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.cells import Cells, count_of
from covidray.tables.counts import periods
from covidray.tables.counts.date_columns import (
    DateSource,
    date_sources,
    named_source,
    possible_sources,
)
from covidray.tables.counts.headers import event_of
from covidray.tables.counts.periods import Periods
from covidray.tables.questions import Question, choices
from covidray.tables.settings import CountsTable, is_none
from covidray.tables.table import Table
from covidray.tables.text import squash, words_in

REPORT_NAMES = "report_date date_reported reported reported_on as_of notification_date".split()
# Of the file, or of a person, and not of a count.
NO_EVENT = re.compile(
    r"update|actualiz|atualiz|aggiorn|extract|download|publi|version|created|modified|prepared"
    r"|lastavailable|datenstand|asof|birth|nasc|nacim|fechanac|naiss|geburt|^dob$"
)
COARSENESS = {"dates": 0, "pair": 0, "ranges": 0, "weeks": 1, "months": 2, "years": 3}
FAR_FEWER = 10  # times the dates of another column
LONGEST_MONTH = 31
MIN_SHARE_OF_ROWS = 0.9  # of the rows, which allows for slips


class DateColumns(NamedTuple):
    source: DateSource
    report: str | None  # the column of the dates of the reports
    others: tuple[str, ...]  # columns that say the same, or that date something else
    settings: CountsTable  # with what those others showed


def choose_dates(table: Table, cells: Cells, settings: CountsTable, what: str) -> DateColumns:
    """Return which columns date the events, and which the reports."""
    sources = date_sources(cells, cells.columns)
    report = _report_column(table, cells, settings)
    if settings.date_column:
        names = table.named_sum(settings.date_column, "date_column", cells.columns)
        source = named_source(cells, names, by_week=settings.weeks is not None)
        if len(names) == 1 and not source.has_year:
            source = next((each for each in sources if each.columns[-1:] == (*names,)), source)
    else:
        source = _likeliest_source(table, cells, settings, sources, report, what)
    if report in source.columns:
        if settings.report_column:
            raise UserError(f"{table.key}.report_column needs {table.key}.date_column beside it.")
        report = None
    others = [each for each in sources if each != source and report not in each.columns]
    if settings.dates is None and _begins_numbered_weeks(table, cells, settings, source, others):
        settings = settings.model_copy(update={"dates": "start"})
    names = [name for each in others for name in each.columns if name not in source.columns]
    return DateColumns(source, report, tuple(dict.fromkeys(names)), settings)


def _report_column(table: Table, cells: Cells, settings: CountsTable) -> str | None:
    """Return the column of report dates. One date throughout only dates the download."""
    if is_none(settings.report_column):
        return None
    given = settings.report_column
    name = table.require_named(given, "report_column") if given else table.find(REPORT_NAMES)
    if name is None or name not in cells.columns or len(cells[name].labels) < 2:
        return None
    return name if given or date_sources(cells, [name]) else None


def _likeliest_source(
    table: Table,
    cells: Cells,
    settings: CountsTable,
    sources: list[DateSource],
    report: str | None,
    what: str,
) -> DateSource:
    if not sources:
        key = f"{table.key}.date_column"
        possible = [each.header for each in possible_sources(cells)]
        raise Question(
            f"{table.name} has no column of dates that can be recognised. Name it, or the parts of "
            f"the date as year+month+day or year+week. It has: {listing(cells.columns, 12)}.",
            choices(key, possible),
            blank=None if possible else {key: "COLUMN"},
        )
    if not any(each.has_year for each in sources):
        # Beside days and months, numbered weeks may well be those of the outbreak.
        sources = [each for each in possible_sources(cells) if each.kind == "dates"] or sources
    distinct = {each: count_of(cells.combinations(each.columns)) for each in sources}
    left = sources
    for is_likely in (
        lambda each: distinct[each] > 1,
        lambda each: each.has_year,
        lambda each: each.kind != "years",
        lambda each: not NO_EVENT.search(squash(each.header)),
        lambda each: report not in each.columns,
    ):
        left = [each for each in left if is_likely(each)] or left
    own = [each for each in left if event_of(each.header) == what != "cases"]
    most = max(distinct[each] for each in left)
    # A column with far fewer dates is of the places, such as the day of each one's first case.
    left = own or [each for each in left if FAR_FEWER * distinct[each] > most]
    finest = min(COARSENESS[each.kind] for each in left)
    left = [each for each in left if COARSENESS[each.kind] == finest]
    left.sort(key=lambda each: (-distinct[each], each.kind == "dates", len(each.columns)))
    rivals = [
        each for each in left[1:] if not _says_the_same(table, cells, settings, left[0], each)
    ]
    if not rivals:
        return left[0]
    rivals = sorted([left[0], *rivals], key=lambda each: "onset" not in words_in(each.header))
    raise Question(
        f"{table.name} has several columns of dates. By which are the {what} to be counted?",
        choices(f"{table.key}.date_column", (each.header for each in rivals)),
    )


def _likeliest_periods(
    table: Table, cells: Cells, settings: CountsTable, source: DateSource
) -> Periods | None:
    """Return a source's periods with the likeliest answers, as it may not be the one used."""
    try:
        return periods.as_written(table, cells, settings, source)
    except Question as question:
        if question.blank:
            return None
        likeliest = {key.partition(".")[2]: value for key, value in question.suggested.items()}
        return _likeliest_periods(table, cells, settings.model_copy(update=likeliest), source)


def _says_the_same(
    table: Table, cells: Cells, settings: CountsTable, finer: DateSource, other: DateSource
) -> bool:
    """Return whether `other` is the same day, a day of the same period, or its week."""
    own, theirs = (_likeliest_periods(table, cells, settings, each) for each in (finer, other))
    if own is None or theirs is None:
        return False
    pairs = pd.DataFrame({"own": own.codes, "theirs": theirs.codes}).drop_duplicates()
    days = pd.DataFrame({"own": own.ends[pairs.own], "theirs": theirs.ends[pairs.theirs]})
    days = days.dropna(how="all").drop_duplicates()
    gaps = (days.own - days.theirs).dt.days
    if days.own.duplicated().any() or gaps.hasnans:
        return False
    is_coarser = 2 * days.theirs.nunique() <= len(days) and gaps.abs().max() <= LONGEST_MONTH
    is_in_period = own.starts is not None and gaps.abs().max() <= (own.ends - own.starts).max().days
    return bool((gaps == 0).all() or is_coarser or is_in_period)


def _begins_numbered_weeks(
    table: Table, cells: Cells, settings: CountsTable, source: DateSource, others: list[DateSource]
) -> bool:
    """Return whether each date is the first day of the week whose number stands beside it."""
    numbered = next((each for each in others if each.kind == "weeks" and each.has_year), None)
    if source.kind != "dates" or numbered is None:
        return False
    days = _likeliest_periods(table, cells, settings, source)
    for system in ("iso", "epi"):
        weeks = _likeliest_periods(
            table, cells, settings.model_copy(update={"weeks": system}), numbered
        )
        if not days or not weeks or weeks.starts is None:
            return False
        if np.mean(days.ends[days.codes] == weeks.starts[weeks.codes]) > MIN_SHARE_OF_ROWS:
            return True
    return False
