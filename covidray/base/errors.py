"""The one exception that the command line prints without a traceback."""

import errno
import os
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES)
LONGEST_EXCERPT = 40  # characters


class UserError(ValueError):
    """A mistake that the user can mend. The message names the key or file, and the mend."""


class NewerFormat(UserError):
    """A file from a later release, which must not be taken for a damaged one."""


class WarningNote(str):
    """A note that is shown as a warning."""


def split_warnings(said: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the plain notes, and those that are warnings."""
    cautions = [str.__str__(text) for text in said if isinstance(text, WarningNote)]
    return [text for text in said if not isinstance(text, WarningNote)], cautions


def listing(options: Iterable[object], most: int = 12) -> str:
    """Return options for a message, cut short when there are many."""
    names = [str(option) for option in options]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def excerpt(text: object) -> str:
    """Return a cell's text for a message: quoted, and cut short."""
    return repr(str(text)[:LONGEST_EXCERPT])


def suggestion(given: str, options: Iterable[str]) -> str:
    names = list(options)
    close = get_close_matches(given, names)
    return (
        f"Did you mean {' or '.join(close)}?"
        if close
        else f"Choose from: {listing(names) or 'nothing'}."
    )


def is_mistake(error: BaseException) -> bool:
    """Return whether its message says all that is needed, so that a traceback would be noise."""
    on_disk = isinstance(error, OSError) and error.errno in (*DISK_ERRORS, errno.EPIPE)
    return on_disk or isinstance(error, UserError | MemoryError)


def describe(error: BaseException) -> str:
    """Return the whole message, for someone who may not know Python."""
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    if isinstance(error, OSError) and error.errno:
        where = f"{error.filename}: " if error.filename else ""
        mend = (
            " Make room, or choose a folder that you can write to."
            if error.errno in DISK_ERRORS
            else ""
        )
        return f"{where}{os.strerror(error.errno)}.{mend}"
    return f"{type(error).__name__}: {error}".removesuffix(": ")
