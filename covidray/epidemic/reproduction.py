"""Reproduction numbers, counted in simulated outbreaks."""

from dataclasses import replace

import numpy as np

from covidray.arrays import Array, derive_key
from covidray.city.network import Network
from covidray.epidemic.model import Model, Rules
from covidray.epidemic.state import State
from covidray.epidemic.tracing import Cases, trace

PEOPLE_FOR_EACH_INDEX_CASE = 5000  # so far apart that their outbreaks do not meet


def index_cases_at_once(size: int) -> int:
    return max(size // PEOPLE_FOR_EACH_INDEX_CASE, 1)


def index_offspring(network: Network, rules: Rules, task: tuple[int, range]) -> Array:
    """How many each of some random people infects, when nobody is immune and none is imported."""
    seed, outbreaks = task
    disease, count = rules.settings.disease, index_cases_at_once(network.size)
    seeds = disease.seeds.model_copy(update={"people": count})
    closed = disease.model_copy(update={"seeds": seeds, "leak": 0.0, "imports_per_day": 0})
    settings = rules.settings.model_copy(update={"disease": closed})
    model = Model(network, replace(rules, settings=settings, seed_districts=()))
    days = np.ones((disease.incubation.high + disease.infectious.high, len(network.layers)))
    states = (State(model, derive_key(seed, "r0"), n).drive(days) for n in outbreaks)
    return np.concatenate([trace(state).offspring[:count] for state in states])


def daily_reproduction(cases: Cases, days: int) -> tuple[Array, Array]:
    """For each day, how many became infectious, and how many those people infected."""
    onsets, offspring = (
        np.bincount(cases.onset_day, w, days)[:days] for w in (None, cases.offspring)
    )
    return onsets, offspring
