"""An offline rule: thresholds on a weighted sum of shares, by week, found with CMA-ES."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from covidray.base.errors import UserError, listing
from covidray.base.files import atomic
from covidray.base.parallel import Executor
from covidray.control.planners.trials import Trials
from covidray.control.protocol import BasePolicy, Observation
from covidray.control.settings import FullObservation, Surveillance, TunedSettings
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import SEED_LIMIT, Array, derive_key
from covidray.regions.model import by_region
from covidray.tables.settings import Layout
from covidray.tables.table import Table

TABLE_FORMAT = 1
WEIGHTS = ("exposed_weight", "infectious_weight")
KNOTS = np.array([0, 0.15, 0.4, 0.7, 0.88, 0.94, 1])  # of the episode; closer where it ends
GAPS = 3  # between the thresholds of up to four anchor actions
PARAMETERS = len(WEIGHTS) + 2 * GAPS + len(KNOTS)
# Toward the end an infection can no longer reach a hospital in time to cost anything.
FIRST_SHIFTS = np.array([0, 0, 0.3, 0.6, 0.7, 1.0, 2.0])
LEVELS = np.arange(-4, 7, 0.5)  # shifts of every threshold's logarithm, from which to start
FIRST_SPREAD = 0.3  # CMA-ES's step size, in those logarithms
FIRST_WEIGHT = 0.15  # of each indicator, at the search's zero


@dataclass(frozen=True, eq=False)
class RuleTable(BasePolicy):
    """Take the strictest action whose threshold the pressure has reached.

    Pressure is the share in hospital plus the weighted shares exposed and infectious.
    """

    sees_people: ClassVar[bool] = False
    sees_counts: ClassVar[bool] = True
    actions: tuple[str, ...]
    weeks: Array
    rows: Array  # (weeks, 2 + actions - 1): the weights, then thresholds; linear in between
    capacity: float | None = None  # the country's, if each region scales them to its own

    def decide(self, observation: Observation) -> int:
        counts = observation.counts
        assert counts is not None
        position = np.interp(observation.week, self.weeks, np.arange(len(self.weeks)))
        lower, part = int(position), position % 1
        row = self.rows[lower] * (1 - part) + self.rows[lower + (part > 0)] * part
        pressure = row[0] * counts.exposed + row[1] * counts.infectious + counts.hospitalized
        rules = observation.model.rules
        scale = rules.capacity / self.capacity if self.capacity else 1.0
        reached = np.flatnonzero(pressure / rules.size >= row[2:] * scale)
        return int(reached[-1]) + 1 if len(reached) else 0

    def save(self, path: Callable[[str], Path]) -> None:
        with atomic(path("tuned.csv")) as scratch, scratch.open("w", newline="") as out:
            writer = csv.writer(out, lineterminator="\n")
            writer.writerow(["format", "week", *WEIGHTS, *self.actions[1:]])
            writer.writerows([TABLE_FORMAT, w, *row] for w, row in zip(self.weeks, self.rows))


class Tuned(TunedSettings, BasePolicy):
    """A table of thresholds by week, found by direct policy search with CMA-ES (Hansen 2016).

    It is optimised before the episodes, on seeds of its own, or read from `table`.
    """

    def check(self, model: Model) -> None:
        self.check_objective(model.rules.settings)
        if self.table:
            read_table(self.table, model.rules)

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: FullObservation | Surveillance
    ) -> RuleTable:
        def for_each_region(table: RuleTable) -> RuleTable:
            return replace(table, capacity=model.rules.capacity) if by_region(model) else table

        if self.table:
            return for_each_region(read_table(self.table, model.rules))
        from cmaes import CMA

        key = derive_key(seed, "tuning")
        trials = Trials(self, model, FullObservation(), key, executor)

        def scores(points: list[Array], replicates: range) -> Array:
            tables = [for_each_region(rule_from(point, model.rules)) for point in points]
            return trials.scores(tables, replicates)

        first = np.zeros(PARAMETERS)
        if model.rules.money or self.is_capped:  # the best level may be far from a full hospital
            points = [np.append(first[: -len(KNOTS)], [shift] * len(KNOTS)) for shift in LEVELS]
            first = points[scores(points, range(-self.episodes, 0)).argmin()]
        search = CMA(first, FIRST_SPREAD, seed=key % SEED_LIMIT, population_size=self.candidates)
        for generation in range(self.generations):
            # New episodes for each generation, so that the table cannot overfit them.
            replicates = range(generation * self.episodes, (generation + 1) * self.episodes)
            points = [search.ask() for _ in range(self.candidates)]
            search.tell(list(zip(points, scores(points, replicates))))
        return for_each_region(rule_from(search.mean, model.rules))


def rule_from(point: Array, rules: Rules) -> RuleTable:
    """Return the table at a point of the search. Zero is a fair guess for any capacity."""
    weights, early, late, shifts = np.split(point, np.cumsum([len(WEIGHTS), GAPS, GAPS]))
    gaps = 0.5 * np.exp(early + np.outer(KNOTS, late - early))
    anchors = np.column_stack([np.zeros(len(KNOTS)), np.cumsum(gaps, axis=1)])
    anchors += (shifts + FIRST_SHIFTS - anchors[:, 1])[:, None]
    # With a finer ladder, the given actions keep their anchors and the others lie between.
    given = np.arange(1, len(rules.actions)) / (rules.settings.episode.levels_between + 1)
    places = (given - 0.5 / (rules.settings.episode.levels_between + 1) - 0.5) * GAPS
    places /= max(len(rules.settings.actions) - 2, 1)
    logs = [np.interp(places, np.arange(-1, GAPS + 2), _extrapolate(row)) for row in anchors]
    indicators = np.tile(FIRST_WEIGHT * np.exp(weights), (len(KNOTS), 1))
    rows = np.column_stack([indicators, rules.capacity * np.exp(logs)])
    weeks, first = np.unique(np.rint(KNOTS * (rules.weeks - 1)).astype(int), return_index=True)
    rounded = np.array([[float(f"{value:.3g}") for value in row] for row in rows[first]])
    return RuleTable(rules.actions, weeks, rounded)


def _extrapolate(row: Array) -> Array:
    """Return the row with one more value at each end, by linear extrapolation."""
    return np.array([2 * row[0] - row[1], *row, 2 * row[-1] - row[-2]])


def read_table(path: str, rules: Rules) -> RuleTable:
    names = ["format", "week", *WEIGHTS, *rules.actions[1:]]
    table = Table(path, Layout(), "policy", names, path_key="table")
    columns = [table.find([name]) for name in names]
    if missing := [name for name, column in zip(names, columns) if column is None]:
        raise UserError(f"policy.table: {table.name} lacks the column(s) {listing(missing)}.")
    rows = table.read(columns)
    values = np.column_stack([table.numbers(rows[column]) for column in columns])
    if (values[:, 0] > TABLE_FORMAT).any():
        raise UserError(f"{table.name} was written by a newer covidray. Upgrade to read it.")
    if np.isnan(values).any() or len(set(values[:, 1])) < len(values):
        raise UserError(
            f"policy.table: {table.name} needs a number in each cell, and each week once."
        )
    values = values[np.argsort(values[:, 1])]
    return RuleTable(rules.actions, values[:, 1].astype(int), values[:, 2:])
