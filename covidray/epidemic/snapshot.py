"""The state of the city on a morning, without anything about its future."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.buffers import NOTICE_COLUMNS, STAGE, TRAIT_COLUMNS, InitialCases
from covidray.epidemic.rules.model_rules import Rules
from covidray.numerics.arrays import Array


class FeatureSnapshot(NamedTuple):
    """What a model with `Features` adds to a snapshot."""

    marks: dict[int, Array]  # by plane: packed, a bit a person
    traits: Array  # as in `InitialCases`
    notices: Array
    queue_position: int


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Each case's stage and its clock: the days spent in it, or with thesis timing those left."""

    day: int
    susceptible_bits: Array  # packed, a bit a person
    active: Array  # int32 (cases, 3): person, stage, clock
    dead: int = 0
    detail: FeatureSnapshot | None = None

    @property
    def susceptible_count(self) -> int:
        return int(np.bitwise_count(self.susceptible_bits).sum())

    def susceptible(self, size: int) -> Array:
        return np.unpackbits(self.susceptible_bits, count=size)

    def marked(self, plane: int) -> int:
        bits = self.detail.marks.get(plane) if self.detail else None
        return 0 if bits is None else int(np.bitwise_count(bits).sum())

    def unprotected(self) -> int:
        """Return the susceptible, less those whom an all-or-nothing vaccine protects."""
        taken = self.detail.marks.get(buffers.TAKEN) if self.detail else None
        bits = self.susceptible_bits if taken is None else self.susceptible_bits & ~taken
        return int(np.bitwise_count(bits).sum())

    def is_ill(self, rules: Rules) -> Array:
        """Return, for each of `active`, whether it is ill and not only waiting to lose immunity."""
        return rules.course.stages["immune"][self.active[:, STAGE]] == 0

    def marks(self, rules: Rules) -> Array:
        """Return the marks unpacked, as uint8 (planes in use, people)."""
        marks = np.zeros((len(rules.planes), rules.size), np.uint8)
        packed = {
            buffers.SUSCEPTIBLE: self.susceptible_bits,
            **(self.detail.marks if self.detail else {}),
        }
        for row, plane in enumerate(rules.planes):
            if plane in packed:
                marks[row] = np.unpackbits(packed[plane], count=rules.size)
        return marks

    def places(self, rules: Rules) -> Array:
        """Return the people in each of the graph's places."""
        stages = np.bincount(self.active[:, STAGE], minlength=len(rules.graph.stages))
        susceptible = self.susceptible_count
        recovered = rules.size - susceptible - len(self.active) - self.dead
        return np.append(stages, (recovered, self.dead, susceptible))

    def opening(self) -> InitialCases:
        """Return the kernel's copy of the cases. Arrays that came through Ray may be read-only."""
        if self.detail is None:
            traits, notices = no_rows(TRAIT_COLUMNS), no_rows(NOTICE_COLUMNS)
            return InitialCases(np.array(self.active), traits, notices, 0)
        _, traits, notices, position = self.detail
        return InitialCases(np.array(self.active), np.array(traits), np.array(notices), position)


class Parameters(NamedTuple):
    """One draw of the unknown keys."""

    values: tuple[tuple[str, float], ...]
    # Logarithms of what one case does, relative to the best guess: its force, and its bed days.
    transmission: float
    severity: float


class World(NamedTuple):
    """One way that the city may be today: a particle of the particle filter."""

    snapshot: Snapshot
    scale: float = 1.0  # of transmission, relative to the model
    parameters: Parameters | None = None
    arrivals: Array | None = None  # for a linked region: as in `Days`, from today on
    # Also for that: what a day of one of its cases costs the others, if its openness is 1.
    export_price: float = 0.0
    parts: tuple["World", ...] = ()  # for a country that decides as one: those of its regions


def no_rows(columns: int) -> Array:
    return np.empty((0, columns), np.int32)
