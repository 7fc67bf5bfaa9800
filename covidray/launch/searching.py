"""`hydra/sweeper=search`: the values of any keys at which a figure of the summary is best."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.core.utils import JobStatus
from omegaconf import OmegaConf
from pydantic import Field

from covidray.base.errors import UserError
from covidray.base.strict import Strict
from covidray.config.composition import Request
from covidray.config.schema import Common
from covidray.config.sweeps import MAX_RUNS, choices_of
from covidray.numerics.cma_es import Point, Range, Search

DIGITS = 4  # of the values that are tried, so that they can be read and typed again


class SearchSettings(Strict):
    trials: Annotated[int, Field(ge=1, le=MAX_RUNS)]
    generation: Annotated[int, Field(ge=4)]
    direction: Literal["minimize", "maximize"]
    seed: Annotated[int, Field(ge=0, lt=2**32)]


@dataclass(frozen=True)
class _Dimension:
    """A key that is searched. One with `choices` has their numbers as its range."""

    key: str
    range: Range
    choices: Sequence[str] = ()

    def override(self, value: float) -> str:
        if self.choices:
            return self.choices[int(value)]
        if not self.range.is_whole:
            value = min(max(float(f"{value:.{DIGITS}g}"), self.range.low), self.range.high)
        return f"{self.key}={value}"


class KeySearch:
    def __init__(self, request: Request) -> None:
        """Check all that can be checked before any run."""
        block: Any = OmegaConf.to_container(request.master.hydra.sweeper)
        try:
            self.settings = SearchSettings(
                **{key: block[key] for key in SearchSettings.model_fields}
            )
        except UserError as error:
            raise UserError(f"hydra.sweeper.{error}") from None
        parser = OverridesParser.create(config_loader=request.loader)
        parsed = parser.parse_overrides(request.swept_overrides)
        self._fixed = [str(each.input_line) for each in parsed if not each.is_sweep_override()]
        self._dimensions = [_dimension(each) for each in parsed if each.is_sweep_override()]
        if not self._dimensions:
            raise UserError(
                "A search needs a key to search, as in 'policy.threshold=interval(0.1,1)'."
            )
        config = request.runs[0].config
        if isinstance(config, Common) and not isinstance(config.objective, str):
            raise UserError("A search needs one figure to improve, as in objective=cost_mean.")
        self._objective = config.objective if isinstance(config, Common) else None
        self._tried: dict[tuple[str, ...], float] = {}

    def run(self, launcher: Any) -> None:
        """Search by CMA-ES. A point that has been tried is not run again: its result is known."""
        settings, sign = self.settings, 1 if self.settings.direction == "minimize" else -1
        ranges = {each.key: each.range for each in self._dimensions}
        search = Search(ranges, settings.generation, settings.seed)
        for first in range(0, settings.trials, settings.generation):
            points = [
                search.ask() for _ in range(min(settings.generation, settings.trials - first))
            ]
            lines = [self._line(point) for point in points]
            new = [line for line in dict.fromkeys(lines) if line not in self._tried]
            overrides = [[*self._fixed, *line] for line in new]
            jobs = launcher.launch(overrides, initial_job_idx=len(self._tried)) if new else []
            for line, job in zip(new, jobs):
                has_ended = job.status == JobStatus.COMPLETED
                self._tried[line] = job.return_value if has_ended else math.nan
            search.tell(points, [sign * self._tried[line] for line in lines])

    @property
    def finding(self) -> str | None:
        known = {line: value for line, value in self._tried.items() if math.isfinite(value)}
        if not known:
            return None
        is_least = self.settings.direction == "minimize"
        best = (min if is_least else max)(known, key=known.__getitem__)
        keys = shlex.join(override.lstrip("+") for override in best)
        return (
            f"The {'lowest' if is_least else 'highest'} {self._objective} of {len(known)} runs is "
            f"{known[best]:.{DIGITS}g}, with: {keys}\n"
            "The best of many is partly luck, so run it again with another seed."
        )

    def _line(self, point: Point) -> tuple[str, ...]:
        return tuple(each.override(point[each.key]) for each in self._dimensions)


def _dimension(parsed: Override) -> _Dimension:
    key, interval = parsed.get_key_element(), parsed.value()
    if not isinstance(interval, IntervalSweep):
        choices = choices_of(parsed)
        return _Dimension(key, Range(0, len(choices) - 1, is_whole=True), choices)
    assert interval.start is not None and interval.end is not None
    is_log = "log" in interval.tags
    if interval.start > interval.end or is_log and interval.start <= 0:
        raise UserError(
            f"{parsed.input_line}: give the lower end first, and above 0 for a log scale."
        )
    return _Dimension(
        key, Range(interval.start, interval.end, isinstance(interval.end, int), is_log)
    )
