"""All that a city is built from: the tables that were given, and defaults for the rest."""

from dataclasses import dataclass, field

import numpy as np

from covidray.base.ages import FIVE_YEARS
from covidray.base.errors import UserError
from covidray.base.files import read_bundled_json
from covidray.city.census.country import read_country
from covidray.city.settings import Census, Country, GroupSizes
from covidray.numerics.arrays import Array
from covidray.tables.census.banded import BandFigures, read_banded
from covidray.tables.census.bands import AGES, HOUSEHOLDS, PLACES, Band, Scale, read_band
from covidray.tables.census.districts import DistrictTable, read_districts
from covidray.tables.census.matrices import Matrix, read_matrix
from covidray.tables.census.spreading import (
    YEARS,
    Distribution,
    age_distribution,
    negative_binomial_sizes,
    rates_by_age,
    size_distribution,
)
from covidray.tables.settings import CensusTable

# The k of a negative binomial: the smaller, the more the sizes vary. These are assumptions.
DISPERSION = {"households": 4.0, "school_sizes": 4.0, "workplace_sizes": 0.5}
ADULTS_A_HOUSEHOLD, ADULT_AGE = 2.0, 20
LARGEST_MEAN = 10  # of a household, where nearly all are children
SIZES_REACH = 20  # times the mean, beyond which a negative binomial has next to nothing
LAYER_OF = {"enrolment": "school", "employment": "work"}
HIGHEST_SHARE = {"school": 0.97, "work": 0.8}  # of those of the age with the most contacts there
MAX_BANDS = 22  # of a matrix; a finer one is summed into bands of five years
A_CENSUS = 200_000  # a table that adds up to less may be in thousands, or percent


@dataclass
class Inputs:
    """The census tables, read and completed. Each dictionary is by layer."""

    ages: Distribution
    households: Distribution
    attendance: dict[str, Array]  # a share for each year of age
    place_sizes: dict[str, Distribution]
    group_sizes: GroupSizes
    districts: DistrictTable | None
    matrices: dict[str, Matrix]
    sectors: dict[str, float]
    defaults: dict[str, str] = field(default_factory=dict)  # what stands in for each key not given
    notes: list[str] = field(default_factory=list)


def read_inputs(settings: Census | Country) -> Inputs:
    reader = _Reader(settings)
    if isinstance(settings, Country):
        counts, matrices = read_country(settings.country, settings.year)
    else:
        counts, matrices = reader.read_bands("ages", AGES), {}
    ages = age_distribution(counts)
    reader.notes += counts.notes
    people = sum(counts.figures.values())
    is_whole = all(n % 1 == 0 for n in counts.figures.values())
    if people > A_CENSUS and (is_whole or isinstance(settings, Country)):
        reader.notes.append(
            f"{counts.name} counts about {float(f'{counts.total or people:.3g}'):,.0f} people. "
            "Results are for city.population, which by default is the number simulated."
        )
    matrices = {
        name: _in_five_year_bands(each, ages)
        for name, each in (matrices | reader.matrices()).items()
    }
    return Inputs(
        ages=ages,
        households=reader.households(ages),
        attendance={layer: reader.attendance(key, matrices) for key, layer in LAYER_OF.items()},
        place_sizes=reader.place_sizes(),
        group_sizes=settings.group_sizes,
        districts=reader.districts(),
        matrices=matrices,
        sectors=settings.sectors,
        defaults=reader.defaults | _default_mixing(matrices),
        notes=reader.notes,
    )


def default_attendance(layer: str) -> Array:
    """Return the share of each year of age that works or studies, in São Paulo's survey."""
    figures = read_bundled_json("sao_paulo.json")
    if layer == "work":
        shares = np.array(figures["working_by_five_years"])
    else:
        shares = 1 - np.array(figures["studies_by_five_years"])[:, 0]
    return shares[np.minimum(np.arange(YEARS) // FIVE_YEARS, len(shares) - 1)]


class _Reader:
    """Reads each table of the settings, and records the defaults that stand in for the rest."""

    def __init__(self, settings: Census | Country) -> None:
        self.settings = settings
        self.defaults: dict[str, str] = {}
        self.notes: list[str] = []

    def read_bands(self, name: str, scale: Scale) -> BandFigures:
        given = getattr(self.settings, name)
        key = f"population.{name}"
        if not isinstance(given, dict):
            return read_banded(self.settings.table(given), key, scale, rates=name in LAYER_OF)
        bands = {label: read_band(label, scale) for label in given}
        for label in (label for label, band in bands.items() if band is None):
            raise UserError(f"{key}: {label!r} is not a band of {scale.noun}, such as 5-9 or 90+.")
        if not any(given.values()):
            raise UserError(f"{key} has no figure above 0.")
        return BandFigures(key, {band: given[label] for label, band in bands.items() if band})

    def households(self, ages: Distribution) -> Distribution:
        if self.settings.households is not None:
            return self._sizes("households", HOUSEHOLDS)
        adults = ages.shares[ADULT_AGE:].sum()
        mean = min(ADULTS_A_HOUSEHOLD / adults, LARGEST_MEAN) if adults else LARGEST_MEAN
        self.defaults["households"] = f"a mean size of {mean:.2f}, or two adults in each"
        return _sizes_from_mean(mean, DISPERSION["households"], HOUSEHOLDS)

    def attendance(self, name: str, matrices: dict[str, Matrix]) -> Array:
        layer = LAYER_OF[name]
        if getattr(self.settings, name) is not None:
            table = self.read_bands(name, AGES)
            rates = rates_by_age(table, f"population.{name}")
            self.notes += table.notes
            return rates
        if layer not in matrices:
            self.defaults[name] = "São Paulo's, by age"
            return default_attendance(layer)
        self.defaults[name] = f"in proportion to each age's contacts in the {layer} matrix"
        starts, contacts = matrices[layer]
        each = contacts.sum(axis=1)[np.searchsorted(starts, np.arange(YEARS), "right") - 1]
        return HIGHEST_SHARE[layer] * each / each.max()

    def place_sizes(self) -> dict[str, Distribution]:
        found = {}
        for name, layer in (("school_sizes", "school"), ("workplace_sizes", "work")):
            if getattr(self.settings, name) is None:
                size = getattr(self.settings.group_sizes, layer)
                self.defaults[name] = f"separate groups of about {size}"
            else:
                found[layer] = self._sizes(name, PLACES)
        return found

    def districts(self) -> DistrictTable | None:
        given = self.settings.districts
        if given is None:
            self.defaults["districts"] = "none"
            return None
        if isinstance(given, dict):
            people = np.array(list(given.values()))
            if not people.any():
                raise UserError("population.districts has no district with people.")
            return DistrictTable(tuple(given), people / people.sum())
        districts, notes = read_districts(self.settings.table(given), "population.districts")
        self.notes += notes
        return districts

    def matrices(self) -> dict[str, Matrix]:
        found = {}
        for layer, given in self.settings.matrices:
            if given is not None:
                source: CensusTable = self.settings.table(given)
                found[layer], notes = read_matrix(source, f"population.matrices.{layer}")
                self.notes += notes
        return found

    def _sizes(self, name: str, scale: Scale) -> Distribution:
        given = getattr(self.settings, name)
        if isinstance(given, float):
            return _sizes_from_mean(given, DISPERSION[name], scale)
        table = self.read_bands(name, scale)
        sizes = size_distribution(table, scale, DISPERSION[name])
        self.notes += table.notes
        return sizes


def _sizes_from_mean(mean: float, dispersion: float, scale: Scale) -> Distribution:
    """Return a negative binomial distribution of sizes with this mean, in one open band."""
    top = max(int(SIZES_REACH * mean), scale.last if scale is HOUSEHOLDS else 0)
    return Distribution(negative_binomial_sizes(mean, dispersion, top), (Band(1, None),))


def _in_five_year_bands(matrix: Matrix, ages: Distribution) -> Matrix:
    """Return the matrix in bands of five years, weighted by population, if it is too fine."""
    if len(matrix.starts) <= MAX_BANDS:
        return matrix
    starts, band = np.unique(matrix.starts // FIVE_YEARS * FIVE_YEARS, return_inverse=True)
    people = np.add.reduceat(ages.shares, matrix.starts.clip(max=YEARS - 1)) + 1e-12
    merging = np.eye(len(starts))[band]
    summed = merging.T @ (people[:, None] * matrix.contacts) @ merging
    return Matrix(starts, summed / (people @ merging)[:, None])


def _default_mixing(matrices: dict[str, Matrix]) -> dict[str, str]:
    """Return a description of the default mixing for each layer that has no matrix."""
    usual = {
        "household": "couples of like age, with children about 28 years younger",
        "neighbourhood": "neighbouring households",
        "work": "workers of any age together",
        "school": "classes by age",
    }
    return {f"matrices.{layer}": text for layer, text in usual.items() if layer not in matrices}
