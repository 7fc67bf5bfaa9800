"""A disease's natural history as a semi-Markov chain: its transitions, or arrows, by age."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covidray.base.ages import UNKNOWN_AGE
from covidray.disease.ages import UNKNOWN, AgeTable, band_starts, value_at
from covidray.disease.settings import Disease
from covidray.disease.stages import ENDS, Chances, Stage, age_tables, chances_at
from covidray.disease.stays import day_chances, mean_days
from covidray.numerics.arrays import Array, read_only

COMPARTMENTS = ("susceptible", "exposed", "infectious", "hospitalized", "removed")
BEDS = COMPARTMENTS.index("hospitalized")
# How bad a place is.
WELL, SYMPTOMS, WARD, ICU, DEATH = range(5)


class Arrow(NamedTuple):
    """One exit of a stage. Places are numbered as `Graph.places`."""

    source: int
    target: int
    days: Array  # the chance of each length of the stay that it ends


class Risks(NamedTuple):
    """Factors on the chances of symptoms, and of severe disease given symptoms."""

    symptoms: float = 1.0
    severe: float = 1.0
    without_bed: bool = False


@dataclass(frozen=True, eq=False)
class Graph:
    names: tuple[str, ...]
    stages: tuple[Stage, ...]
    arrows: tuple[Arrow, ...]  # those of one stage lie together
    bands: tuple[int | str, ...]  # the ages at which some chance changes
    hospital_scale: float
    _known: dict[Risks, Array] = field(default_factory=dict, repr=False)

    @property
    def places(self) -> tuple[str, ...]:
        return (*self.names, *ENDS)

    @cached_property
    def sources(self) -> Array:
        return np.array([arrow.source for arrow in self.arrows])

    @cached_property
    def targets(self) -> Array:
        return np.array([arrow.target for arrow in self.arrows])

    @cached_property
    def band_of_age(self) -> Array:
        """The age band of each value of a person's age byte."""
        return by_age_byte(dict(zip(self.bands, map(float, range(len(self.bands)))))).astype(int)

    @cached_property
    def beds(self) -> tuple[str | None, ...]:
        """The kind of bed that each place needs, or None."""
        return (*(stage.bed for stage in self.stages), *[None] * len(ENDS))

    @cached_property
    def admissions(self) -> Array:
        """For each arrow, whether it leads into hospital from outside."""
        return np.array(
            [bool(self.beds[a.target] and not self.beds[a.source]) for a in self.arrows]
        )

    @cached_property
    def falling_ill(self) -> Array:
        """For each arrow, whether symptoms begin with it; or with none, whether latency ends."""
        shows = np.array([stage.shows_symptoms for stage in self.stages] + [False] * len(ENDS))
        falls_ill = shows[self.targets] & ~shows[self.sources]
        return falls_ill if falls_ill.any() else self.sources == 0

    @cached_property
    def compartments(self) -> Array:
        """Each place's compartment. A stage that does not transmit is exposed, or removed."""
        may_transmit = {n for n, stage in enumerate(self.stages) if stage.infectiousness}
        for _ in self.stages:
            may_transmit |= {
                a.source
                for a in self.arrows
                if a.target in may_transmit and not self.beds[a.target]
            }
        names = [
            "hospitalized" if stage.bed
            else "infectious" if stage.infectiousness
            else "exposed" if number in may_transmit or number == 0
            else "removed"
            for number, stage in enumerate(self.stages)
        ]  # fmt: skip
        return np.array([COMPARTMENTS.index(n) for n in (*names, "removed", "removed", ENDS[-1])])

    @cached_property
    def least_severity(self) -> Array:
        """For each place, how bad things are sure to get from there."""
        own = [
            ICU if s.bed == "icu" else WARD if s.bed else SYMPTOMS if s.shows_symptoms else WELL
            for s in self.stages
        ]
        least_severity = np.array([DEATH] * len(own) + [WELL, DEATH, WELL])
        for _ in own:
            for stage, level in enumerate(own):
                least_severity[stage] = max(
                    level, least_severity[self.targets[self.sources == stage]].min()
                )
        return least_severity

    @cached_property
    def immune_stages(self) -> Array:
        """For each stage, whether it is only a wait, after the illness, to be susceptible again."""
        susceptible, dead = self.places.index("susceptible"), self.places.index("dead")
        is_well = [not (s.infectiousness or s.shows_symptoms or s.bed) for s in self.stages]
        stays_well = np.array([False, *is_well[1:], *[True] * len(ENDS)])
        stays_well[dead] = False
        may_lose_it = np.arange(len(self.places)) == susceptible
        for _ in self.stages:
            np.logical_and.at(stays_well, self.sources, stays_well[self.targets])
            np.logical_or.at(may_lose_it, self.sources, may_lose_it[self.targets])
        return (stays_well & may_lose_it)[: len(self.stages)]

    @cached_property
    def is_cyclic(self) -> bool:
        return bool(self.longest(np.ones(len(self.arrows))).max() > len(self.stages))

    def longest(self, lengths: Array) -> Array:
        """Return the longest way into each place, given each arrow's length. Cycles are cut."""
        reached = np.zeros(len(self.places))
        for _ in range(len(self.stages) + 1):
            np.maximum.at(reached, self.targets, reached[self.sources] + lengths)
        return reached

    def shortest(self, lengths: Array) -> Array:
        reached = np.full(len(self.places), np.inf)
        reached[0] = 0
        for _ in self.stages:
            np.minimum.at(reached, self.targets, reached[self.sources] + lengths)
        return reached

    def chances(self, risks: Risks) -> Array:
        """Return each arrow's transition probability: (age bands, arrows)."""
        if risks not in self._known:
            self._known[risks] = read_only(self._chances(risks), np.float64)
        return self._known[risks]

    def _chances(self, risks: Risks) -> Array:
        before, after = self.least_severity[self.sources], self.least_severity[self.targets]
        to_symptoms = (before < SYMPTOMS) & (after >= SYMPTOMS)
        to_severe = (before < WARD) & (after >= WARD)
        # Where every case has symptoms, what would spare them spares severe disease instead.
        severe = risks.severe * (1 if to_symptoms.any() else risks.symptoms)
        factors = np.where(to_symptoms, risks.symptoms, 1.0)
        factors *= np.where(to_severe, severe * self.hospital_scale, 1.0)
        table = np.empty((len(self.bands), len(self.arrows)))
        for number, stage in enumerate(self.stages):
            own, plain = self.sources == number, self._with_beds[number]
            if plain.shape[1] == 1:
                table[:, own] = 1
                continue
            worse, factor = (after > before)[own], factors[own]
            if risks.without_bed and stage.bed and isinstance(stage.without_bed, dict):
                plain = self._plain(stage, stage.without_bed)
            elif risks.without_bed and stage.bed:
                factor = factor * stage.without_bed
            table[:, own] = _reweight_exits(plain, worse, factor)
        return table

    def expected_visits(self, chances: Array) -> Array:
        """Return the expected entries to each place, by the fundamental matrix: (bands, places)."""
        moves = np.zeros((len(chances), len(self.places), len(self.places)))
        moves[:, self.targets, self.sources] = chances
        return np.linalg.inv(np.eye(len(self.places)) - moves)[:, :, 0]

    @cached_property
    def mean_days(self) -> Array:
        return np.array([mean_days(arrow.days) for arrow in self.arrows])

    @cached_property
    def _with_beds(self) -> list[Array]:
        return [self._plain(stage, stage.next) for stage in self.stages]

    def _plain(self, stage: Stage, exits: Chances) -> Array:
        rows, targets = [chances_at(exits, age) for age in self.bands], stage.targets
        return np.array([[row.get(target, 0.0) for target in targets] for row in rows])


def build_graph(disease: Disease) -> Graph:
    stages = disease.graph
    places = [*stages, *ENDS]
    # Nobody is infected and moves on, or transmits, on the same day.
    arrows = [
        Arrow(number, places.index(target), day_chances(stage.stay_before(target), number == 0))
        for number, stage in enumerate(stages.values())
        for target in stage.targets
    ]
    bands = tuple(band_starts(*age_tables(stages)))
    return Graph(
        tuple(stages), tuple(stages.values()), tuple(arrows), bands, disease.hospital_scale
    )


def by_age_byte(table: AgeTable) -> Array:
    """Return the table's value for each value of a person's age byte."""
    values = np.empty(UNKNOWN_AGE + 1)
    for start in band_starts(table):
        if isinstance(start, int):
            values[start:] = value_at(table, start)
    values[UNKNOWN_AGE] = value_at(table, UNKNOWN)
    return values


def _reweight_exits(chances: Array, worse: Array, factor: Array) -> Array:
    """Return the exits with the worse ones multiplied, up to certainty. The rest share the rest."""
    raised = chances * np.where(worse, factor, 0)
    raised /= np.maximum(raised.sum(axis=1, keepdims=True), 1)
    others = chances * ~worse
    others[others.sum(axis=1) == 0] = ~worse
    left = np.maximum(1 - raised.sum(axis=1, keepdims=True), 0)
    return raised + others / others.sum(axis=1, keepdims=True) * left
