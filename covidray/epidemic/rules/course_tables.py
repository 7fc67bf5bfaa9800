"""A disease's graph as the tables that the kernel follows."""

import functools
import itertools
import math

import numpy as np

from covidray.disease.graph import Graph, Risks, by_age_byte
from covidray.disease.settings import Disease
from covidray.epidemic.kernel import tables
from covidray.epidemic.kernel.buffers import ADMITTED_BY_AGE, DEAD_BY_AGE, MAX_STEPS
from covidray.epidemic.kernel.tables import NaturalHistory
from covidray.epidemic.settings import ModelSettings
from covidray.numerics.arrays import Array, read_only

CERTAIN = 2**32  # a chance of 1, as the kernel compares it with 32 random bits


def build_course(
    graph: Graph, settings: ModelSettings, pools: dict[str, int], ages: Array
) -> NaturalHistory:
    """Return the natural history as tables.

    `pools` numbers the kinds of bed that are limited, and `ages` is as in `NaturalHistory`.
    """
    disease = settings.disease
    stages = _stages(graph, disease, pools)
    stages["immune"] = graph.immune_stages if settings.edition > 1 else 0
    lag = int(graph.stages[0].infectiousness > 0)
    chances = chances_by_profile(graph, disease, bool(pools))
    limits = np.empty(chances.shape, np.int64)
    for stage in range(len(graph.stages)):
        own = graph.sources == stage
        limits[..., own] = np.rint(np.cumsum(chances[..., own], axis=-1) * CERTAIN)
    survival = [np.cumsum(arrow.days[::-1])[::-1] for arrow in graph.arrows]
    return NaturalHistory(
        stages=read_only(stages, tables.STAGE),
        exits=read_only(_exits(graph), tables.EXIT),
        stays=read_only(
            np.concatenate([_kept_alias(a.days.tobytes()) for a in graph.arrows]), tables.ALIAS
        ),
        survival=read_only(np.concatenate(survival), np.float64),
        limits=read_only(limits, np.int64),
        harms=read_only(np.empty((0, 0, 0, 2)), np.int32),
        band_of_age=read_only(graph.band_of_age, np.uint8),
        ages=read_only(ages, np.uint8),
        lag=lag,
        shift=int(lag or disease.has_thesis_timing),
        knows_days_left=disease.has_thesis_timing,
    )


def chances_by_profile(graph: Graph, disease: Disease, beds_are_limited: bool) -> Array:
    """Return the transition probabilities: (profiles, age bands, arrows)."""
    return np.array([graph.chances(risks) for risks in _profiles(disease, beds_are_limited)])


def longest_stays(graph: Graph) -> Array:
    return np.array([len(arrow.days) - 1 for arrow in graph.arrows])


def calendar_days(graph: Graph) -> int:
    """Return a power of two that is enough for the first stage and any one that transmits."""
    longest = longest_stays(graph)
    transmits = np.array([graph.stages[source].infectiousness > 0 for source in graph.sources])
    reach = longest[graph.sources == 0].max() + longest[transmits].max(initial=0) + 2
    return 1 << int(reach).bit_length()


def can_be_drawn_at_once(graph: Graph) -> bool:
    """Return whether every course fits the calendar, and none returns to susceptible."""
    longest = longest_stays(graph)
    ends = graph.longest(longest)[graph.sources] + longest + 2
    transmits = np.array([graph.stages[source].infectiousness > 0 for source in graph.sources])
    steps = graph.longest(np.ones(len(longest))).max()
    fits = steps <= MAX_STEPS and ends[transmits].max(initial=0) <= calendar_days(graph)
    return bool(fits) and not graph.is_cyclic and not returns_to_susceptible(graph)


def returns_to_susceptible(graph: Graph) -> bool:
    return graph.places.index("susceptible") in graph.targets


def early_load(disease: Disease) -> float:
    """Return the early infectiousness, relative to the mean over the infectious days."""
    load = disease.early_load
    return load.ratio / (1 + load.share * (load.ratio - 1)) if load else 1.0


def alias_table(chances: Array) -> Array:
    """Return Walker's alias table: column d gives d with the chance `limit` / CERTAIN."""
    height = chances * len(chances)
    table = np.stack([np.full(len(chances), CERTAIN), np.arange(len(chances))], axis=1)
    short = [day for day in range(len(chances)) if height[day] < 1]
    tall = [day for day in range(len(chances)) if height[day] >= 1]
    while short and tall:
        day, donor = short.pop(), tall[-1]
        table[day] = math.floor(height[day] * CERTAIN), donor
        height[donor] -= 1 - height[day]
        if height[donor] < 1:
            short.append(tall.pop())
    return table.view(tables.ALIAS).ravel()


@functools.lru_cache(1024)
def _kept_alias(chances: bytes) -> Array:
    return alias_table(np.frombuffer(chances))


def breakthrough_risks(disease: Disease) -> Risks:
    """Return the relative risks of a case who has the vaccine's whole protection."""
    infection, symptoms, severe = disease.vaccine.efficacies if disease.vaccine else (0, 0, 0)
    # Trials count from the whole arm. An exit's chance is among those who have come so far.
    return Risks((1 - symptoms) / (1 - infection or 1), (1 - severe) / (1 - symptoms or 1))


def _profiles(disease: Disease, beds_are_limited: bool) -> list[Risks]:
    """Return the relative risks of each of the kernel's profiles, as far as any can occur."""
    returns = any("susceptible" in stage.targets for stage in disease.graph.values())
    if not (disease.variants or disease.vaccine or disease.immunity.half_life or returns):
        return [Risks(), Risks(without_bed=True)][: 1 + beds_are_limited]
    severe = disease.vaccine.efficacies[2] if disease.vaccine else 0
    later = [(each.severity, each.escape_severe or 0.0) for each in disease.arrivals.values()]
    cases = itertools.product(
        [(1.0, 0.0), *later],
        (Risks(), Risks(severe=1 - severe), breakthrough_risks(disease)),
        (1.0, 1 - disease.immunity.severe),
        (False, True),
    )
    return [
        Risks(
            _risk_after_escape(vaccine.symptoms, escape),
            _risk_after_escape(vaccine.severe, escape)
            * severity
            * _risk_after_escape(again, escape),
            without_bed,
        )
        for (severity, escape), vaccine, again, without_bed in cases
    ]


def _risk_after_escape(risk: float, escape: float) -> float:
    """Return a relative risk, once that share of the protection is lost."""
    return risk + escape * (1 - risk)


def _stages(graph: Graph, disease: Disease, pools: dict[str, int]) -> Array:
    highest = by_age_byte(disease.susceptibility).max() * (1 + disease.season.amplitude)
    longest = longest_stays(graph)
    depths = graph.shortest(np.ones(len(graph.arrows)))
    rows = np.zeros(len(graph.stages), tables.STAGE)
    for number, (row, stage) in enumerate(zip(rows, graph.stages)):
        own = np.flatnonzero(graph.sources == number)
        row["strength"] = stage.infectiousness * highest * early_load(disease)
        row["first_exit"], row["exits"], row["depth"] = own[0], len(own), depths[number]
        row["longest"] = longest[own].max() if stage.infectiousness else 0
        row["pool"], row["intensive"] = (
            pools.get(stage.bed or "", tables.NO_POOL),
            stage.bed == "icu",
        )
        row["sign"] = (
            tables.IN_HOSPITAL if stage.bed
            else tables.SYMPTOMATIC if stage.shows_symptoms
            else tables.SILENT if stage.infectiousness
            else tables.UNDETECTABLE
        )  # fmt: skip
    return rows


def _exits(graph: Graph) -> Array:
    rows = np.zeros(len(graph.arrows), tables.EXIT)
    rows["target"], rows["size"] = graph.targets, longest_stays(graph) + 1
    rows["start"] = np.cumsum(rows["size"]) - rows["size"]
    rows["by_age"] = tables.NO_ROW
    rows["by_age"][graph.admissions] = ADMITTED_BY_AGE
    rows["by_age"][graph.targets == graph.places.index("dead")] = DEAD_BY_AGE
    return rows
