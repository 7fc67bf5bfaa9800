"""The setting of a study that simulates a country's regions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing, split_warnings
from covidray.city.load import check_memory
from covidray.city.network import Districts
from covidray.city.shapes import read_shapes
from covidray.config.schema import OnNetwork
from covidray.config.unknowns import at_best_guess
from covidray.epidemic.cautions import FEW_BEDS, notes_on, warnings_of
from covidray.epidemic.measuring.extinction import susceptible_people
from covidray.epidemic.measuring.lineage import AGE_BANDS, age_bands
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.unknowns.distribution import Distribution, distribution_of
from covidray.epidemic.unknowns.parameters import check_unknowns
from covidray.numerics.arrays import Array
from covidray.regions.load import Geography, build_regional_model, load_geography
from covidray.regions.model import RegionalModel
from covidray.regions.settings import DecidedBy, LinkedRegions
from covidray.runtime.context import Context
from covidray.studies.shared.setting import Setting

WHOLE_REGION = 1.001  # people for each simulated one: everyone is simulated, but for rounding


@dataclass(frozen=True)
class RegionalSetting(Setting):
    model: RegionalModel
    geography: Geography = field(kw_only=True)
    outlines: pd.DataFrame | None = field(kw_only=True)  # of the regions; `shapes` are districts'

    @property
    def rules(self) -> Rules:
        return self.model.pooled

    @property
    def districts(self) -> Districts | None:
        return None if self.model.is_linked else self.network.districts

    @property
    def people_by_age(self) -> Array:
        bands = [age_bands(region.network.contacts.age) for region in self.model.regions]
        people = [np.bincount(own, minlength=len(AGE_BANDS)) for own in bands]
        return self.model.weights(self.rules) @ people if self.model.is_linked else people[0]

    @property
    def susceptible_people(self) -> float:
        return sum(map(susceptible_people, self.model.regions))

    @property
    def traced_replicates(self) -> int:
        return self.model.traced_replicates

    @property
    def first_seeded(self) -> Model:
        regions = self.model.regions
        return max(regions, key=lambda own: (own.rules.seeds > 0, own.rules.people_for_each))

    @property
    def sources(self) -> list[str]:
        return [*super().sources, *["other_regions"] * self.model.is_linked]

    @property
    def about(self) -> dict[str, Any]:
        city = self.rules.settings.city
        whole = {"population": city.population, "beds": city.beds, "icu_beds": city.icu_beds}
        facts = {"regions": len(self.model.regions), "decided_by": self.model.decided_by}
        return super().about | facts | {"country": whole}


def load_regional_setting(
    config: OnNetwork, regions: LinkedRegions, decided_by: DecidedBy = "region"
) -> RegionalSetting:
    geography = load_geography(regions, config.population, config.model_settings)
    return setting_in(geography, config, regions, decided_by)


def setting_in(
    geography: Geography,
    config: OnNetwork,
    regions: LinkedRegions,
    decided_by: DecidedBy = "region",
    infected_ratios: Mapping[int, float] = {},
) -> RegionalSetting:
    settings = at_best_guess(config).model_settings
    model = build_regional_model(geography, settings, infected_ratios)
    model = replace(model, decided_by=decided_by)
    check_memory(model.pooled.size, sum(own.rules.room.bytes_written for own in model.regions))
    files = list(geography.files)
    if config.uncertain.is_given:
        distribution = distribution_of(config.uncertain)
        check_regional_unknowns(model, distribution, "uncertain")
        model = model.with_unknowns(distribution, config.uncertain.planner == "learns")
        files += [Path(path).expanduser() for path in [config.uncertain.path] if path]
    largest = geography.cities[int(model.people.argmax())]
    notes, warnings = split_warnings(geography.notes)
    notes += [*_of_samples(geography, model), *_of_census(largest.notes, model), *notes_on(model)]
    warnings += [*largest.warnings, *_warnings(geography, model)]
    shapes = None
    if regions.shapes:
        members = geography.members
        aliases = {member.name: member.code for member in members.each}
        aliases |= {code.lstrip("0"): code for code in members.codes if code.isdigit()}
        shapes, more = read_shapes(regions.shapes, members.codes, "regions.shapes", aliases)
        notes += more
        files.append(Path(regions.shapes).expanduser())
    return RegionalSetting(
        model, None, notes, warnings, files, geography=geography, outlines=shapes
    )


def check_regional_unknowns(model: RegionalModel, distribution: Distribution, block: str) -> None:
    for key in distribution.keys:
        if key.startswith("city.") or key.endswith(".per_day"):
            raise UserError(f"{block}: each region has its own {key}, so it cannot be unknown.")
    check_unknowns(model, distribution, block)


def _of_samples(geography: Geography, model: RegionalModel) -> Iterator[str]:
    if not model.is_linked:
        return
    each = model.people_for_each
    yield (
        f"{model.pooled.size:,} people are simulated in {len(each)} regions. Each stands for "
        f"{each.min():,.3g} to {each.max():,.3g}, by region."
    )
    if len(geography.seeded) < len(each):
        names = listing(geography.members.each[n].name for n in sorted(geography.seeded))
        yield (
            f"First cases, variants and infections from abroad come only to {names or 'no region'}"
            ". The others are reached by travel."
        )


def _of_census(notes: tuple[str, ...], model: RegionalModel) -> list[str]:
    """Return the largest region's notes on its census, as the others' are much the same."""
    name = model.codes[int(model.people.argmax())]
    return [f"For {name}: {note}" for note in notes if "city.population" not in note]


def _warnings(geography: Geography, model: RegionalModel) -> Iterator[str]:
    if not model.is_linked:
        yield from warnings_of(model)
        return
    yield from (text for text in warnings_of(model) if "among the simulated" not in text)
    sampled = [own.rules for own in model.regions if own.rules.people_for_each > WHOLE_REGION]
    hospitals = [rules.hospital for rules in sampled]
    beds = [int(min(own.beds[list(own.pools.values())])) for own in hospitals if own.pools]
    if few := [count for count in beds if 0 < count < FEW_BEDS]:
        span = f"{min(few)} to {max(few)}" if min(few) < max(few) else min(few)
        yield (
            f"In {len(few)} of the regions the scarcer kind of bed comes to only {span} among the "
            "simulated people. So few fill by chance more often than the real ones would. Raise "
            "population.size before you rely on the chance of overflow."
        )
    if geography.members.each[0].beds is None and geography.members.each[0].icu_beds is None:
        yield f"{geography.members.source.file} has no beds, so each region's never run out."


def describe_regions(setting: RegionalSetting) -> pd.DataFrame:
    """Return the first columns of regions.csv."""
    members = setting.geography.members
    table = pd.DataFrame(
        {
            "region": members.codes,
            "name": [member.name for member in members.each],
            "population": members.people,
            "beds": [member.beds for member in members.each],
            "icu_beds": [member.icu_beds for member in members.each],
            "simulated": [region.rules.size for region in setting.model.regions],
            "contacts_elsewhere": 1 - setting.model.mixing.diagonal(),
        }
    )
    if members.coordinates is not None:
        table[["lat", "lon"]] = members.coordinates
    return table


def save_outlines(context: Context, setting: RegionalSetting) -> None:
    if setting.outlines is not None:
        context.save("regions_shapes", setting.outlines.rename(columns={"district": "region"}))
