"""`Rules`: all of a model but its network, in the form that the kernels and planners read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from covidray.base.errors import UserError, suggestion
from covidray.disease.graph import Graph
from covidray.disease.settings import YEAR
from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.tables import (
    LAYER_STEP,
    MAX_TIERS,
    THINNING_LEVELS,
    TIER_SHIFT,
    ContactRates,
    Days,
    Features,
    NaturalHistory,
)
from covidray.epidemic.money.harm import Harms
from covidray.epidemic.money.settings import Money
from covidray.epidemic.rules.buffer_sizes import BufferSizes
from covidray.epidemic.rules.capacity import Capacity
from covidray.epidemic.rules.chances import rate_of
from covidray.epidemic.rules.coverage import Cover
from covidray.epidemic.rules.ladder import health_cost
from covidray.epidemic.rules.locality import Locality
from covidray.epidemic.rules.readings import Readings
from covidray.epidemic.rules.seeding import people_for_each_case, simulated_cases
from covidray.epidemic.settings import THESIS_CAPACITY, THESIS_SATURATION, Costs, ModelSettings
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.numerics.arrays import Array, deep_read_only, derive_key


@dataclass(frozen=True, eq=False)
class Rules:
    """All of a model but its network: the tables that its settings give. Actions go by cost."""

    settings: ModelSettings
    size: int
    readings: Readings
    course: NaturalHistory
    features: Features | None
    calendar_days: int
    reach: int  # how many days ahead the kernel may write
    soonest_bed: int  # the fewest days from an exposure to the evening when it first needs one
    room: BufferSizes
    chances: Array  # (layers,)
    r0_instead: float | None  # as in `LayerChances`
    ceiling: Array  # (layers,): the multiplier at which the first tier of candidates is drawn
    actions: tuple[str, ...]
    multipliers: Array  # (actions, layers)
    action_costs: Array  # (actions,)
    action_losses: Array  # (actions, 2): as in `Ladder`
    switches: Array  # (actions,): as in `Days`
    seed_districts: tuple[int, ...]
    cover: Cover
    hospital: Capacity
    harms: Harms | None  # with costs=money
    locality: Locality
    openness: Array  # (actions,), for a linked region: see `locality.openness`
    export_yield: float  # as in `ContactSplit`
    # If some keys are unknown, these rules are the best guess, and each episode has its own.
    unknowns: Distribution | None = None
    learns: bool = False  # whether a planner is told of that, and infers them from the counts

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickle may freeze or thaw arrays; see `read_only`.
        own = {name: state[name] for name in self.__dataclass_fields__}
        self.__dict__.update(
            own, course=deep_read_only(own["course"]), features=deep_read_only(own["features"])
        )

    @cached_property
    def digest(self) -> int:
        return derive_key(
            self.settings.model_dump_json(), str(self.ceiling.tolist()), str(self.locality)
        )

    @property
    def task_bytes(self) -> int:
        """Roughly the memory of a task: an episode, and a planner's marks for each lane."""
        return self.room.bytes_written + self.size * int(self.planes.max() + 1) * buffers.LANES // 8

    @property
    def graph(self) -> Graph:
        return self.readings.graph

    @property
    def beds_are_limited(self) -> bool:
        return self.features is not None and len(self.features.beds.capacity) > 0

    @property
    def people_for_each(self) -> float:
        """How many of the city's people one simulated person stands for."""
        return self.settings.city.people_for_each(self.size)

    @property
    def seeds(self) -> int:
        """The simulated first cases in each seeded district."""
        return simulated_cases(self.settings, self.size, self.settings.disease.seeds.people)

    @property
    def spares_patients(self) -> bool:
        """Whether a day in hospital is left out of the days that are paid for as kept at home."""
        return self.settings.edition > 1

    @property
    def weeks(self) -> int:
        return self.settings.episode.weeks

    @property
    def period(self) -> int:
        return self.settings.episode.period

    @property
    def capacity(self) -> float:
        """The share of the people in hospital at which it is full."""
        return self.hospital.share

    @property
    def money(self) -> Money | None:
        return self.settings.costs if isinstance(self.settings.costs, Money) else None

    @property
    def cost_unit(self) -> float:
        """A day of the city's output with costs=money, and otherwise 1."""
        return self.money.output * self.size * self.people_for_each / YEAR if self.money else 1.0

    @property
    def harm_quantum(self) -> Array:
        """The city's care and life-years for each count in the tally's EXPECTED_HARM."""
        assert self.harms
        return self.harms.quantum * self.people_for_each

    @cached_property
    def thesis_curve(self) -> Costs:
        """The cost of full hospitals, stretched in proportion to any beds that are given."""
        costs = self.settings.costs
        if not isinstance(costs, Costs):
            raise UserError("With costs=money, a day's cost is no function of the beds alone.")
        if not self.hospital.pools or costs.saturation != THESIS_SATURATION:
            return costs
        stretched = THESIS_SATURATION * self.capacity / THESIS_CAPACITY
        return costs.model_copy(update={"saturation": stretched})

    @cached_property
    def highest(self) -> Array:
        """The largest multiplier that a day may use in each layer."""
        return np.maximum(self.multipliers.max(axis=0), self.ceiling)

    @cached_property
    def spread(self) -> ContactRates:
        disease = self.settings.disease
        rates = rate_of(self.chances * self.ceiling)
        leaks = disease.imports == "leak"
        each = people_for_each_case(self.settings, self.size)
        above = max((rate_of(self.chances * self.highest) / np.where(rates > 0, rates, 1)).max(), 1)
        return ContactRates(
            (*rates.tolist(), *[0.0] * (-len(rates) % LAYER_STEP)),
            min(1 + math.ceil(math.log2(above)), MAX_TIERS),
            float(rate_of(np.array(disease.leak))) if leaks else 0.0,
            0.0 if leaks else disease.imports_per_day / each,
        )

    @cached_property
    def planes(self) -> Array:
        """Those of the kernel's marks that this model uses."""
        planes, features = [buffers.SUSCEPTIBLE], self.features
        if features and features.follows_ends:
            planes += [buffers.RECOVERED, buffers.DEAD]
            if features.biology.reinfects:
                planes += [buffers.EVER, buffers.ODD, buffers.TWICE]
            if features.vaccines.used:
                planes += range(buffers.DOSED, buffers.PRIMED)
                planes += [buffers.PRIMED] * bool(len(features.vaccines.queue))
                planes += [buffers.TAKEN] * (features.vaccines.plane == buffers.TAKEN)
            if features.tests.used:
                planes += range(buffers.AWAITING, buffers.IMMUNE_TO)
            planes += [buffers.IMMUNE_TO + n for n in range(1, len(features.variants.day))]
        return np.array(planes)

    @cached_property
    def held(self) -> list[Days]:
        """For each action, the days of an episode that holds it."""
        keep = self.keep(self.multipliers)
        switches = np.array(self.switches)
        one = np.ones((1, 1), int)
        tables = Days(keep, switches, one, one, openness=np.array(self.openness))
        return [tables._replace(regimes=action * one) for action in range(len(keep))]

    def driven(self, multipliers: Array, actions: Array | None) -> Days:
        """Return the days of an episode with a row of contact multipliers for each."""
        days = np.arange(len(multipliers)).reshape(-1, 1)
        switches = np.zeros(len(days), int) if actions is None else self.switches[actions]
        return Days(self.keep(multipliers), switches, days, np.ones_like(days))

    def following(self, actions: Array, arrivals: Array | None = None) -> Days:
        """Return the days of an episode with an action for each, and a region's `arrivals`."""
        regimes = np.array(actions, np.int64).reshape(-1, 1)
        days = self.held[0]._replace(regimes=regimes, lanes=np.ones_like(regimes))
        return days if arrivals is None else days._replace(arrivals=np.array(arrivals))

    def keep(self, multipliers: Array) -> Array:
        """Return the share of each channel's candidates to keep, of THINNING_LEVELS, for each row.

        This is Poisson thinning: keeping -log(1 - m p) / rate of an edge's candidates leaves a
        daily chance of exactly m p.
        """
        rates = np.array(self.spread.rates[: len(self.chances)])
        tiers = self.spread.tiers
        share = rate_of(self.chances * multipliers) / np.where(rates > 0, rates, 1)
        keep = np.zeros((len(share), ((tiers - 1) << TIER_SHIFT) + len(rates)), np.int64)
        for tier in range(tiers):
            own = share / 2 ** (tier - 1) - 1 if tier else share
            keep[:, tier << TIER_SHIFT :][:, : len(rates)] = np.rint(own * THINNING_LEVELS)
        return keep

    def scaled(self, factor: float) -> "Rules":
        """Return the same rules with every chance of transmission multiplied."""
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
        return health_cost(self.thesis_curve, share)

    def combine(self, health: Array, action: Array) -> Array:
        return np.maximum(health, action) if self.thesis_curve.combine == "max" else health + action
