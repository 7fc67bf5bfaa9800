"""Minimising a noisy function over a box, with CMA-ES (Hansen 2016) after one random generation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from cmaes import CMA

from covidray.numerics.arrays import Array

FIRST_SPREAD = 1 / 6  # of each range, around its middle
Point = dict[str, float]
REDRAWS_A_KEY = 10  # of a point that falls outside the bounds, before it is clipped


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_whole: bool = False
    is_log: bool = False

    @property
    def ends(self) -> tuple[float, float]:
        """The bounds on the scale that is searched. Each whole number has an equal share."""
        margin = 0.5 * self.is_whole
        return self.to_search_scale(self.low - margin), self.to_search_scale(self.high + margin)

    def to_search_scale(self, value: float) -> float:
        return math.log(value) if self.is_log else value

    def value_at(self, scaled: float) -> float:
        value = math.exp(scaled) if self.is_log else scaled
        value = math.floor(value + 0.5) if self.is_whole else float(value)
        return min(max(value, self.low), self.high)


class Search:
    """Ask it for a generation of points, and then tell it their values."""

    def __init__(self, ranges: Mapping[str, Range], generation: int, seed: int) -> None:
        self._ranges, self._generation = dict(ranges), generation
        self._free = sorted(name for name, own in ranges.items() if own.low < own.high)
        self._ends = np.array([ranges[name].ends for name in self._free]).reshape(-1, 2)
        self._uniform, self._seeds = np.random.RandomState(seed), np.random.RandomState(seed)
        self._strategy: CMA | None = None
        self._asked = 0
        self._told: list[tuple[Array, float]] = []

    def ask(self) -> Point:
        self._asked += 1
        if self._strategy is None:
            free = {
                name: own.value_at(self._uniform.uniform(*own.ends))
                for name, own in self._ranges.items()
                if name in self._free
            }
        else:
            self._strategy.reseed_rng(self._next_seed(self._strategy.generation))
            low, high = self._ends.T
            shares = self._strategy.ask()
            scaled = zip(self._free, low + shares * (high - low))
            free = {name: self._ranges[name].value_at(each) for name, each in scaled}
        return {name: free.get(name, own.low) for name, own in self._ranges.items()}

    def tell(self, points: Sequence[Point], values: Sequence[float]) -> None:
        """Learn the values at these points. NaN is a point that failed."""
        known = [(point, value) for point, value in zip(points, values) if math.isfinite(value)]
        if not (known and self._free):
            return
        if self._strategy is None:
            self._strategy = self._first_strategy()
            return
        self._told += [(self._shares(point), value) for point, value in known]
        if len(self._told) >= self._generation:
            self._strategy.tell(self._told[: self._generation])
            self._told = []

    def _next_seed(self, generation: int) -> int:
        """Return the seed that Optuna's sampler would, so a stored calibration keeps its trials."""
        if generation < 2:
            self._seeds.randint(1, 2**31 - 2)
        return self._seeds.randint(1, 2**16) + self._asked - 1

    def _first_strategy(self) -> CMA:
        size = len(self._free)
        return CMA(
            mean=np.full(size, 0.5),
            sigma=FIRST_SPREAD,
            bounds=np.tile([0.0, 1.0], (size, 1)),
            n_max_resampling=REDRAWS_A_KEY * size,
            population_size=self._generation,
        )

    def _shares(self, point: Point) -> Array:
        low, high = self._ends.T
        scaled = np.array([self._ranges[name].to_search_scale(point[name]) for name in self._free])
        return (scaled - low) / (high - low)
