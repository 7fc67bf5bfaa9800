"""What each action does to R, measured on the contact network on common random numbers."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from covidray.base.files import read_bundled_json
from covidray.disease.settings import Season, Seeds, Start
from covidray.epidemic.futures import follow_plans
from covidray.epidemic.initial_conditions import seed_outbreak
from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.buffers import LANES
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.snapshot import Snapshot
from covidray.inference.delays import Delays
from covidray.numerics.arrays import KEY_LIMIT, Array, generator

MEASURED_AHEAD = "effects.json"  # by scripts/measure_effects.py
SCALES = np.array([0.3, 0.55, 1.0, 1.7, 3.0])  # of transmission
HIGHEST_R = 3.0  # at the middle one. A disease that spreads faster is measured at lower scales
SEEDS_IN_ALL = 3000  # over the samples at each scale
STARTS, MIN_SEEDS, MAX_SEEDS = 4, 60, 500  # sets of seeds, and the people in each
# The seeds lie at random and not in clusters, so their own generation is not counted.
FIRST_GENERATIONS, LAST_GENERATIONS = 1.5, 3.5
PSEUDOCOUNT = 0.1  # cases, so that an action that stops all spread still has a finite log R
PEOPLE_A_SEED, FEWEST_A_SEED = 200, 20  # so that seeds' outbreaks seldom meet; and in a small town
MIN_MEASURED_DAYS = 5  # for a disease with very short generations
MAX_IMMUNE = 0.9  # with more, too few are infected to tell the actions apart


class Effect(NamedTuple):
    """By action."""

    log_r: Array
    tests: Array  # for each infection
    days_at_home: Array  # in isolation or quarantine, for each infection
    scale: float  # of the model's transmission


@dataclass(frozen=True, eq=False)
class EffectTable:
    scales: Array
    table: Array  # (scales, the first three fields of an Effect, actions)

    def at_scale(self, log_scale: float) -> Effect:
        """Return the effects at that scale of transmission, by interpolation."""
        below_or_above = np.eye(len(self.scales))
        weights = [np.interp(log_scale, np.log(self.scales), each) for each in below_or_above]
        log_r, tests, days_at_home = np.tensordot(weights, self.table, axes=1)
        return Effect(log_r, tests, days_at_home, float(np.exp(log_scale)))

    def where(self, action: int, log_r: float) -> Effect:
        """Return the effects at the transmission at which that action has that Rt."""
        own = np.maximum.accumulate(self.table[:, 0, action])
        return self.at_scale(float(np.interp(log_r, own, np.log(self.scales))))


class Measurement(NamedTuple):
    """The model on which effects are measured, and all else on which they depend."""

    plain: Model
    delays: Delays
    seeds: int
    immune: float
    seed: int

    @property
    def fingerprint(self) -> str:
        """A digest that is the same for any people and beds, unless tests are limited."""
        rules = self.plain.rules
        blocks = {"disease", "interventions", "edition"}
        settings = rules.settings.model_dump(mode="json", include=blocks)
        testing = rules.settings.interventions.testing
        people = rules.people_for_each if testing and testing.per_day else None
        tables = rules.chances, rules.multipliers, rules.switches, self.delays.generation
        rounded = [np.round(table, 9).tolist() for table in tables]
        facts = self.plain.network.digest, settings, people, rounded, rules.period, self.seed
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def measurement_for(
    model: Model, delays: Delays, infected: float, immune: float, seed: int
) -> Measurement:
    """Return what to simulate. `infected` and `immune` are shares; limited tests need the first."""
    size = model.rules.size
    fewest = min(MIN_SEEDS, size / FEWEST_A_SEED + 1)
    most = np.clip(size / PEOPLE_A_SEED, MIN_SEEDS, MAX_SEEDS)
    seeds = int(np.clip(infected * size, fewest, most))
    network = replace(model.network, cover={}) if model.network.cover else model.network
    plain = build_model(network, _as_today(model.rules.settings, seeds, immune))
    return Measurement(plain, delays, seeds, immune, seed)


def effects_of(measurement: Measurement) -> EffectTable:
    """Return the effects from data/effects.json if it has them, and else from the simulator."""
    if known := read_bundled_json(MEASURED_AHEAD).get(measurement.fingerprint):
        return EffectTable(np.array(known["scales"]), np.array(known["table"]))
    return measure_effects(measurement)


def measure_effects(measurement: Measurement) -> EffectTable:
    """Return each action's instantaneous Rt (Cori and others 2013) in simulated outbreaks."""
    plain, delays, seeds, immune, seed = measurement
    disease, rng = plain.rules.settings.disease, generator(seed, "effects")
    starts = [seed_outbreak(plain, rng) for _ in range(STARTS)]
    keys = rng.integers(KEY_LIMIT, size=(STARTS, math.ceil(SEEDS_IN_ALL / seeds / STARTS)))
    first = round(FIRST_GENERATIONS * delays.generation_days)
    days = max(round(LAST_GENERATIONS * delays.generation_days), first + MIN_MEASURED_DAYS)
    r = (disease.r0 or 1) * disease.scale * (1 - immune)
    scales = SCALES * (HIGHEST_R / r if r > HIGHEST_R else 1)
    table = []
    for scale in scales:
        possible = min(scale, 1 / plain.rules.chances.max())
        scaled = Model(plain.network, plain.rules.scaled(possible))
        infections, tests, at_home = _each_action_held(scaled, starts, keys, days)
        new = np.diff(infections, axis=0, prepend=-seeds)
        pressure = np.column_stack([np.convolve(own, delays.generation)[:days] for own in new.T])
        pressure *= 1 - infections / starts[0].susceptible_count
        caused, causing = new[first:].sum(axis=0), pressure[first:].sum(axis=0)
        log_r = np.log((caused + PSEUDOCOUNT) / (causing + PSEUDOCOUNT))
        cases = new[: days - first // 2].sum(axis=0)  # the last have not yet been found
        table.append([log_r, tests[-1] / cases, at_home.sum(axis=0) / cases])
    return EffectTable(scales, np.array(table))


def _each_action_held(model: Model, starts: list[Snapshot], keys: Array, days: int) -> Array:
    """Return mean infections and tests so far, and people at home: (3, days, actions)."""
    rules = model.rules
    plans = np.tile(np.arange(len(rules.actions))[:, None], math.ceil(days / rules.period))
    rows = [buffers.INFECTED, buffers.TESTS, buffers.ISOLATIONS, buffers.CONFINED_IN_HOSPITAL]
    weights = np.eye(rules.readings.rows)[rows]
    weights[2, buffers.QUARANTINES] = 1
    means = []
    for group in np.array_split(plans, math.ceil(len(plans) / LANES)):
        samples = [
            follow_plans(model, start, group, own_keys, weights, days, days)
            for start, own_keys in zip(starts, keys)
        ]
        means.append(np.concatenate(samples).mean(axis=0))
    infections, tests, confined, days_in_hospital = np.concatenate(means, axis=-1)
    in_hospital = np.diff(days_in_hospital, axis=0, prepend=0) * rules.spares_patients
    return np.array([infections, tests, confined - in_hospital])


def _as_today(settings: ModelSettings, seeds: int, immune: float) -> ModelSettings:
    """Return the settings with nothing that changes over the weeks, and nothing from outside."""
    disease = {
        "seeds": Seeds(districts=(), people=seeds),
        "counted_among": "sample",
        "start": Start(immune=min(immune, MAX_IMMUNE)),
        "season": Season(),
        "imports": "leak",
        "leak": 0.0,
        "variants": {},
    }

    def in_force_today(timed: Any) -> Any:
        if timed is None or timed.start is None:
            return timed
        return timed.model_copy(update={"start": 0 if timed.end is None else None, "end": None})

    measures = settings.interventions
    own = {
        name: in_force_today(getattr(measures, name))
        for name in ("testing", "isolation", "tracing")
    }
    own["restrictions"] = {
        name: in_force_today(each) for name, each in measures.restrictions.items()
    }
    own["vaccination"] = measures.vaccination and measures.vaccination.model_copy(
        update={"start": None}
    )
    changes = {
        "disease": settings.disease.model_copy(update=disease),
        "interventions": measures.model_copy(update=own),
        "city": settings.city.model_copy(update={"beds": None, "icu_beds": None}),
    }
    return settings.model_copy(update=changes)
