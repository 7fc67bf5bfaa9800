"""What is known of a country's past: each region's actions and counts, day by day."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.simulated_counts import COUNTED_SERIES
from covidray.config.schema import ReplayConfig
from covidray.disease.settings import LONGEST_EPISODE
from covidray.numerics.arrays import Array, Arrays
from covidray.regions.settings import as_table
from covidray.studies.shared.sources import Source
from covidray.tables.counts.reader import read_observed
from covidray.tables.linked.by_region import read_actions
from covidray.tables.linked.members import Members
from covidray.tables.settings import EACH


@dataclass(eq=False)
class RegionalPast:
    days: pd.DatetimeIndex
    actions: Array  # (regions, days)
    counts: Arrays  # by series, the same shape. Empty without observed.path
    for_fitting: Arrays  # as they were known on calibration.until, and only to that day
    synthetic: bool = False
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


def read_past(config: ReplayConfig, members: Members, names: tuple[str, ...]) -> RegionalPast:
    """Return each region's actions and counts. `names` are the actions', from the mildest."""
    notes: list[str] = []
    files, taken, known, then, synthetic = [], None, [], [], False
    if config.regions.actions:
        table = as_table(config.regions.actions)
        taken, notes = read_actions(table, members, names)
        files.append(Path(table.path).expanduser())
    if config.observed.path:
        settings = config.observed.model_copy(update={"place": config.observed.place or EACH})
        reading = read_observed(settings, config.disease.name)
        source = Source.of(reading, config.observed.path, None)
        known = then = _by_region(source, members)
        if config.calibration.until:
            then = _by_region(Source.of(reading, None, config.calibration.until), members)
        notes += source.notes
        files += source.files
        synthetic = reading.panel.synthetic
    days = _days(config, [*known, *([] if taken is None else [taken])])
    actions = np.zeros((len(members.each), len(days)), np.int64)
    if taken is None:
        notes.append("No regions.actions were given, so the mildest action holds throughout.")
    else:
        held = taken.reindex(days, method="ffill")
        actions = held.fillna(0).to_numpy(np.int64).T
        if held.isna().any(axis=None):
            notes.append(f"Before its first row in regions.actions, a region is under {names[0]}.")
    fitted = days[days <= pd.Timestamp(config.calibration.until or days[-1])]
    counts, for_fitting = _stack_regions(known, days), _stack_regions(then, fitted)
    if known and not counts:
        raise UserError(f"There are no counts from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.")
    return RegionalPast(days, actions, counts, for_fitting, synthetic, notes, files)


def _by_region(source: Source, members: Members) -> list[pd.DataFrame]:
    hierarchy, file = source.known.hierarchy, source.reading.file
    place_of: dict[int, int] = {}
    for place, found in members.source.of_places(hierarchy).items():
        if isinstance(found, UserError) and not hierarchy.parts(place):
            raise found
        for number, row in enumerate(members.rows):
            if found is members.source.regions[row]:
                place_of[number] = place
    for number in sorted(set(range(len(members.each))) - set(place_of)):
        member = members.each[number]
        raise UserError(
            f"{members.source.file}, line {member.line}: {member.code!r} is not in {file}. Add "
            "its counts, or leave it out with regions.without."
        )
    return [source.counts(place_of[number]).daily for number in range(len(members.each))]


def _days(config: ReplayConfig, tables: list[pd.DataFrame]) -> pd.DatetimeIndex:
    """Return the days: by default from the first that every table has, to the counts' last."""
    first = config.city.start or max((table.index[0] for table in tables), default=None)
    last = config.regions.until or (tables[0].index[-1] if tables else None)
    if first is None or last is None:
        raise UserError(
            "A replay of regions needs observed.path or regions.actions; or else both city.start "
            "and regions.until."
        )
    days = pd.date_range(first, last)
    if not 7 <= len(days) <= LONGEST_EPISODE:
        raise UserError(
            f"A replay lasts 7 to {LONGEST_EPISODE} days, and this would go from {first:%Y-%m-%d} "
            f"to {last:%Y-%m-%d}. Set city.start and regions.until."
        )
    return days


def _stack_regions(regions: list[pd.DataFrame], days: pd.DatetimeIndex) -> Arrays:
    """Return the series that every region has, each as (regions, days)."""
    tables = [own.reindex(days).dropna(axis=1, how="all") for own in regions]
    shared = [name for name in COUNTED_SERIES if tables and all(name in own for own in tables)]
    return {name: np.array([own[name].to_numpy(float) for own in tables]) for name in shared}
