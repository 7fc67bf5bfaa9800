"""The value function: the cost to go, given the week and a few shares of the population."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from covidray.base.errors import UserError
from covidray.base.files import load_arrays, save_arrays
from covidray.base.parallel import Executor
from covidray.control.planners.stage_cost import StageCost
from covidray.epidemic.futures import Futures
from covidray.epidemic.model import Model
from covidray.epidemic.rules.capacity import INTENSIVE
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import World
from covidray.numerics.arrays import Array
from covidray.numerics.jit import kernel
from covidray.regions.model import by_region

VALUES_FORMAT = 2
CENTRES, POINTS_A_CENTRE = 400, 8  # at most; and at least, so that no weight is fitted to noise
# Of a basis function, in standard deviations of each feature. The load needs the finest detail.
WIDTHS = np.array([0.7, 0.4, 2.0, *[1.5] * 8])
CASES, FADING_WEEKS = 1, 8  # for `ValueFunction.with_case_slope`
RIDGE = 1e-7
WEEKS_A_TASK = 1024  # fixed, so that the workers change no sum
WEEKS_AT_ONCE = 8  # whose bases fit in the processor's cache
LOG_OFFSET = 0.5  # times capacity, added to a share before its logarithm
MIN_IMPORTS, LOWEST_PRICE = 0.01, 0.01  # the same for a region's day, and for its exports
OWN_FEATURES, REGIONS_FEATURES = 5, 3  # those that every model has, and those that regions add
ONE_MORE_CASE = np.array([-1, 0.5, 0.5, 0])  # susceptible, exposed, infectious, in hospital
MONEY_SLACK, ROUNDING = 0.05, 1e-6  # by which a stored file's costs and terms may differ
BASIS_POWER = 8  # (1 + d² / 2n)^-n is close to a Gaussian, and much quicker
WEEKS_AFTER = 4  # under a cap: those past the episode's end in which its last cases may overflow


class Transitions(NamedTuple):
    """Sampled transitions, each a week long: one, or many along a first axis."""

    starts: Array  # (features,)
    costs: Array  # (samples, actions): `StageCost.plain_costs`
    loads: Array  # (samples, days, actions), under a cap
    ends: Array  # (samples, actions, features)
    last: Array  # what it would cost to end the episode at that start


def stack_transitions(weeks: Sequence[Transitions]) -> Transitions:
    return Transitions(*(np.array(field) for field in zip(*weeks)))


def features_now(rules: Rules, world: World, more_cases: float = 0.0) -> Array:
    """Return today's features. `more_cases` are added, half as exposed and half as infectious."""
    places = world.snapshot.places(rules)
    people = (places @ rules.readings.grouping)[: len(ONE_MORE_CASE)] + more_cases * ONE_MORE_CASE
    icu = places @ rules.readings.in_beds("icu")
    return _features(rules, people, icu, world, world.snapshot.day)


def final_features(rules: Rules, world: World, futures: Futures) -> Array:
    """Return the features at the end of each plan: (samples, plans, features)."""
    people = np.stack([*np.moveaxis(futures.census, 1, 0), futures.beds[:, -1]], axis=-1)
    icu = None if futures.icu is None else futures.icu[:, -1]
    return _features(rules, people, icu, world, world.snapshot.day + futures.beds.shape[1])


def _features(rules: Rules, people: Array, icu: Array | None, world: World, day: int) -> Array:
    """Return the features, from (..., 4) people: susceptible, exposed, infectious, in hospital."""
    susceptible, *ill = np.moveaxis(people / rules.size, -1, 0)
    exposed, infectious, beds = (np.log(share / rules.capacity + LOG_OFFSET) for share in ill)
    # Differences, as the three logarithms rise and fall together.
    columns = [susceptible, exposed + infectious, exposed - infectious, beds - infectious / 2]
    parameters = world.parameters
    columns.append(np.log(world.scale) + (parameters.transmission if parameters else 0))
    if icu is not None and rules.hospital.has_intensive_pool:
        columns.append(np.log(icu / (rules.hospital.beds[INTENSIVE] + 0.5) + LOG_OFFSET) - beds)
    if _changes_with_time(rules):
        columns.append(day)
    if parameters:
        columns.append(parameters.severity)
    if world.arrivals is not None:  # what tells one region from another
        arriving = world.arrivals[min(day - world.snapshot.day, len(world.arrivals) - 1)].sum()
        outside = arriving + rules.spread.imports_per_day + rules.spread.leak_rate * rules.size
        beds_in_all = rules.capacity * rules.size
        columns += [np.log((outside + MIN_IMPORTS) / beds_in_all), np.log(beds_in_all)]
        columns.append(np.log(world.export_price * beds_in_all + LOWEST_PRICE))
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _changes_with_time(rules: Rules) -> bool:
    """Return whether the date matters. If not, a sampled week serves for any week of the year."""
    disease, measures = rules.settings.disease, rules.settings.interventions
    timed = any(each and (each.start or each.end) for each in measures.by_name.values())
    vaccines = rules.features and rules.features.vaccines.used
    return bool(timed or vaccines or disease.variants or disease.season.amplitude)


@dataclass(frozen=True, eq=False)
class ValueFunction:
    """Normalised radial bases, which level off outside the data, and linear terms."""

    bounds: Array  # (2, features): of the data; points outside are moved in
    stretch: Array  # (features,)
    centres: Array  # (centres, features), stretched
    weights: Array  # (weeks + 1, centres + features)
    action_costs: Array  # of the model that it was learned on
    terms: Array  # the other things that it was learned for: see `_terms`
    safe_load: Array  # that of its `StageCost`, or 0

    def basis(self, points: Array) -> Array:
        inside = (np.clip(points, *self.bounds) - self.bounds.mean(axis=0)) * self.stretch
        flat = _basis(inside.reshape(-1, inside.shape[-1]), np.array(self.centres))
        return flat.reshape(*points.shape[:-1], -1)

    def at(self, week: int, points: Array) -> Array:
        """Return the cost to go from that week, at each point of features."""
        # Not a matrix product, whose rounding would depend on how samples are split.
        return np.einsum("...k,k->...", self.basis(points), self.weights[week])

    def with_case_slope(self, slope: float) -> "ValueFunction":
        """Return values dearer by `slope` for each unit of the cases' feature, fading at last."""
        if not self.stretch[CASES]:
            return self
        weeks_left = np.arange(len(self.weights))[::-1]
        weights = self.weights.copy()
        fading = np.minimum(weeks_left / FADING_WEEKS, 1)
        weights[:, len(self.centres) + CASES] += slope * fading / self.stretch[CASES]
        return replace(self, weights=weights)

    def save(self, path: Path) -> None:
        save_arrays(path, VALUES_FORMAT, vars(self))

    @classmethod
    def load(cls, path: str, model: Model, capped: bool) -> "ValueFunction":
        rules = model.rules
        names = list(cls.__dataclass_fields__)
        is_first = load_arrays(Path(path), VALUES_FORMAT, ["format"])["format"] == 1
        arrays = load_arrays(Path(path), VALUES_FORMAT, names[:-2] if is_first else names)
        values = cls(**{"terms": np.zeros(4), "safe_load": np.zeros(())} | arrays)
        # In money, the same actions cost a little more or less in a city of another size.
        own = rules.action_costs / rules.cost_unit
        slack = MONEY_SLACK * bool(rules.money)
        same = values.action_costs.shape == own.shape
        same = same and np.allclose(values.action_costs, own, slack, 0)
        if not same or len(values.weights) != rules.weeks + 1:
            raise UserError(f"policy.values: {path} was learned for other actions or weeks.")
        if not np.allclose(values.terms, _terms(rules, capped), ROUNDING, 0):
            raise UserError(
                f"policy.values: {path} was learned for another objective, value of a life-year, "
                "kind of beds or timing of measures."
            )
        features = OWN_FEATURES + rules.hospital.has_intensive_pool + _changes_with_time(rules)
        of_regions, of_unknowns = divmod(len(values.stretch) - features, REGIONS_FEATURES)
        if of_regions != bool(by_region(model)):
            raise UserError(
                f"policy.values: only one of {path} and this run plans region by region."
            )
        if of_unknowns != bool(rules.unknowns and rules.learns):
            raise UserError(
                f"policy.values: only one of {path} and this run has unknown keys that it learns. "
                "Train it again, or set uncertain.planner=best_guess."
            )
        return values


def _terms(rules: Rules, capped: bool) -> Array:
    """Return what else the values were learned for, so that a file of others is refused."""
    money = rules.money
    life_year = money.price("life_year") / money.output if money and not capped else 0
    return np.array(
        [life_year, capped, rules.hospital.has_intensive_pool, _changes_with_time(rules)]
    )


def fit_values(
    rules: Rules,
    weeks: Transitions,
    stage_cost: StageCost,
    rng: np.random.Generator,
    executor: Executor,
) -> ValueFunction:
    """Return the value function, by fitted value iteration: a ridge regression for each week."""
    starts = weeks.starts
    spread = starts.std(axis=0)
    widths = WIDTHS[: starts.shape[1]]
    stretch = np.divide(1 / widths, spread, out=np.zeros_like(spread), where=spread > 1e-9)
    bounds = np.stack([starts.min(axis=0), starts.max(axis=0)])
    centres = _choose_centres((starts - bounds.mean(axis=0)) * stretch, rng)
    weights = np.zeros((rules.weeks + 1, len(centres) + starts.shape[1]))
    about = _terms(rules, bool(stage_cost.safe_load)), np.array(stage_cost.safe_load or 0)
    values = ValueFunction(
        bounds, stretch, centres, weights, rules.action_costs / rules.cost_unit, *about
    )
    tasks = [
        (starts[first : first + WEEKS_A_TASK], weeks.ends[first : first + WEEKS_A_TASK])
        for first in range(0, len(starts), WEEKS_A_TASK)
    ]
    parts = list(executor.map(functools.partial(_design_of, values), tasks))
    here = np.concatenate([part.at_start for part in parts])
    there = np.concatenate([part.at_end for part in parts])
    gram = np.sum([part.gram for part in parts], axis=0)
    factor = cho_factor(gram + RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram)))
    week_cost = weeks.costs.mean(axis=1)

    def regress(costs: Array) -> Array:
        return cho_solve(factor, costs @ here, check_finite=False)

    def later(fitted: Array) -> Array:
        return (there.reshape(-1, len(gram)) @ fitted.astype(np.float32)).reshape(week_cost.shape)

    if stage_cost.safe_load:
        overload_penalty = stage_cost.overload_penalty(rules, weeks.loads).mean(axis=1)
        week_cost = week_cost + overload_penalty
        for _ in range(-(-7 * WEEKS_AFTER // rules.period)):  # under the strictest action
            weights[-1] = regress((overload_penalty + later(weights[-1]))[:, -1])
    weights[-1] += regress(weeks.last)
    for week in reversed(range(rules.weeks)):
        by_action = week_cost + later(weights[week + 1])
        weights[week] = regress(functools.reduce(np.minimum, by_action.T))  # quicker than min()
    return values


class _Design(NamedTuple):
    """The regression's terms for some sampled weeks."""

    at_start: Array  # (weeks, bases)
    at_end: Array  # (weeks, actions, bases): the mean over the samples
    gram: Array  # of `at_start`


def _design_of(values: ValueFunction, task: tuple[Array, Array]) -> _Design:
    starts, ends = task
    few_at_a_time = np.array_split(ends, -(-len(ends) // WEEKS_AT_ONCE))
    means = [values.basis(few).mean(axis=1).astype(np.float32) for few in few_at_a_time]
    at_start = values.basis(starts)
    return _Design(at_start, np.concatenate(means), at_start.T @ at_start)


def _choose_centres(points: Array, rng: np.random.Generator) -> Array:
    """Return centres that cover the points, seeded much as in k-means++."""
    by_feature = np.ascontiguousarray(points.T)

    def distance_to(centre: Array) -> Array:
        gaps = by_feature - centre[:, None]
        return np.sqrt(np.einsum("ij,ij->j", gaps, gaps))

    chosen = [points[0]]
    distance = distance_to(points[0])
    while len(chosen) < min(CENTRES, len(points) // POINTS_A_CENTRE) and distance.any():
        cumulative = np.cumsum(distance)
        chosen.append(points[cumulative.searchsorted(rng.random() * cumulative[-1], "right")])
        distance = np.minimum(distance, distance_to(chosen[-1]))
    return np.array(chosen)


@kernel
def _basis(points: Array, centres: Array) -> Array:
    """Return each point's normalised radial bases, and then its linear terms."""
    count, size = centres.shape
    across = np.ascontiguousarray(centres.T)
    table = np.zeros((len(points), count + size))
    for row in range(len(points)):
        line = table[row]
        for feature in range(size):
            line[count + feature] = points[row, feature]
            for centre in range(count):
                line[centre] += (points[row, feature] - across[feature, centre]) ** 2
        for centre in range(count):
            line[centre] = 1 / (1 + line[centre] / (2 * BASIS_POWER)) ** BASIS_POWER
        line[:count] /= line[:count].sum()
    return table
