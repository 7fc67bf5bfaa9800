"""One place's study as a task, whose result a checkpoint can hold."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from covidray.base.errors import describe
from covidray.numerics.arrays import Arrays
from covidray.runtime.context import Context
from covidray.runtime.engine.executors import InProcess
from covidray.studies.shared.base import Prepared, Summary

OUTCOME, TRENDS = "outcome", "trends"


class PlaceOverview(NamedTuple):
    """What the page of all the places shows of one."""

    attention: str  # why the place needs it; blank if it does not
    severity: tuple[float, ...]  # the worst place's is the largest
    figures: Mapping[str, Any]  # for its row, beside its summary
    trend: pd.DataFrame  # date and observed; then low, median, high and perhaps capacity


class PlaceStudy(Protocol):
    @property
    def kind(self) -> str: ...

    def prepare(self, place: int) -> Prepared: ...

    def place_overview(
        self, summary: Summary, tables: Mapping[str, pd.DataFrame]
    ) -> PlaceOverview: ...


@dataclass(frozen=True)
class Outcome:
    error: str | None = None
    attention: str = ""
    severity: Sequence[float] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def taken_from(cls, result: Arrays) -> "Outcome":
        """Remove the outcome from a task's result, which leaves its tables, and return it."""
        return cls(**json.loads(str(result.pop(OUTCOME))))

    def to_arrays(self) -> Arrays:
        return {OUTCOME: np.array(json.dumps(asdict(self), default=float))}


def work_on(study: PlaceStudy, place: int) -> Arrays:
    """Return a place's outcome as JSON, and each of its tables as the bytes of a Parquet file."""
    context = _InMemoryContext()
    try:
        prepared = study.prepare(place)
        summary = prepared.run(context)
        overview = study.place_overview(summary, context.tables)
    except MemoryError:
        raise
    except Exception as error:  # whatever it is, the other places go on
        return Outcome(describe(error)).to_arrays()
    outcome = Outcome(
        attention=overview.attention,
        severity=overview.severity,
        figures={**overview.figures, **{name: float(value) for name, value in summary.items()}},
        notes=[*map(str, prepared.notes), *map(str, context.notes)],
        warnings=[*prepared.warnings, *context.warnings],
    )
    result = outcome.to_arrays()
    for name, table in (context.tables | {TRENDS: overview.trend}).items():
        result[name] = np.frombuffer(table.to_parquet(index=False), np.uint8)
    return result


class _InMemoryContext(Context):
    """What a study saves is kept, to be sent back. Its own tasks run in this one."""

    def __init__(self) -> None:
        super().__init__(Path(), InProcess(), lambda *_: None)
        self.tables: dict[str, pd.DataFrame] = {}

    def save(self, name: str, table: pd.DataFrame) -> None:
        self.tables[name] = table

    def resumable(
        self,
        name: str,
        function: Callable[..., Arrays],
        tasks: Sequence[Any],
        *shared: Any,
        **_: Any,
    ) -> Iterator[Arrays]:
        return self.executor.map(function, tasks, *shared)
