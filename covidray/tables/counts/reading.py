"""A table as a panel, with the places that were asked for and how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from covidray.base.errors import UserError, listing
from covidray.tables.panel import days
from covidray.tables.panel.panel import ONLY, Panel
from covidray.tables.panel.signals import CONTEXT

NOUNS = {"beds": "people in hospital", "icu": "people in intensive care"}


@dataclass(frozen=True, eq=False)
class Reading:
    panel: Panel
    asked: Sequence[int]  # the numbers of the places
    is_each: bool = False
    needs_first: bool = False  # of the signals. Otherwise any will do
    file: str = ""
    notes: Sequence[str] = ()
    keys: dict[str, Any] = field(default_factory=dict)  # of its block, that would read it so again

    @classmethod
    def of(cls, counts: Panel) -> "Reading":
        """Return the reading of a panel of one place, that no file has given."""
        return cls(counts, [ONLY])

    def counts(self) -> Panel:
        """Return the panel of the place that was asked for."""
        return self.one_place(self.panel, self.asked[0])

    def one_place(self, known: Panel, place: int, until: date | None = None) -> Panel:
        """Return one place of `known`, the panel as of `until`. Refuse a place with no counts."""
        counts = known.at(place)
        main = next(iter(counts.accounts.values()))
        found = [what for what in counts.signals if what not in CONTEXT]
        if not found or self.needs_first and main.what not in found:
            when = f" by {until}" if until else ""
            raise UserError(
                f"{self.file} has no {main.what} for {counts.place}{when} in {main.source}."
            )
        return counts

    def said_of(self, counts: Panel) -> list[str]:
        """Return how that place was summed, and the account of each of its signals."""
        if not self.file:
            return []
        accounts = [days.in_words(counts.accounts[w], counts.by_day(w)) for w in counts.signals]
        return [type(note)(f"{self.file}: {note}") for note in (*counts.notes, *accounts)]

    def basis(self, signals: Sequence[str], disease: str | None = None) -> str:
        """Return the sentence with which an answer names its columns, and their disease."""
        if not self.file:
            return ""
        accounts = [self.panel.accounts[what] for what in signals]
        columns = listing(
            f"{NOUNS.get(each.what, each.what)} from {each.source}" for each in accounts
        )
        named = " and ".join(dict.fromkeys(each.disease for each in accounts if each.disease))
        said = f"The file says that they are of {named}" if named else "The file names no disease"
        model = f", and the model is of {disease}" if disease else ""
        return f"This rests on {self.file}: {columns}. {said}{model}."
