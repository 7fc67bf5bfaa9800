"""What the studies on the contact network share: loading the city, and where infections fell."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from covidray.base.ages import UNKNOWN_AGE
from covidray.city import downloads
from covidray.city.census.inputs import Inputs
from covidray.city.load import LoadedCity, check_memory, load_city
from covidray.city.network import Districts, Network
from covidray.city.settings import DEFAULT_LAYERS
from covidray.city.shapes import read_shapes
from covidray.config.schema import OnNetwork
from covidray.config.unknowns import model_for
from covidray.disease.description import describe
from covidray.epidemic.cautions import notes_on, warnings_of
from covidray.epidemic.measuring.extinction import susceptible_people
from covidray.epidemic.measuring.lineage import AGE_BANDS, TRACED_REPLICATES, age_bands
from covidray.epidemic.measuring.outcomes import BY_AGE
from covidray.epidemic.model import Model
from covidray.epidemic.rules.coverage import Kind
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array
from covidray.runtime.context import Context
from covidray.studies.shared.base import with_dates

# A batch takes a fraction of a second, and a small run still has one for each of a laptop's cores.
MAX_BATCH, PEOPLE_A_BATCH, MIN_BATCHES = 50, 3_000_000, 8


@dataclass(frozen=True)
class Setting:
    model: Model
    shapes: pd.DataFrame | None
    notes: list[str]
    warnings: list[str]
    files: list[Path]
    census: Inputs | None = None

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def rules(self) -> Rules:
        """The rules among whose people the results are counted."""
        return self.model.rules

    @property
    def districts(self) -> Districts | None:
        return self.network.districts

    @property
    def people_by_age(self) -> Array:
        return np.bincount(age_bands(self.network.contacts.age), minlength=len(AGE_BANDS))

    @property
    def susceptible_people(self) -> float:
        return susceptible_people(self.model)

    @property
    def traced_replicates(self) -> int:
        return TRACED_REPLICATES

    @property
    def first_seeded(self) -> Model:
        return self.model

    @property
    def sources(self) -> list[str]:
        """The sources of infections, as in `lineage.breakdown`."""
        return ["outside", *self.network.layers]

    @property
    def about(self) -> dict[str, Any]:
        """What a report needs to draw the disease, and to speak in real units."""
        rules = self.rules
        facts = {"people_for_each": rules.people_for_each, "capacity": rules.capacity}
        unit = {"unit": rules.money.unit, "cost_unit": rules.cost_unit} if rules.money else {}
        start = {"start": str(self.start)} if self.start else {}
        return facts | unit | start | describe(rules.graph, self.model.ages) | self._in_use

    @property
    def _in_use(self) -> dict[str, Any]:
        """What tells whether a key can have any effect."""
        network, rules = self.network, self.rules
        start, kinds = rules.settings.disease.start, get_args(Kind)
        return {
            "layers": list(network.layers),
            "absent_layers": [name for name in DEFAULT_LAYERS if not network.layers_of(name)],
            "all_have_ages": bool((network.contacts.age != UNKNOWN_AGE).all()),
            "is_sample": rules.people_for_each != 1,
            "covers": [kind for kind in kinds if rules.cover.has(kind, start)],
            "given_for_all": [k for k, own in network.cover.items() if np.isfinite(own).all()],
            "unknowns": list(rules.unknowns.keys) if rules.unknowns else [],
        }

    @property
    def start(self) -> date | None:
        return self.model.rules.settings.city.start

    def in_city(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """Return the table with each of these columns scaled to the city too, if it has a size."""
        rules = self.rules
        wanted = columns if rules.settings.city.population else ()
        return table.assign(**{f"city_{n}": table[n] * rules.people_for_each for n in wanted})


def load_setting(
    config: OnNetwork, sampled_beds: bool = True, city: LoadedCity | None = None
) -> Setting:
    """Return the model and its notes. Without `sampled_beds`, beds are the real city's."""
    city = city or load_city(config.population)
    model = model_for(config, city.network)
    # The least: one episode at a time. A worker that runs out of memory says so itself.
    check_memory(city.network.size, model.rules.room.bytes_written)
    notes = [*city.notes, *notes_on(model)]
    files = list(city.files)
    if config.uncertain.path:
        files.append(Path(config.uncertain.path).expanduser())
    warnings = [*city.warnings, *warnings_of(model, sampled_beds)]
    if config.uncertain.is_given and config.study in ("advise", "network"):
        warnings.append(
            f"study={config.study} takes each uncertain key at its median, and does not draw it."
        )
    shapes = None
    path = config.population.shapes
    if path is None and config.population.kind in ("synthetic", "survey"):
        path = downloads.verified_path(downloads.SHAPES)  # type: ignore[assignment]
    elif path:
        files.append(Path(path).expanduser())
    if path:
        districts = city.network.districts
        shapes, more = read_shapes(path, districts.names if districts else ())
        notes += more
    return Setting(model, shapes, notes, warnings, files, city.census)


def batches(replicates: int, size: int, slow: bool = False) -> list[range]:
    """Return each task's replicates. The workers play no part, so a run resumes on any engine."""
    length = (
        1 if slow else max(1, min(MAX_BATCH, PEOPLE_A_BATCH // size, replicates // MIN_BATCHES))
    )
    return [range(first, min(first + length, replicates)) for first in range(0, replicates, length)]


def save_districts(context: Context, setting: Setting) -> None:
    districts = setting.districts
    if districts is None:
        return
    table = pd.DataFrame({"district": districts.names, "residents": districts.count()})
    if districts.centres is not None:
        table[["x", "y"]] = districts.centres
    context.save("districts", setting.in_city(table, "residents"))
    if setting.shapes is not None:
        context.save("shapes", setting.shapes)


def save_breakdown(
    context: Context, setting: Setting, totals: Mapping[str, Array], replicates: int
) -> dict[str, float]:
    """Save infections by age, layer and district, and return each layer's share.

    `totals` are sums of `lineage.breakdown` over the first replicates, and of harms over all.
    """
    traced = min(replicates, setting.traced_replicates)
    people = setting.people_by_age
    ages = pd.DataFrame(
        {"age": AGE_BANDS, "people": people, "infections": totals["by_age"] / traced}
    )
    ages["attack_rate"] = ages.infections / ages.people
    for name in BY_AGE:
        ages[name] = totals[f"{name}_by_age"] / replicates
    ages = ages[ages.people > 0]
    context.save("by_age", setting.in_city(ages, "people", "infections", *BY_AGE))
    layers = pd.DataFrame({"layer": setting.sources})
    layers["infections"] = totals["by_layer"] / traced
    layers["share"] = totals["by_layer"] / max(totals["by_layer"].sum(), 1)
    context.save("by_layer", setting.in_city(layers, "infections"))
    if setting.districts:
        weekly = totals["by_district"] / traced
        index = pd.MultiIndex.from_product(
            [range(len(weekly)), setting.districts.names], names=["week", "district"]
        )
        table = pd.DataFrame({"infections": weekly.ravel()}, index).reset_index()
        context.save("by_district", with_dates(setting.in_city(table, "infections"), setting.start))
    save_districts(context, setting)
    return {f"infection_share_{name}": share for name, share in zip(layers.layer, layers.share)}
