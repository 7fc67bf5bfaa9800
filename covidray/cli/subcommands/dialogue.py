"""At a terminal, `covidray inspect` asks what a file leaves open, one question at a time."""

import shlex
from collections.abc import Callable, Sequence
from typing import TypeVar

from covidray.base import console
from covidray.tables.questions import Keys, OpenQuestions, Question, with_keys

Outcome = TypeVar("Outcome")
MAX_LISTED = 30


def settle(
    read: Callable[[list[str]], Outcome], overrides: Sequence[str]
) -> tuple[Outcome, list[str]]:
    """Return what `read` gives once nothing is open, and the keys that it then had."""
    keys = list(overrides)
    while True:
        try:
            outcome = read(keys)
        except (Question, OpenQuestions) as error:
            first = error if isinstance(error, Question) else error.questions[0]
            if (answer := _ask(first)) is None:
                raise
            keys = with_keys(keys, answer)
            continue
        if keys != list(overrides):
            console.say(f"Next time: {shlex.join(['covidray', 'inspect', *keys])}\n")
        return outcome, keys


def _ask(question: Question) -> Keys | None:
    """Return the user's answer, or None if they give up. A default would be a guess."""
    console.say(question.text)
    answers = question.answers[:MAX_LISTED]
    for number, answer in enumerate(answers, 1):
        console.say(f"  {number}. {answer}")
    key = next(iter(question.suggested))
    prompt = "Type a number, or KEY=VALUE: " if answers else f"{key}="
    while True:
        try:
            typed = input(prompt).strip()
        except EOFError:
            return None
        name, equals, value = typed.partition("=")
        if equals and "." in name:
            return {name.strip(): value.strip()}
        if answers and typed.isdecimal() and 1 <= int(typed) <= len(answers):
            return answers[int(typed) - 1].keys
        if typed and not answers:
            return {key: typed}
