"""Sampling what plans cost, spread over workers by plans and by samples."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from covidray.base.parallel import split
from covidray.city.network import Network
from covidray.control.protocol import Observation
from covidray.epidemic.futures import Futures, simulate_plans
from covidray.epidemic.kernel.buffers import LANES
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import World
from covidray.epidemic.unknowns.parameters import model_of
from covidray.numerics.arrays import KEY_LIMIT, Array
from covidray.regions.futures import pooled_futures
from covidray.regions.model import RegionalModel

SAMPLES_AT_ONCE = 256  # bounds the table of beds


class PlanCosts(NamedTuple):
    costs: Array  # (plans, samples)
    exceeded: Array  # (plans, samples): whether the need for beds passed capacity


class Scoring(Protocol):
    """Turns simulated futures into a cost for each sample and plan."""

    @property
    def weeks(self) -> int: ...

    @property
    def needs_census(self) -> bool: ...

    def costs(self, rules: Rules, world: World, plans: Array, futures: Futures) -> Array: ...


@dataclass(frozen=True)
class PlanShare:
    scoring: Scoring
    plans: Array
    samples: range
    keys: Array  # of those samples

    @property
    def horizon(self) -> tuple[int, bool]:
        """The weeks to simulate, and whether a census is wanted at their end."""
        return self.scoring.weeks, self.scoring.needs_census

    def by_world(self, worlds: tuple[World, ...]) -> Iterator[tuple[World, Array]]:
        """Yield each world with the keys of its samples. The samples take the worlds in turn."""
        seen = worlds if len(worlds) == 1 else [worlds[j % len(worlds)] for j in self.samples]
        return zip(seen, np.split(self.keys, len(seen)))

    def costs(self, rules: Rules, world: World, futures: Futures) -> PlanCosts:
        exceeded = futures.load.max(axis=1) > 1
        return PlanCosts(self.scoring.costs(rules, world, self.plans, futures).T, exceeded.T)


def health_by_day(rules: Rules, beds: Array) -> Array:
    """Return the health cost of (samples, days, plans) beds: (samples, weeks, period, plans)."""
    table = rules.health_cost(np.arange(beds.max() + 1) / rules.size)
    return table.take(beds).reshape(len(beds), -1, rules.period, beds.shape[-1])


def add_up(values: Array, axis: int) -> Array:
    """Return the sum in a fixed order. numpy's depends on the shape, and so on the workers."""
    return functools.reduce(np.add, np.moveaxis(values, axis, 0))


def evaluate(observation: Observation, scoring: Scoring, plans: Array, samples: range) -> PlanCosts:
    """Return each plan's cost in each sample, by Monte Carlo on common random numbers."""
    model, executor, worlds = observation.model, observation.executor, observation.worlds
    keys = np.random.default_rng(observation.key).integers(KEY_LIMIT, size=samples.stop)
    groups = split(len(plans), -(-len(plans) // LANES))
    parts = max(executor.workers, -(-len(samples) // SAMPLES_AT_ONCE))
    shares = [samples[share.start : share.stop] for share in split(len(samples), parts)]

    def jobs() -> Iterator[PlanShare]:
        for group in groups:
            for share in shares:
                own = plans[group.start : group.stop]
                yield PlanShare(scoring, own, share, keys[share.start : share.stop])

    # The worlds are shared: those of a large city would take longer to send than to plan for.
    if isinstance(model, RegionalModel):
        done = executor.map(run_national_job, jobs(), model, worlds)
    else:
        done = executor.map(run_job, jobs(), model.network, model.rules, worlds)
    rows = [join_samples([next(done) for _ in shares]) for _ in groups]
    return PlanCosts(*(np.ascontiguousarray(np.concatenate(field)) for field in zip(*rows)))


def join_samples(parts: list[PlanCosts]) -> PlanCosts:
    return PlanCosts(*(np.concatenate(field, axis=1) for field in zip(*parts)))


def run_job(network: Network, rules: Rules, worlds: tuple[World, ...], job: PlanShare) -> PlanCosts:
    parts = []
    for world, keys in job.by_world(worlds):
        model = model_of(network, rules, world)
        futures = simulate_plans(
            model, world.snapshot, job.plans, keys, *job.horizon, world.arrivals
        )
        parts.append(job.costs(model.rules, world, futures))
    return join_samples(parts)


def run_national_job(model: RegionalModel, worlds: tuple[World, ...], job: PlanShare) -> PlanCosts:
    parts = []
    for world, keys in job.by_world(worlds):
        futures = pooled_futures(model, world, job.plans, keys, *job.horizon)
        parts.append(job.costs(model_of(model.network, model.rules, world).rules, world, futures))
    return join_samples(parts)


def standard_errors(costs: Array) -> Array:
    """Return the standard error of each plan's mean cost."""
    size = costs.shape[-1]
    return costs.std(axis=-1, ddof=1) / np.sqrt(size) if size > 1 else np.full(len(costs), np.nan)
