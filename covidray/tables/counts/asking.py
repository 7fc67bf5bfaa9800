"""Finds all that a table leaves open, by reading it again with trial answers."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from covidray.base.errors import UserError
from covidray.tables.counts.interpreting import interpret
from covidray.tables.counts.reading import Reading
from covidray.tables.counts.sources import Wanted
from covidray.tables.questions import MAX_SHOWN, FollowUp, Keys, OpenQuestions, Question
from covidray.tables.settings import CountsTable
from covidray.tables.table import Table

MAX_QUESTIONS = 12
STAND_INS = {"YYYY": "2012", "YYYY-MM-DD": "2012-01-01"}  # only to find the questions that follow
LARGEST_READ_AGAIN = 200e6  # bytes. A larger file stops at its first question
# Each answer that is tried costs a reading or more, so a large file gets fewer.
MAX_ANSWERS_TRIED, BYTES_FOR_ANSWERS = 24, 4e6


class Attempt(NamedTuple):
    """One way to read the table."""

    opened: Callable[[Any], Table]
    settings: CountsTable
    key: str
    wanted: Wanted

    def read(self) -> Reading:
        return interpret(self.opened(self.settings), self.settings, self.wanted)

    def with_answers(self, keys: Keys) -> "Attempt":
        given, wanted = self.settings.model_dump(), self.wanted
        for name, value in keys.items():
            block, *inner = name.split(".")
            if name == "forecast.target":
                wanted = wanted._replace(signals=[value], is_forecast=True)
            elif block == self.key and len(inner) == 2:
                given[inner[0]] = given[inner[0]] | {inner[1]: value}
            elif block == self.key:
                given[inner[0]] = value
        return self._replace(settings=type(self.settings)(**given), wanted=wanted)


class RaisedQuestion(NamedTuple):
    question: Question
    attempt: Attempt  # which raised it


def read_or_ask(attempt: Attempt, size: int) -> Reading:
    """Return the reading of a table of `size` bytes, or else every question at once."""
    try:
        return attempt.read()
    except Question as question:
        path = [RaisedQuestion(question, attempt)]
    if size <= LARGEST_READ_AGAIN:
        path += _questions_after(attempt, _trial_answer(path[0].question), path[0].question)
    # Whether a column is a running total can be suggested only once the column is known.
    certain, column_is_open = [], False
    for asked in path:
        if not (column_is_open and f"{attempt.key}.counts" in asked.question.suggested):
            certain.append(asked)
        column_is_open |= bool(asked.question.blank and asked.question.answers)
    most = min(MAX_ANSWERS_TRIED, int(BYTES_FOR_ANSWERS / max(size, 1)))
    raise OpenQuestions([each.question for each in certain], _follow_ups(certain, most))


def _questions_after(attempt: Attempt, keys: Keys, answered: Question) -> list[RaisedQuestion]:
    """Return the questions met by going on from `keys`, with the likeliest answer to each."""
    found: list[RaisedQuestion] = []
    met = {answered.text}
    while keys and len(met) < MAX_QUESTIONS:
        attempt = attempt.with_answers(keys)
        try:
            attempt.read()
        except Question as question:
            if question.text in met:
                break
            met.add(question.text)
            found.append(RaisedQuestion(question, attempt))
            keys = _trial_answer(question)
        except UserError:
            break
        else:
            break
    return found


def _follow_ups(path: list[RaisedQuestion], most: int) -> list[FollowUp]:
    """Return the questions that arise only after an answer that the suggested command lacks."""
    asked_for = {each.question.subject for each in path}
    found: dict[frozenset[str], FollowUp] = {}
    for asked, keys in list(_other_answers(path))[:most]:
        for later in _questions_after(asked.attempt, keys, asked.question):
            subject = later.question.subject
            if subject not in asked_for:
                found.setdefault(subject, FollowUp([], later.question)).after.append(keys)
    return list(found.values())


def _other_answers(path: list[RaisedQuestion]) -> Iterator[tuple[RaisedQuestion, Keys]]:
    """Yield answers like the first: another column, place or label, but not another layout."""
    for asked in path:
        question = asked.question
        for answer in question.answers[:MAX_SHOWN]:
            if answer.keys != question.suggested and not answer.meaning:
                yield asked, answer.keys


def _trial_answer(question: Question) -> Keys:
    if question.answers:
        return question.answers[0].keys
    blanks = (question.blank or {}).items()
    return {name: STAND_INS[blank] for name, blank in blanks if blank in STAND_INS}
