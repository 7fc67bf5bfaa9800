"""The one backtester: forecast again from what was known on past days, and score that."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import pandas as pd

from covidray.forecasting.scoring import Case, score_cases
from covidray.numerics.arrays import Arrays
from covidray.runtime.context import Context


class Trial(Protocol):
    @property
    def origins(self) -> Sequence[pd.Timestamp]: ...

    def made_on(self, origin: pd.Timestamp) -> Arrays:
        """Return the forecasts made on that day, which see nothing later. It runs as a task."""

    def cases(self, origin: pd.Timestamp, made: Arrays) -> Iterable[Case]:
        """Return those forecasts, beside what came."""


def backtest(
    name: str, trial: Trial, context: Context
) -> tuple[pd.DataFrame, dict[pd.Timestamp, Arrays]]:
    """Return the scored rows, and what was made on each day. `name` is that of its checkpoints."""
    made = dict(zip(trial.origins, context.resumable(name, _made_on, trial.origins, trial)))
    return score_cases(case for day, own in made.items() for case in trial.cases(day, own)), made


def _made_on(trial: Trial, origin: pd.Timestamp) -> Arrays:
    return trial.made_on(origin)
