"""Giving each series its column, among those that are still free."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from covidray.errors import UserError, listing
from covidray.tables.counts import columns
from covidray.tables.counts.columns import Columns
from covidray.tables.counts.headers import FLOWS, VAGUE, meaning_of
from covidray.tables.counts.series import Reported, account_in_words
from covidray.tables.counts.sheet import EACH_ROW, SAID_FORMS, Sheet
from covidray.tables.places import is_total
from covidray.tables.selection import PART, sums_of_the_rest
from covidray.tables.text import squash


@dataclass
class Choosing:
    sheet: Sheet
    own_place: str | None = None  # if it has a column for each place
    used: tuple[str, ...] = ()
    named: Sequence[str] = ()  # the columns that the user gave to any series

    def source(self, what: str, given: str | None) -> Columns | None:
        """By the headers."""
        sheet, counts = self.sheet, self.sheet.settings.counts
        if counts == "rows":
            return None
        if given:
            return columns.named_source(sheet.table, sheet.rows, what, given)
        free = sheet.rows[[name for name in self._others() if not self._is_taken(name)]]
        found = columns.candidates(free, what, SAID_FORMS.get(counts or ""))
        if what == "beds" and (not found or found[0].meaning.may_be_capacity):
            halves = [columns.candidates(free, part, None) for part in ("ward", "icu")]
            if all(len(half) == 1 for half in halves):
                return Columns((halves[0][0].header, halves[1][0].header), halves[0][0].meaning)
        # In a list of deaths or admissions, other columns describe each person.
        if (
            found
            and self._lists_events()
            and not (self.is_dated_by(what) and found[0].meaning.is_plain)
        ):
            return None
        if len(found) > 1:
            raise self._which(what, [each.header for each in found])
        return found[0] if found else None

    def last_resort(self, what: str, must: bool) -> Columns:
        """For a table with no column that is named like the series."""
        sheet = self.sheet
        of_file = meaning_of(self.sheet.table.path.stem)
        if sheet.settings.counts == "rows":
            return EACH_ROW
        name_allows = of_file.what in (None, what) and of_file.flaw != "a rate"
        if must and name_allows and (places := self._columns_of_places()):
            self.own_place = sheet.settings.place
            return Columns(places, meaning_of(""))
        if sheet.is_by_day and not sheet.measures and name_allows:
            return Columns(("value",), meaning_of("")._replace(form=of_file.form))
        is_list = self.is_dated_by(what) and self._lists_events()
        if must or self.is_dated_by(what) or of_file.what == what:
            vague = columns.vague_source(sheet.table, sheet.rows, what, sheet.when.columns)
            if vague and not (is_list and sheet.rows[vague.header].is_unique):  # a person's number
                return vague
        if is_list:
            return EACH_ROW
        raise self._which(what, sheet.measures or self._others())

    def keep(self, series: dict[str, Reported], what: str, source: Columns, must: bool) -> None:
        table, place = self.sheet.table, self.sheet.selection.place or "this place"
        reported = self.sheet.read(what, source, is_first=not series)
        has_none = reported.is_empty or what in FLOWS and not (reported.rows > 0).any()
        if has_none and must and not series:
            raise UserError(
                f"{table.name} has no {what} for {place} in {reported.account.source}, so "
                "nothing can be fitted."
            )
        if not reported.is_empty:
            series[what] = reported
            self.used += source.columns
            table.note(account_in_words(reported))

    def is_dated_by(self, what: str) -> bool:
        return meaning_of(self.sheet.when.columns[0]).what == what

    def _lists_events(self) -> bool:
        """Whether it is dated by an event, and has more rows on some days than on others."""
        rows_a_day = self.sheet.when.ends.value_counts()
        return any(map(self.is_dated_by, FLOWS)) and rows_a_day.nunique() > 1

    def _others(self) -> list[str]:
        return [name for name in self.sheet.rows if name not in (PART, *self.sheet.when.columns)]

    def _is_taken(self, name: str) -> bool:
        return name in self.used or squash(name) in map(squash, self.named)

    def _columns_of_places(self) -> tuple[str, ...]:
        table, rows, selection = self.sheet.table, self.sheet.rows, self.sheet.selection
        if selection.places:
            return ()
        if not selection.is_all:
            found = selection.place and table.find([selection.place])
            return (found,) if found else ()
        names = [name for name in self._others() if not re.fullmatch(r"column \d+", name)]
        names = [name for name in names if not is_total(name)]
        if any(meaning_of(name).what or squash(name) in VAGUE for name in names):
            return ()
        numbers = rows[[name for name in names if columns.holds_numbers(rows[name])]]
        wholes = sums_of_the_rest(numbers.apply(table.counts).fillna(0))
        return tuple(name for name in numbers if name not in wholes)

    def _which(self, what: str, options: list[str]) -> UserError:
        table, key = self.sheet.table, self.sheet.table.key
        meanings = {name: meaning_of(name) for name in options}
        passed_over = [
            f"{name!r} is {meaning.flaw or meaning.what}"
            for name, meaning in meanings.items()
            if meaning.what and (meaning.flaw or meaning.what != what)
        ]
        said = [f"{table.name}: which column holds the {what}?"]
        if passed_over:
            said.append(f"{listing(passed_over, 3)}.")
        if options:
            said.append(f"Set {key}.{what}_column to one of: {listing(options, 20)}; or to a+b.")
        said.append(f"If each row is one person, set {key}.counts=rows.")
        flows = [
            each.what for each in meanings.values() if each.what in FLOWS and each.what != what
        ]
        if flows and key == "series":
            said.append(f"To forecast its {flows[0]}, set forecast.target={flows[0]}.")
        return UserError(" ".join(said))
