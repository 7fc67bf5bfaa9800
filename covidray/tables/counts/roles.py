"""Which source a header names for a signal. A choice among several is the user's to make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.base.errors import listing
from covidray.tables.counts.headers import Meaning
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.sources import Source, Wanted
from covidray.tables.counts.unnamed import listed_event
from covidray.tables.counts.vocabulary import CASES
from covidray.tables.panel.signals import FLOWS
from covidray.tables.places.locating import is_every_place
from covidray.tables.questions import Answer, Question, choices
from covidray.tables.settings import NONE

AGREEING = 0.75  # a running total's rise over the sum of the new counts, or the reverse
SMALL_GAP = 10  # people, by which they may differ in any case
FLAGS = (0, 1, 2, 9)  # no, yes and unknown, as lists of people write them
MIN_SHARED = 3  # dates, for the two to be compared


@dataclass(frozen=True)
class Roles:
    sheet: Sheet
    on_offer: list[Source]
    wanted: Wanted

    def by_header(self, what: str, taken: Sequence[str], main: Meaning | None) -> Source | None:
        """Return the source that a header names for a signal. It must be like `main`, the first."""
        if self.sheet.settings.counts == "rows":
            return None
        free = [each for each in self.on_offer if each.header not in taken]
        found = self._sources_of(free, what, main)
        if what == "beds" and all(each.meaning.may_be_capacity for each in found):
            wards, icus = self._sources_of(free, "ward", main), self._sources_of(free, "icu", main)
            if len(wards) == len(icus) == 1 and not wards[0].meaning.other_words:
                return _sum_of_sources(wards[0], icus[0])
        if not found or self._describe_each_person(what, found):
            return None
        best = self._best(what, found, main)
        if others := [repr(each.header) for each in found if each is not best]:
            self.sheet.table.note(f"Not used for the {what}: {listing(others, 6)}.")
        return best

    def _sources_of(self, free: list[Source], what: str, main: Meaning | None) -> list[Source]:
        found = [each for each in free if each.meaning.what == what and not each.meaning.flaw]
        found = self._of_the_place(found)
        if len(found) > 1:
            found = [each for each in found if len(each.asked_values(self.sheet))] or found
        found = [each for each in found if not each.meaning.may_be_capacity] or found
        diseases = main.diseases if main else frozenset({self.wanted.disease} - {None})
        alike = [each for each in found if diseases and each.meaning.diseases == diseases]
        if main and diseases and not alike:
            return [each for each in found if not each.meaning.diseases]
        return alike or found

    @property
    def _place_in_headers(self) -> str | None:
        """The place that is asked for, if no column holds places."""
        place = self.sheet.settings.place
        is_one = place and not is_every_place(place) and not self.sheet.hierarchy.columns
        return place if is_one else None

    def _of_the_place(self, found: list[Source]) -> list[Source]:
        """Return the sources named for the place, such as Guinea_deaths, if any header names it."""
        place = self._place_in_headers
        if place is None or not any(each.meaning.names(place) for each in self.on_offer):
            return found
        own = [each for each in found if each.meaning.names(place)]
        return [each._replace(meaning=each.meaning.without_other_words()) for each in own]

    def _describe_each_person(self, what: str, found: list[Source]) -> bool:
        """Return whether these are flags in a line list, as `icu` is in one of admissions."""
        if listed_event(self.sheet) in (None, what):
            return False
        return all(np.isin(each.asked_values(self.sheet), FLAGS).all() for each in found)

    def _best(self, what: str, found: list[Source], main: Meaning | None) -> Source:
        alike = [each for each in found if main and each.meaning.subject == main.subject]
        if alike and main and any(main.subject):
            return self._by_form(what, alike)
        found = _without_all_causes(found)
        found.sort(key=lambda each: (len(each.meaning.other_words), not each.meaning.diseases))
        plain = [each for each in found if not each.meaning.other_words]
        diseases = {each.meaning.diseases for each in found if each.meaning.diseases}
        if len(diseases | {each.meaning.diseases for each in plain}) > 1:
            raise self._which(what, found, "They are not all of one disease")
        if len({each.meaning.definitions - {"confirmed"} for each in found}) > 1:
            found.sort(key=lambda each: bool(each.meaning.definitions - {"confirmed"}))
            raise self._which(what, found, "They have different case definitions")
        if what == "cases" and not any(each.meaning.words & {*CASES, "conf"} for each in found):
            raise self._which(what, found, "A header gives a case definition, and not of what")
        if not plain:
            words = listing(sorted(found[0].meaning.other_words))
            raise self._which(what, found, f"A header has words that may narrow it: {words}")
        if self._place_in_headers and len(found) > len(plain) + 1:
            raise self._which(what, found, f"None is named for {self._place_in_headers}")
        return self._by_form(what, plain)

    def _by_form(self, what: str, found: list[Source]) -> Source:
        # A running total also has what came before its first row.
        wants_new = self.sheet.settings.counts == "daily"
        forms = ["new", None, "total"] if wants_new else ["total", None, "new"]

        def rank(source: Source) -> tuple[int, bool]:
            meaning = source.meaning
            if what in FLOWS:
                return forms.index(meaning.form), meaning.is_of_a_week
            return meaning.form != "stock", meaning.may_be_capacity

        best, *others = sorted(found, key=rank)
        own = best.asked_values(self.sheet)
        tied = [each for each in others if rank(each) == rank(best)]
        if tied := [
            each for each in tied if not np.array_equal(each.asked_values(self.sheet), own)
        ]:
            raise self._which(what, [best, *tied], "They are named alike, and differ")
        new = [each for each in others if each.meaning.form != "total"]
        if best.meaning.form == "total" and new and not self.sheet.settings.counts:
            new.sort(key=lambda each: (each.meaning.is_of_a_week, each.meaning.form != "new"))
            self._check_agreement(what, best, new[0])
        return best

    def _check_agreement(self, what: str, total: Source, new: Source) -> None:
        """Ask which to use, if the largest place's cumulative and incident counts disagree."""
        rows = total.rows_of(self.sheet)
        sizes = np.bincount(rows.places, np.nan_to_num(total.rough_values(rows)) * rows.is_asked)
        totals, news = (self._by_day(each, int(sizes.argmax())) for each in (total, new))
        shared = totals.index.intersection(news.index)
        if len(shared) < MIN_SHARED or not (totals.index.is_unique and news.index.is_unique):
            return
        is_rolling = new.meaning.is_of_a_week and np.median(np.diff(news.index)) == 1
        is_running_too = new.meaning.form is None and news.is_monotonic_increasing
        rise = totals[shared[-1]] - totals[shared[0]]
        added = news.loc[shared[0] + 1 : shared[-1]].sum()
        is_far = min(rise, added) + SMALL_GAP < AGREEING * max(rise, added)
        if is_far and not (is_rolling or is_running_too):
            why = f"One adds up to {added:,.0f}, and the other rises by {rise:,.0f}"
            raise self._which(what, [new, total], why)

    def _by_day(self, source: Source, place: int) -> pd.Series:
        rows = source.rows_of(self.sheet)
        is_own = rows.places == place
        return pd.Series(source.rough_values(rows)[is_own], rows.days[is_own]).dropna().sort_index()

    def _which(self, what: str, found: list[Source], why: str) -> Question:
        table = self.sheet.table
        key = f"{table.key}.{what}_column"
        answers = choices(key, (each.header for each in found))
        if not (self.wanted.needs_first and what == self.wanted.signals[0]):
            answers.append(Answer({key: NONE}))
        adding = " a+b adds two." if len(found) > 1 else ""
        return Question(f"{table.name}: which column holds the {what}? {why}.{adding}", answers)


def _sum_of_sources(one: Source, other: Source) -> Source:
    return one._replace(
        header=f"{one.header}+{other.header}",
        columns=tuple(dict.fromkeys([*one.columns, *other.columns])),
        labels=(*one.labels, *other.labels),
    )


def _without_all_causes(found: list[Source]) -> list[Source]:
    """Return the sources without all-cause ones: "total deaths" beside "COVID-19 deaths" alone."""
    kept = [
        each for each in found if each.meaning.diseases or not each.meaning.words & {"total", "all"}
    ]
    return kept if len(kept) == 1 and kept[0].meaning.diseases else list(found)
