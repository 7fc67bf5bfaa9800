"""What each study module offers: `prepare(config)`, which checks and reads before any work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from covidray.runtime.context import Context

Summary = dict[str, float]


@dataclass(frozen=True)
class Prepared:
    run: Callable[[Context], Summary]
    label: str
    synthetic: bool = False
    inputs: Sequence[Path] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    about: Mapping[str, Any] = field(default_factory=dict)  # facts that the report needs
    parallel: bool = True
    # One long task, which a sweep begins early so that its runs go side by side.
    head_start: Callable[[], Any] | None = None
