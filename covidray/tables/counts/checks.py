"""Whether a reading makes sense as a whole. These look only at the panel of one place, and at the
user's keys, so a fault in how it was read cannot hide here too."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from covidray.tables.dates import DAYS_A_YEAR
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import FLOWS, STOCKS
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import NONE, CountsTable

STAY_DAYS = 0.5, 90  # people in hospital for each admitted a day
MAX_IN_HOSPITAL = 0.05  # of the people. No epidemic has come near it
MAX_OF_PEOPLE = {"cases": 3.0, "admissions": 0.5, "deaths": 0.3}  # in a year
MIN_COMPARED = 100  # people, for a ratio to mean something
MAX_FILLED, MAX_IN_DOUBT = 0.4, 0.1  # of the days: interpolated, and zero on no evidence
MAX_REVISED = 0.5  # of all that was ever added
MIN_REMOVED, MIN_FOR_RATIO = 10, 1000  # people; and people or bed-days over all the dates
MAX_IN_ICU = 1.1  # times those in hospital, as the two may be counted at different hours


@dataclass(frozen=True)
class Checks:
    counts: Panel
    settings: CountsTable
    key: str
    headers: Mapping[str, str]  # of each signal's column
    people: float | None

    def failed(self) -> Iterator[Question | str]:
        """Yield a question for each failed check, or a warning if the user said that it is so."""
        main = self.counts.signals[0]
        if main in FLOWS:
            yield from self._of_gaps(main)
            yield from self._of_revisions(main)
        yield from self._against_each_other()
        if self.people:
            yield from self._against_people(self.people)

    def _of_gaps(self, what: str) -> Iterator[Question]:
        account, daily = self.counts.accounts[what], self.counts.by_day(what)
        if account.form != "new" or self.settings.missing or account.is_revised:
            return
        unknown = np.isnan(daily.as_reported).mean()
        taken_for_zero = daily.assumed_zeros
        if unknown > MAX_FILLED or taken_for_zero > MAX_IN_DOUBT * len(daily.dates):
            share = unknown + taken_for_zero / len(daily.dates)
            answers = [
                Answer({f"{self.key}.missing": "zero"}, "there were none"),
                Answer({f"{self.key}.missing": "unknown"}, "they were not counted"),
            ]
            yield Question(
                f"{share:.0%} of the days have no count of {what}. What does that mean?",
                answers[:: -1 if unknown > MAX_FILLED else 1],
            )

    def _of_revisions(self, what: str) -> Iterator[Question | str]:
        changes = np.nan_to_num(self.counts.by_day(what).as_reported)
        added = changes.clip(0).sum() + self.counts.by_day(what).opening
        removed = -changes.clip(max=0).sum()
        if removed <= MAX_REVISED * added or removed < MIN_REMOVED:
            return
        said = f"Falls and negative counts take back {removed:,.0f} of the {added:,.0f} {what}."
        if self.counts.accounts[what].form == "new":
            yield self._about(f"{said} They may be the changes in some level.", what)
        elif self.settings.counts:
            yield said
        else:
            forms = ("daily", "restarting", "cumulative")
            answers = [Answer({f"{self.key}.counts": form}) for form in forms]
            yield Question(f"{said} They may be no running total.", answers)

    def _against_each_other(self) -> Iterator[Question | str]:
        if not self.stay_is_possible():
            stay = self._ratio("beds", "admissions")
            said = f"The beds and the admissions would mean a stay of {stay:.3g} days."
            yield self._about(said, "beds", "admissions")
        if (self._ratio("icu", "beds") or 0) > MAX_IN_ICU:
            yield self._about("More people are in intensive care than in hospital.", "icu", "beds")
        if (self._ratio("deaths", "cases") or 0) > 2:
            yield self._about("There are over twice as many deaths as cases.", "deaths", "cases")

    def _against_people(self, people: float) -> Iterator[Question | str]:
        daily = self.counts.daily
        for what in (each for each in daily if each in (*STOCKS, *FLOWS)):
            if what in STOCKS:
                most, limit, when = daily[what].max(), MAX_IN_HOSPITAL, "on one day"
            else:
                most = daily[what].rolling(int(DAYS_A_YEAR), min_periods=1).sum().max()
                limit, when = MAX_OF_PEOPLE[what], "in a year"
            if most > max(limit * people, MIN_COMPARED):
                said = f"The {what} reach {most:,.0f} {when}, among {people:,.0f} people"
                said += ": more people than there are." if most > people else "."
                failed = self._about(f"{said} Check the population.", what)
                if isinstance(failed, Question):
                    key = "series.population" if self.key == "series" else "city.population"
                    failed = Question(failed.text, failed.answers[::-1], {key: "PEOPLE"})
                yield failed

    def stay_is_possible(self) -> bool:
        stay = self._ratio("beds", "admissions")
        has_others = getattr(self.settings, "other_patients", None)
        return bool(has_others or stay is None or STAY_DAYS[0] <= stay <= STAY_DAYS[1])

    def _ratio(self, one: str, other: str) -> float | None:
        daily = self.counts.daily
        if one not in daily or other not in daily:
            return None
        sums = daily[[one, other]].dropna().sum()
        return sums[one] / sums[other] if sums.min() > 0 and sums.max() > MIN_FOR_RATIO else None

    def _about(self, said: str, *signals: str) -> Question | str:
        keys = {what: f"{self.key}.{what}_column" for what in signals}
        if any(getattr(self.settings, f"{what}_column") for what in signals):
            return said
        needed = [what for what in signals if self.counts.accounts[what].is_needed]
        optional = sorted(signals, key=lambda what: what in needed)
        if self.key == "series":
            optional = [what for what in signals if what not in needed]
        answers = [Answer({keys[what]: NONE}) for what in optional]
        answers.append(Answer({keys[what]: self.headers[what] for what in signals}, "it is so"))
        named = " and ".join(f"{self.headers[what]!r} as {what}" for what in signals)
        return Question(f"{said} That is with {named}. Name the right column, or:", answers)
