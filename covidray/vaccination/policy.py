"""A solved policy: the share to vaccinate in each state, and what the state is worth."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.numerics.arrays import Array
from covidray.tables.settings import Layout
from covidray.tables.table import Table

COLUMNS = ["susceptible", "infected", "action", "value"]
MAX_CELLS = 25_000_000


@dataclass(frozen=True, eq=False)
class VaccinationPolicy:
    """The share to vaccinate in each state, and its value. A grid's gives the nearest state's."""

    susceptible: Array
    infected: Array
    actions: Array  # (susceptible, infected), NaN outside the state space
    values: Array
    accuracy: dict[str, float] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return int(self.susceptible[-1])

    @property
    def approximate(self) -> bool:
        return len(self.susceptible) <= self.size

    def action(self, susceptible: Any, infected: Any) -> Any:
        """Return the share of the susceptible to vaccinate, in one state or in arrays of them."""
        return self.actions[self._nearest(susceptible, infected)]

    def value(self, susceptible: Any, infected: Any) -> Any:
        """Return the risk-sensitive cost to go, in one state or in arrays of them."""
        return self.values[self._nearest(susceptible, infected)]

    def table(self) -> pd.DataFrame:
        """Return a row for each state, as in policy.csv."""
        at = np.nonzero(~np.isnan(self.actions))
        columns = self.susceptible[at[0]], self.infected[at[1]], self.actions[at], self.values[at]
        return pd.DataFrame(dict(zip(COLUMNS, columns)))

    @classmethod
    def load(cls, path: str | Path) -> "VaccinationPolicy":
        """Return the policy in a run's folder, or in its policy.csv."""
        table = Table(
            Path(path, "policy.csv") if Path(path).is_dir() else path, Layout(), "policy", COLUMNS
        )
        found = [table.find([name]) for name in COLUMNS]
        if None in found:
            raise UserError(f"{table.name} needs the columns {listing(COLUMNS)}.")
        rows = table.read(found)
        return cls.of_rows(
            np.column_stack([table.numbers(rows[name]) for name in found]), table.name
        )

    @classmethod
    def of_rows(cls, rows: Array, name: str) -> "VaccinationPolicy":
        (across, row), (down, column) = (np.unique(rows[:, n], return_inverse=True) for n in (0, 1))
        if not np.isnan(rows).any() and len(across) * len(down) <= MAX_CELLS:
            grids = np.full((2, len(across), len(down)), np.nan)
            grids[:, row, column] = rows[:, 2:].T
            inside = np.add.outer(across, down) <= across[-1]
            if len(rows) == inside.sum() > 1 and np.array_equal(inside, ~np.isnan(grids[0])):
                return cls(across.astype(np.int64), down.astype(np.int64), *grids)
        raise UserError(f"{name} is not a whole policy: it needs one full row for each state.")

    def _nearest(self, susceptible: Any, infected: Any) -> tuple[Array, Array]:
        susceptible = np.asarray(susceptible)
        infected = np.asarray(infected)
        if not np.all((susceptible >= 0) & (infected >= 0) & (susceptible + infected <= self.size)):
            raise UserError(f"A state needs S >= 0, I >= 0 and S + I <= {self.size}.")
        row, column = (
            np.searchsorted((axis[1:] + axis[:-1]) / 2, wanted)
            for axis, wanted in ((self.susceptible, susceptible), (self.infected, infected))
        )
        last_row = np.searchsorted(self.susceptible, self.size - self.infected[column], "right") - 1
        return np.minimum(row, last_row), column
