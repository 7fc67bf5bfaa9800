"""A bootstrap particle filter (Gordon and others 1993) on the network model.

A particle is a `World`: a state of the city, a scale of transmission, and any unknown keys. The
parameters move by kernel shrinkage (Liu and West 2001).
"""

from typing import NamedTuple

import numpy as np

from covidray.base.parallel import Executor, split
from covidray.calibration.parameter_pool import POOL_SIZE, SHRINKAGE, ParameterPool
from covidray.calibration.settings import Filtering, TestSample
from covidray.city.network import Network
from covidray.disease.graph import BEDS, COMPARTMENTS
from covidray.disease.settings import Start
from covidray.epidemic.initial_conditions import seed_outbreak
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import Parameters, Snapshot, World
from covidray.epidemic.state import State
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.epidemic.unknowns.parameters import model_at, model_of
from covidray.inference.negative_binomial import difference_variance, student_loss
from covidray.numerics.arrays import Array, derive_key, generator

INFECTIOUS = COMPARTMENTS.index("infectious")
# A stay in hospital outlasts a week, so a week's counts hold about two readings, not seven.
READINGS_A_WEEK = 2
BEDS_DISPERSION = 0.25  # of Poisson's variance, as a world's patients carry over from day to day
STATE_DISPERSION = np.array([2.0, 0.5, 1.0])  # the same, for infections, beds and deaths


class Propagation(NamedTuple):
    """A task that moves some particles forward."""

    worlds: list[World]
    keys: list[int]
    actions: Array  # one for each day
    arrivals: Array | None  # from other regions


def propagate(network: Network, rules: Rules, leg: Propagation) -> list[tuple[World, Array]]:
    """Return each particle after the days of `actions`, with its daily counts."""
    moved = []
    for world, key in zip(leg.worlds, leg.keys):
        model = model_of(network, rules, world)
        state = State.resume(model, world.snapshot, key)
        state.follow(leg.actions, leg.arrivals)
        moved.append((world._replace(snapshot=state.snapshot()), state.history()))
    return moved


class ParticleFilter:
    """Equally weighted particles, each with the history that led to it."""

    def __init__(
        self, model: Model, settings: Filtering, key: int, unknowns: Distribution | None = None
    ) -> None:
        self.model, self.settings, self._key = model, settings, key
        self._rng = generator(key, "belief")
        scales = np.exp(settings.scale_sd * self._rng.standard_normal(settings.particles))
        self._candidates = ParameterPool(model, unknowns) if unknowns else None
        self._chosen = np.arange(settings.particles) % POOL_SIZE  # by each world, among those
        self.worlds = []
        for scale, parameters in zip(scales, self._parameters()):
            own = model_at(model, dict(parameters.values)) if parameters else model
            self.worlds.append(World(seed_outbreak(own, self._rng), scale, parameters))
        self.beds = np.zeros((settings.particles, 0), np.int32)
        self.counts = np.zeros((settings.particles, len(COMPARTMENTS)), np.int32)
        self.counts[:, 0] = model.rules.size
        if model.rules.settings.disease.start != Start() or model.network.cover:
            places = [world.snapshot.places(model.rules) for world in self.worlds]
            self.counts = (places @ model.rules.readings.grouping).astype(np.int32)
        self._log_weights = np.zeros(settings.particles)

    @property
    def day(self) -> int:
        return self.beds.shape[1]

    @property
    def scales(self) -> Array:
        return np.array([world.scale for world in self.worlds])

    def _parameters(self) -> list[Parameters | None]:
        own = self._candidates
        return [own.parameters(row) if own else None for row in self._chosen.tolist()]

    def anchor(self, snapshot: Snapshot) -> None:
        """Set every particle to the state that was seen, so that only the keys are inferred."""
        self.worlds = [world._replace(snapshot=snapshot) for world in self.worlds]

    def weigh_state(self, before: Snapshot, after: Snapshot) -> None:
        """Weigh each particle by the infections, beds and deaths seen since `before`."""
        rules = self.model.rules

        def changes(snapshot: Snapshot) -> Array:
            beds = (snapshot.places(rules) @ rules.readings.grouping)[BEDS]
            infected = before.susceptible_count - snapshot.susceptible_count
            return np.array([infected, beds, snapshot.dead - before.dead])

        own, seen = np.array([changes(world.snapshot) for world in self.worlds]), changes(after)
        variance = difference_variance(
            np.abs(own), np.abs(seen), self.settings.noise, STATE_DISPERSION
        )
        self._log_weights -= 0.5 * student_loss((own - seen) ** 2, variance).sum(axis=1)

    def advance(self, actions: Array, executor: Executor, arrivals: Array | None = None) -> None:
        """Run every particle under each day's action, each with new random numbers."""
        keys = [derive_key(self._key, self.day, n) for n in range(len(self.worlds))]
        legs = (
            Propagation(
                self.worlds[part.start : part.stop], keys[part.start : part.stop], actions, arrivals
            )
            for part in split(len(keys), executor.workers)
        )
        done = executor.map(propagate, legs, self.model.network, self.model.rules)
        worlds, histories = zip(*(each for leg in done for each in leg))
        self.worlds = list(worlds)
        history = np.array(histories)
        self.beds = np.concatenate([self.beds, history[:, :, BEDS]], axis=1)
        self.counts = history[:, -1]

    def weigh_beds(self, days: Array, beds: Array) -> None:
        """Weigh each particle by the beds on those days, which are in simulated people."""
        if len(days):
            own = self.beds[:, days]
            variance = difference_variance(own, beds, self.settings.noise, BEDS_DISPERSION)
            misfits = student_loss((own - beds) ** 2, variance).sum(axis=1)
            self._log_weights -= 0.5 * misfits * READINGS_A_WEEK / 7

    def weigh_tests(self, positives: int, plan: TestSample) -> None:
        """Weigh each particle by a random sample's positive tests, taken to be normal."""
        size = self.model.rules.size
        prevalence = self.counts[:, INFECTIOUS] / size
        chance = prevalence * plan.sensitivity + (1 - prevalence) * (1 - plan.specificity)
        expected = min(plan.tests, size) * chance
        variance = expected * (1 - chance) + (self.settings.noise * positives) ** 2 + 0.5
        self._log_weights -= 0.5 * ((positives - expected) ** 2 / variance + np.log(variance))

    def resample(self) -> None:
        """Draw new particles by systematic resampling, and move their parameters."""
        count, rng = len(self.worlds), self._rng
        ladder = np.cumsum(np.exp(self._log_weights - self._log_weights.max()))
        points = (np.arange(count) + rng.random()) / count * ladder[-1]
        # Shuffled, so that a planner that takes only the first few gets a fair sample.
        chosen = rng.permutation(np.searchsorted(ladder, points))
        logs = np.log(self.scales[chosen])
        jitter = np.sqrt((1 - SHRINKAGE**2) * logs.var() + self.settings.scale_drift**2)
        logs = (
            SHRINKAGE * logs + (1 - SHRINKAGE) * logs.mean() + jitter * rng.standard_normal(count)
        )
        if self._candidates:
            self._chosen = self._candidates.liu_west_step(self._chosen[chosen], rng)
        snapshots = [self.worlds[n].snapshot for n in chosen]
        self.worlds = list(map(World, snapshots, np.exp(logs), self._parameters()))
        self.beds, self.counts = self.beds[chosen], self.counts[chosen]
        self._log_weights = np.zeros(count)
