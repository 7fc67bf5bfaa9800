"""What a file leaves open, with the keys that settle it."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from covidray.base.errors import UserError, listing
from covidray.tables.text import fold

Keys = Mapping[str, str]  # by their whole names, as they are typed
MAX_SHOWN = 12


class Answer(NamedTuple):
    keys: Keys
    meaning: str = ""

    def __str__(self) -> str:
        return as_shell_words(self.keys) + (f"  ({self.meaning})" if self.meaning else "")


class Question(UserError):
    """What a file leaves open, with its answers, the likeliest first.

    With a `blank`, none is likely enough to offer in a command, which shows those keys with a
    placeholder instead.
    """

    def __init__(self, text: str, answers: Iterable[Answer] = (), blank: Keys | None = None):
        self.text, self.answers, self.blank = text, list(answers), blank
        super().__init__(text, self.answers, blank)

    def __str__(self) -> str:
        shown = [str(answer) for answer in self.answers[:MAX_SHOWN]]
        if len(self.answers) > MAX_SHOWN:
            shown.append(f"or {len(self.answers) - MAX_SHOWN} more of that kind")
        return "\n    ".join([self.text, *shown])

    @property
    def suggested(self) -> Keys:
        return self.blank or self.answers[0].keys

    @property
    def subject(self) -> frozenset[str]:
        """The keys that settle it, whatever their values."""
        return frozenset(self.suggested)


class FollowUp(NamedTuple):
    """A question that only some answers to the others lead to."""

    after: list[Keys]
    question: Question

    def __str__(self) -> str:
        answers = listing((as_shell_words(keys) for keys in self.after), 4)
        which = answers if len(self.after) == 1 else f"any of {answers}"
        return f"If you choose {which}, then answer this too:\n   {self.question}"


class OpenQuestions(UserError):
    """All that one file leaves open. Each was found by taking the first answer to those before."""

    def __init__(self, questions: Sequence[Question], follow_ups: Sequence[FollowUp] = ()) -> None:
        self.questions, self.follow_ups = list(questions), list(follow_ups)
        super().__init__(self.questions, self.follow_ups)

    def __str__(self) -> str:
        return self.ending_with(as_shell_words(self.suggested), "Add")

    @property
    def suggested(self) -> Keys:
        return {key: value for each in self.questions for key, value in each.suggested.items()}

    def ending_with(self, command: str, verb: str = "Run") -> str:
        if len(self.questions) == 1:
            lines = [str(self.questions[0])]
        else:
            lines = [f"{len(self.questions)} things are open."]
            lines += [f"{number}. {each}" for number, each in enumerate(self.questions, 1)]
        lines += map(str, self.follow_ups)
        caution = "It has the first answers, so change any that is wrong"
        if any(each.blank for each in self.questions):
            caution = "Fill in the capitals, and change any answer that is wrong"
        return "\n".join([*lines, f"{verb} this. {caution}:", f"  {command}"])


def as_shell_words(keys: Keys) -> str:
    """Return the keys as a shell takes them."""
    return shlex.join(with_keys([], keys))


def with_keys(arguments: Sequence[str], keys: Keys) -> list[str]:
    """Return a command's arguments, with these keys in place of any that it had by those names."""
    kept = [each for each in arguments if each.partition("=")[0].lstrip("+") not in keys]
    return [*kept, *(f"{key}={value}" for key, value in keys.items())]


def key_for(name: str) -> str:
    """Return a column's or a place's name as the last part of a key."""
    return fold(name).replace(" ", "_") or "_"


def choices(key: str, values: Iterable[str]) -> list[Answer]:
    return [Answer({key: value}) for value in values]
