"""From the kernel's tally of what happened each day to the numbers that people read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidray.disease.graph import COMPARTMENTS, Graph
from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.buffers import FIRST_ARROW
from covidray.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Readings:
    """The weights that turn the tally's rows into counts. Floats multiply fastest in numpy."""

    graph: Graph

    @property
    def rows(self) -> int:
        return FIRST_ARROW + len(self.graph.arrows)

    @cached_property
    def moves(self) -> Array:
        """(rows, places): how each row changes the number of people in each place."""
        graph, place = self.graph, self.graph.places.index
        moves = np.zeros((self.rows, len(graph.places)))
        moves[buffers.INFECTED, [place("susceptible"), 0]] = -1, 1
        for row in (buffers.WANED, buffers.ESCAPED):  # the second is then counted as infected too
            moves[row, [place("recovered"), place("susceptible")]] = -1, 1
        arrows = np.arange(FIRST_ARROW, self.rows)
        moves[arrows, graph.sources] -= 1
        moves[arrows, graph.targets] += 1
        return moves

    @cached_property
    def grouping(self) -> Array:
        """The compartment of each place, as a matrix: (places, compartments)."""
        return np.eye(len(COMPARTMENTS))[self.graph.compartments]

    def in_beds(self, kind: str) -> Array:
        """Return for each place whether it needs that kind of bed."""
        return np.array([bed == kind for bed in self.graph.beds])
