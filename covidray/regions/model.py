"""The model of a country: one for each region, and what they send each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covidray.epidemic.measuring.lineage import TRACED_REPLICATES
from covidray.epidemic.model import Model
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.unknowns.distribution import Distribution
from covidray.epidemic.unknowns.parameters import model_at, with_unknowns
from covidray.numerics.arrays import Array, derive_key
from covidray.regions.settings import DecidedBy

TRACED_PEOPLE = 2_000_000


@dataclass(frozen=True, eq=False)
class RegionalModel(Model):
    """A metapopulation model: a city's model for each region, coupled by travel.

    As a `Model`, it is a stand-in city with the country's people and beds, on the network of the
    largest region. A policy is checked against that, and one for the whole country decides for it.
    """

    regions: tuple[Model, ...]
    codes: tuple[str, ...]
    mixing: Array  # as from `mixing_matrix`
    decided_by: DecidedBy = "region"

    @property
    def is_linked(self) -> bool:
        return len(self.regions) > 1

    @property
    def task_bytes(self) -> int:
        return sum(region.rules.task_bytes for region in self.regions)

    @cached_property
    def people_for_each(self) -> Array:
        return np.array([region.rules.people_for_each for region in self.regions])

    @cached_property
    def people(self) -> Array:
        return self.people_for_each * [region.rules.size for region in self.regions]

    @cached_property
    def sent(self) -> Array:
        """(from, to): simulated contacts in the second, for each that the first's cases make."""
        between = self.mixing * (1 - np.eye(len(self.regions)))
        return between * self.people_for_each[:, None] / self.people_for_each

    @cached_property
    def pooled(self) -> Rules:
        """Rules for results alone: as if the simulated people were one sample of the country."""
        return replace(self.rules, size=sum(region.rules.size for region in self.regions))

    @property
    def traced_replicates(self) -> int:
        """How many replicates record who infects whom. Among many people, few are enough."""
        enough = -(-TRACED_PEOPLE // self.pooled.size) if self.is_linked else TRACED_REPLICATES
        return min(enough, TRACED_REPLICATES)

    def weights(self, rules: Rules) -> Array:
        """Return what each region's simulated person counts for among those of `rules`."""
        return self.people_for_each / rules.people_for_each

    def seeds(self, seed: int) -> list[int]:
        """Return each region's seed. A lone region has a city's, and none depends on the order."""
        return [derive_key(seed, "region", c) for c in self.codes] if self.is_linked else [seed]

    def with_regions(self, stand_in: Model, regions: Sequence[Model]) -> "RegionalModel":
        return replace(self, rules=stand_in.rules, regions=tuple(regions))

    def at(self, values: Mapping[str, float]) -> "RegionalModel":
        """Return the model with these values of some keys."""
        regions = [model_at(region, values) for region in self.regions]
        return self.with_regions(model_at(self, values), regions)

    def with_unknowns(self, unknowns: Distribution | None, learns: bool = True) -> "RegionalModel":
        regions = [with_unknowns(region, unknowns, learns) for region in self.regions]
        return self.with_regions(with_unknowns(self, unknowns, learns), regions)


def by_region(model: Model) -> RegionalModel | None:
    """Return the model if it has several regions that each decide for themselves, or else None."""
    if isinstance(model, RegionalModel) and model.is_linked and model.decided_by == "region":
        return model
    return None
