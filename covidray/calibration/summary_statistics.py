"""The summary statistics by which a simulation is compared with the counts, and their noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.simulated_counts import (
    anchor_of,
    as_reported,
    counts_in,
    series_without_level,
)
from covidray.city.network import Network
from covidray.epidemic.model import build_model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.varying import with_values
from covidray.inference.delays import DAYS_TO_REPORT, STOCKS
from covidray.inference.negative_binomial import log_variance
from covidray.numerics.arrays import Array, generator

MAX_SUMMARIES, MIN_BLOCKS, SHORTEST_BLOCK = 16, 4, 7  # the last in days
PSEUDOCOUNT = 3  # simulated people, added to each sum before its logarithm
# Where the counts show an epidemic, a simulation with under this share of them has died out.
AN_EPIDEMIC, DIED_OUT = 40, 0.03
LEAST_VARIANCE = 1e-6  # keeps the summaries' covariance invertible


class Blocks(NamedTuple):
    """Stretches of the days on which a series was counted."""

    days: Array
    starts: Array  # among those
    level: float | None  # to which a series is brought if only its shape is known

    def sums(self, daily: Array) -> Array:
        sums = np.add.reduceat(daily[self.days], self.starts)
        return sums if self.level is None else sums * self.level / (sums.sum() or 1)


@dataclass(frozen=True, eq=False)
class Summaries:
    """The logarithms of each series' sums over some stretches of days."""

    blocks: dict[str, Blocks]
    floor: float
    anchor: str
    observed_sums: dict[str, Array]

    @classmethod
    def of_counts(cls, counts: pd.DataFrame, rules: Rules) -> "Summaries":
        counts = counts.dropna(axis=1, how="all")
        wanted, blocks = max(MAX_SUMMARIES // counts.shape[1], MIN_BLOCKS), {}
        for name, values in counts.items():
            days = np.flatnonzero(values.notna())
            count = min(wanted, len(days), max(int(np.ptp(days) + 1) // SHORTEST_BLOCK, 1))
            sets_level = name == anchor_of(counts) and name != "cases"
            has_level = sets_level or name not in series_without_level(rules.graph)
            level = None if has_level else float(values.sum())
            blocks[name] = Blocks(days, np.arange(count) * len(days) // count, level)
        sums = {name: own.sums(counts[name].to_numpy(float)) for name, own in blocks.items()}
        return cls(blocks, PSEUDOCOUNT * rules.people_for_each, anchor_of(counts), sums)

    @property
    def observed(self) -> Array:
        return self._logs(self.observed_sums)

    def noise(self, relative_error: float) -> Array:
        """Return the observation variance of each. Beds are a census, with no noise of counting."""
        parts = (
            log_variance(sums.clip(0) + self.floor, relative_error, name not in STOCKS)
            for name, sums in self.observed_sums.items()
        )
        return np.concatenate(list(parts)) + LEAST_VARIANCE

    def of(self, reported: Mapping[str, Array]) -> Array:
        """Return a simulation's statistics; or NaN if it died out, and the real one did not."""
        anchor, seen = self.blocks[self.anchor], self.observed_sums[self.anchor].sum()
        total = reported[self.anchor][anchor.days].sum()
        is_epidemic = seen > AN_EPIDEMIC * self.floor / PSEUDOCOUNT
        logs = self._logs({name: own.sums(reported[name]) for name, own in self.blocks.items()})
        return logs * np.nan if is_epidemic and total < DIED_OUT * seen else logs

    def _logs(self, sums: Mapping[str, Array]) -> Array:
        return np.log(np.concatenate(list(sums.values())).clip(0) + self.floor)


class Experiment(NamedTuple):
    """What every simulation of a calibration shares."""

    contacts: Array
    summaries: Summaries
    keys: tuple[str, ...]
    seed: int


def drawn_delays(rng: np.random.Generator) -> dict[str, float]:
    """Return mean reporting delays for one simulation, uniform up to twice the default."""
    return {name: rng.uniform(0, 2 * days) for name, days in DAYS_TO_REPORT.items()}


def simulate_summaries(
    network: Network, rules: Rules, experiment: Experiment, task: tuple[int, Array]
) -> dict[str, Array]:
    """Return the statistics of a simulation at each row of values, and how many failed."""
    first, values = task
    rows = np.full((len(values), len(experiment.summaries.observed)), np.nan)
    failed = 0
    for number, own in enumerate(values):
        try:
            settings = with_values(rules.settings, dict(zip(experiment.keys, own)))
            model = build_model(network, settings, rules.ceiling)
        except UserError:  # such values cannot be together, so they have no chance
            failed += 1
            continue
        state = State(model, experiment.seed, first + number).drive(experiment.contacts)
        delays = drawn_delays(generator(experiment.seed, first + number, "delays"))
        rows[number] = experiment.summaries.of(as_reported(model.rules, counts_in(state), delays))
    return {"summaries": rows, "failed": np.array(failed)}
