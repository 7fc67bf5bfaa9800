"""What a column's header, or a row's label, says that its numbers are."""

import functools
import re
from typing import NamedTuple

from covidray.tables.counts import vocabulary as words_for
from covidray.tables.panel.signals import FLOWS, Form
from covidray.tables.text import squash, words_in

# In this order, on the folded header.
PHRASES = {
    r"\bsars ?co ?v ?2\b|\bcovid ?19\b|\b(2019 )?n ?cov\b": "covid",
    r"\binfluenza like( illness)?\b": "ili",
    r"\bper day\b": "daily",
    r"\b(per week|(last |past )?(7|seven) ?(d|days?)( (rolling )?(sum|total))?)\b": "weekly",
    r"\b(last|current|this) week\b": "weekly",
    r"\b((year )?to date|so far)\b": "cumulative",
    r"(?<=deaths )(28|60) days\b": "",  # of a positive test
    r"\bby \w+( \w+)? date\b": "",  # newDeathsByPublishDate
    r"\ball ages\b|\bprevious day\b": "",
    r"\bnon (icu|critical)\b": "ward",
}
SHORTEST_WORD = 3  # letters. Shorter ones turn up inside others by chance


class Meaning(NamedTuple):
    what: str | None  # a stock, a flow, "ward", or None if it does not say
    form: Form | None
    flaw: str | None  # why it is no count of people
    words: frozenset[str]

    @property
    def other_words(self) -> frozenset[str]:
        """The words that we do not know, such as an age or a borough. They may narrow it."""
        return self.words - words_for.PLAIN_WORDS

    @property
    def diseases(self) -> frozenset[str]:
        return frozenset(words_for.DISEASE_OF[w] for w in self.words & words_for.DISEASE_OF.keys())

    @property
    def definitions(self) -> frozenset[str]:
        known = words_for.DEFINITION_OF
        return frozenset(known[word] for word in self.words & known.keys())

    @property
    def subject(self) -> tuple[frozenset[str], ...]:
        """All that says whom it counts."""
        return self.diseases, self.definitions, self.other_words

    def names(self, place: str) -> bool:
        """Return whether its other words are that place's name, with or without spaces."""
        parts = sorted(self.other_words, key=squash(place).find)
        return bool(parts) and "".join(parts) == squash(place)

    def without_other_words(self) -> "Meaning":
        return self._replace(words=self.words - self.other_words)

    @property
    def may_be_capacity(self) -> bool:
        of_patients = words_for.NOW | words_for.IN_HOSPITAL | words_for.PATIENTS
        return bool(self.words & words_for.BEDS) and not self.words & of_patients

    @property
    def may_be_incident_counts(self) -> bool:
        return bool(self.other_words) and self.other_words <= words_for.INCIDENCE

    @property
    def is_of_a_week(self) -> bool:
        return bool(self.words & words_for.WEEKLY)


@functools.lru_cache(4096)
def meaning_of(header: str) -> Meaning:
    words = _words(words_for.KNOWN.get(squash(header), header))
    flaw = next((flaw for flaw, signs in words_for.FLAWS.items() if words & signs), None)
    what = _what(words)
    form: Form | None = None
    is_new = words & words_for.NEW
    if words & words_for.RUNNING or words & words_for.TOTAL and what in FLOWS and not is_new:
        form = "total"
    elif is_new and what in (*FLOWS, None):
        form = "new"
    elif words & words_for.NOW and what not in FLOWS:
        form = "stock"
    meaning = Meaning(what, form, flaw, words)
    if words & words_for.TOTAL and meaning.may_be_capacity:
        return meaning._replace(flaw=flaw or "a capacity")
    if words & words_for.DEATHS and words & {"case", "cases", "casos"}:
        return meaning._replace(flaw=flaw or "a rate")
    return meaning


def event_of(header: str) -> str | None:
    """Return the flow that a column of dates is named for: "date of death" is of deaths."""
    meaning = meaning_of(header)
    if meaning.what in FLOWS:
        return meaning.what
    return "cases" if meaning.words & words_for.CASE_EVENTS else None


def is_population(header: str) -> bool:
    return squash(header) in map(squash, words_for.POPULATION)


def is_vague(header: str) -> bool:
    """Return whether a header could count anything, as `value` or `weekly_count` could."""
    words = _words(header)
    known = words_for.VAGUE | words_for.NEW | words_for.RUNNING
    return squash(header) in words_for.VAGUE or bool(words & words_for.VAGUE) and words <= known


def _words(header: str) -> frozenset[str]:
    text = " ".join(words_in(header.replace("%", " percent ")))
    for phrase, plain in PHRASES.items():
        text = re.sub(phrase, plain, text)
    return frozenset(part for word in text.split() for part in _split(word))


def _split(word: str) -> list[str]:
    """Return the known words that are run together in one such as NEWDEATHS."""
    known = words_for.PLAIN_WORDS
    for cut in range(SHORTEST_WORD, len(word) - SHORTEST_WORD + 1):
        if word not in known and {word[:cut], word[cut:]} <= known:
            return [word[:cut], word[cut:]]
    return [word]


def _what(words: frozenset[str]) -> str | None:
    w = words_for
    is_flow = words & (w.NEW - {"daily", "weekly"} | w.RUNNING | w.ADMISSIONS)
    if words & w.DEATHS:
        return "deaths"
    if words & w.ICU:
        return None if is_flow else "icu"
    if words & w.WARD:
        return None if is_flow else "ward"
    if words & w.ADMISSIONS or is_flow and words & (w.IN_HOSPITAL | w.HOSPITAL):
        return "admissions"
    if words & (w.IN_HOSPITAL | w.BEDS):
        return "beds"
    if words & (w.HOSPITAL | {"inpatient"}) and words & (w.NOW | w.PATIENTS | {"in"}):
        return "beds"
    if words <= w.NOW | w.FILLER | w.TOTAL | w.DISEASE_OF.keys() and words & w.OCCUPIED:
        return "beds"
    is_of_cases = words & (w.CASES | w.DEFINITION_OF.keys() - {"lab", "laboratory"})
    return "cases" if is_of_cases and not words & w.HOSPITAL else None
