"""Counter-based random numbers: each draw is a pure function of a key and a person.

So results depend on no order of work, and policies are compared on common random numbers.
"""

import math
from typing import Any

import numpy as np

from covidray.epidemic.kernel.intrinsics import branchless_select
from covidray.numerics.arrays import Array
from covidray.numerics.jit import helper

Bits = Any  # a uint64 inside a kernel
signed: Any = np.int64  # numba would make a float of a sum of signed and unsigned

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
LOW_HALF = (1 << 32) - 1
# Positions in a person's stream. Candidates count up from FIRST_CANDIDATE.
DURATIONS, FATE, STAY, FIRST_CANDIDATE = 1, 2, 3, 4
# Parts of a large Poisson count go down from -1. All else lies far below them, and far apart.
DEEPER, HIGHER_TIERS, REINFECTIONS, REDRAWN_EXITS, REDRAWN_STAY, OWN_FACTOR = (
    -(number << 40) for number in range(1, 7)
)
# A day's streams, one for each purpose. Each variant's arrival counts down from ARRIVALS.
THINNING, LEAK_THINNING, BED_LOTS, TEST_LOTS, TEST_ERRORS, TRACERS_CALLS = range(-1, -7, -1)
WANING, VACCINE_WANING, ARRIVALS = range(-7, -10, -1)
VACCINE_TAKING, OUTGOING, VISITORS = -32, -33, -34  # the last counts down, by variant
# A person's lasting traits: whether they comply, and whether they accept a vaccine.
ISOLATES, QUARANTINES, ACCEPTS = (-(number << 40) for number in range(1, 4))
LARGEST_POISSON_PART = 64.0  # keeps exp(-mean) far from underflow
IMPORT_ATTEMPTS = 256  # random tries for a susceptible person, before counting them
UNROLLED_TERMS = 12  # of Poisson's distribution, that are summed without a branch
EXP_SERIES = np.array([1 / math.factorial(power) for power in range(10, -1, -1)])
RECIPROCALS = 1 / np.maximum(np.arange(512.0), 1)
SQUARINGS = 8  # exp(x) is the series at x / 2**8, squared so many times
POSITIONS_A_STAGE = 3  # its stay, its exit and its candidates


@helper
def draw(stream: Bits, position: int) -> Bits:
    """Return the 64 bits at any position of a SplitMix64 stream (Steele, Lea and Flood 2014)."""
    return mix(seek(stream, position))


@helper
def seek(stream: Bits, position: int) -> Bits:
    return np.uint64(stream) + np.uint64(position) * GOLDEN


@helper
def mix(bits: Bits) -> Bits:
    """Return SplitMix64's hash of the bits, with its published shifts and multipliers."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def at(index: Any) -> Any:
    """Return an index as unsigned, which spares numba's check for wrap-around."""
    return np.uint64(index)


@helper
def high_half(bits: Bits) -> Any:
    return signed(bits >> np.uint64(32))


@helper
def low_half(bits: Bits) -> Any:
    return signed(bits & np.uint64(LOW_HALF))


@helper
def below(size: int, bits: Bits) -> Any:
    """Return a uniform whole number below `size`, from the high half: no division is needed."""
    return high_half(bits) * size >> 32


@helper
def uniform(bits: Bits) -> float:
    """Return a uniform strictly between 0 and 1, from the 52 bits that a float can hold."""
    return (signed(bits >> np.uint64(12)) + 0.5) / 2.0**52


@helper
def low_share(bits: Bits) -> float:
    return (low_half(bits) + 0.5) / 2.0**32


@helper
def quarter(bits: Bits, which: int) -> float:
    """Return one of four independent uniforms, each of 16 bits."""
    return (signed(bits >> np.uint64(16 * which) & np.uint64(0xFFFF)) + 0.5) / 2.0**16


@helper
def from_alias(tables: Array, start: int, size: int, half: int) -> int:
    """Return a draw from one of Walker's alias tables, given 32 random bits."""
    scaled = half * size
    column = scaled >> 32
    entry = tables[at(start + column)]
    return branchless_select((scaled & LOW_HALF) < entry.limit, column, entry.alias)


@helper
def stay_position(depth: int) -> int:
    return DURATIONS if depth < 2 else STAY if depth == 2 else DEEPER - POSITIONS_A_STAGE * depth


@helper
def exit_position(depth: int) -> int:
    return FATE if depth == 1 else DEEPER - POSITIONS_A_STAGE * depth - 1


@helper
def candidate_stream(stream: Bits, depth: int) -> Bits:
    return stream if depth == 1 else draw(stream, DEEPER - POSITIONS_A_STAGE * depth - 2)


@helper
def chance_of_none(mean: float) -> float:
    """Return exp(-mean) to a relative 1e-12, in arithmetic that the compiler can vectorise."""
    small, value = -mean / (1 << SQUARINGS), 0.0
    for term in EXP_SERIES:
        value = value * small + term
    for _ in range(SQUARINGS):
        value *= value
    return value


@helper
def count_few_candidates(mean: float, stream: Bits) -> int:
    """Return `count_candidates`, without branches; or UNROLLED_TERMS if it may be that or more."""
    mass = chance_of_none(mean)
    left = low_share(draw(stream, FATE)) - mass
    count = 0
    for step in range(1, UNROLLED_TERMS + 1):
        count += left > 0
        mass *= mean * RECIPROCALS[step]
        left -= mass
    return count if mean <= LARGEST_POISSON_PART else UNROLLED_TERMS


@helper
def invert_poisson(mean: float, half: int) -> int:
    """Return a Poisson draw, by inverting its distribution function."""
    mass = chance_of_none(mean)
    left = (half + 0.5) / 2.0**32 - mass
    count = 0
    while left > 0 and count < len(RECIPROCALS) - 1:
        count += 1
        mass *= mean * RECIPROCALS[at(count)]
        left -= mass
    return count


@helper
def count_candidates(mean: float, stream: Bits) -> int:
    """Return a Poisson draw of any mean, as a sum of parts that cannot underflow."""
    count, part = 0, 0
    while mean > LARGEST_POISSON_PART:
        part -= 1
        count += invert_poisson(LARGEST_POISSON_PART, low_half(draw(stream, part)))
        mean -= LARGEST_POISSON_PART
    return count + invert_poisson(mean, low_half(draw(stream, FATE)))


@helper
def import_stream(key: int, day: int) -> Bits:
    """Return a day's stream. People use positions from 0 up, so days use those below."""
    return draw(key, -1 - day)


@helper
def day_stream(key: int, day: int, purpose: int) -> Bits:
    return draw(import_stream(key, day), purpose)


@helper
def trait_stream(key: int, trait: int) -> Bits:
    return draw(key, trait)


@helper
def next_at_random(stream: Bits, rate: float, previous: int, size: int) -> int:
    """Return the next person whom `rate` reaches, by a geometric skip; or at least `size`."""
    skip = -math.log(uniform(draw(stream, previous + 1))) / rate
    return previous + 1 + int(min(skip, size))


@helper
def import_attempt(stream: Bits, number: int, attempt: int, size: int) -> int:
    return below(size, draw(draw(stream, number), attempt))


@helper
def pick_by_counting(stream: Bits, number: int, is_open: Array, lane: Any) -> int:
    """Return a uniform choice among the people with `is_open & lane`, or -1 when none is left."""
    remaining = 0
    for person in range(len(is_open)):
        remaining += (is_open[person] & lane) != 0
    rank = import_attempt(stream, number, IMPORT_ATTEMPTS, remaining)
    for person in range(len(is_open)):
        if is_open[person] & lane:
            if rank == 0:
                return person
            rank -= 1
    return -1
