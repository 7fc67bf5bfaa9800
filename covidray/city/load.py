"""From the `population` settings to a network."""

import functools
from dataclasses import dataclass
from pathlib import Path

from covidray.base.errors import UserError, split_warnings
from covidray.city import downloads
from covidray.city.census.agreement import agreement_notes
from covidray.city.census.build import census_city
from covidray.city.census.inputs import Inputs, read_inputs
from covidray.city.edges.load import load_edges
from covidray.city.memory import free_bytes
from covidray.city.network import Network
from covidray.city.people.survey import load_survey
from covidray.city.people.table import load_people
from covidray.city.settings import (
    AnyPopulation,
    Census,
    Country,
    People,
    Survey,
    Synthetic,
    with_absolute_paths,
)
from covidray.city.synthetic import synthetic_city

# Peak bytes a person, from benchmarks/scaling.py: building and sharing, then each running episode.
BYTES_TO_BUILD, BYTES_PER_EPISODE = 115, 50
BYTES_A_SECTOR, BYTES_A_CONTACT = 16, 4  # for each person


@dataclass(frozen=True)
class LoadedCity:
    network: Network
    notes: tuple[str, ...]
    files: tuple[Path, ...]
    warnings: tuple[str, ...] = ()
    census: Inputs | None = None


def load_city(settings: AnyPopulation) -> LoadedCity:
    """Return the city, cached: a sweep's runs get one object, which the workers are sent once."""
    files: list[Path] = []
    with_absolute_paths(settings.model_dump(exclude={"shapes"}), files)
    stamps = [(file, file.stat().st_mtime_ns) for file in files if file.is_file()]
    return _load(type(settings), settings.model_dump_json(), tuple(stamps))


@functools.lru_cache(maxsize=4)
def _load(kind: type[AnyPopulation], text: str, stamps: tuple) -> LoadedCity:
    settings = kind.model_validate_json(text)
    files = [file for file, _ in stamps]
    notes: list[str] = []
    if isinstance(settings, Census | Country):
        return _from_census(settings, tuple(files))
    if isinstance(settings, Synthetic):
        check_memory(settings.size, settings.size * (BYTES_TO_BUILD + 2 * BYTES_PER_EPISODE))
        network = synthetic_city(settings.size, settings.seed)
    elif isinstance(settings, Survey):
        path = settings.path or downloads.verified_path(downloads.SURVEY)
        if path is None:
            raise UserError(
                "population=survey needs the survey: run `covidray fetch`, or set population.path."
            )
        network, notes = load_survey(path, settings)
        files = files or [Path(path)]
    else:
        network, notes = (
            load_people(settings) if isinstance(settings, People) else load_edges(settings)
        )
    notes, warnings = split_warnings(notes)
    return LoadedCity(network, tuple(notes), tuple(files), tuple(warnings))


def _from_census(settings: Census | Country, files: tuple[Path, ...]) -> LoadedCity:
    inputs = read_inputs(settings)
    # A sector is one more window, and a large place lists each person's contacts.
    contacts = sum(dict(inputs.group_sizes)[layer] for layer in inputs.place_sizes)
    more = BYTES_A_SECTOR * len(inputs.sectors) + BYTES_A_CONTACT * contacts
    check_memory(settings.size, settings.size * (BYTES_TO_BUILD + more + 2 * BYTES_PER_EPISODE))
    network = census_city(inputs, settings.size, settings.seed)
    notes, warnings = agreement_notes(inputs, network)
    return LoadedCity(network, (*inputs.notes, *notes), files, tuple(warnings), inputs)


def check_memory(size: int, needed: int) -> None:
    available = free_bytes()
    if needed > available:
        raise UserError(
            f"A city of {size:,} people (population.size) needs about {needed / 1e9:,.1f} GB of "
            f"memory, and {available / 1e9:.1f} GB is free. "
            f"Use at most {size * available // needed:,} people."
        )
