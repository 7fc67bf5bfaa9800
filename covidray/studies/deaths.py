"""What the studies of deaths share: the series, real or generated, and what to say about it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from covidray.compartments.generated import generate
from covidray.compartments.settings import Seird
from covidray.config.schema import FitConfig
from covidray.errors import UserError
from covidray.runtime.context import Context
from covidray.studies.base import Prepared, Summary
from covidray.tables.deaths import Deaths, read_deaths
from covidray.tables.repairs import Repaired, repair

UNLIMITED = 1e12  # people, where the population is not known
HIGH_FATALITY = 0.02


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
    notes = [*notes, used, *repaired.notes, *fatality_note(config.seird)]
    return Series(deaths, repaired, deaths.population or UNLIMITED, notes, warnings, files)


def fatality_note(seird: Seird) -> list[str]:
    text = (
        f"These rates imply that {seird.fatality_ratio:.1%} of the infected die, which is high for "
        "COVID-19, so infections are understated for a given toll. seird.fatality sets it."
    )
    return [text] * (seird.fatality is None and seird.fatality_ratio > HIGH_FATALITY)
