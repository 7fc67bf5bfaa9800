"""What the studies of deaths share: the series, real or generated, and what to say about it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from covidray.compartments.generated import generate
from covidray.config.schema import FitConfig, ForecastConfig
from covidray.errors import UserError
from covidray.forecasting.forecast import UNLIMITED
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.tables.counts.reader import read_series
from covidray.tables.counts.repairs import Repaired, repair
from covidray.tables.counts.series import PlaceCounts
from covidray.tables.dated import span


@dataclass(frozen=True)
class Series:
    counts: PlaceCounts
    repaired: Repaired  # the one that the study is of
    population: float
    notes: list[str]
    warnings: list[str]
    files: list[Path]

    def prepared(self, run: Callable[[Context], Summary], parallel: bool = True) -> Prepared:
        place, synthetic = self.counts.place, self.counts.synthetic
        return Prepared(run, place, synthetic, self.files, self.notes, self.warnings, {}, parallel)


def target_of(config: FitConfig) -> str:
    return config.forecast.target if isinstance(config, ForecastConfig) else "deaths"


def load_counts(config: FitConfig) -> tuple[PlaceCounts, list[str]]:
    """Only a forecast has a use for other series than its own."""
    if config.series.path:
        others = config.forecast.use if isinstance(config, ForecastConfig) else ()
        return read_series(config.series, target_of(config), others)
    if config.series.place or target_of(config) != "deaths":
        key = "series.place" if config.series.place else "forecast.target"
        raise UserError(f"{key} needs a file of counts. Set series.path.")
    note = "No series.path was given, so this runs on a synthetic series."
    return generate(config.seird, config.seed)[0], [note]


def load_series(config: FitConfig) -> Series:
    counts, notes = load_counts(config)
    repaired = repair(counts.series[target_of(config)], config.fit.since, config.fit.until)
    return series_of(config, counts, repaired, notes)


def series_of(
    config: FitConfig, counts: PlaceCounts, repaired: Repaired, notes: list[str]
) -> Series:
    files = [Path(config.series.path).expanduser()] if config.series.path else []
    notes += [f"Using {span(repaired.dates)}.", *repaired.notes]
    if target_of(config) != "deaths":  # only deaths tell how many are immune
        return Series(counts, repaired, UNLIMITED, notes, [], files)
    warnings = []
    if counts.population is None:
        warnings.append(
            "The file gives no population, so immunity is left out and R0 equals R_t. "
            "Set series.population."
        )
    notes += config.seird.notes
    return Series(counts, repaired, counts.population or UNLIMITED, notes, warnings, files)
