"""All that a model has beyond the thesis's, as the tables that the kernel reads."""

import functools
import math
from collections.abc import Mapping

import numpy as np
from scipy.special import gammainc, gammaincinv

from covidray.city.network import Network, find_districts
from covidray.disease.graph import Graph, by_age_byte
from covidray.disease.settings import LONGEST_EPISODE, YEAR, Disease, Immunity, Season
from covidray.epidemic.interventions import Campaign, Group, Interventions, Testing, Tracing
from covidray.epidemic.kernel import buffers, tables
from covidray.epidemic.rules.capacity import Capacity
from covidray.epidemic.rules.course_tables import can_be_drawn_at_once, returns_to_susceptible
from covidray.epidemic.rules.coverage import Cover
from covidray.epidemic.rules.seeding import simulated_cases
from covidray.epidemic.settings import ModelSettings
from covidray.numerics.arrays import Array, derive_key, generator, read_only

INDIVIDUAL_FACTORS = 1024
NO_VACCINES = tables.Vaccines(
    False, read_only([], np.int32), 0.0, 0.0, 0, False, 0.0, buffers.VACCINE, 0.0, 0.0, 0.0
)


def build_features(
    network: Network,
    settings: ModelSettings,
    graph: Graph,
    ages: Array,
    hospital: Capacity,
    cover: Cover,
) -> tables.Features | None:
    """Return the tables, or None for a model like the thesis's. `ages` has no unknown."""
    disease, measures = settings.disease, settings.interventions_in_use
    pools = hospital.pools
    same_biology = (
        (disease.susceptibility, disease.infectiousness) == (1, 1)
        and (disease.season, disease.immunity) == (Season(), Immunity())
        and not (disease.dispersion or disease.early_load or disease.variants or disease.vaccine)
    )
    if same_biology and measures == Interventions() and not pools and can_be_drawn_at_once(graph):
        return None
    people_for_each = settings.city.people_for_each(network.size)
    biology = _biology(disease, graph)
    tests = _tests(network, measures, people_for_each)
    vaccines = _vaccines(network, settings, ages, cover)
    windows = [
        (timed.start, timed.end or LONGEST_EPISODE + 1)
        if timed and timed.start is not None
        else (0, 0)
        for timed in measures.by_name.values()
    ]
    return tables.Features(
        biology,
        _variants(settings, network.size),
        tables.Beds(
            read_only(hospital.beds if pools else [], np.int64), disease.bed_holders == "all"
        ),
        tests,
        _tracers(network, measures.tracing or Tracing()),
        vaccines,
        _restrictions(network, measures, ages),
        read_only(windows, np.int64),
        follows_ends=biology.reinfects or tests.used or vaccines.used,
    )


@functools.lru_cache(64)
def individual_factors(dispersion: float | None) -> Array:
    """Return individual infectiousness: the means of equally likely slices of a gamma."""
    if dispersion is None:
        return read_only([1], np.float64)
    cuts = gammaincinv(dispersion, np.linspace(0, 1, INDIVIDUAL_FACTORS + 1))
    return read_only(np.diff(gammainc(dispersion + 1, cuts)) * INDIVIDUAL_FACTORS, np.float64)


def members(network: Network, ages: Array, group: Group, key: str) -> Array:
    """Return whether each person belongs to the group."""
    inside = np.ones(network.size, bool)
    if group.from_age is not None:
        inside &= ages >= group.from_age
    if group.to_age is not None:
        inside &= ages <= group.to_age
    if chosen := find_districts(network, group.districts, f"{key}.districts"):
        assert network.districts
        inside &= np.isin(network.districts.of_person, chosen)
    return inside


def _rate(half_life: float | None) -> float:
    return math.log(2) / half_life if half_life else 0.0


def _by_layer(network: Network, key: str, named: Mapping[str, float], other: float) -> Array:
    return read_only(network.by_layer(f"interventions.{key}", named, other), np.float64)


def _biology(disease: Disease, graph: Graph) -> tables.Biology:
    susceptibility = by_age_byte(disease.susceptibility)
    wave = disease.season.forcing(np.arange(YEAR))
    load = disease.early_load
    escapes = any(variant.escape for variant in disease.variants.values())
    return tables.Biology(
        susceptibility=read_only(susceptibility / (susceptibility.max() or 1), np.float64),
        infectiousness=read_only(by_age_byte(disease.infectiousness), np.float64),
        individual_factors=read_only(individual_factors(disease.dispersion), np.float64),
        season=read_only(wave / (1 + disease.season.amplitude), np.float64),
        late_load=1 / load.ratio if load else 1.0,
        early_share=load.share if load else 0.0,
        early_days=load.days if load else 0.0,
        waning_rate=_rate(disease.immunity.half_life),
        reinfects=bool(disease.immunity.half_life) or escapes or returns_to_susceptible(graph),
    )


def _variants(settings: ModelSettings, size: int) -> tables.Variants:
    later = settings.disease.arrivals.values()
    people = [simulated_cases(settings, size, variant.people) for variant in later]
    return tables.Variants(
        day=read_only([0, *(variant.day for variant in later)], np.int64),
        people=read_only([0, *people], np.int64),
        transmission=read_only([1, *(variant.transmission for variant in later)], np.float64),
        escape=read_only([0, *(variant.escape for variant in later)], np.float64),
    )


def _tests(network: Network, measures: Interventions, people_for_each: float) -> tables.Tests:
    testing = measures.testing or Testing()
    isolation = measures.isolation
    chances = testing.without_symptoms, testing.with_symptoms, testing.in_hospital
    supply = testing.per_day / people_for_each if testing.per_day else math.inf
    return tables.Tests(
        used=measures.testing is not None,
        chances=read_only(chances, np.float64),
        per_day=min(supply, 2.0 * network.size),
        sensitivity=testing.sensitivity,
        delay=testing.delay,
        compliance=isolation.compliance,
        isolation_days=isolation.days if isinstance(isolation.days, int) else 0,
        isolated=_by_layer(
            network, "isolation.contacts", isolation.contacts, isolation.other_contacts
        ),
    )


def _tracers(network: Network, tracing: Tracing) -> tables.Tracers:
    quarantine = tracing.quarantine
    delays = _by_layer(network, "tracing.delays", tracing.delays, tracing.other_delay)
    return tables.Tracers(
        chances=_by_layer(network, "tracing.chances", tracing.chances, tracing.other_chance),
        delays=read_only(delays, np.int64),
        quarantined=_by_layer(
            network, "tracing.quarantine.contacts", quarantine.contacts, quarantine.other_contacts
        ),
        days=quarantine.days,
        compliance=quarantine.compliance,
        from_result=quarantine.counted_from == "result",
        at_both_ends=quarantine.at_both_ends,
        spares_recovered=quarantine.spares_recovered,
        one_try_a_day=tracing.one_try_a_day,
        reaches_closed_layers=tracing.reaches_closed_layers,
        spares_vaccinated=quarantine.spares_vaccinated,
        vaccine_uptake=tracing.vaccinate,
    )


def _vaccines(
    network: Network, settings: ModelSettings, ages: Array, cover: Cover
) -> tables.Vaccines:
    vaccine, measures = settings.disease.vaccine, settings.interventions_in_use
    campaign = measures.vaccination
    at_start = cover.has("vaccinated", settings.disease.start)
    in_rings = measures.tracing and measures.tracing.vaccinate
    if vaccine is None or not (campaign or at_start or in_rings):
        return NO_VACCINES
    supply = math.inf
    if campaign and campaign.per_day != "all":
        supply = campaign.per_day / settings.city.people_for_each(network.size)
    rate, is_leaky = _rate(vaccine.half_life), vaccine.acts == "leaky"
    boosters = campaign and (rate > 0 if campaign.boosters is None else campaign.boosters)
    return tables.Vaccines(
        used=True,
        queue=read_only(_queue(network, campaign, ages) if campaign else [], np.int32),
        per_day=min(supply, float(network.size)),
        uptake=campaign.uptake if campaign else 0.0,
        delay=vaccine.delay,
        boosters=bool(boosters and at_start),
        efficacy=vaccine.infection if is_leaky else 1.0,
        plane=buffers.VACCINE if is_leaky else buffers.TAKEN,
        taking=1.0 if is_leaky else vaccine.infection,
        waning_rate=rate,
        severe_share=_rate(vaccine.severe_half_life) / rate if vaccine.severe_half_life else 1.0,
    )


def _queue(network: Network, campaign: Campaign, ages: Array) -> Array:
    """Return the people in the order of their offer, at random among equals.

    With a list of groups, whoever is in none is not offered it.
    """
    people = generator("vaccination queue").permutation(np.arange(network.size, dtype=np.int32))
    if campaign.order == "random":
        return people
    if isinstance(campaign.order, str):
        rank = ~ages if campaign.order == "oldest" else ages
        return people[np.argsort(rank[people], kind="stable")]
    rank = np.full(network.size, len(campaign.order), np.int16)
    for number, group in reversed(list(enumerate(campaign.order))):
        rank[members(network, ages, group, f"interventions.vaccination.order.{number}")] = number
    people = people[rank[people] < len(campaign.order)]
    return people[np.argsort(rank[people], kind="stable")]


def _restrictions(network: Network, measures: Interventions, ages: Array) -> tables.Restrictions:
    named = measures.restrictions
    bits = np.zeros(network.size if named else 0, np.uint16)
    factors = np.empty((len(named), len(network.layers)))
    for number, (name, each) in enumerate(named.items()):
        key = f"restrictions.{name}"
        bits[members(network, ages, each, f"interventions.{key}")] |= 1 << number
        factors[number] = _by_layer(network, f"{key}.contacts", each.contacts, each.other_contacts)
    salts = [derive_key("restriction", name) for name in named]
    return tables.Restrictions(
        read_only(bits, np.uint16), read_only(factors, np.float64), read_only(salts, np.int64)
    )
