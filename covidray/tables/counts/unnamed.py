"""A table in which no header names the signal: a grid of numbers, a list, or a question."""

import numpy as np

from covidray.base.errors import listing
from covidray.tables.cells import combined_codes
from covidray.tables.counts import forms, strata, vocabulary
from covidray.tables.counts.date_columns import PART_WORDS, is_named
from covidray.tables.counts.headers import event_of, is_vague, meaning_of
from covidray.tables.counts.shapes import VALUE
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.sources import EACH_ROW, Source, Wanted
from covidray.tables.panel.signals import FLOWS
from covidray.tables.places.columns import names_places
from covidray.tables.questions import Answer, Question, choices
from covidray.tables.settings import ALL, NONE
from covidray.tables.text import squash

POSITIONS = {"lat", "long", "lon", "latitude", "longitude"}
MIN_NUMBERED = 10  # rows, for numbers in a row to be the people's own
IN_A_ROW = 0.8  # of such numbers, as some people may have been taken out


def without_a_header(sheet: Sheet, on_offer: list[Source], wanted: Wanted) -> tuple[str, Source]:
    """Return the signal and its source, for a grid of numbers or a line list. Otherwise ask."""
    of_file = meaning_of(sheet.table.path.stem)
    is_told_rows = sheet.settings.counts == "rows"
    what = wanted.signals[0]
    if not wanted.needs_first:
        hinted = [event_of(sheet.periods.source.header), of_file.what]
        hinted += ["admissions"] if is_told_rows else []
        what = next((each for each in hinted if each and each in wanted.signals), what)
    if is_told_rows:
        return what, EACH_ROW
    # A grid has one kind of number, so there is no column to choose.
    is_grid = sheet.is_wide and [each.header for each in on_offer] == [VALUE]
    is_unnamed = of_file.what is None and wanted.needs_first
    if is_grid and (of_file.what == what or is_unnamed) and of_file.flaw != "a rate":
        if is_unnamed and what == "deaths":  # the default, so the user may not have meant it
            sheet.table.warn("Nothing says what its numbers count. They are taken for deaths.")
        words = of_file.words & (vocabulary.PLAIN_WORDS - vocabulary.WEEKLY)
        return what, Source(VALUE, of_file._replace(words=words, flaw=None), (VALUE,))
    possible = [each for each in on_offer if _may_be_counts(sheet, each)]
    if listed_event(sheet) == what and not possible:
        return what, EACH_ROW
    raise _which_column(sheet, on_offer, possible, wanted, what)


def ask_about_unused(sheet: Sheet, unused: list[Source]) -> None:
    """Ask or warn about unused columns, if the table gave nothing of its hospitals."""
    table, possible = sheet.table, [each for each in unused if _may_be_counts(sheet, each)]
    if of_hospitals := [each for each in possible if each.meaning.words & vocabulary.HOSPITAL]:
        header = of_hospitals[0].header
        answers = [
            Answer({f"{table.key}.admissions_column": header}, "people who were admitted"),
            Answer({f"{table.key}.beds_column": header}, "people who are in hospital"),
            Answer({f"{table.key}.beds_column": NONE}, "neither"),
        ]
        raise Question(f"{table.name}: what does {header!r} count?", answers)
    if possible and sheet.settings.counts != "rows":
        table.warn(
            f"No header names people in hospital. If one of these does, set {table.key}."
            f"beds_column or the like: {listing((repr(each.header) for each in possible), 6)}."
        )


def listed_event(sheet: Sheet) -> str | None:
    """Return the flow that its dates are named for, if it seems to have a row for each person."""
    event = event_of(sheet.periods.source.header)
    return event if event and _seems_a_list(sheet) else None


def _seems_a_list(sheet: Sheet) -> bool:
    """Return whether it has more rows on some days than on others, as a line list does."""
    return len(np.unique(np.bincount(combined_codes(sheet.places, sheet.days)))) > 1


def _may_be_counts(sheet: Sheet, source: Source) -> bool:
    """Return whether these are whole numbers, and no id, age, place or part of a date."""
    name, meaning = source.header, source.meaning
    is_ruled_out = meaning.flaw or meaning.what
    if is_ruled_out and not meaning.may_be_incident_counts:
        return False
    if names_places(name) or strata.is_named_as_group(name):
        return False
    if any(is_named(name, part) for part in PART_WORDS) and not is_vague(name):
        return False
    values = source.asked_values(sheet)
    steps = np.diff(np.sort(values))
    is_numbering = len(values) > MIN_NUMBERED and steps.all() and np.mean(steps == 1) > IN_A_ROW
    is_constant = len(values) > MIN_NUMBERED and not steps.any() and values[0] != 1
    return (
        bool(len(values)) and not (is_numbering or is_constant) and not forms.have_fractions(values)
    )


def _which_column(
    sheet: Sheet, on_offer: list[Source], possible: list[Source], wanted: Wanted, what: str
) -> Question:
    table = sheet.table
    key = f"{table.key}.{what}_column"
    possible = sorted(possible, key=lambda each: _likelihood_rank(sheet, each), reverse=True)
    others = [each for each in on_offer if each not in possible]
    passed_over = [f"{each.header!r} {why}" for each in others if (why := _why_not(sheet, each))]

    answers = choices(key, (each.header for each in possible))
    if not wanted.needs_first and len(possible) == 1:
        roles = (each for each in wanted.signals if each != what)
        answers += [Answer({f"{table.key}.{each}_column": possible[0].header}) for each in roles]
    has_ids = any(
        len(column.distinct) == len(sheet.cells) for column in sheet.cells.columns.values()
    )
    has_vague = any(is_vague(each.header) for each in possible)
    # A rate with one date given twice is no list of people.
    has_numbers = bool(possible or passed_over)
    is_list = _seems_a_list(sheet) and not has_vague and (has_ids or not has_numbers)
    each_row = Answer({f"{table.key}.counts": "rows"}, "each row is one person")
    answers = [each_row, *answers] if is_list else [*answers, each_row]
    if len(possible) > 1 and not sheet.hierarchy.columns and not sheet.settings.place:
        answers.append(Answer({f"{table.key}.place": ALL}, "each column is a place"))
    targets = _other_targets(sheet, on_offer, wanted, what)
    # Deaths are sought by default, so the user may well be after what the file has.
    is_retargeted = bool(targets) and what == "deaths"
    answers = [*targets, *answers] if is_retargeted else [*answers, *targets]

    # Beside a column that is no count, a bare one may be of the sites or tests behind it.
    is_only = len(possible) == 1 and not passed_over and wanted.needs_first
    said = f"{table.name}: which column holds the {what} ({key})? No header says so"
    said += f": {listing(passed_over, 4)}." if passed_over else "."
    if not wanted.needs_first and len(possible) != 1:
        said += " Admissions, cases or deaths will do too, each under its own key."
    is_likely = is_list or is_only or is_retargeted
    return Question(said, answers, blank=None if is_likely else {key: "COLUMN"})


def _likelihood_rank(sheet: Sheet, source: Source) -> tuple[bool, bool]:
    place = squash(sheet.settings.place or "")
    is_of_place = bool(place) and place in squash(source.header)
    return is_of_place, is_vague(source.header) or bool(source.meaning.diseases)


def _other_targets(sheet: Sheet, on_offer: list[Source], wanted: Wanted, what: str) -> list[Answer]:
    named = {each.meaning.what for each in on_offer if not each.meaning.flaw}
    named |= {event_of(sheet.periods.source.header), meaning_of(sheet.table.path.stem).what}
    study = {} if wanted.is_forecast else {"study": "forecast"}
    return [
        Answer({**study, "forecast.target": name}, "forecasts those")
        for name in FLOWS
        if wanted.needs_first and name in named and name != what
    ]


def _why_not(sheet: Sheet, source: Source) -> str | None:
    meaning = source.meaning
    if meaning.what or meaning.flaw in ("a rate", "an average"):
        return f"is {meaning.flaw or meaning.what}"
    has_fractions = forms.have_fractions(source.asked_values(sheet))
    return "has fractions" if has_fractions and not meaning.words & POSITIONS else None
