"""A country's simulation under the actions that were taken, beside each region's counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.simulated_counts import as_reported, counts_in
from covidray.calibration.summary_statistics import LEAST_VARIANCE, Summaries, drawn_delays
from covidray.epidemic.kernel.buffers import INFECTED
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.parameters import true_values
from covidray.inference.delays import DAYS_TO_REPORT
from covidray.numerics.arrays import Array, Arrays, generator
from covidray.regions.model import RegionalModel
from covidray.regions.states import LinkedStates

WEEK = 7
MIN_WEEKS = 4  # of a region under an action, for its growth to be a summary
GROWTH_ERROR = 0.4  # of a week's growth, as a share of the relative error of a count


def replay_states(model: RegionalModel, actions: Array, seed: int, replicate: int) -> list[State]:
    """Return each region's state after `actions`, which is (regions, days)."""
    states = [
        State(region, own, replicate) for region, own in zip(model.regions, model.seeds(seed))
    ]
    return LinkedStates(states, model.sent).follow(actions).states


def reported_by_region(states: list[State], delays: dict[str, float] = DAYS_TO_REPORT) -> Arrays:
    """Return each series in real people: (regions, days)."""
    each = [as_reported(state.model.rules, counts_in(state), delays) for state in states]
    return {name: np.array([own[name] for own in each]) for name in each[0]}


def replay_regions(model: RegionalModel, actions: Array, task: tuple[int, range]) -> Arrays:
    """Return each series, and the infections: (replicates, regions, days)."""
    seed, replicates = task
    rows = []
    for replicate in replicates:
        unknowns = model.rules.unknowns
        truth = model.at(true_values(unknowns, seed, replicate)) if unknowns else model
        states = replay_states(truth, actions, seed, replicate)
        infections = np.array([state.tally[:, INFECTED] for state in states])
        real = {"infections": infections * model.people_for_each[:, None]}
        rows.append(reported_by_region(states) | real)
    return {name: np.array([row[name] for row in rows], np.float32) for name in rows[0]}


@dataclass(frozen=True, eq=False)
class RegionalSummaries:
    """A country's summary statistics.

    Those of the country's counts; and for each action, the weekly growth of the anchoring series
    where it had been in force. The sums alone could not tell one action from another.
    """

    national: Summaries
    counted: dict[str, Array]  # bool (regions, days), by series
    under: Array  # bool (actions that were used, regions, days less a week)
    observed: Array

    @classmethod
    def of_counts(
        cls, counts: Arrays, actions: Array, lag: int, model: RegionalModel
    ) -> "RegionalSummaries":
        """Return those of the observed counts.

        `counts` are (regions, days), with NaN. The anchor follows infections by `lag` days.
        """
        counted = {name: np.isfinite(values) for name, values in counts.items()}
        sums = pd.DataFrame({name: _national(values) for name, values in counts.items()})
        national = Summaries.of_counts(sums, model.rules)
        known = counted[national.anchor]
        lagged = np.pad(actions, ((0, 0), (lag, 0)), constant_values=-1)
        earlier = lagged[:, : known.shape[1] - WEEK]
        is_paired = known[:, WEEK:] & known[:, :-WEEK]
        under = np.array([is_paired & (earlier == each) for each in np.unique(actions)])
        under = under[under.sum(axis=(1, 2)) >= MIN_WEEKS * WEEK * known.mean()]
        growth = _growth(np.nan_to_num(counts[national.anchor]), under, national.floor)
        return cls(national, counted, under, np.append(national.observed, growth))

    def noise(self, relative_error: float) -> Array:
        growth = np.full(len(self.under), (GROWTH_ERROR * relative_error) ** 2 + LEAST_VARIANCE)
        return np.append(self.national.noise(relative_error), growth)

    def of(self, reported: Arrays) -> Array:
        sums = {name: (reported[name] * known).sum(axis=0) for name, known in self.counted.items()}
        growth = _growth(reported[self.national.anchor], self.under, self.national.floor)
        return np.append(self.national.of(sums), growth)


def _national(values: Array) -> Array:
    """Return the sum over the regions that have a count that day."""
    return np.where(np.isfinite(values).any(axis=0), np.nansum(values, axis=0), np.nan)


def _growth(values: Array, under: Array, floor: float) -> Array:
    """Return the weekly log growth over the regions and days under each action."""
    later, before = (
        (under * part).sum(axis=(1, 2)) for part in (values[:, WEEK:], values[:, :-WEEK])
    )
    return np.log((later.clip(0) + floor) / (before.clip(0) + floor))


class RegionalExperiment(NamedTuple):
    """What every simulation of a calibration shares."""

    actions: Array
    summaries: RegionalSummaries
    keys: tuple[str, ...]
    seed: int


def simulate_regional_summaries(
    model: RegionalModel, experiment: RegionalExperiment, task: tuple[int, Array]
) -> Arrays:
    """Return a country's summary statistics at each row of values, as `simulate_summaries` does."""
    first, values = task
    rows = np.full((len(values), len(experiment.summaries.observed)), np.nan)
    failed = 0
    for number, own in enumerate(values):
        try:
            varied = model.at(dict(zip(experiment.keys, own.tolist())))
        except UserError:
            failed += 1
            continue
        states = replay_states(varied, experiment.actions, experiment.seed, first + number)
        delays = drawn_delays(generator(experiment.seed, first + number, "delays"))
        rows[number] = experiment.summaries.of(reported_by_region(states, delays))
    return {"summaries": rows, "failed": np.array(failed)}


def reproduction_numbers(infections: Array, generation: Array, where: Array) -> Array:
    """Return each replicate's instantaneous Rt (Cori and others 2013) where `where` is true.

    `infections` is (replicates, regions, days), and `generation` the generation interval by day.
    """
    days = np.arange(infections.shape[-1])
    lags = days - days[:, None]
    spreading = np.where(
        (lags > 0) & (lags < len(generation)), generation.take(lags, mode="clip"), 0
    )
    infectivity = infections @ spreading
    return infections[:, where].sum(axis=1) / np.maximum(infectivity[:, where].sum(axis=1), 1e-9)
