"""An episode's state: step it, copy it, branch it, or take what a planner may see of it."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covidray.arrays import Array, derive_key, generator
from covidray.epidemic import kernel
from covidray.epidemic.draws import EXPOSED
from covidray.epidemic.kernel import CASES, DAY, KNOWN, Books
from covidray.epidemic.model import Model
from covidray.epidemic.settings import LONGEST_EPISODE
from covidray.errors import UserError

COMPARTMENTS = ("susceptible", "exposed", "infectious", "hospitalized", "removed")
SPARE_DAYS = 366


class Counts(NamedTuple):
    susceptible: int
    exposed: int
    infectious: int
    hospitalized: int
    removed: int


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Each person's stage and the days left in it, and nothing else about the future."""

    day: int
    susceptible_bits: Array  # packed, a bit a person
    active: Array  # int32 (cases, 3): person, stage, days left

    @property
    def susceptible_count(self) -> int:
        return int(np.bitwise_count(self.susceptible_bits).sum())

    def susceptible(self, size: int) -> Array:
        return np.unpackbits(self.susceptible_bits, count=size)


def seed_outbreak(model: Model, rng: np.random.Generator) -> Snapshot:
    """The morning of day 0, with the first cases newly exposed."""
    wanted = model.rules.settings.disease.seeds.people
    people = np.concatenate([
        rng.choice(pool, min(wanted, pool if isinstance(pool, int) else len(pool)), replace=False)
        for pool in model.seed_pools
    ])  # fmt: skip
    incubation = np.searchsorted(model.incubation_cdf, rng.random(len(people)), side="right")
    susceptible = np.ones(model.network.size, np.uint8)
    susceptible[people] = 0
    active = np.stack([people, np.full(len(people), EXPOSED), incubation], axis=1)
    return Snapshot(0, np.packbits(susceptible), active.astype(np.int32))


class State:
    """One episode of `model`, on the morning of `day`. Day 0 is the day of seeding."""

    def __init__(self, model: Model, seed: int = 0, replicate: int = 0) -> None:
        start = seed_outbreak(model, generator(seed, replicate, "seeds"))
        self._open(model, start, derive_key(seed, replicate, "episode"))

    @classmethod
    def resume(cls, model: Model, snapshot: Snapshot, key: int) -> "State":
        """Go on from a snapshot. All that it does not hold is drawn afresh from `key`."""
        state = cls.__new__(cls)
        state._open(model, snapshot, key)
        return state

    def _open(self, model: Model, start: Snapshot, key: int) -> None:
        size, course, known = model.network.size, model.rules.course, len(start.active)
        self.model, self.start, self.key = model, start, key
        self.keep_history: list[tuple[int, Array]] = []
        reach = len(course.incubation) + len(course.infectious)
        self._longest_course = reach + len(course.stay)
        ring = 1 << reach.bit_length()
        self.books = Books(
            susceptible=start.susceptible(size),
            cases=np.empty(size + 1, np.int32),
            timeline=np.empty((size, 4), np.int16),
            entries=np.zeros((start.day + SPARE_DAYS + self._longest_course, 4), np.int32),
            calendar=_calendar(ring, size // 12),
            filled=np.zeros(ring, np.int64),
            cursor=np.zeros(5, np.int64),
        )
        self._batch = kernel.empty_batch(len(model.network.layers))
        self._removed_before = size - int(np.count_nonzero(self.books.susceptible)) - known
        self.books.cases[:known] = start.active[:, 0]
        self.books.timeline[:known, :2] = start.active[:, 1:]
        self.books.cursor[DAY] = start.day
        self.books.cursor[CASES] = self.books.cursor[KNOWN] = known
        self._advance(model.rules.action_keep[:1], 0)

    @property
    def day(self) -> int:
        return int(self.books.cursor[DAY])

    @property
    def counts(self) -> Counts:
        """People in each compartment yesterday evening."""
        ever, onset, ended, removed = self.books.entries[: self.day + 1].sum(axis=0).tolist()
        before = self._removed_before
        susceptible = self.model.network.size - ever - before
        return Counts(susceptible, ever - onset, onset - ended, ended - removed, removed + before)

    def history(self) -> Array:
        """Evening counts of shape (days, 5) since this state began, in COMPARTMENTS' order."""
        reached = np.cumsum(self.books.entries[: self.day + 1], axis=0)[self.start.day + 1 :]
        reached += self._removed_before
        counts = np.empty((len(reached), 5), np.int32)
        counts[:, 0] = self.model.network.size - reached[:, 0]
        counts[:, 1:4] = reached[:, :-1] - reached[:, 1:]
        counts[:, 4] = reached[:, -1]
        return counts

    def step(self, action: int | str = 0, days: int | None = None) -> "State":
        """Hold an action for `days`, by default one decision period."""
        rules = self.model.rules
        index = rules.action_index(action)
        self._advance(rules.action_keep[index : index + 1], rules.period if days is None else days)
        return self

    def drive(self, multipliers: Array) -> "State":
        """Run a day for each row of `multipliers`, of shape (days, layers)."""
        rules = self.model.rules
        if not ((multipliers >= 0) & (multipliers <= rules.ceiling)).all():
            raise UserError(f"Multipliers must lie between 0 and the ceiling, {rules.ceiling}.")
        self._advance(rules.keep(multipliers), len(multipliers))
        return self

    def copy(self) -> "State":
        """An independent state with the same future luck."""
        twin = copy.copy(self)
        twin.books = Books(*(array.copy() for array in self.books))
        twin._batch = kernel.empty_batch(len(self.model.network.layers))
        twin.keep_history = list(self.keep_history)
        return twin

    def branch(self, seed: int) -> "State":
        """An independent state with the same people in the same stages, and new luck."""
        return State.resume(self.model, self.snapshot(), derive_key(seed, "branch"))

    def snapshot(self) -> Snapshot:
        books = self.books
        active = np.empty((sum(self.counts[1:4]), 3), np.int32)
        kernel.list_active(books, self._longest_course, active)
        # Sorted, since the order of exposure is no part of the state.
        active = active.take(np.argsort(active[:, 0]), axis=0)
        return Snapshot(self.day, np.packbits(books.susceptible), active)

    def _advance(self, keep: Array, days: int) -> None:
        until = self.day + days
        if days < 0 or until > LONGEST_EPISODE:
            raise UserError(f"A state steps forward, to day {LONGEST_EPISODE} at most.")
        self.keep_history.append((days, keep))
        missing = until + self._longest_course + 2 - len(self.books.entries)
        if missing > 0:
            more = np.zeros((missing + SPARE_DAYS, 4), np.int32)
            self.books = self.books._replace(entries=np.concatenate([self.books.entries, more]))
        contacts, rules = self.model.network.contacts, self.model.rules
        while not kernel.advance(
            contacts, rules.course, rules.spread, self.books, self._batch, self.key, keep, until
        ):
            self._widen_calendar()

    def _widen_calendar(self) -> None:
        old = self.books.calendar
        wider = _calendar(len(old), 2 * old.shape[1])
        for page, filled in enumerate(self.books.filled):
            wider[page, :filled] = old[page, :filled]
        self.books = self.books._replace(calendar=wider)


def _calendar(ring: int, room: int) -> Array:
    # An odd number of cache lines a page, so that the pages' ends do not evict each other.
    return np.empty((ring, (max(room, 256) // 16 * 2 + 1) * 8), np.int64)
