"""What the studies of deaths share: the series, real or generated, and what to say about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from covidray.compartments.generated import generate
from covidray.config.schema import FitConfig
from covidray.errors import UserError
from covidray.estimation.late import corrected, in_words, tail_warning
from covidray.estimation.tails import incomplete_tail
from covidray.runtime.context import Context
from covidray.studies.base import Prepared, Summary
from covidray.tables.deaths import Deaths, read_deaths
from covidray.tables.repairs import Repaired, repair
from covidray.tables.reported import as_of

UNLIMITED = 1e12  # people, where the population is not known


@dataclass(frozen=True)
class Series:
    deaths: Deaths
    repaired: Repaired
    population: float
    notes: list[str]
    warnings: list[str]
    files: list[Path]

    def prepared(self, run: Callable[[Context], Summary], parallel: bool = True) -> Prepared:
        said = self.notes, self.warnings
        return Prepared(
            run, self.deaths.place, self.deaths.synthetic, self.files, *said, {}, parallel
        )


def with_late_reports(
    deaths: Deaths, since: date | None, until: date | None
) -> tuple[Repaired, list[str]]:
    """Repaired, with the last days as they will be once all is reported. And any warning."""
    if deaths.triangle is not None:
        table = corrected(as_of(deaths.triangle, pd.Timestamp(until)) if until else deaths.triangle)
        repaired = repair(replace(deaths, reported=table.expected), since, until)
        return replace(repaired, notes=[*repaired.notes, in_words("deaths", table)]), []
    repaired = repair(deaths, since, until)
    days, expected = incomplete_tail(repaired.daily)
    if not days:
        return repaired, []
    daily, known = repaired.daily.copy(), repaired.known.copy()
    daily[-days:], known[-days:] = expected, False
    warning = tail_warning("deaths", days, repaired.dates[-1], "series")
    return replace(repaired, daily=daily, known=known), [warning]


def load_series(config: FitConfig, late_reports: bool = False) -> Series:
    if config.series.path:
        deaths, notes = read_deaths(config.series)
        files = [Path(config.series.path).expanduser()]
    elif config.series.place:
        raise UserError("series.place needs a file of deaths. Set series.path.")
    else:
        deaths, files = generate(config.seird, config.seed)[0], []
        notes = ["No series.path was given, so this runs on a synthetic series."]
    period = config.fit.since, config.fit.until
    repaired, warnings = (
        with_late_reports(deaths, *period) if late_reports else (repair(deaths, *period), [])
    )
    if deaths.population is None:
        warnings.append(
            "The file gives no population, so immunity is left out and R0 equals R_t. "
            "Set series.population."
        )
    used = f"Using {repaired.dates[0]:%Y-%m-%d} to {repaired.dates[-1]:%Y-%m-%d}."
    notes = [*notes, used, *repaired.notes, *config.seird.notes]
    return Series(deaths, repaired, deaths.population or UNLIMITED, notes, warnings, files)
