"""The signals that a panel can hold, and the account of what each one's numbers are."""

from typing import Literal, NamedTuple

STOCKS, FLOWS = ("beds", "icu"), ("admissions", "cases", "deaths")  # on a day; new in a period
UNSCALED = ("wastewater", "visits", "positivity")  # they follow infections, on a scale of their own
# They say how to take the others: imported cases, other diseases' patients, and the beds.
CONTEXT = ("imported", "other_patients", "capacity")
LEVELS = (*STOCKS, *UNSCALED, "other_patients", "capacity")  # they hold on a day, and never add up
Form = Literal["new", "total", "stock"]
# What a date with no count means. The user says the first two, or the file shows the first or last.
Missing = Literal["zero", "unknown", "not zero"]
FORMS = {
    "new": "new in each period",
    "total": "a running total",
    "stock": "the people present on each date",
}


class Account(NamedTuple):
    what: str
    form: Form
    source: str = ""  # the column, in words
    evidence: str = ""  # for the form
    dates: str = ""  # how they were taken
    disease: str | None = None  # if the file names it
    missing: Missing | None = None  # with no evidence, each gap is judged by the counts beside it
    is_rolling_week: bool = False  # each day has the sum of seven
    is_revised: bool = False  # later reports add to a day's count
    is_needed: bool = False  # so that a place whose rows cannot be read is refused

    @classmethod
    def of(cls, what: str) -> "Account":
        return cls(what, "stock" if what in LEVELS else "new")

    @property
    def title(self) -> str:
        return self.what.replace("_", " ").capitalize().replace("Icu", "ICU")
