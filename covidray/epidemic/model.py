"""Settings turned into the small tables that the kernels read, bound to a network."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr

from covidray.arrays import Array, frozen
from covidray.city.network import UNKNOWN_AGE, USUAL_LAYERS, Network
from covidray.epidemic.settings import Action, Costs, Disease, Duration, ModelSettings
from covidray.errors import UserError, suggestion
from covidray.tables.text import fold

THINNING_LEVELS = 1 << 24
ALMOST_CERTAIN = 1 - 1e-12  # a chance of exactly 1 would be an infinite rate


class Course(NamedTuple):
    """Alias tables of shape (days, 2), and the chance of hospital by age; all out of 2**32."""

    incubation: Array
    infectious: Array
    stay: Array
    hospital: Array


class Spread(NamedTuple):
    """Candidates a day on one edge of each layer, and infections from outside."""

    rates: tuple[float, ...]  # a tuple, so that loops over layers are unrolled
    leak_rate: float
    imports_per_day: int


@dataclass(frozen=True, eq=False)
class Rules:
    """All of a model but its network. Actions are ordered by cost."""

    settings: ModelSettings
    size: int
    course: Course
    chances: Array  # (layers,)
    ceiling: Array  # (layers,): the largest multiplier that a day may use
    actions: tuple[str, ...]
    multipliers: Array  # (actions, layers)
    action_costs: Array  # (actions,)
    seed_districts: tuple[int, ...]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickle may thaw arrays; see `frozen`.
        course = Course(*(frozen(table, np.int64) for table in state["course"]))
        self.__dict__.update(state, course=course)

    @property
    def weeks(self) -> int:
        return self.settings.episode.weeks

    @property
    def period(self) -> int:
        return self.settings.episode.period

    @property
    def capacity(self) -> float:
        return self.settings.costs.capacity

    @cached_property
    def spread(self) -> Spread:
        disease = self.settings.disease
        leaks = disease.imports == "leak"
        return Spread(
            tuple(_rate(self.chances * self.ceiling).tolist()),
            float(_rate(np.array(disease.leak))) if leaks else 0.0,
            0 if leaks else disease.imports_per_day,
        )

    @cached_property
    def action_keep(self) -> Array:
        return self.keep(self.multipliers)

    def keep(self, multipliers: Array) -> Array:
        """The share of candidates to keep, out of THINNING_LEVELS, for (..., layers) multipliers.

        Candidates on an edge are Poisson, so keeping -log(1 - m p) / rate of them leaves a daily
        chance of exactly m p.
        """
        rates = np.array(self.spread.rates)
        share = _rate(self.chances * multipliers) / np.where(rates > 0, rates, 1)
        return np.rint(share * THINNING_LEVELS).astype(np.int64)

    def scaled(self, factor: float) -> "Rules":
        """The same rules with every chance of transmission multiplied."""
        return self if factor == 1 else replace(self, chances=self.chances * factor)

    def action_index(self, action: int | str, key: str = "action") -> int:
        if isinstance(action, str):
            if action not in self.actions:
                raise UserError(f"{key}: no action {action!r}. {suggestion(action, self.actions)}")
            return self.actions.index(action)
        if not isinstance(action, int | np.integer) or not 0 <= action < len(self.actions):
            raise UserError(
                f"{key}: {action!r} is not an action. "
                f"Give a name or a number from 0 to {len(self.actions) - 1}."
            )
        return int(action)

    def health_cost(self, share: Array) -> Array:
        return health_cost(self.settings.costs, share)

    def combine(self, health: Array, action: Array) -> Array:
        return (
            np.maximum(health, action) if self.settings.costs.combine == "max" else health + action
        )


@dataclass(frozen=True, eq=False)
class Model:
    network: Network
    rules: Rules

    @cached_property
    def seed_pools(self) -> list[Array | int]:
        """For each seeded district its residents, or else the number of people to draw from."""
        districts = self.network.districts
        if districts is None or not self.rules.seed_districts:
            return [self.network.size]
        return [np.flatnonzero(districts.of_person == d) for d in self.rules.seed_districts]

    @cached_property
    def incubation_cdf(self) -> Array:
        cdf = np.cumsum(duration_chances(self.rules.settings.disease.incubation))
        return cdf / cdf[-1]


def health_cost(costs: Costs, share: Any) -> Array:
    return expit(costs.steepness * (share / costs.saturation - 0.5))


def duration_chances(duration: Duration) -> Array:
    """The chance of each whole number of days, from 0 to `high`."""
    chances = np.zeros(duration.high + 1)
    if duration.sd == 0 or duration.low == duration.high:
        chances[int(np.clip(duration.mean, duration.low, duration.high))] = 1
        return chances
    bounds = (np.arange(duration.low, duration.high + 1) - duration.mean) / duration.sd
    # In logs and on the near tail, so that a support far from the mean still has mass.
    tail = log_ndtr(-bounds if bounds[0] > 0 else bounds)
    chances[duration.low : -1] = np.abs(np.diff(np.exp(tail - tail.max())))
    return chances / chances.sum()


def hospital_risks(disease: Disease) -> Array:
    """The chance of hospital for each value of a person's age byte."""
    decade = np.minimum(np.arange(UNKNOWN_AGE + 1) // 10, len(disease.hospital_risk) - 1)
    risks = np.array(disease.hospital_risk)[decade]
    risks[UNKNOWN_AGE] = disease.hospital_risk_unknown_age
    return np.minimum(risks * disease.hospital_scale, 1)


def build_model(network: Network, settings: ModelSettings, ceiling: Array | None = None) -> Model:
    """`ceiling` makes room for daily multipliers above any action's, as mobility needs."""
    disease = settings.disease
    _check_layers(network, "disease.chances", disease.chances)
    for name, action in settings.actions.items():
        _check_layers(network, f"actions.{name}.contacts", action.contacts)
    chances = [disease.chances.get(layer, disease.other_chance) for layer in network.layers]
    if max(chances) * disease.scale > 1:
        raise UserError(f"disease.scale={disease.scale:g} takes a chance above 1. Lower it.")
    names, multipliers, costs = _action_ladder(network, settings)
    course = Course(
        _alias_table(duration_chances(disease.incubation)),
        _alias_table(duration_chances(disease.infectious)),
        _alias_table(duration_chances(disease.hospital_stay)),
        frozen(np.rint(hospital_risks(disease) * 2**32), np.int64),
    )
    rules = Rules(
        settings,
        network.size,
        course,
        np.array(chances) * disease.scale,
        np.maximum(multipliers.max(axis=0), 1 if ceiling is None else ceiling),
        names,
        multipliers,
        costs,
        _seed_districts(network, disease),
    )
    return Model(network, rules)


def _rate(chance: Array) -> Array:
    return -np.log1p(-np.minimum(chance, ALMOST_CERTAIN))


def _check_layers(network: Network, key: str, named: dict[str, float]) -> None:
    for layer in named:
        if layer not in network.layers and layer not in USUAL_LAYERS:
            raise UserError(f"{key}: no layer {layer!r}. {suggestion(layer, network.layers)}")


def _action_ladder(
    network: Network, settings: ModelSettings
) -> tuple[tuple[str, ...], Array, Array]:
    def row(action: Action) -> Array:
        cost = action.cost
        if cost is None:
            cost = float(health_cost(settings.costs, action.cost_like_hospitalized))
        kept = (action.contacts.get(layer, action.other_contacts) for layer in network.layers)
        return np.array([cost, *kept])

    given = [(name, row(action)) for name, action in settings.actions.items()]
    given.sort(key=lambda item: item[1][0])
    steps = settings.episode.levels_between + 1
    ladder = {}
    for (name, lower), (_, upper) in itertools.pairwise(given):
        for step in range(steps):
            ladder[f"{name}_plus{step}" if step else name] = lower + (upper - lower) * step / steps
    ladder.update(given[-1:])
    table = np.array(list(ladder.values()))
    return tuple(ladder), table[:, 1:], table[:, 0]


def _seed_districts(network: Network, disease: Disease) -> tuple[int, ...]:
    names = network.districts.names if network.districts else ()
    known = {fold(name): index for index, name in enumerate(names)}
    for name in disease.seeds.districts:
        if fold(name) not in known:
            mend = suggestion(name, names) if names else "It has no districts."
            raise UserError(
                f"disease.seeds.districts: the population has no district {name!r}. {mend} "
                "An empty list, [], seeds people anywhere."
            )
    return tuple(dict.fromkeys(known[fold(name)] for name in disease.seeds.districts))


def _alias_table(chances: Array) -> Array:
    """Walker's method: column d gives d with chance `table[d, 0]`, or else `table[d, 1]`."""
    height = chances * len(chances)
    table = np.stack([np.full(len(chances), 2**32), np.arange(len(chances))], axis=1)
    short = [day for day in range(len(chances)) if height[day] < 1]
    tall = [day for day in range(len(chances)) if height[day] >= 1]
    while short and tall:
        day, donor = short.pop(), tall[-1]
        table[day] = math.floor(height[day] * 2**32), donor
        height[donor] -= 1 - height[day]
        if height[donor] < 1:
            short.append(tall.pop())
    return frozen(table, np.int64)
