"""The one exception that the command line prints without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """A mistake that the user can mend. The message names the key or file, and the mend."""


def listing(options: Iterable[object], most: int = 12) -> str:
    """Options for a message, cut short when there are many."""
    names = [str(option) for option in options]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(given: str, options: Iterable[str]) -> str:
    names = list(options)
    close = get_close_matches(given, names, n=3)
    return f"Did you mean {' or '.join(close)}?" if close else f"Choose from: {listing(names)}."
