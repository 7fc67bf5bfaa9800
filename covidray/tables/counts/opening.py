"""From a table to its sheet: the shape, and the place and period of each row."""

from dataclasses import replace

import numpy as np

from covidray.base.errors import UserError, WarningNote, excerpt
from covidray.tables.cells import Cells, combined_codes, count_of
from covidray.tables.counts import dating, periods, shapes, strata
from covidray.tables.counts.date_columns import DateSource
from covidray.tables.counts.headers import event_of
from covidray.tables.counts.sheet import Sheet, leaving_out
from covidray.tables.places.columns import PlaceColumn, place_columns
from covidray.tables.places.locating import asked_for, is_each, is_every_place, locate, read_rows
from covidray.tables.questions import Question, choices
from covidray.tables.settings import NONE, CountsTable
from covidray.tables.table import Table

MANY_UNDATED = 0.1  # of the rows
MAX_LEFT_OUT = 10  # labels that are no dates, beyond which the column is not one of dates


def open_sheet(table: Table, settings: CountsTable, what: str, is_wide_allowed: bool) -> Sheet:
    """Return the table in long form, each row with its place and period. `what` is sought first."""
    cells = read_rows(table, settings, table.columns)
    stacked = shapes.by_date(cells, settings)
    cells = cells if stacked is None else stacked
    when = dating.choose_dates(table, cells, settings, what)
    of_dates = [*when.source.columns, *when.others, *([when.report] if when.report else [])]
    of_places = place_columns(table, settings, cells.without(of_dates))
    if not settings.place_column:
        of_places = [each for each in of_places if _divides_the_rows(cells, each, when.source)]
    is_wide = stacked is not None
    may_be_wide = is_wide_allowed and not (of_places or is_wide)
    if may_be_wide and (stack := shapes.by_place(cells, settings, when.source.columns, of_dates)):
        cells, of_places, is_wide = stack[0], [stack[1]], True
    if not of_places and not settings.place_column:
        of_places = _unnamed_places(table, settings, cells, when.source, of_dates)

    hierarchy, places = locate(table, cells, of_places, _own_name(table, settings))
    is_named = settings.place and not is_every_place(settings.place)
    if is_named and not of_places:
        table.note(f"No column of places was recognised, so it is all taken for {settings.place}.")
    asked = asked_for(hierarchy, settings.place if of_places else None, table.key, table.name)
    hierarchy = replace(hierarchy, columns=tuple(each.name for each in of_places))

    found = periods.read_periods(table, cells, when.settings, when.source)
    reports = None
    if when.report:
        plain = settings.model_copy(update={"date_order": found.keys.get("date_order")})
        plain = settings if settings.date_order else plain
        reports = periods.as_written(table, cells, plain, DateSource("dates", (when.report,)))
    for note in found.notes:
        table.note(note)
    rest = cells.without([*of_dates, *hierarchy.columns])
    sheet = Sheet(table, settings, rest, hierarchy, asked, places, found, reports, is_wide)
    return _dated_rows(sheet)


def _own_name(table: Table, settings: CountsTable) -> str:
    return (
        table.path.stem if not settings.place or is_every_place(settings.place) else settings.place
    )


def _divides_the_rows(cells: Cells, column: PlaceColumn, dates: DateSource) -> bool:
    """Return whether a column parts the rows of a date: a column "local" of counts does not."""
    own = cells[column.name]
    if column.is_code or not own.holds_numbers or len(own.labels) <= 2:
        return True
    return count_of(combined_codes(*(cells[name].codes for name in dates.columns))) < len(cells)


def _unnamed_places(
    table: Table, settings: CountsTable, cells: Cells, source: DateSource, taken: list[str]
) -> list[PlaceColumn]:
    """Return the one column that could hold places, where the user has said that there are some."""
    if not is_every_place(settings.place):
        return []
    dates = cells.combinations(source.columns)
    likely = [
        name
        for name, column in cells.without(taken).columns.items()
        if strata.may_be_places(column)
        and count_of(combined_codes(dates, column.labelled.codes)) > count_of(dates)
    ]
    texts = [name for name in likely if not cells[name].holds_numbers]
    if len(texts) == 1:
        table.note(f"Its places are in column {texts[0]!r}.")
        return [PlaceColumn(texts[0], "place")]
    if texts or likely and is_each(settings.place):
        key = f"{table.key}.place_column"
        finest_first = sorted(texts or likely, key=lambda name: -len(cells[name].labels))
        raise Question(
            f"{table.name}: which column holds the places? Join several as wider+narrower.",
            choices(key, [*finest_first, NONE]),
        )
    return []


def _dated_rows(sheet: Sheet) -> Sheet:
    found, table = sheet.periods, sheet.table
    if found.ends.isna().all():
        key = f"{table.key}.date_format"
        raise Question(
            f"{table.name}: {found.source.header!r} holds no dates that can be read, such as "
            f"{excerpt(' '.join(found.written[0]))}. Say how they are written, as in %d/%m/%Y.",
            blank={key: "FORMAT"},
        )
    sheet.refuse(found.is_bad[found.codes], lambda row: _bad_date(sheet, row))
    is_dated = found.ends.notna()[found.codes]
    is_total = found.is_total[found.codes]
    if totals := np.count_nonzero(is_total & sheet.is_asked):
        table.note(f"Left out {totals} row(s) that are totals over dates.")
    undated = np.flatnonzero(~is_dated & ~is_total & sheet.is_asked)
    if len(undated):
        line = sheet.cells.lines[undated[0]]
        note = f"Skipped {len(undated)} row(s) with no date, from line {line}."
        # Most people in a list of patients have no date of death.
        is_usual = event_of(found.source.header) in ("deaths", "admissions")
        is_many = len(undated) > max(MANY_UNDATED * sheet.is_asked.sum(), 2) and not is_usual
        table.note(WarningNote(note) if is_many else note)
    return sheet if is_dated.all() else sheet.take(is_dated)


def _bad_date(sheet: Sheet, row: int) -> UserError:
    found, table = sheet.periods, sheet.table
    name, written = found.source.columns[-1], found.written[found.codes[row]]
    said = f"{sheet.quote(row, ' '.join(written))} in {found.source.header!r} is not a date"
    said += ", or ends before it starts." if found.source.kind == "pair" else "."
    bad = list(dict.fromkeys(found.written[n][-1] for n in np.flatnonzero(found.is_bad)))
    is_sound = {texts[-1] for texts, end in zip(found.written, found.ends.notna()) if end}
    if len(bad) <= MAX_LEFT_OUT and not is_sound & set(bad) and name in table.columns:
        return Question(f"{said} Mend it, or:", [leaving_out(table, name, bad)])
    if len(written) > 1:
        return UserError(f"{said} Mend it.")
    key = f"{table.key}.date_format"
    return Question(f"{said} Say how they are written, as in %d/%m/%Y.", blank={key: "FORMAT"})
