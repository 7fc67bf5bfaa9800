"""R0 of a typical case: the growth from one generation to the next, once that has settled.

It is the spectral radius of the next-generation operator (Diekmann and others 1990), found by
following outbreaks on the network itself, so that clustering is allowed for (Miller 2009). Above 1
it is measured with all but 1 / R0 of the people immune (Goldstein and others 2009). Outbreaks then
stay small, and 1 - 1 / R0 is the threshold of herd immunity.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covidray.city.network import COUNT, START, Network
from covidray.disease.graph import Graph, Risks, by_age_byte
from covidray.disease.settings import Disease
from covidray.epidemic.kernel.generations import Contagion, count_generations
from covidray.epidemic.rules.feature_tables import individual_factors
from covidray.numerics.arrays import Array, read_only

# Cases that are followed. The second leaves an error of about 1%.
ROUGH_CASES, FINE_CASES = 12_000, 160_000
MIN_GENERATIONS, MAX_GENERATIONS = 4, 16
STEP, MAX_STEPS, STALLED = 1.3, 40, 8  # of a search from below
MAX_R0_SHARE = 0.95  # of the highest that a network allows. More would take certain infection
# A calibration asks for thousands of diseases, so answers are kept at these many values of R0 for
# each doubling, and for a course that is rounded.
NODES_A_DOUBLING, LOWEST_NODE, MAX_KEPT = 4, 0.7, 4096
SAMPLED_PEOPLE = 20_000
SHARE_OF_LIFETIME = 0.7  # of an outbreak at the threshold, for which it is followed
PSEUDOCOUNT = 10  # cases added below the ratio, so that a few of them tell nothing
FIRST_R = 0.3  # at most, where that search begins: surely below the threshold
UNDER_WAY = 1 / 4  # of what is wanted. Below it, a stall is only noise
SLOPE_CASES, MIDDLE_CASES = 3 * ROUGH_CASES, FINE_CASES // 4  # cases, in the steps that refine it
ELASTICITIES, CORRECTIONS = (0.4, 1), (0.8, 1.25)  # bounds, as each measurement is noisy
LEAST_VARIATION = 0.01  # the squared coefficient of variation of a case's infectiousness


class Scaling(NamedTuple):
    factor: float  # on the layers' rates
    r0: float  # that it gives: less than was asked for, if the network has too few contacts


_kept: dict[tuple, Scaling] = {}


class NextGeneration:
    """The next-generation operator for given daily rates on the edges, and any multiple of them."""

    def __init__(
        self, network: Network, ages: Array, disease: Disease, graph: Graph, rates: Array
    ) -> None:
        some = slice(None, None, network.size // SAMPLED_PEOPLE + 1)
        susceptibility = by_age_byte(disease.susceptibility)
        cases = np.bincount(ages[some], minlength=len(susceptibility)) * susceptibility + 1e-12
        course = _rounded_course(graph, disease, cases / cases.sum())
        highest = susceptibility.max() or 1
        infectiousness = by_age_byte(disease.infectiousness) * course.by_age
        self._network, self._unit = network, course.mean * highest
        self._contagion = Contagion(
            read_only(rates, np.float64),
            read_only(infectiousness, np.float64),
            read_only(susceptibility / highest, np.float64),
            read_only(individual_factors(course.shape), np.float64),
            read_only(ages, np.uint8),
            1.0,
        )
        own = self._contagion
        tables = own.layers.tobytes() + own.infectiousness.tobytes() + own.susceptibility.tobytes()
        self._name = network.digest, ages[some].tobytes(), tables, course.shape
        # No case infects more than this for each unit of dose, unless it is far from typical.
        self._most = _typical_strength(network, rates, some) * infectiousness.max() or 1.0

    def scaling_for(self, r0: float) -> Scaling:
        """Return the factor on the rates that gives `r0`, interpolated between kept nodes."""
        within = max(r0, LOWEST_NODE)
        below, part = divmod(NODES_A_DOUBLING * math.log2(within), 1)
        low = self._node(below)
        high = self._node(below + 1) if part else low
        dose, reached = (a ** (1 - part) * b**part * r0 / within for a, b in zip(low, high))
        return Scaling(dose / self._unit, reached)

    def r0(self) -> float:
        """Return R0 at the rates as they were given."""

        def growth(share: float, cases: int) -> float:
            return self._growth(self._unit, min(share, 1), cases) * max(share, 1)

        share, reached = _find_crossing(growth, 1, FIRST_R / (self._most * self._unit or 1))
        return reached / share

    def _node(self, number: float) -> Scaling:
        key, r0 = (*self._name, number), 2 ** (number / NODES_A_DOUBLING)
        share = min(1 / r0, 1)

        def reproduction(dose: float, cases: int) -> float:
            return self._growth(dose, share, cases) / share

        if key not in _kept:
            if len(_kept) >= MAX_KEPT:
                _kept.clear()
            _kept[key] = Scaling(*_find_crossing(reproduction, r0, 0.5 * r0 / self._most))
        return _kept[key]

    def _growth(self, dose: float, share: float, cases: int) -> float:
        """Return the ratio of one generation to the last, with that share susceptible."""
        # At the threshold, outbreaks among n people last about the cube root of n generations.
        lasting = SHARE_OF_LIFETIME * (self._network.size * share) ** (1 / 3)
        generations = int(np.clip(lasting, MIN_GENERATIONS, MAX_GENERATIONS))
        rates = read_only(self._contagion.layers * dose, np.float64)
        contagion = self._contagion._replace(layers=rates, susceptible_share=float(share))
        counts = count_generations(self._network.contacts, contagion, generations, cases)
        settled = counts[generations // 2 :]
        return float(settled[1:].sum() / (settled[:-1].sum() + PSEUDOCOUNT))


def _find_crossing(
    measure: Callable[[float, int], float], wanted: float, start: float
) -> tuple[float, float]:
    """Return where a noisy, rising `measure` reaches `wanted` or levels off, and its value there.

    It is sought from below, since outbreaks that run out of people seem to grow slowly.
    """
    points: list[float] = []
    found: list[float] = []
    while len(found) < MAX_STEPS and max(found, default=0) < wanted:
        points.append(start * STEP ** len(points))
        found.append(measure(points[-1], ROUGH_CASES))
        if max(found) > wanted * UNDER_WAY and len(found) - np.argmax(found) > STALLED:
            break
    if max(found) < wanted:
        first = int(np.argmax(np.array(found) >= MAX_R0_SHARE * max(found)))
        return points[first], measure(points[first], FINE_CASES)
    point = points[-1]
    rise = math.log(found[-1] / (measure(point / STEP, SLOPE_CASES) or found[-1] / STEP))
    elasticity = np.clip(rise / math.log(STEP), *ELASTICITIES)
    point *= (wanted / found[-1]) ** (1 / elasticity)
    for cases in (MIDDLE_CASES, FINE_CASES):
        correction = np.clip(wanted / (measure(point, cases) or wanted), *CORRECTIONS)
        point *= correction ** (1 / elasticity)
    return float(point), wanted


class _Course(NamedTuple):
    """A case's infectiousness, summed over its days, as a gamma distribution."""

    mean: float
    by_age: Array  # factors on it
    shape: float


def dose_of_a_case(graph: Graph, disease: Disease, ages: Array) -> tuple[float, float]:
    """Return the mean and gamma shape of a case's infectiousness, summed over its course."""
    susceptibility = by_age_byte(disease.susceptibility)
    people = np.bincount(ages[:: len(ages) // SAMPLED_PEOPLE + 1], minlength=len(susceptibility))
    cases = people * susceptibility + 1e-12
    course = _rounded_course(graph, disease, cases / cases.sum())
    infectiousness = cases @ by_age_byte(disease.infectiousness) / cases.sum()
    return course.mean * infectiousness * cases.sum() / people.sum(), course.shape


def _rounded_course(graph: Graph, disease: Disease, cases_by_age: Array) -> _Course:
    first, second = (moment[graph.band_of_age] for moment in _moments(graph))
    mean = float(cases_by_age @ first) or 1e-12
    squares = cases_by_age @ (second / np.maximum(first, 1e-12) ** 2)
    variation = max(squares * (1 + 1 / (disease.dispersion or math.inf)) - 1, LEAST_VARIATION)
    by_age = np.round(first / mean, 1)
    shape = 2 ** (round(-2 * math.log2(variation)) / 2)
    return _Course(mean / float(cases_by_age @ by_age or 1), by_age, shape)


def _moments(graph: Graph) -> tuple[Array, Array]:
    """Return the mean and mean square of a case's summed infectiousness, by band of age."""
    chances = graph.chances(Risks())
    strength = np.array([graph.stages[source].infectiousness for source in graph.sources])
    squared_days = np.array([np.arange(len(a.days)) ** 2 @ a.days for a in graph.arrows])
    from_place = np.eye(len(graph.places))[graph.sources]
    moves = np.zeros((len(chances), len(graph.places), len(graph.places)))
    moves[:, graph.sources, graph.targets] = chances

    def from_each_place_on(by_arrow: Array) -> Array:
        here = (chances * by_arrow) @ from_place
        return np.linalg.solve(np.eye(len(graph.places)) - moves, here[..., None])[..., 0]

    own = strength * graph.mean_days
    first = from_each_place_on(own)
    second = from_each_place_on(strength**2 * squared_days + 2 * own * first[:, graph.targets])
    return first[:, 0], second[:, 0]


def _typical_strength(network: Network, rates: Array, some: slice) -> float:
    """Return the sum of the rates on a person's edges, for someone who is met at random."""
    windows, running = network.contacts.windows[some], network.contacts.weight_before
    start, count = windows[..., START], windows[..., COUNT]
    strengths = (running[start + count] - running[start] if len(running) else count) @ rates
    return float(strengths @ strengths / (strengths.sum() or 1))
