"""The harm that an infection is expected to do, from its start or from any point of its course."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidray.base.ages import AGE_VALUES, DECADE, UNKNOWN_AGE
from covidray.disease.graph import Graph, Risks, by_age_byte
from covidray.epidemic.kernel.buffers import AGE_BAND_COUNT
from covidray.epidemic.kernel.tables import NO_BED
from covidray.epidemic.money.settings import Money
from covidray.epidemic.rules.capacity import likely_cases
from covidray.epidemic.settings import ModelSettings
from covidray.numerics.arrays import TINY, Array

# What is added up along a course: the cost of care, life-years lost, and infectiousness.
KINDS = 3
CARE, YEARS, SPREAD = range(KINDS)
HARM_STEPS = 2**24  # steps up to the largest harm, in the kernel's whole numbers
EXPECTED_STEPS = 2**29  # for everyone's harm, which leaves room for four times the mean


@dataclass(frozen=True, eq=False)
class Harms:
    """For one real person. Arrays that end in 3 hold CARE, YEARS and SPREAD."""

    graph: Graph
    chances: Array  # (profiles, age bands, arrows)
    per_day: Array  # (stages, 3)
    years_by_decade: Array  # that a death loses, as the tally counts deaths
    years_by_band: Array
    cases_by_band: Array  # as from `likely_cases`
    size: int

    @cached_property
    def ahead(self) -> Array:
        """The expected harm from each place on, as an absorbing Markov chain's reward.

        It is (profiles, bands, places, 3), as if the profile held throughout.
        """
        graph, places = self.graph, len(self.graph.places)
        moves = np.zeros((*self.chances.shape[:2], places, places))
        moves[..., graph.sources, graph.targets] = self.chances
        here = np.zeros((*moves.shape[:-1], KINDS))
        for arrow, stage in enumerate(graph.sources):
            stay = graph.mean_days[arrow] * self.per_day[stage]
            here[:, :, stage] += self.chances[..., arrow, None] * stay
        here[:, :, graph.places.index("dead"), YEARS] = self.years_by_band
        return np.linalg.solve(np.eye(places) - moves, here)

    @cached_property
    def on_entering(self) -> Array:
        """CARE and YEARS by profile, band and stage. NO_BED holds for that stage alone."""
        graph = self.graph
        with_bed = np.arange(len(self.chances)) & ~NO_BED
        stays = graph.mean_days[:, None] * self.per_day[graph.sources]
        by_arrow = self.chances[..., None] * (stays + self.ahead[with_bed][:, :, graph.targets])
        leaves = np.eye(len(graph.stages))[graph.sources]
        return np.einsum("pbak,as->pbsk", by_arrow[..., :SPREAD], leaves)

    @cached_property
    def quantum(self) -> Array:
        """The kernel's unit of CARE and YEARS, such that everyone's harm fits in 31 bits."""
        worst = self.ahead[:, :, 0, :SPREAD].max(axis=0)
        mean = self.cases_by_band @ worst / (self.cases_by_band.sum() or 1)
        largest = self.on_entering.max(axis=(0, 1, 2))
        return np.maximum(largest / HARM_STEPS, mean * self.size / EXPECTED_STEPS) + TINY

    @property
    def for_kernel(self) -> Array:
        return np.rint(self.on_entering / self.quantum)

    @cached_property
    def _stays_left(self) -> tuple[Array, Array]:
        """(arrows, days): the chance that a stay lasts so long, and then its mean days beyond."""
        chances = np.zeros(
            (len(self.graph.arrows), max(len(a.days) for a in self.graph.arrows) + 1)
        )
        for row, arrow in zip(chances, self.graph.arrows):
            row[: len(arrow.days)] = arrow.days
        lasting = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
        beyond = np.cumsum(lasting[:, ::-1], axis=1)[:, ::-1] - lasting
        return lasting, beyond / np.where(lasting > 0, lasting, 1)

    def still_to_come(
        self, profile: Array, band: Array, stage: Array, clock: Array, is_days_left: bool
    ) -> Array:
        """Return each case's expected harm, (cases, 3). `clock` is the days stayed, or left."""
        graph = self.graph
        weights = self.chances[profile, band] * (graph.sources == stage[:, None])
        days = np.broadcast_to(clock[:, None], weights.shape)
        if not is_days_left:
            lasting, beyond = (
                table.take(clock, axis=1, mode="clip").T for table in self._stays_left
            )
            weights, days = weights * (lasting + TINY), beyond
        weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY)
        after = self.ahead[profile & ~NO_BED, band][:, graph.targets]
        here = (weights * days).sum(axis=1)[:, None] * self.per_day[stage]
        return here + np.einsum("ca,cak->ck", weights, after)


def build_harms(
    settings: ModelSettings, money: Money, graph: Graph, chances: Array, known: Array, ages: Array
) -> Harms:
    """Return the harms of this disease.

    `known` are the network's own ages, and `ages` has stand-ins for the unknown.
    """
    per_day = np.zeros((len(graph.stages), KINDS))
    for row, stage in zip(per_day, graph.stages):
        kind = stage.bed or ("sick" if stage.shows_symptoms else "")
        row[CARE], row[SPREAD] = money.price(f"{kind}_day") if kind else 0, stage.infectiousness
    dying = graph.expected_visits(graph.chances(Risks()))[:, graph.places.index("dead")]
    cases = likely_cases(settings, ages)
    years = by_age_byte(money.years_left)
    risk = dying[graph.band_of_age] + 1e-12
    # The tally knows a death's decade of age. Its years are the mean of that decade's dead.
    is_known = known != UNKNOWN_AGE
    decade = np.minimum(np.arange(AGE_VALUES) // DECADE, AGE_BAND_COUNT - 2)
    deaths = likely_cases(settings, ages[is_known]) * risk
    by_decade = _means(decade, deaths, years, AGE_BAND_COUNT)
    by_decade[-1:] = _means(decade * 0, likely_cases(settings, ages[~is_known]) * risk, years, 1)
    counted = by_decade[decade] if is_known.all() else years
    by_band = _means(graph.band_of_age, cases, counted, len(graph.bands))
    cases_by_band = np.bincount(graph.band_of_age, cases, len(graph.bands))
    return Harms(graph, chances, per_day, by_decade, by_band, cases_by_band, len(ages))


def _means(group: Array, weights: Array, values: Array, groups: int) -> Array:
    totals = np.bincount(group, weights, groups)
    return np.bincount(group, weights * values, groups) / np.where(totals > 0, totals, 1)
