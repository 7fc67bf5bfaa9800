"""An episode's state: step it, copy it, branch it, or take what a planner may see of it."""

import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from covidray.base.errors import UserError
from covidray.disease.settings import LONGEST_EPISODE
from covidray.epidemic.initial_conditions import seed_outbreak
from covidray.epidemic.kernel import buffers, listing
from covidray.epidemic.kernel.buffers import (
    ACTIVE_COLUMNS,
    NOTICE_COLUMNS,
    PERSON,
    TRAIT_COLUMNS,
    Buffers,
    Extras,
)
from covidray.epidemic.kernel.days import advance
from covidray.epidemic.kernel.tables import Days
from covidray.epidemic.model import Model
from covidray.epidemic.snapshot import FeatureSnapshot, Snapshot
from covidray.epidemic.workspace import KernelOutputs, new_storage, open_buffers, widen
from covidray.numerics.arrays import Array, derive_key, generator

if TYPE_CHECKING:
    import pandas as pd

SPARE_DAYS = 366


class Counts(NamedTuple):
    susceptible: int
    exposed: int
    infectious: int
    hospitalized: int
    removed: int

    @property
    def infected(self) -> int:
        return self.exposed + self.infectious + self.hospitalized


class Stretch(NamedTuple):
    days: Days
    until: int


class State:
    """One episode of `model`, on the morning of `day`. Day 0 is the day of seeding."""

    def __init__(
        self, model: Model, seed: int = 0, replicate: int = 0, *, recording: bool = False
    ) -> None:
        """Seed the epidemic. `recording` notes who infects whom, which spares a second run."""
        start = seed_outbreak(model, generator(seed, replicate, "seeds"))
        self._open(model, start, derive_key(seed, replicate, "episode"), recording)

    @classmethod
    def resume(cls, model: Model, snapshot: Snapshot, key: int) -> "State":
        """Go on from a snapshot. All that it does not hold is drawn afresh from `key`."""
        state = cls.__new__(cls)
        state._open(model, snapshot, key)
        return state

    def _open(self, model: Model, start: Snapshot, key: int, recording: bool = False) -> None:
        self.model, self.start, self.key, self.day = model, start, key, start.day
        self._stretches: list[Stretch] = []
        self.opening = start.opening()
        self._first_places = start.places(model.rules)
        self._totals = np.zeros(model.rules.readings.rows)
        self._summed = 0
        self._by_day = np.empty((0, len(self._first_places)))
        self._recording = recording
        self._written: KernelOutputs | None = None  # opened when they are first needed
        self._shed_tally = np.empty((0, model.rules.readings.rows), np.int32)

    @property
    def buffers(self) -> Buffers:
        return (self._written or self._replay()).buffers

    books = buffers  # its name in earlier releases

    @property
    def extras(self) -> Extras | None:
        return (self._written or self._replay()).extras

    def shed(self) -> None:
        """Free all but the tally. Whatever needs more then runs the episode again."""
        self._shed_tally, self._written = self.tally.copy(), None

    @property
    def counts(self) -> Counts:
        """People in each compartment yesterday evening."""
        return Counts(*map(int, (self._places() @ self.model.rules.readings.grouping).tolist()))

    @property
    def stages(self) -> dict[str, int]:
        """People in each of the disease's stages yesterday evening, and in those that end it."""
        return dict(zip(self.model.rules.graph.places, map(int, self._places().tolist())))

    @property
    def tally(self) -> Array:
        """What happened on each day since this state began: (days, rows)."""
        if self._written is None:
            return self._shed_tally
        return self.buffers.tally[: self.day - self.start.day, :, 0]

    def history(self) -> Array:
        """Return the evening counts since this state began: (days, the five fields of `counts`)."""
        return (self._places_by_day() @ self.model.rules.readings.grouping).astype(np.int32)

    def stage_history(self) -> Array:
        """Return the evening count of each of `stages`, by day since this state began."""
        return self._places_by_day().astype(np.int32)

    def _places_by_day(self) -> Array:
        if len(self._by_day) != len(tally := self.tally):
            changes = tally @ self.model.rules.readings.moves
            changes[0] += self._first_places
            self._by_day = np.cumsum(changes, axis=0, out=changes)
        return self._by_day

    def frame(self) -> "pd.DataFrame":
        """Return a column for each stage, by day; or by date, with `city.start`."""
        import pandas as pd  # here, since a worker that only simulates has no use for it

        days = pd.RangeIndex(self.start.day, self.day, name="day")
        table = pd.DataFrame(self.stage_history(), days, list(self.model.rules.graph.places))
        if start := self.model.rules.settings.city.start:
            table.index = (pd.Timestamp(start) + pd.to_timedelta(days, "D")).rename("date")
        return table

    def step(self, action: int | str = 0, days: int | None = None) -> "State":
        """Hold an action for `days`, by default one decision period, and return this state."""
        rules = self.model.rules
        self._advance(
            rules.held[rules.action_index(action)], rules.period if days is None else days
        )
        return self

    def drive(self, multipliers: Array, actions: Array | None = None) -> "State":
        """Run a day for each row of `multipliers`, of shape (days, layers).

        `actions`, one for each day, turn on the interventions that they name.
        """
        rules = self.model.rules
        if not ((multipliers >= 0) & (multipliers <= rules.highest)).all():
            raise UserError(f"Multipliers must lie between 0 and the ceiling, {rules.highest}.")
        if len(multipliers):
            self._advance(rules.driven(multipliers, actions), len(multipliers))
        return self

    def follow(self, actions: Array, arrivals: Array | None = None) -> "State":
        """Run a day for each of `actions`, which are numbers. `arrivals` is for a linked region."""
        self._advance(self.model.rules.following(actions, arrivals), len(actions))
        return self

    def lend(self, until: int) -> KernelOutputs:
        """Return the buffers, with pages to that day, for a caller who runs the kernel itself."""
        self._add_pages(until)
        return self._written or self._replay()

    def compact(self) -> None:
        """Give back the memory of the calendar's past days, gigabytes in a large region."""
        calendar = _deep_copy(self.buffers.calendar)
        self._written = KernelOutputs(self.buffers._replace(calendar=calendar), self.extras)

    def take_back(self, stretch: Stretch) -> None:
        """Note that the kernel has run that stretch on the buffers that were lent."""
        self._stretches.append(stretch)
        if self._ran_out():
            self._replay()
        self.day = stretch.until

    def copy(self) -> "State":
        """Return an independent state with the same random numbers ahead."""
        twin = copy.copy(self)
        twin._stretches = list(self._stretches)
        twin._totals = self._totals.copy()
        if self._written:
            extras = self.extras and self.extras._replace(
                feature_state=_deep_copy(self.extras.feature_state)
            )
            twin._written = KernelOutputs(_deep_copy(self.buffers), extras)
        return twin

    def recorded(self) -> "State":
        """Return the same episode with its transmission tree recorded."""
        if self._recording:
            return self
        twin = copy.copy(self)
        twin._stretches = list(self._stretches)
        twin._totals = self._totals.copy()
        twin._recording = True
        twin._replay()
        return twin

    def branch(self, seed: int) -> "State":
        """Return an independent state with the same people in the same stages, and new draws."""
        return State.resume(self.model, self.snapshot(), derive_key(seed, "branch"))

    def snapshot(self) -> Snapshot:
        """Return the present, with nothing of the future that has been drawn."""
        if self.day == self.start.day:
            return self.start
        rules = self.model.rules
        own = self.buffers
        places = self._places()
        stages, course = len(rules.graph.stages), rules.course
        cases = np.empty((int(places[:stages].sum()) + 1, ACTIVE_COLUMNS + TRAIT_COLUMNS), np.int32)
        listing.list_active(own.visits, own.cursor, course.shift, course.knows_days_left, cases)
        # Sorted, since the order of exposure is no part of the state.
        cases = cases.take(np.argsort(cases[:-1, PERSON]), axis=0)
        return Snapshot(
            self.day,
            np.packbits(own.marks[buffers.SUSCEPTIBLE]),
            np.ascontiguousarray(cases[:, :ACTIVE_COLUMNS]),
            int(places[rules.graph.places.index("dead")]),
            self._detail(np.ascontiguousarray(cases[:, ACTIVE_COLUMNS:])),
        )

    def _detail(self, traits: Array) -> FeatureSnapshot | None:
        if self.extras is None:
            return None
        own, feature_state = self.buffers, self.extras.feature_state
        planes = set(self.model.rules.planes.tolist()) - {
            buffers.SUSCEPTIBLE,
            buffers.ODD,
            buffers.TWICE,
        }
        notices = np.empty((own.cursor[buffers.EVENTS] + 1, NOTICE_COLUMNS), np.int32)
        found = listing.list_notices(feature_state, own.marks, own.first_day, self.day, notices)
        return FeatureSnapshot(
            {plane: np.packbits(own.marks[plane]) for plane in planes},
            traits,
            np.unique(notices[:found], axis=0),
            int(feature_state.queue_position[0]),
        )

    def _places(self) -> Array:
        if len(self._by_day) == self.day - self.start.day > 0:
            return self._by_day[-1]
        if self._summed < len(tally := self.tally):
            self._totals += tally[self._summed :].sum(axis=0)
            self._summed = len(tally)
        return self._first_places + self._totals @ self.model.rules.readings.moves

    def _advance(self, plan: Days, days: int) -> None:
        until = self.day + days
        if days < 0 or until > LONGEST_EPISODE:
            raise UserError(f"A state steps forward, to day {LONGEST_EPISODE} at most.")
        self._stretches.append(Stretch(plan, until))
        if self._written is None or not self._run(self._stretches[-1]):
            self._replay()
        self.day = until

    def _replay(self) -> KernelOutputs:
        """Run from the start to the end of the last stretch, and return the new buffers."""
        rules, first = self.model.rules, self.start.day
        stretches = self._stretches or [Stretch(rules.held[0], first)]
        days = range(first, max(stretches[-1].until, first + SPARE_DAYS) + rules.reach)
        counted = np.ones(rules.readings.rows, bool)
        while True:
            self._written = None  # frees the old buffers first
            storage = new_storage(rules, rules.room, for_plans=False, recording=self._recording)
            storage.marks[rules.planes] = self.start.marks(rules)
            self._written = open_buffers(rules, storage, days, LONGEST_EPISODE, counted)
            if all(self._run(stretch) for stretch in stretches):
                return self._written

    def _run(self, stretch: Stretch) -> bool:
        """Run a stretch, and return whether the buffers held it. If not, the next are larger."""
        rules = self.model.rules
        self._add_pages(stretch.until)
        fixed = self.model.network.contacts, rules.course, rules.spread
        advance(
            *fixed, self.buffers, self.extras, self.opening, stretch.days, self.key, stretch.until
        )
        return not self._ran_out()

    def _ran_out(self) -> bool:
        if full := self.buffers.cursor[buffers.FULL]:
            widen(self.model.rules.room, full)
        return bool(full)

    def _add_pages(self, until: int) -> None:
        missing = until + self.model.rules.reach + 1 - self.start.day - len(self.buffers.tally)
        if missing <= 0:
            return
        count = missing + SPARE_DAYS

        def longer(pages: Array, blank: int) -> Array:
            return np.concatenate([pages, np.full((count, *pages.shape[1:]), blank, pages.dtype)])

        extras = self.extras
        if extras:
            old = extras.feature_state
            new = old._replace(
                heads=longer(old.heads, buffers.NO_EVENT), leaving=longer(old.leaving, 0)
            )
            extras = extras._replace(feature_state=new)
        self._written = KernelOutputs(
            self.buffers._replace(tally=longer(self.buffers.tally, 0)), extras
        )


def _deep_copy(record: Any) -> Any:
    if isinstance(record, buffers.Calendar):  # most of whose pages are blank
        blank = buffers.Calendar(*map(np.empty_like, record))
        blank.filled[:] = record.filled
        for page, filled in enumerate(record.filled.tolist()):
            blank.words[page, :filled] = record.words[page, :filled]
            blank.sources[page : page + 1, :filled] = record.sources[page : page + 1, :filled]
        return blank
    if isinstance(record, buffers.Batch):  # scratch space, which all states share
        return record
    if isinstance(record, tuple):
        return type(record)(*map(_deep_copy, record))
    return record.copy() if isinstance(record, np.ndarray) else record
