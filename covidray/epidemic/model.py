"""A model, and how it is built from a contact network and settings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidray.base.ages import UNKNOWN_AGE
from covidray.city.network import Network, find_districts
from covidray.city.synthetic import synthetic_city
from covidray.disease.graph import build_graph
from covidray.epidemic.money.harm import build_harms
from covidray.epidemic.money.settings import Money
from covidray.epidemic.rules import course_tables
from covidray.epidemic.rules.buffer_sizes import days_written_ahead, initial_buffer_sizes
from covidray.epidemic.rules.capacity import build_capacity
from covidray.epidemic.rules.chances import daily_chances, rate_of
from covidray.epidemic.rules.coverage import build_cover
from covidray.epidemic.rules.feature_tables import build_features
from covidray.epidemic.rules.ladder import build_ladder
from covidray.epidemic.rules.locality import Locality, divide_contacts, openness
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.rules.next_generation import NextGeneration
from covidray.epidemic.rules.offspring import Offspring
from covidray.epidemic.rules.readings import Readings
from covidray.epidemic.settings import ModelSettings
from covidray.numerics.arrays import Array, generator, read_only

A_CITY = Locality()
STAND_IN_CITY = 20_000  # people, whose ages are given to those who have none


@dataclass(frozen=True, eq=False)
class Model:
    """A contact network, with a disease, actions and costs on it."""

    network: Network
    rules: Rules

    @cached_property
    def seed_pools(self) -> list[Array | int]:
        """For each seeded district its residents, or else the number of people to draw from."""
        districts = self.network.districts
        if districts is None or not self.rules.seed_districts:
            return [self.network.size]
        return [np.flatnonzero(districts.of_person == d) for d in self.rules.seed_districts]

    @property
    def ages(self) -> Array:
        """Each person's age, with stand-ins for the unknown if the model needs them."""
        stand_ins = self.rules.course.ages
        return stand_ins if len(stand_ins) else self.network.contacts.age

    def offspring(self) -> float:
        """Return how many a random person would infect, with `disease.scale` and nothing done."""
        rules = self.rules
        given = self.network, self.ages, rules.settings.disease, rules.graph
        return Offspring(*given, rate_of(rules.chances)).mean()

    def r0(self) -> float:
        """Return R0 of a typical case, by the next-generation operator. Above 1, outbreaks can
        grow.
        """
        rules = self.rules
        given = self.network, self.ages, rules.settings.disease, rules.graph
        return NextGeneration(*given, rate_of(rules.chances)).r0()


def build_model(
    network: Network,
    settings: ModelSettings,
    ceiling: Array | None = None,
    locality: Locality = A_CITY,
) -> Model:
    """Return the model. `ceiling` makes room for daily multipliers above 1, as mobility needs."""
    disease = settings.disease
    graph = build_graph(settings.disease)
    stand_ins = _stand_in_ages(network, settings)
    ages = stand_ins if len(stand_ins) else network.contacts.age
    hospital = build_capacity(settings, graph, ages)
    harms = None
    course = course_tables.build_course(graph, settings, hospital.pools, stand_ins)
    if isinstance(settings.costs, Money):
        exits = course_tables.chances_by_profile(graph, disease, bool(hospital.pools))
        harms = build_harms(settings, settings.costs, graph, exits, network.contacts.age, ages)
        course = course._replace(harms=read_only(harms.for_kernel, np.int32))
    chances, r0_instead = daily_chances(network, ages, disease, graph)
    ladder = build_ladder(network, settings)
    open_to_travel, export_yield = np.empty(0), 0.0
    if locality.is_linked:
        given = network, ages, disease, graph
        chances, export_yield = divide_contacts(*given, chances, locality.local_share)
        open_to_travel = openness(network, chances, ladder.multipliers, ladder.travel)
    cover = build_cover(network, ages, disease)
    features = build_features(network, settings, graph, ages, hospital, cover)
    ceiling = np.ones(len(chances)) if ceiling is None else np.maximum(ceiling, 1)
    shortest = graph.shortest(np.array([np.flatnonzero(a.days)[0] for a in graph.arrows]))
    to_bed = min((days for days, bed in zip(shortest, graph.beds) if bed), default=0)
    districts = disease.seeds.districts
    rules = Rules(
        settings=settings,
        size=network.size,
        readings=Readings(graph),
        course=course,
        features=features,
        calendar_days=course_tables.calendar_days(graph),
        reach=days_written_ahead(graph, features),
        soonest_bed=max(int(to_bed) + course.lag - course.shift, 0),
        room=initial_buffer_sizes(network, graph, course, rate_of(chances * ceiling)),
        chances=chances,
        r0_instead=r0_instead,
        ceiling=ceiling,
        actions=ladder.names,
        multipliers=ladder.multipliers,
        action_costs=ladder.costs,
        action_losses=ladder.losses,
        switches=ladder.switches,
        seed_districts=find_districts(network, districts, "disease.seeds.districts"),
        cover=cover,
        hospital=hospital,
        harms=harms,
        locality=locality,
        openness=open_to_travel,
        export_yield=export_yield,
    )
    return Model(network, rules)


def _stand_in_ages(network: Network, settings: ModelSettings) -> Array:
    """Return ages with the unknown imputed at random: risks rise too fast for one middling age."""
    needed = settings.disease.needs_ages or settings.interventions_in_use.needs_ages
    unknown = network.contacts.age == UNKNOWN_AGE
    if not needed or not unknown.any():
        return np.empty(0, np.uint8)
    ages = network.contacts.age.copy()
    usual = network.contacts.age[~unknown]
    if len(usual) < network.size / 2:
        usual = synthetic_city(STAND_IN_CITY).contacts.age
    ages[unknown] = generator("stand-in ages").choice(usual, np.count_nonzero(unknown))
    return ages
