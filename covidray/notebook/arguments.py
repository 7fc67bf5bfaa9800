"""Python values as the command's keys, so that each typed function runs the command's own study."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.config.overrides import quote
from covidray.notebook.result import Result
from covidray.notebook.running import run
from covidray.tables.panel.panel import Panel

Counts: TypeAlias = pd.DataFrame | Panel
Day = str | datetime.date
Keys = Mapping[str, Any]


class CredibleInterval(NamedTuple):
    """A posterior median, with the ends of its 90% interval."""

    median: float
    low: float
    high: float


def overrides_of(values: Keys) -> list[str]:
    """Return `KEY=VALUE` for each, in Hydra's grammar."""
    return [f"{key}={_literal(key, value)}" for key, value in values.items()]


def run_study(study: str, arguments: Keys, keys: Keys | None) -> Result:
    """Return the study's one run. An argument that is None is left at its default."""
    given = {key: value for key, value in arguments.items() if value is not None}
    for key in set(keys or {}) & {"study", *given}:
        raise UserError(f"keys has {key}, which another argument sets. Give only one.")
    given |= keys or {}
    is_table = {key: isinstance(v, pd.DataFrame | pd.Series | Panel) for key, v in given.items()}
    tables = {key: value for key, value in given.items() if is_table[key]}
    plain = {key: value for key, value in given.items() if not is_table[key]}
    result = run(f"study={study}", *overrides_of(plain), tables)
    if result.is_sweep:
        raise UserError("That preset makes several runs. Use covidray.run for it.")
    return result


def checked_counts(counts: Counts) -> Counts:
    if not isinstance(counts, pd.DataFrame | pd.Series | Panel):
        raise UserError(
            f"counts must be a DataFrame or a Panel, and not {type(counts).__name__}. "
            "Read a file with pandas first."
        )
    return counts


def _literal(key: str, value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, Mapping):
        pairs = (f"{_name(name)}:{_literal(key, each)}" for name, each in value.items())
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(_literal(key, each) for each in value) + "]"
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        # Hydra would take ${ for a reference to another key.
        return quote(re.sub(r"(\\*)\$\{", r"\1\1\\${", str(value)))
    raise UserError(f"{key} cannot be a {type(value).__name__}.")


def _name(name: Any) -> str:
    return f"{name:%Y-%m-%d}" if isinstance(name, datetime.date) else str(name)
