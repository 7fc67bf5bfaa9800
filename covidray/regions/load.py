"""From the `regions` block and a city's settings to the model of a country."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from covidray.base.errors import UserError, WarningNote, listing
from covidray.city.load import LoadedCity
from covidray.city.settings import AnyPopulation, with_absolute_paths
from covidray.disease.graph import build_graph
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.rules.locality import Locality
from covidray.epidemic.settings import ModelSettings
from covidray.numerics.arrays import Array
from covidray.regions import mixing, own_settings
from covidray.regions.model import RegionalModel
from covidray.regions.networks import load_networks, population_of
from covidray.regions.sampling import sample_sizes
from covidray.regions.settings import LinkedRegions, as_table
from covidray.tables.linked.by_region import split_by_region
from covidray.tables.linked.commuters import read_commuters
from covidray.tables.linked.members import Members, read_members
from covidray.tables.settings import CensusTable


@dataclass(eq=False)
class Geography:
    """All of a country that does not depend on how its epidemic is modelled."""

    members: Members
    free_share: float
    mixing: Array = field(init=False)
    seeded: set[int] = field(init=False)
    cities: list[LoadedCity] = field(init=False)
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


def load_geography(
    regions: LinkedRegions, population: AnyPopulation, settings: ModelSettings
) -> Geography:
    members = read_members(regions)
    found = Geography(members, regions.free_share, notes=[*members.source.notes])
    found.files.append(members.source.table.path)
    found.seeded = _seeded_regions(regions, members)
    commuters = _commuters(regions, found)
    travellers = mixing.long_trips(members.people, members.coordinates, regions.share_on_long_trips)
    found.mixing = mixing.mixing_matrix(members.people, commuters, travellers)
    if len(members.each) > 1 and travellers.any():
        found.notes.append(
            f"On any day, {regions.share_on_long_trips:.2%} of the people are taken to be on a "
            "long trip to another region (regions.long_trips)."
        )
    populations = _populations(regions, population, settings, members)
    for each in populations:
        with_absolute_paths(each.model_dump(exclude={"shapes"}), found.files)
    found.files = list(dict.fromkeys(found.files))
    stamp = str([(file, file.stat().st_mtime_ns) for file in found.files if file.is_file()])
    found.cities = load_networks(populations, stamp)
    return found


def build_regional_model(
    geography: Geography, settings: ModelSettings, infected_ratios: Mapping[int, float] = {}
) -> RegionalModel:
    """Return the country's model. `infected_ratios` are as in `Locality`, by region."""
    members, is_linked = geography.members, len(geography.cities) > 1
    country = own_settings.whole_country(settings, members.each)
    models = []
    for number, (member, city) in enumerate(zip(members.each, geography.cities)):
        locality = Locality(
            is_linked,
            float(geography.mixing[number, number]),
            number in geography.seeded,
            infected_ratios.get(number, 1.0),
            geography.free_share,
        )
        own = own_settings.of_region(country, member, city.network, locality.is_seeded)
        models.append(build_model(city.network, locality.regional_settings(own), locality=locality))
    _check_alike(members, models)
    stand_in = models[int(members.people.argmax())]
    if is_linked:
        seeded_share = members.people[list(geography.seeded)].sum() / members.people.sum()
        own = own_settings.of_stand_in(country, stand_in.network, seeded_share)
        locality = Locality(free_share=geography.free_share)
        stand_in = build_model(stand_in.network, own, locality=locality)
    parts = tuple(models), tuple(members.codes), geography.mixing
    return RegionalModel(stand_in.network, stand_in.rules, *parts)


def _seeded_regions(regions: LinkedRegions, members: Members) -> set[int]:
    named = (regions.seeded,) if isinstance(regions.seeded, str) else regions.seeded
    if named:
        return members.require_numbers(named, "regions.seeded")
    if any("seeds" in member.own for member in members.each):
        return {number for number, member in enumerate(members.each) if member.own.get("seeds")}
    return set(range(len(members.each)))


def _commuters(regions: LinkedRegions, found: Geography) -> Array:
    members = found.members
    if regions.travel and not regions.has_no_commuters:
        source = as_table(regions.travel)
        flows, notes = read_commuters(source, members, regions.travel_from)
        found.notes += notes
        found.files.append(Path(source.path).expanduser())
        return flows
    flows = np.zeros((len(members.each),) * 2)
    if regions.has_no_commuters or len(flows) == 1:
        return flows
    if members.coordinates is None:
        mend = "Give regions.travel, or columns `lat` and `lon`."
        found.notes.append(WarningNote(f"Nobody commutes, and neighbours are no nearer. {mend}"))
        return flows
    flows = mixing.gravity_commuters(members.people, members.coordinates)
    found.notes.append(
        f"With no regions.travel, a gravity model has {flows.sum() / members.people.sum():.1%} of "
        "the people commute to another region."
    )
    return flows


def _populations(
    regions: LinkedRegions, usual: AnyPopulation, settings: ModelSettings, members: Members
) -> list[AnyPopulation]:
    count = len(members.each)
    ages: Sequence[CensusTable | None] = [None] * count
    if regions.ages:
        ages = split_by_region(as_table(regions.ages), members, "regions.ages")
    sizes = [None] * count
    if wanted := getattr(usual, "size", None):
        beds = _scarce_beds(settings, members)
        sizes = sample_sizes(members.people, beds, wanted, regions.smallest_sample).tolist()
    return [
        population_of(member, usual, size, own, is_alone=count == 1)
        for member, size, own in zip(members.each, sizes, ages)
    ]


def _scarce_beds(settings: ModelSettings, members: Members) -> Array | None:
    has_icu = "icu" in build_graph(settings.disease).beds and members.each[0].icu_beds is not None
    beds = [member.icu_beds if has_icu else member.beds for member in members.each]
    return None if None in beds else np.array(beds)


def _check_alike(members: Members, models: list[Model]) -> None:
    for member, model in zip(members.each, models):
        if model.rules.actions != models[0].rules.actions:
            raise UserError(
                f"The actions have another order of cost in {member.code!r} than in "
                f"{members.codes[0]!r}: {listing(model.rules.actions)}. Set their output_lost and "
                "school_lost so that each costs more than the last everywhere."
            )
        if model.network.layers != models[0].network.layers:
            raise UserError(f"Region {member.code!r} has other layers than {members.codes[0]!r}.")
