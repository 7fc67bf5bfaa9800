"""Reproduction numbers, counted in simulated outbreaks."""

from dataclasses import replace

import numpy as np

from covidray.city.network import Network
from covidray.disease.graph import COMPARTMENTS, Graph
from covidray.disease.settings import LONGEST_EPISODE, YEAR, Start
from covidray.epidemic.kernel.tables import Features
from covidray.epidemic.measuring.lineage import Cases, trace
from covidray.epidemic.model import Model
from covidray.epidemic.rules.coverage import Cover
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.state import State
from covidray.numerics.arrays import Array, derive_key, read_only

NEARLY_ALL = 0.9999
PEOPLE_FOR_EACH_INDEX_CASE = 5000  # so far apart that their outbreaks do not meet


def index_cases_at_once(size: int) -> int:
    return max(size // PEOPLE_FOR_EACH_INDEX_CASE, 1)


def index_offspring(network: Network, rules: Rules, task: tuple[int, range]) -> Array:
    """Return the secondary cases of random people, with nobody immune and none imported."""
    seed, outbreaks = task
    disease = rules.settings.disease
    count = index_cases_at_once(network.size)
    seeds = disease.seeds.model_copy(update={"people": count})
    closed = disease.model_copy(
        update={"seeds": seeds, "counted_among": "sample", "start": Start()}
        | {"leak": 0.0, "imports_per_day": 0}
    )
    settings = rules.settings.model_copy(update={"disease": closed})
    features = rules.features and _with_nothing_done(rules.features)
    plain = replace(rules, settings=settings, features=features, seed_districts=(), cover=Cover())
    model = Model(network, plain)
    days = np.ones((transmitting_days(rules.graph), len(network.layers)))
    states = (
        State(model, derive_key(seed, "r0"), n, recording=True).drive(days) for n in outbreaks
    )
    return np.concatenate([trace(state).offspring[:count] for state in states])


def transmitting_days(graph: Graph, from_onset: bool = False) -> int:
    """Return the days from exposure, or from onset, until nearly every case has stopped."""
    transmits = np.array([graph.stages[source].infectiousness > 0 for source in graph.sources])
    lengths = np.array([np.searchsorted(np.cumsum(a.days), NEARLY_ALL) + 1 for a in graph.arrows])
    if from_onset:
        lengths = lengths * (graph.compartments[graph.sources] != COMPARTMENTS.index("exposed"))
    return int((graph.longest(lengths)[graph.sources] + lengths)[transmits].max(initial=1))


def _with_nothing_done(features: Features) -> Features:
    """Return the features with no intervention or variant, and the season at its mean."""
    season = read_only(np.full(YEAR, features.biology.season.mean()), np.float64)
    arrivals = read_only(
        np.where(np.arange(len(features.variants.day)), LONGEST_EPISODE, 0), np.int64
    )
    return features._replace(
        biology=features.biology._replace(season=season),
        variants=features.variants._replace(day=arrivals),
        windows=read_only(np.zeros_like(features.windows), np.int64),
    )


def daily_reproduction(cases: Cases, days: int) -> tuple[Array, Array]:
    """Return, by day, how many became infectious and how many those infected: the cohort Rt."""
    onsets, offspring = (
        np.bincount(cases.onset_day, w, days)[:days] for w in (None, cases.offspring)
    )
    return onsets, offspring
