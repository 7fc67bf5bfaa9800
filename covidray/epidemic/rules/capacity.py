"""The city's beds among the simulated people, and how full they are."""

from dataclasses import dataclass

import numpy as np

from covidray.base.ages import AGE_VALUES
from covidray.disease.graph import Graph, Risks, by_age_byte
from covidray.epidemic.settings import City, ModelSettings
from covidray.numerics.arrays import Array

WARD, INTENSIVE = 0, 1  # pools. The first holds both kinds of bed unless `icu_beds` is given


@dataclass(frozen=True, eq=False)
class Capacity:
    share: float  # of the people in hospital, at which the first pool is expected to be full
    pools: dict[str, int]  # as from `bed_pools`
    beds: Array  # in each pool: whole, and among the simulated people
    size: int

    @property
    def has_intensive_pool(self) -> bool:
        return INTENSIVE in self.pools.values()

    def loads(self, in_hospital: Array, in_icu: Array | None) -> dict[int, Array]:
        """Return occupancy over capacity by pool. Above 1, more people need a bed than have one."""
        if not self.pools:
            return {WARD: in_hospital / self.size / self.share}
        needs = {WARD: in_hospital}
        if self.has_intensive_pool:
            assert in_icu is not None
            needs = {WARD: in_hospital - in_icu, INTENSIVE: in_icu}
        return {pool: needs[pool] / (self.beds[pool] + 0.5) for pool in set(self.pools.values())}

    def load(self, in_hospital: Array, in_icu: Array | None) -> Array:
        """Return the load of the fuller pool."""
        return np.maximum.reduce(list(self.loads(in_hospital, in_icu).values()))


def build_capacity(settings: ModelSettings, graph: Graph, ages: Array) -> Capacity:
    size = len(ages)
    pools = bed_pools(settings.city, graph)
    beds = simulated_beds(settings.city, graph, size)
    share = settings.usual_capacity
    if pools:
        days = _bed_days(settings, graph, ages)
        parts = np.bincount(list(pools.values()), [days[kind] for kind in pools], 2)
        fills_at = [beds[pool] * sum(days.values()) / parts[pool] for pool in np.flatnonzero(parts)]
        share = float(np.clip(min(fills_at, default=beds.sum()), 0.5, size)) / size
    return Capacity(share, pools, np.rint(beds.clip(max=size)), size)


def bed_pools(city: City, graph: Graph) -> dict[str, int]:
    """Return the pool of each kind of bed that is limited."""
    pools = {}
    if city.beds is not None:
        pools = {"ward": WARD, "icu": WARD}
    if city.icu_beds is not None:
        pools["icu"] = INTENSIVE
    return {kind: pool for kind, pool in pools.items() if kind in graph.beds}


def simulated_beds(city: City, graph: Graph, size: int) -> Array:
    """Return each pool's beds, before rounding. With no intensive care, every bed may be used."""
    intensive = (city.icu_beds or 0) * ("icu" in graph.beds)
    return np.array([max((city.beds or 0) - intensive, 0), intensive]) / city.people_for_each(size)


def likely_cases(settings: ModelSettings, ages: Array) -> Array:
    """Return for each age byte its people, weighted by their susceptibility."""
    return np.bincount(ages, minlength=AGE_VALUES) * by_age_byte(settings.disease.susceptibility)


def _bed_days(settings: ModelSettings, graph: Graph, ages: Array) -> dict[str, float]:
    """Return the expected days in each kind of bed, in proportion."""
    chances = graph.chances(Risks())
    cases = np.bincount(graph.band_of_age, likely_cases(settings, ages), len(graph.bands))
    days = cases @ (graph.expected_visits(chances)[:, graph.sources] * chances) * graph.mean_days
    kinds = np.array(graph.beds)[graph.sources]
    return {kind: float(days[kinds == kind].sum()) for kind in ("ward", "icu")}
