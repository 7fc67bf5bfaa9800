"""Dates typed where a number of a day is meant, counted from `city.start`."""

import copy
import functools
import operator
import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from covidray.base.errors import UserError
from covidray.config.checks.percentages import VARIED

DAY_KEY = re.compile(
    r"(interventions|scenario)\..*\b(start|end|day|midpoint)"
    r"|disease\.(variants\.\w+\.day|season\.peak_day)"
)


def with_day_numbers(settings: dict[str, Any]) -> dict[str, Any]:
    blocks = (settings.get(name) for name in ("city", "replay"))
    starts = (_as_date(block.get("start")) for block in blocks if isinstance(block, dict))
    return _day_number(settings, "", next(filter(None, starts), None))


def dates_in(given: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], str]]:
    """Yield each date that `with_day_numbers` turns into a number, and the way to it."""
    if isinstance(given, dict | list):
        for name, value in given.items() if isinstance(given, dict) else enumerate(given):
            yield from dates_in(value, (*path, name))
    elif DAY_KEY.fullmatch(".".join(map(str, path))) and _as_date(given):
        yield path, given


def with_dates(settings: dict[str, Any], dates: Iterable[tuple[Any, str]]) -> dict[str, Any]:
    """Return a copy with those dates put back, so that they hold from another start too."""
    settings = copy.deepcopy(settings)
    for (*path, name), day in dates:
        functools.reduce(operator.getitem, path, settings)[name] = day
    return settings


def _day_number(given: Any, key: str, start: date | None) -> Any:
    if isinstance(given, dict):
        return {k: _day_number(v, f"{key}.{k}".lstrip("."), start) for k, v in given.items()}
    if isinstance(given, list):
        return [_day_number(value, key, start) for value in given]
    day = _as_date(given) if DAY_KEY.fullmatch(VARIED.sub("", key)) else None
    if day is None:
        return given
    if start is None:
        raise UserError(f"{key}={day} is a date, so it needs city.start, the date of day 0.")
    if day < start and not (key.startswith("scenario") or key.endswith("peak_day")):
        raise UserError(f"{key}={day} comes before day 0, {start}. Give that date or a later one.")
    return (day - start).days


def _as_date(given: Any) -> date | None:
    try:
        return date.fromisoformat(given) if "-" in given else None
    except (TypeError, ValueError):
        return None
