"""Each region's people and their contacts."""

import functools
from collections.abc import Sequence

from covidray.base.errors import UserError
from covidray.city.load import BYTES_PER_EPISODE, BYTES_TO_BUILD, LoadedCity, load_city
from covidray.city.memory import free_bytes
from covidray.city.settings import AnyPopulation, Census, Country, FromTables, Synthetic
from covidray.numerics.arrays import SEED_LIMIT, derive_key
from covidray.tables.linked.members import Member
from covidray.tables.settings import CensusTable

BYTES_KEPT = 60  # a person, in a network that has been built


def population_of(
    member: Member, usual: AnyPopulation, size: int | None, ages: CensusTable | None, is_alone: bool
) -> AnyPopulation:
    """Return `usual` with the region's size, seed and tables. One read from a file has no size."""
    tables = ({"ages": ages} if ages else {}) | member.census
    if not isinstance(usual, Synthetic | Census | Country):
        if tables:
            raise UserError(
                f"population={usual.kind} has its own ages and households. To use each region's, "
                "leave population= out."
            )
        return usual
    seed = usual.seed if is_alone else derive_key(usual.seed, member.code) % SEED_LIMIT
    own = {"size": size, "seed": seed}
    if "ages" in tables:
        shared = FromTables.model_fields if isinstance(usual, FromTables) else ()
        return Census(**{name: getattr(usual, name) for name in shared} | own | tables)
    if tables and isinstance(usual, Synthetic):
        raise UserError(
            f"Region {member.code!r} has a table of {next(iter(tables))}, but none of ages. Give "
            "regions.ages, or population=country."
        )
    return type(usual)(**dict(usual) | own | tables)


def load_networks(populations: Sequence[AnyPopulation], stamp: str) -> list[LoadedCity]:
    """Return each region's network. A sweep's runs share them until `stamp` changes."""
    texts = tuple((type(each), each.model_dump_json()) for each in populations)
    return _load(texts, stamp)


@functools.lru_cache(maxsize=1)
def _load(texts: tuple[tuple[type[AnyPopulation], str], ...], stamp: str) -> list[LoadedCity]:
    populations = [kind.model_validate_json(text) for kind, text in texts]
    sizes = [getattr(each, "size", 0) for each in populations]
    needed = sum(sizes) * (BYTES_KEPT + 2 * BYTES_PER_EPISODE) + max(sizes) * BYTES_TO_BUILD
    if needed > (free := free_bytes()):
        raise UserError(
            f"The regions' {sum(sizes):,} simulated people need about {needed / 1e9:,.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB is free. Lower population.size or "
            "regions.smallest_sample."
        )
    return [load_city(each) for each in populations]
