"""What the studies of deaths share: the series, real or generated, and what to say about it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from covidray.base.errors import UserError
from covidray.compartments.generated import generate
from covidray.config.schema import FitConfig, ForecastConfig
from covidray.disease.settings import COVID
from covidray.forecasting.method import UNLIMITED
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.sources import Source
from covidray.tables.counts.reader import read_series
from covidray.tables.counts.reading import Reading
from covidray.tables.dated import span
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair


@dataclass(frozen=True)
class DeathSeries:
    """What a fit or a forecast is of."""

    name: str
    counts: Panel
    repaired: Daily  # the series that the study is of
    population: float
    basis: str
    notes: list[str]
    warnings: list[str]
    files: list[Path]

    def prepared(self, run: Callable[[Context], Summary], parallel: bool = True) -> Prepared:
        about = {"basis": self.basis} if self.basis else {}
        synthetic = self.counts.synthetic
        return Prepared(
            run, self.name, synthetic, self.files, self.notes, self.warnings, about, parallel
        )


def target_of(config: FitConfig) -> str:
    return config.forecast.target if isinstance(config, ForecastConfig) else "deaths"


def named_disease(config: FitConfig) -> str | None:
    disease = config.disease if isinstance(config, ForecastConfig) else None
    return (disease.called or "a disease with no name") if disease else None


def has_seird(config: FitConfig, disease: str) -> bool:
    """Return whether the rates under `seird` are of this disease: COVID-19's, or the user's."""
    return disease == COVID or config.seird != type(config.seird)()


def read_source(config: FitConfig) -> Source:
    """Return the counts, read or synthetic. Only a forecast reads series other than its own."""
    regions = config.regions if isinstance(config, ForecastConfig) else None
    if config.series.path:
        others = config.forecast.use if isinstance(config, ForecastConfig) else None
        reading = read_series(config.series, target_of(config), others, named_disease(config))
        return Source.of(reading, config.series.path, config.fit.until, regions)
    if config.series.place or target_of(config) != "deaths" or regions and regions.path:
        key = "series.place" if config.series.place else "forecast.target"
        key = "regions.path" if regions and regions.path else key
        raise UserError(f"{key} needs a file of counts. Set series.path.")
    source = Source.of(Reading.of(generate(config.seird, config.seed)[0]), None, config.fit.until)
    source.notes.append("No series.path was given, so this runs on a synthetic series.")
    return source


def load_subject(config: FitConfig) -> DeathSeries:
    source = read_source(config)
    place = source.only_place("series", config.study)
    counts = source.counts(place)
    return subject_of(config, source, place, counts, repair(counts, "deaths", config.fit.since))


def subject_of(
    config: FitConfig, source: Source, place: int, counts: Panel, repaired: Daily
) -> DeathSeries:
    target, reading = target_of(config), source.reading
    notes = [*source.notes, *reading.said_of(counts), f"Using {span(repaired.dates)}."]
    notes += repaired.notes
    told, in_file = named_disease(config), counts.accounts[target].disease
    disease, warnings = told or in_file or COVID, []
    if told and in_file and told.casefold() not in in_file.casefold():
        warnings.append(f"The file's {target} are of {in_file}, but disease= is {told}.")
    people = config.series.population or source.region(place).population or counts.population
    if not isinstance(config, ForecastConfig) or target == "deaths" and has_seird(config, disease):
        notes += config.seird.notes if disease == COVID else []
        if not has_seird(config, disease):
            warnings.append(f"The rates under seird are not of {disease}. Set them, or distrust R.")
        if people is None:
            warnings.append(
                "The file gives no population, so immunity is left out and R0 equals R_t. "
                "Set series.population."
            )
    return DeathSeries(
        source.name_of(place),
        counts,
        repaired,
        people or UNLIMITED,
        reading.basis(counts.signals, told),
        notes,
        warnings,
        list(source.files),
    )
