"""What the studies of deaths share: the series, real or generated, and what to say about it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from covidray.compartments.generated import generate
from covidray.config.schema import FitConfig
from covidray.errors import UserError
from covidray.runtime.context import Context
from covidray.studies.base import Prepared, Summary
from covidray.tables.deaths import Deaths, read_deaths
from covidray.tables.repairs import Repaired, repair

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


def load_series(config: FitConfig) -> Series:
    if config.series.path:
        deaths, notes = read_deaths(config.series)
        files = [Path(config.series.path).expanduser()]
    elif config.series.place:
        raise UserError("series.place needs a file of deaths. Set series.path.")
    else:
        deaths, files = generate(config.seird, config.seed)[0], []
        notes = ["No series.path was given, so this runs on a synthetic series."]
    repaired = repair(deaths, config.fit.since, config.fit.until)
    warnings = []
    if deaths.population is None:
        warnings.append(
            "The file gives no population, so immunity is left out and R0 equals R_t. "
            "Set series.population."
        )
    used = f"Using {repaired.dates[0]:%Y-%m-%d} to {repaired.dates[-1]:%Y-%m-%d}."
    notes = [*notes, used, *repaired.notes, *config.seird.notes]
    return Series(deaths, repaired, deaths.population or UNLIMITED, notes, warnings, files)
