"""Initial conditions: the seeds, and who is immune, infected or vaccinated on day 0."""

import numpy as np

from covidray.disease.graph import Risks, by_age_byte
from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.buffers import (
    ACTIVE_COLUMNS,
    CLOCK,
    NEVER,
    NOTICE_COLUMNS,
    PERSON,
    PROFILE,
    STAGE,
    UNDRAWN,
)
from covidray.epidemic.kernel.tables import FULLY_PROTECTED, VACCINE_LEVEL
from covidray.epidemic.model import Model
from covidray.epidemic.rules.coverage import draw_ranks
from covidray.epidemic.snapshot import FeatureSnapshot, Snapshot, no_rows
from covidray.numerics.arrays import Array

NOBODY = np.empty(0, np.int64)


def seed_outbreak(model: Model, rng: np.random.Generator) -> Snapshot:
    """Return the morning of day 0: the seeds newly exposed, and the shares of `disease.start`."""
    rules, features = model.rules, model.rules.features
    immune, infected = _immune_and_infected(model, rng)
    susceptible = np.ones(rules.size, np.uint8)
    susceptible[immune] = susceptible[infected] = 0
    # Whom such a vaccine protects cannot be a first case, so it is drawn before they are.
    is_all_or_nothing = features is not None and features.vaccines.plane == buffers.TAKEN
    vaccinated = _vaccination_marks(model, rng) if is_all_or_nothing else {}
    active = _seeds(model, susceptible & ~vaccinated.get(buffers.TAKEN, np.False_), rng)
    susceptible[active[:, PERSON]] = 0
    is_immune_stage = rules.course.stages["immune"] > 0
    if len(infected):
        active = np.concatenate([active, _stationary_cases(model, infected, ~is_immune_stage, rng)])
    if len(immune) and is_immune_stage.any():
        waning = rng.random(len(immune)) < _share_who_lose_immunity(model, immune)
        active = np.concatenate(
            [active, _stationary_cases(model, immune[waning], is_immune_stage, rng)]
        )
        immune = immune[~waning]
    if features is None:
        return Snapshot(0, np.packbits(susceptible), active)
    vaccinated = vaccinated if is_all_or_nothing else _vaccination_marks(model, rng)
    detail = _first_detail(rules.size, immune, active, vaccinated)
    return Snapshot(0, np.packbits(susceptible), active, detail=detail)


def _immune_and_infected(model: Model, rng: np.random.Generator) -> tuple[Array, Array]:
    start, cover = model.rules.settings.disease.start, model.rules.cover
    if not (cover.has("immune", start) or start.infected):
        return NOBODY, NOBODY
    ranks = draw_ranks(model.network, model.ages, start, rng)
    is_immune = ranks < cover.chances("immune", start, model.ages)
    if not start.infected:
        return np.flatnonzero(is_immune), NOBODY
    infected = by_age_byte(start.infected)
    if cover.immune is None and not start.clustering:
        either = by_age_byte(start.immune) + infected
        is_either = ranks < either.astype(np.float32)[model.ages]
    else:
        is_either = rng.random(len(ranks)) * (1 - is_immune.mean()) < infected[model.ages]
    return np.flatnonzero(is_immune), np.flatnonzero(is_either & ~is_immune)


def _vaccination_marks(model: Model, rng: np.random.Generator) -> dict[int, Array]:
    """Return, by plane, whether each person has that mark of vaccination."""
    rules, start = model.rules, model.rules.settings.disease.start
    if not (rules.features and rules.cover.has("vaccinated", start)):
        return {}
    ranks = draw_ranks(model.network, model.ages, start, rng)
    has = ranks < rules.cover.chances("vaccinated", start, model.ages)
    marks = dict.fromkeys(
        (buffers.DOSED, buffers.PRIMED, buffers.VACCINE, buffers.VACCINE_SEVERE), has
    )
    vaccines = rules.features.vaccines
    if vaccines.plane == buffers.TAKEN:
        marks[buffers.TAKEN] = has & (rng.random(rules.size, np.float32) < vaccines.taking)
    return marks


def _seeds(model: Model, can_be: Array, rng: np.random.Generator) -> Array:
    rules, pools = model.rules, model.seed_pools
    if not can_be.all():
        pools = [
            np.flatnonzero(can_be) if isinstance(pool, int) else pool[can_be[pool] > 0]
            for pool in pools
        ]
    sizes = [pool if isinstance(pool, int) else len(pool) for pool in pools]
    wanted = np.minimum(sizes, rules.seeds)
    seeds = np.concatenate([rng.choice(*each, replace=False) for each in zip(pools, wanted)])
    active = np.zeros((len(seeds), ACTIVE_COLUMNS), np.int32)
    active[:, PERSON] = seeds
    if rules.settings.disease.has_thesis_timing:
        running = np.cumsum(rules.graph.arrows[0].days)
        uniforms = rng.random(len(seeds))
        active[:, CLOCK] = np.searchsorted(running / running[-1], uniforms, side="right")
    return active


def _share_who_lose_immunity(model: Model, people: Array) -> Array:
    """Return each person's probability of waning immunity, as among the newly recovered."""
    graph = model.rules.graph
    chances = graph.chances(Risks())
    flows = graph.expected_visits(chances)[:, graph.sources] * chances
    is_immune = np.pad(graph.immune_stages, (0, len(graph.places) - len(graph.stages)))
    from_illness = ~is_immune[graph.sources]
    waning = flows @ (from_illness & is_immune[graph.targets])
    recovered = flows @ (from_illness & (graph.targets == graph.places.index("recovered")))
    return (waning / np.maximum(waning + recovered, 1e-12))[graph.band_of_age[model.ages[people]]]


def _stationary_cases(
    model: Model, people: Array, stages: Array, rng: np.random.Generator
) -> Array:
    """Return cases in the marked stages, with the stationary distribution of their clocks."""
    graph, course = model.rules.graph, model.rules.course
    chances = graph.chances(Risks())
    flows = graph.expected_visits(chances)[:, graph.sources] * chances * stages[graph.sources]
    # One entry for each arrow and each day d that its stay may reach, from 1 up.
    arrow = np.repeat(np.arange(len(graph.arrows)), course.exits["size"])
    day = np.arange(len(arrow)) - course.exits["start"][arrow]
    active = np.empty((len(people), ACTIVE_COLUMNS), np.int32)
    bands = graph.band_of_age[model.ages[people]]
    for band in np.unique(bands):
        weights = flows[band, arrow] * course.survival * (day > 0)
        chosen = rng.choice(len(arrow), np.count_nonzero(bands == band), p=weights / weights.sum())
        clock = day[chosen] - (0 if course.knows_days_left else course.shift)
        active[bands == band, STAGE:] = np.column_stack([graph.sources[arrow[chosen]], clock])
    active[:, PERSON] = people
    return active


def _first_detail(
    size: int, immune: Array, active: Array, vaccinated: dict[int, Array]
) -> FeatureSnapshot:
    has = np.zeros(size, bool)
    has[immune] = True
    marks = {buffers.RECOVERED: np.packbits(has)}
    has[active[:, PERSON]] = True
    marks[buffers.EVER] = np.packbits(has)
    marks |= {plane: np.packbits(each) for plane, each in vaccinated.items()}
    traits = np.tile(np.array([0, NEVER, UNDRAWN], np.int32), (len(active), 1))
    if vaccinated:
        is_protected = vaccinated[buffers.VACCINE][active[:, PERSON]]
        traits[is_protected, PROFILE] = VACCINE_LEVEL * FULLY_PROTECTED
    return FeatureSnapshot(marks, traits, no_rows(NOTICE_COLUMNS), 0)
