"""What a policy sees, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Protocol

from covidray.base.errors import UserError
from covidray.base.parallel import Executor
from covidray.control.settings import ObservationModel
from covidray.epidemic.model import Model
from covidray.epidemic.snapshot import World
from covidray.epidemic.state import Counts
from covidray.numerics.arrays import Array


class Reports(NamedTuple):
    """What surveillance has brought in so far."""

    beds: Array  # people in hospital each evening from day 0, as far as has been reported
    positives: tuple[int, ...]  # in the test sample taken at the end of each week


class Indicators(NamedTuple):
    """What a rule in law goes by, as shares of the people."""

    cases: float  # who fell ill in the last seven days
    ward: float
    icu: float


@dataclass(frozen=True)
class Observation:
    """All that a policy is told at a decision."""

    week: int
    hospitalized: float  # the latest known share in hospital
    counts: Counts | None  # under surveillance None, or a belief's mean
    worlds: tuple[World, ...]  # the true state, or a belief; empty unless the policy sees people
    reports: Reports | None  # under surveillance
    actions: tuple[int, ...]  # those taken so far
    model: Model
    key: int  # for the policy's own random draws; unrelated to the episode's
    executor: Executor
    indicators: Indicators | None = None  # if the policy sees them
    region: str | None = None  # its code, where each of several decides for itself


class Estimate(NamedTuple):
    """A planner's view of one first action. If `is_bound`, the truth is `score` or more."""

    score: float
    standard_error: float
    is_bound: bool


@dataclass(frozen=True)
class Decision:
    """A policy's answer, where the action alone does not say it all."""

    action: int | str
    estimates: tuple[Estimate, ...] = ()  # one for each action
    weeks: int = 1  # how long to hold it without being asked again


class Decider(Protocol):
    """The least that a user's policy is. Each episode gets a deep copy, so it may keep notes."""

    def decide(self, observation: Observation) -> int | str | Decision: ...


class Policy(Decider, Protocol):
    """All that a policy may say of itself. `BasePolicy` has what it means to leave a part out."""

    @property
    def sees_people(self) -> bool:
        """False skips the weekly snapshot, and under surveillance the belief too."""

    @property
    def sees_counts(self) -> bool:
        """True asks for a belief under surveillance, even if it does not see people."""

    @property
    def sees_indicators(self) -> bool:
        """True asks for `Observation.indicators`."""

    @property
    def plans_ahead(self) -> bool:
        """True if it shares out its work through `observation.executor`."""

    def check(self, model: Model) -> None:
        """Refuse a model, with a UserError, before any work starts."""

    def cautions(self, model: Model) -> Sequence[str]:
        """Return why it may do badly on this model. They are shown as warnings."""

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: ObservationModel
    ) -> Decider:
        """Train, and return the policy to run."""

    def save(self, path: Callable[[str], Path]) -> None:
        """Store what was learned. `path` turns a file's name into its place in the results."""


class BasePolicy:
    """The base of covidray's own policies."""

    sees_people: ClassVar[bool] = True
    sees_counts: ClassVar[bool] = False
    sees_indicators: ClassVar[bool] = False
    plans_ahead: ClassVar[bool] = False

    def decide(self, observation: Observation) -> int | str | Decision:
        raise UserError(
            f"{type(self).__name__} is trained first: run it with run_episode, or call prepare."
        )

    def check(self, model: Model) -> None:
        return None

    def cautions(self, model: Model) -> Sequence[str]:
        return []

    def prepare(
        self, model: Model, seed: int, executor: Executor, sight: ObservationModel
    ) -> Decider:
        return self

    def save(self, path: Callable[[str], Path]) -> None:
        return None


class _WithDefaults(BasePolicy):
    """A user's policy, with whatever it leaves out taken from `BasePolicy`."""

    def __init__(self, own: Decider) -> None:
        self.own = own

    def __getattribute__(self, name: str) -> Any:
        if name in _PARTS and hasattr(self.own, name):
            return getattr(self.own, name)
        return super().__getattribute__(name)


_PARTS = frozenset(name for name in vars(BasePolicy) if not name.startswith("_"))


def as_policy(decider: Decider) -> Policy:
    """Return the policy with defaults for whatever optional parts it leaves out."""
    return decider if isinstance(decider, BasePolicy) else _WithDefaults(decider)
