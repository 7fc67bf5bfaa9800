"""A city beside the tables that it was built from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.base.ages import FIVE_YEARS
from covidray.city.census.build import LARGEST_TOWN, census_city
from covidray.city.census.inputs import LAYER_OF, Inputs, default_attendance
from covidray.city.census.mixing import ADULT, band_of
from covidray.city.network import Network
from covidray.city.statistics import mixing_matrices
from covidray.numerics.arrays import Array
from covidray.tables.census.matrices import Matrix
from covidray.tables.census.spreading import YEARS

MAX_SIZE_ERROR = 0.03  # of the mean household size, beyond which it is a warning
FEW_ADULTS = 1.4  # a household: nearer one than two, so most children have a single adult
SOME_CHILDREN = 0.3  # a household; with fewer, few adults only means that many live alone
GOOD_CORRELATION = 0.8
BANDS_END = 80  # years. Hardly anyone older works or studies, so the last band is open


def given_and_built_shares(inputs: Inputs, network: Network) -> pd.DataFrame:
    """Return each table's given and built shares, as rows of table, band, given and built (%)."""
    ages = network.contacts.age
    people = np.bincount(ages, minlength=YEARS)
    parts = []
    for name, given, built in (
        ("ages", inputs.ages, people),
        ("households", inputs.households, household_counts(network)),
    ):
        shares = given.by_band(given.shares), given.by_band(built)
        parts.append(_rows(name, [str(band) for band in given.bands], *shares))
    starts = np.arange(0, BANDS_END, FIVE_YEARS)
    names = [*(f"{age} to {age + FIVE_YEARS - 1}" for age in starts[:-1]), f"{starts[-1]} and over"]
    everyone = np.maximum(np.add.reduceat(people, starts), 1)
    for name, layer in LAYER_OF.items():
        has_contacts = sum(network.degrees(each) for each in network.layers_of(layer)) > 0
        counts = people * inputs.attendance[layer], np.bincount(ages, has_contacts, YEARS)
        parts.append(_rows(name, names, *(np.add.reduceat(n, starts) / everyone for n in counts)))
    if inputs.districts and network.districts:
        built = network.districts.count() / network.size
        parts.append(
            _rows("districts", list(inputs.districts.names), inputs.districts.shares, built)
        )
    if inputs.sectors:
        workers = np.array([np.count_nonzero(network.degrees(name)) for name in inputs.sectors])
        wanted = np.array(list(inputs.sectors.values()))
        parts.append(
            _rows("sectors", list(inputs.sectors), wanted, workers / max(workers.sum(), 1))
        )
    return pd.concat(parts, ignore_index=True)


def household_counts(network: Network) -> Array:
    """Return how many households there are of each size."""
    people = np.bincount(network.degrees("household") + 1)
    return people / np.maximum(np.arange(len(people)), 1)


def mean_household(network: Network) -> float:
    return network.size / household_counts(network).sum()


def largest_gaps(beside: pd.DataFrame) -> pd.Series:
    """Return each table's largest difference of built from given, in percentage points."""
    return (beside.built - beside.given).abs().groupby(beside.table, sort=False).max()


def contacts_by_age(network: Network, layer: str, like: Matrix) -> Array:
    """Return the network's contact matrix, in the bands of `like`. An empty band is NaN."""
    band = band_of(like, network.contacts.age)
    people = np.bincount(band, minlength=len(like.starts))
    own = [network.layers.index(name) for name in network.layers_of(layer)]
    made = mixing_matrices(network, band, len(people))[own].sum(axis=0)
    return np.where(np.outer(people, people) > 0, made / np.maximum(people, 1)[:, None], np.nan)


def correlation(built: Array, given: Matrix) -> float:
    """Return Pearson's correlation over the cells of two contact matrices."""
    return float(pd.Series(built.ravel()).corr(pd.Series(given.contacts.ravel())))


def without_matrices(inputs: Inputs, size: int, seed: int) -> Network:
    """Return the town that the other tables alone would give, as a baseline for the matrices."""
    usual = {LAYER_OF[k]: default_attendance(LAYER_OF[k]) for k in LAYER_OF if k in inputs.defaults}
    plain = replace(inputs, matrices={}, attendance=inputs.attendance | usual)
    return census_city(plain, min(size, LARGEST_TOWN), seed)


def agreement_notes(inputs: Inputs, network: Network) -> tuple[list[str], list[str]]:
    """Return notes on how far the city is from its tables, and warnings where that is too far."""
    gaps = largest_gaps(given_and_built_shares(inputs, network))
    built = mean_household(network)
    given = inputs.households.mean
    sizes = f", and each size is within {gaps['households']:.2f} points"
    if len(inputs.households.bands) == 1:  # only a mean was given
        sizes = ""
    adults = built * np.count_nonzero(network.contacts.age >= ADULT) / network.size
    notes = [
        f"Each band of age is within {gaps['ages']:.2f} points of its table. The mean household "
        f"has {built:.2f} people, against {given:.2f} given{sizes}. "
        f"Together the tables leave {adults:.2f} adults to a household."
    ]
    if inputs.defaults:
        defaults = "; ".join(f"{key} ({text})" for key, text in inputs.defaults.items())
        notes.append(f"Keys of population that were left to their defaults: {defaults}.")
    warnings = []
    if abs(built / given - 1) > MAX_SIZE_ERROR:
        warnings.append(
            f"These ages have too few adults for households of {given:.2f}, so the mean household "
            f"was bent to {built:.2f}. Check that population.households is of the same place."
        )
    elif adults < FEW_ADULTS and built - adults > SOME_CHILDREN:
        warnings.append(
            f"These ages and households leave only {adults:.2f} adults to a household, so most "
            "children live with one. Check that both tables are of the same place."
        )
    return notes, warnings


def _rows(table: str, bands: list[str], given: Array, built: Array) -> pd.DataFrame:
    return pd.DataFrame({"table": table, "band": bands, "given": 100 * given, "built": 100 * built})
