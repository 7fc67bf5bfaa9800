"""What each study module offers: `prepare(config)`, which checks and reads before any work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import split_warnings
from covidray.runtime.context import Context
from covidray.runtime.stored import DATA

Summary = dict[str, float]


@dataclass(frozen=True)
class Prepared:
    run: Callable[[Context], Summary]
    label: str
    synthetic: bool = False
    inputs: Sequence[Path] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    about: Mapping[str, Any] = field(default_factory=dict)  # facts that the report needs
    parallel: bool = True
    # Whether a worker can do the whole run: it opens no file, and does not name its own folder.
    portable: bool = True
    synthetic_part: str = DATA  # what is synthetic, if anything is

    def __post_init__(self) -> None:
        notes, cautions = split_warnings(self.notes)
        object.__setattr__(self, "notes", notes)
        object.__setattr__(self, "warnings", [*cautions, *self.warnings])


def with_dates(table: pd.DataFrame, start: date | None) -> pd.DataFrame:
    """Return the table with a date for each `day` or `week`, if day 0 has one."""
    if start is None:
        return table
    days = table.day if "day" in table else 7 * table.week
    return table.assign(date=np.datetime64(start) + days.to_numpy(int))
