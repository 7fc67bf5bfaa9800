"""What a policy sees, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from covidray.arrays import Array
from covidray.epidemic.model import Model
from covidray.epidemic.state import Counts, Snapshot
from covidray.parallel import Executor


class World(NamedTuple):
    """One way that the city may be today."""

    snapshot: Snapshot
    scale: float = 1.0  # of transmission, relative to the model


class Reports(NamedTuple):
    """What surveillance has brought in so far."""

    beds: Array  # people in hospital each evening from day 0, as far as has been reported
    positives: tuple[int, ...]  # in the test sample taken at the end of each week


@dataclass(frozen=True)
class Observation:
    week: int
    hospitalized: float  # the latest known share in hospital
    counts: Counts | None  # under surveillance None, or a belief's mean
    worlds: tuple[World, ...]  # the true state, or a belief; empty unless the policy sees people
    reports: Reports | None  # under surveillance
    actions: tuple[int, ...]  # those taken so far
    model: Model
    key: int  # for the policy's own random draws; unrelated to the episode's
    executor: Executor


class Estimate(NamedTuple):
    """A planner's view of one first action. If `is_bound`, the truth is `score` or more."""

    score: float
    standard_error: float
    is_bound: bool


@dataclass(frozen=True)
class Decision:
    action: int | str
    estimates: tuple[Estimate, ...] = ()  # one for each action
    weeks: int = 1  # how long to hold it without being asked again


class Policy(Protocol):
    """Each episode gets its own deep copy, so a policy may keep notes on itself.

    Optional: `sees_people = False` skips the snapshot, and under surveillance the belief too,
    unless `sees_counts = True`; `check(model)` refuses a model before any work starts;
    `prepare(model, seed, executor, sight)` trains, and returns the policy to run.
    """

    def decide(self, observation: Observation) -> int | str | Decision: ...
