"""The contacts that each region may expect from the others, if they hold given actions.

It is all worked out from snapshots, so it knows nothing of an episode's future.
"""

from collections.abc import Sequence

import numpy as np

from covidray.city.network import COUNT
from covidray.epidemic.futures import follow_plans
from covidray.epidemic.kernel.buffers import LANES, PERSON, PROFILE, STAGE
from covidray.epidemic.kernel.tables import VARIANT
from covidray.epidemic.model import Model
from covidray.epidemic.rules.locality import away_from_home
from covidray.epidemic.snapshot import World
from covidray.epidemic.unknowns.parameters import model_of
from covidray.numerics.arrays import KEY_LIMIT, Array
from covidray.regions.model import RegionalModel
from covidray.regions.states import variant_count

WEEKS, SAMPLES = 2, 4  # later days are taken to be like the last
SAMPLED_PEOPLE, ENOUGH_CASES = 2000, 20


def outgoing_by_action(model: Model, worlds: Sequence[World], key: int) -> Array:
    """Return its cases' expected contacts, times its openness: (actions, days, variants)."""
    keys = np.random.default_rng(key).integers(KEY_LIMIT, size=SAMPLES)
    seen = worlds[:SAMPLES]
    parts = zip(seen, np.array_split(keys, len(seen)))
    return np.mean([_exported_contacts(model, world, own) for world, own in parts], axis=0)


def arrivals_under(model: RegionalModel, outgoing: Array, actions: Array) -> Array:
    """Return the contacts that reach each region under these actions: (regions, days, variants)."""
    return np.einsum("idv,ik->kdv", outgoing[np.arange(len(actions)), actions], model.sent)


def _exported_contacts(usual: Model, world: World, keys: Array) -> Array:
    model = model_of(usual.network, usual.rules, world)
    rules, snapshot = model.rules, world.snapshot
    strength = rules.course.stages["strength"]
    transmits = np.append(strength > 0, [False] * (len(rules.graph.places) - len(strength)))
    weights, days = (rules.readings.moves @ transmits)[None], WEEKS * rules.period
    held = np.arange(len(rules.actions))[:, None].repeat(WEEKS, axis=1)
    changes = [
        follow_plans(
            model, snapshot, held[n : n + LANES], keys, weights, days, days, world.arrivals
        )
        for n in range(0, len(held), LANES)
    ]
    cases = snapshot.places(rules) @ transmits + np.concatenate(changes, axis=-1)[:, 0].mean(axis=0)
    return (cases * rules.openness).T[:, :, None] * candidates_a_case(model, world)


def candidates_a_case(model: Model, world: World) -> Array:
    """Return a case's daily candidates by variant, for today's mix of stages and variants."""
    rules, network, snapshot = model.rules, model.network, world.snapshot
    # Cases have more contacts than other people, so theirs are taken where there are enough.
    cases = snapshot.active[:: len(snapshot.active) // SAMPLED_PEOPLE + 1, PERSON]
    people = (
        cases if len(cases) >= ENOUGH_CASES else slice(None, None, rules.size // SAMPLED_PEOPLE + 1)
    )
    degrees = network.contacts.windows[people, :, COUNT].mean(axis=0)
    rate = np.array(rules.spread.rates[: len(degrees)]) @ (degrees * away_from_home(network))
    strength = rules.course.stages["strength"]
    of_cases = strength[snapshot.active[:, STAGE]]
    usual = of_cases[of_cases > 0].mean() if of_cases.any() else strength.max()
    mix = np.eye(variant_count(rules))[0]
    if rules.features and snapshot.detail and len(snapshot.active):
        variants = np.bincount(snapshot.detail.traits[:, PROFILE] // VARIANT, minlength=len(mix))
        mix = variants / variants.sum() * rules.features.variants.transmission
    return rate * usual * mix * rules.export_yield
