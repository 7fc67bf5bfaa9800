"""What the kernel reads and never changes."""

from typing import NamedTuple

import numpy as np

from covidray.numerics.arrays import Array

THINNING_LEVELS = 1 << 24
# Candidates above a layer's usual rate come in tiers, each twice as wide as all below it.
MAX_TIERS, TIER_SHIFT = 8, 5
LAYER_STEP = REGIME_STEP = 4
NO_POOL = NO_ROW = -1
# What a test can find in a stage, in rising order of claim on a test.
UNDETECTABLE, SILENT, SYMPTOMATIC, IN_HOSPITAL = -1, 0, 1, 2
# A profile numbers all that bears on a case's exits, but for age.
NO_BED, REINFECTED, VACCINE_LEVEL, VARIANT = 1, 2, 4, 12
UNVACCINATED, SEVERE_ONLY, FULLY_PROTECTED = range(3)
# The interventions' switches. The restrictions follow.
TESTING, ISOLATING, TRACING, VACCINATING, FIRST_RESTRICTION = range(5)

STAGE = np.dtype(
    [
        ("strength", "f8"),  # of transmission, at its highest over seasons and contacts' ages
        ("first_exit", "i4"),
        ("exits", "i4"),
        ("longest", "i4"),  # days that it may transmit
        ("depth", "i4"),  # the fewest stages before it
        ("pool", "i4"),  # of beds, if they are limited
        ("intensive", "i4"),  # 1 if the bed is in intensive care
        ("sign", "i4"),
        ("immune", "i4"),  # 1 if it is only a wait to be susceptible again
    ],
    align=True,
)
EXIT = np.dtype(
    [
        ("target", "i4"),  # past the stages come recovered, dead and susceptible
        ("start", "i4"),  # of its rows in `Course.stays`
        ("size", "i4"),
        ("by_age", "i4"),  # the first of the tally's rows that count it by age
    ]
)
ALIAS = np.dtype([("limit", "i8"), ("alias", "i8")])  # see `course_tables.alias_table`


class NaturalHistory(NamedTuple):
    stages: Array  # STAGE (stages,)
    exits: Array  # EXIT (arrows,)
    stays: Array  # ALIAS (rows,): an alias table for each exit
    survival: Array  # float64 (rows,): the chance of staying at least so many days
    limits: Array  # int64 (profiles, age bands, arrows): running sums of chances, out of 2**32
    # int32 (profiles or 0, age bands, stages, 2): the care and life-years to expect from there on
    harms: Array
    band_of_age: Array  # uint8 (256,)
    ages: Array  # uint8 (people,): with stand-ins for the unknown, or empty if none is needed
    lag: int  # 1 if the first stage transmits, and so begins on the day after exposure
    shift: int  # 1 if a stage shows in the counts on the evening before its first day
    knows_days_left: bool  # what a snapshot's clock is; otherwise it is the days spent


class ContactRates(NamedTuple):
    """Candidates a day on one edge of each layer, and infections from outside."""

    # A tuple, so that loops over layers are unrolled. Filled up to a multiple of LAYER_STEP, so
    # that most networks share one compilation.
    rates: tuple[float, ...]
    tiers: int
    leak_rate: float
    imports_per_day: float


class Days(NamedTuple):
    """What is done on each day. If the days outlast the rows, the last row holds."""

    keep: Array  # int64 (regimes, channels): the share of candidates kept, by tier and layer
    switches: Array  # int64 (regimes,): a bit for each intervention that it turns on
    regimes: Array  # int64 (days, k)
    lanes: Array  # int64 (days, k): the mask of the lanes under each of those regimes
    # For plans, whose k regimes are the same each day, and filled up to a multiple of REGIME_STEP.
    keep_by_channel: Array = np.empty((0, 0), np.int64)  # (channels, k)
    # For a linked region: the contacts to expect with other regions' cases, if its openness were 1.
    arrivals: Array = np.empty((0, 0))  # (days or 0, variants)
    openness: Array = np.empty(0)  # (regimes or 0,)


class Biology(NamedTuple):
    """Susceptibility and season are shares of their highest."""

    susceptibility: Array  # float64 (256,)
    infectiousness: Array  # float64 (256,)
    individual_factors: Array  # float64: equally likely
    season: Array  # float64 (365,)
    late_load: float  # as a share of the early
    early_share: float
    early_days: float
    waning_rate: float
    reinfects: bool


class Variants(NamedTuple):
    """The original comes first, and then the rest as they arrive."""

    day: Array
    people: Array
    transmission: Array
    escape: Array


class Beds(NamedTuple):
    capacity: Array  # int64 (pools,)
    held_by_all: bool


class Tests(NamedTuple):
    used: bool
    chances: Array  # float64 (3,): by sign
    per_day: float
    sensitivity: float
    delay: int
    compliance: float
    isolation_days: int  # 0 for until recovery
    isolated: Array  # float64 (layers,): factors


class Tracers(NamedTuple):
    chances: Array  # float64 (layers,)
    delays: Array  # int64 (layers,)
    quarantined: Array  # float64 (layers,): factors
    days: int
    compliance: float
    from_result: bool
    at_both_ends: bool
    spares_recovered: bool
    one_try_a_day: bool
    reaches_closed_layers: bool
    spares_vaccinated: bool
    vaccine_uptake: float


class Vaccines(NamedTuple):
    used: bool
    queue: Array  # int32: people, in the order in which they are offered it
    per_day: float
    uptake: float
    delay: int
    boosters: bool  # whether the queue is gone through again, for those who were PRIMED
    efficacy: float  # against infection, at each contact of someone who has the mark `plane`
    plane: int
    taking: float  # the chance that a dose gives that mark
    waning_rate: float
    severe_share: float  # of those in whom it wanes, those who lose all protection


class Restrictions(NamedTuple):
    members: Array  # uint16 (people or 0,): a bit for each restriction
    factors: Array  # float64 (restrictions, layers)
    salts: Array  # int64 (restrictions,): from their names, so that none changes another's draws


class Features(NamedTuple):
    """All that the thesis's model lacks. Without them the kernel is compiled without their code."""

    biology: Biology
    variants: Variants
    beds: Beds
    tests: Tests
    tracers: Tracers
    vaccines: Vaccines
    restrictions: Restrictions
    windows: Array  # int64 (switches, 2): the days between which each is on, whatever the action
    follows_ends: bool  # whether anything needs to know who has recovered or died
