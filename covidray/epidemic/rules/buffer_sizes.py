"""How much the kernel may write: how many rows at first, and how many days ahead."""

from dataclasses import dataclass

from covidray.city.network import COUNT, Network
from covidray.disease.graph import Graph, Risks
from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.tables import (
    Features,
    NaturalHistory,
)
from covidray.epidemic.rules import course_tables
from covidray.numerics.arrays import Array

# For `initial_buffer_sizes`, where a wrong guess costs only time.
SAMPLED_PEOPLE, MAX_VISITS_EACH, SPARE_ROWS = 5000, 8, 256
EXPOSED_AT_PEAK, CANDIDATES_FOR_ALL = 1 / 8, 150  # the most in a day; for each case, to expose all
BYTES_A_CANDIDATE, BYTES_A_PERSON = 12, 32


@dataclass
class BufferSizes:
    """How much the kernel may write. It grows when it must, and bears on no result."""

    candidates: int  # on one day
    visits: int
    events: int
    bytes_written: int = 0  # roughly, in one wave


def days_written_ahead(graph: Graph, features: Features | None) -> int:
    """Return how many days ahead the kernel may write."""
    longest = course_tables.longest_stays(graph)
    if features is None:
        return int(graph.longest(longest).max()) + 2
    tests, tracers = features.tests, features.tracers
    notices = tests.delay + tests.isolation_days + tracers.delays.max() + tracers.days
    stages = course_tables.calendar_days(graph) + longest.max()
    return int(max(stages, notices, features.vaccines.delay)) + 2


def initial_buffer_sizes(
    network: Network, graph: Graph, course: NaturalHistory, rates: Array
) -> BufferSizes:
    """Return buffer sizes for one wave, by a rough guess. Memory not written costs little."""
    chances = graph.chances(Risks())
    flows = (graph.expected_visits(chances)[:, graph.sources] * chances).mean(axis=0)
    days = flows @ (graph.mean_days * course.stages["strength"][graph.sources])
    some = network.contacts.windows[:: network.size // SAMPLED_PEOPLE + 1, :, COUNT]
    each = days * (some.mean(axis=0) @ rates)  # candidates a case
    at_the_peak = network.size * each * min(each / CANDIDATES_FOR_ALL, EXPOSED_AT_PEAK)
    visits = int(network.size * min(flows.sum(), MAX_VISITS_EACH)) + SPARE_ROWS
    bytes_each = BYTES_A_CANDIDATE * each + BYTES_A_PERSON
    return BufferSizes(
        candidates=int(at_the_peak + 2 * buffers.BATCH * each) + SPARE_ROWS,
        visits=visits,
        events=network.size // 2 + SPARE_ROWS,
        bytes_written=int(visits * buffers.VISIT.itemsize + network.size * bytes_each),
    )
