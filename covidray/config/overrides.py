"""Hydra's override grammar, made lenient about the names and paths that people type."""

import itertools
import math
import re
from collections.abc import Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from covidray.errors import UserError

MOST_RUNS = 2000
# Values that are text whatever they look like: a place may be "Korea, South" or the code 035.
TEXT_KEY = re.compile(
    r"(^label|\.(path|place|people|shapes|table|values|folder|dir|uri|experiment|sheet|separator"
    r"|decimal|type|\w+_column))$"
)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def expand(overrides: Sequence[str], multirun: bool) -> list[list[str]]:
    """The overrides of each run: every combination of the swept values."""
    choices = [_choices(override, multirun) for override in overrides]
    if math.prod(map(len, choices)) > MOST_RUNS:
        raise UserError(f"This sweep has more than {MOST_RUNS} runs, the limit. Split it.")
    return [list(run) for run in itertools.product(*choices)]


def _choices(override: str, multirun: bool) -> list[str]:
    head, equals, value = override.partition("=")
    if not equals and not override.startswith("~"):
        raise UserError(f"{override!r} is not KEY=VALUE or a subcommand. See covidray --help.")
    textual = TEXT_KEY.search(head) and not head.endswith("seeds.people")
    if textual and value != "null" and not value.startswith(("'", '"', "${")):
        # A comma before a space is part of a name.
        sweeps = multirun and len(value) > 1 and not head.startswith("hydra.")
        parts = re.split(r",(?! )", value) if sweeps else [value]
        return [f"{head}={quoted(part)}" for part in parts]
    parsed = _parse(override) or _parse(f"{head}={_quote_words(value)}")
    if parsed is None:
        raise UserError(f"{override!r} cannot be read. Put quotes in the value: \"{head}='...'\".")
    if not parsed.is_sweep_override():
        return [parsed.input_line or override]
    if not multirun:
        raise UserError(
            f"{override} gives several values. Add -m to sweep, or write a list: [a,b]."
        )
    if not parsed.is_discrete_sweep():
        raise UserError(f"{override}: sweep over a list, a,b,c, or a range(start,stop,step).")
    values = itertools.islice(parsed.sweep_string_iterator(), MOST_RUNS + 1)
    return [f"{head}={each}" for each in values]


def _parse(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None


def _quote_words(value: str) -> str:
    """Hydra takes accented letters only in quotes: [Sé,Brás] becomes ['Sé','Brás']."""
    return re.sub(
        r"[^\[\]{},:]+", lambda m: m[0] if m[0].isascii() else quoted(m[0].strip()), value
    )
