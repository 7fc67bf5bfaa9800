"""What one round of a hub asks for, and the rows that answer it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.forecasting.quantiles import QUANTILES
from covidray.forecasting.settings import SATURDAY
from covidray.numerics.arrays import Array

LATEST_REFERENCE = 14  # days after the data
OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")
DIGITS_AND_LETTERS = 36  # the base of a sample's label, since hubs limit its length


class Samples(NamedTuple):
    number: int
    is_text: bool  # of their ids
    by_location: bool = True  # whether each location must have ids of its own
    by_horizon: bool = False


@dataclass(frozen=True)
class Request:
    """What a round asks for one series."""

    what: str
    fixed: Mapping[str, str]  # the columns that are the same in each row, such as the target
    week_ends: Mapping[int, pd.Timestamp]  # by horizon, in order
    levels: Sequence[float] = tuple(QUANTILES)
    points: Sequence[str] = ()  # "mean" or "median"
    samples: Samples | None = None
    locations: Sequence[str] | None = None  # that are allowed. None for any
    required_locations: Sequence[str] = ()

    @property
    def span(self) -> tuple[pd.Timestamp, int]:
        """The last day of the first week, and the number of weeks from it to the last."""
        first, last = min(self.week_ends.values()), max(self.week_ends.values())
        return first, (last - first).days // 7 + 1

    def at_horizons(self, weeks: Array) -> Array:
        """Return the weeks of `span` that are asked for."""
        return weeks[[(end - self.span[0]).days // 7 for end in self.week_ends.values()]]


@dataclass(frozen=True)
class Round:
    name: str  # with which its files begin
    requests: Sequence[Request]
    columns: Sequence[str] = ("reference_date", "location", "target", "horizon", "target_end_date")
    end_column: str | None = "target_end_date"
    left_out: Sequence[str] = field(default_factory=tuple)  # its targets that are not forecast

    @classmethod
    def usual(
        cls, data_end: pd.Timestamp, given: date | None, targets: Mapping[str, str], weeks: int
    ) -> "Round":
        """Return a round with no hub: weeks end on Saturday, horizon 0 on the reference date."""
        reference = data_end + pd.offsets.Week(weekday=SATURDAY)
        if given:
            reference = checked_reference(data_end, given)
        first = 1 - -(-(reference - data_end).days // 7)
        ends = {h: reference + pd.Timedelta(weeks=h) for h in range(first, first + weeks)}
        name = f"{reference:%Y-%m-%d}"
        requests = [
            Request(what, {"reference_date": name, "target": target}, ends)
            for what, target in targets.items()
        ]
        return cls(name, requests)

    def table(self, paths: Mapping[str, Mapping[str, Array]]) -> pd.DataFrame:
        """Return the submission, in whole numbers. `paths` are by series and location."""
        frames: list[pd.DataFrame] = []
        for request in self.requests:
            own = paths.get(request.what, {})
            if missing := sorted(set(request.required_locations) - set(own)):
                raise UserError(
                    f"forecast.hub requires the {request.what} of {listing(missing)}, for which "
                    "there is no forecast."
                )
            for number, (location, weeks) in enumerate(sorted(own.items())):
                rows = pd.DataFrame(_rows(request, request.at_horizons(weeks), number, len(frames)))
                frames.append(rows.assign(location=location, **request.fixed))
        table = pd.concat(frames, ignore_index=True).rename(columns={"end": self.end_column})
        return table.reindex(columns=[*self.columns, *OUTPUT_COLUMNS])


class _Row(NamedTuple):
    horizon: int
    end: str
    output_type: str
    output_type_id: str | None
    value: int


def checked_reference(data_end: pd.Timestamp, given: date) -> pd.Timestamp:
    if not 0 <= (pd.Timestamp(given) - data_end).days <= LATEST_REFERENCE:
        raise UserError(
            f"forecast.reference_date={given} must be within {LATEST_REFERENCE} days after the "
            f"data, which end on {data_end:%Y-%m-%d}."
        )
    return pd.Timestamp(given)


def _rows(request: Request, weeks: Array, place: int, block: int) -> Iterator[_Row]:
    """Yield one location's rows. `place` and `block` number it in its request and in the file."""
    rule = request.samples
    for week, ((horizon, last_day), values) in enumerate(zip(request.week_ends.items(), weeks)):
        end = f"{last_day:%Y-%m-%d}"
        for level, value in zip(request.levels, np.quantile(values, request.levels)):
            yield _Row(horizon, end, "quantile", f"{level:g}", round(value))
        for point in request.points:
            value = values.mean() if point == "mean" else np.median(values)
            yield _Row(horizon, end, point, None, round(value))
        if rule:
            group = block if rule.by_location else block - place
            group = group * len(weeks) + week if rule.by_horizon else group
            for number, value in enumerate(values[: rule.number], group * rule.number + 1):
                label = np.base_repr(number, DIGITS_AND_LETTERS if rule.is_text else 10).lower()
                yield _Row(horizon, end, "sample", label, round(value))
