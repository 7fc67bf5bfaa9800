"""What a forecaster is given, and what it answers. The built-in ones and users' own are alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from covidray.forecasting.copula import copula_ranks
from covidray.inference.delays import Delays
from covidray.numerics.arrays import Array, generator
from covidray.tables.panel.daily import Daily


@dataclass(frozen=True, eq=False)
class PastCounts:
    """What there is to learn from on the day of a forecast."""

    target: str  # "deaths", "admissions" or "cases"; in advice, "beds"
    weekly: pd.DataFrame  # a row for each week by its last day, and a column for each place
    # By place, where they are known: its series by day, as `Origin.daily` has them.
    daily: Mapping[str, Mapping[str, Daily]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Origin:
    """One place on the day of a forecast. The weeks ahead follow the last of `weekly`."""

    place: str
    target: str
    weekly: pd.Series  # its counts, by each week's last day. NaN where they are not known
    weeks: int  # ahead
    samples: int
    seed: int = 0
    population: float | None = None
    # The target and the series that lead it, each up to its last report.
    daily: Mapping[str, Daily] = field(default_factory=dict)
    delays: Delays | None = None  # of the disease, if one is known

    @cached_property
    def rng(self) -> np.random.Generator:
        return generator(self.seed, "paths", self.target, f"{self.weekly.index[-1]:%Y-%m-%d}")

    @cached_property
    def ranks(self) -> Array:
        """(weeks, samples): the quantile that each path takes in each week."""
        return copula_ranks(self.weekly, self.weeks, self.samples, self.seed)


class Part(NamedTuple):
    """One of the models inside a forecaster."""

    name: str
    share: float  # of the forecaster's weight
    median: Array  # by week
    recent_error: float = np.nan  # relative


class Prediction(NamedTuple):
    """Paths, with more to say of them."""

    paths: Array
    trust: float | Array = 1.0  # a factor on the forecaster's weight, or one for each week
    parts: Sequence[Part] = ()
    # For a scenario, which is one way that things may go: its paths are mixed in, not averaged.
    chance: float | None = None
    warning: str | None = None


class Forecaster(Protocol):
    """The two methods that a member of the ensemble has."""

    def fit(self, past: PastCounts) -> None:
        """Learn from every place. It is called once for each day of forecast and target."""

    def predict(self, origin: Origin) -> Array | Prediction | None:
        """Return sample paths of weekly counts, (weeks, samples); or None to skip the place."""
