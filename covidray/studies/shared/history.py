"""What has happened so far: each day's contacts, and the counts. Real or synthetic."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TypeVar

import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.mobility import multipliers, synthetic_mobility
from covidray.calibration.point_fit import driven_model, mean_counts, with_disease_keys
from covidray.calibration.settings import Calendar
from covidray.city.network import Network
from covidray.config.schema import AdviseConfig, Observed
from covidray.disease.settings import LONGEST_EPISODE
from covidray.numerics.arrays import derive_key, generator
from covidray.runtime.stored import DATA, NETWORK
from covidray.studies.shared.sources import Source
from covidray.tables.counts.reader import read_observed
from covidray.tables.dated import span
from covidray.tables.mobility import read_mobility
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import UNSCALED
from covidray.tables.regions import Region
from covidray.tables.settings import HospitalTable

# What the synthetic hospital counts are generated with, for a calibration to find.
SYNTHETIC_TRUTH = {"scale": 1.2, "hospital_scale": 0.7, "seeds": 4}
SYNTHETIC_REPLICATES, SYNTHETIC_PEOPLE = 40, 3_000_000  # at most; the second over all of them
OTHER_POPULATION = 0.1  # a larger gap is more than that between two years' estimates
LATEST_MOBILITY = 60  # days after the start
Config = TypeVar("Config", bound=Observed)


@dataclass
class History:
    counts: Panel | None = None
    mobility: pd.DataFrame | None = None  # percent changes, by day
    synthetic: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    location: str = ""
    basis: str = ""  # the columns and the disease that the counts are of

    @property
    def synthetic_part(self) -> str:
        """Which part is synthetic, in a run where something is."""
        return NETWORK if self.counts and not self.synthetic else DATA


def read_source(config: Observed) -> Source | None:
    """Return the file of counts, read; or None if there is none."""
    if not config.observed.path:
        return None
    # The default disease is no choice among a file's columns.
    disease = config.disease.name
    people = config.people if _is_population_given(config) else None
    reading = read_observed(config.observed, disease, people)
    if isinstance(config, AdviseConfig):
        return Source.of(reading, config.observed.path, config.advise.until, config.regions)
    return Source.of(reading, config.observed.path, None)


def history_of(config: Config, source: Source | None, place: int = 0) -> tuple[Config, History]:
    """Return the history, and the config with the people, beds and start that the files imply."""
    history = History()
    if config.mobility.path:
        history.files.append(Path(config.mobility.path).expanduser())
        settings = config.mobility
        if source and source.reading.is_each and settings.place is None:
            settings = settings.model_copy(update={"place": source.name_of(place)})
        history.mobility, history.notes = read_mobility(settings, source.until if source else None)
    if source:
        counts = history.counts = source.counts(place)
        history.files += source.files
        history.notes += [*source.notes, *source.reading.said_of(counts)]
        history.synthetic, history.location = counts.synthetic, source.known.hierarchy.names[place]
        history.basis = source.reading.basis(list(counts.daily), config.disease.called)
        history.warnings += _of_another_disease(config, counts)
        config = _with_population(_in_region(config, source.region(place)), counts, history)
    elif history.mobility is None:
        history.synthetic = True
        history.mobility = synthetic_mobility(config.calendar)
    return _with_start(config, history), history


def contacts_of(config: Observed, history: History, network: Network) -> pd.DataFrame:
    """Return a multiplier for each day from the start and each layer: 1 without mobility."""
    start = config.calendar.start
    if history.mobility is not None:
        changes = _from_start(history.mobility, start, history.notes)
        return multipliers(changes, config.calendar, network)
    assert history.counts
    days = pd.date_range(start, history.counts.daily.index[-1])
    if not 7 <= len(days) <= LONGEST_EPISODE:
        raise UserError(
            f"The start, {start}, does not suit the counts, {span(history.counts.daily.index)}."
        )
    history.notes.append(
        "No mobility was given, so contacts are taken to be the same on every day."
    )
    return pd.DataFrame(1.0, days, list(network.layers))


def add_synthetic_counts(config: Observed, history: History, network: Network) -> None:
    contacts = contacts_of(config, history, network)
    days = contacts.to_numpy()
    model = driven_model(network, with_disease_keys(config.model_settings, **SYNTHETIC_TRUTH), days)  # type: ignore[arg-type]
    replicates = max(1, min(SYNTHETIC_REPLICATES, SYNTHETIC_PEOPLE // network.size))
    share = mean_counts(model, days, derive_key(config.seed, "truth"), replicates)[0] / network.size
    beds = generator(config.seed, "counts").poisson(share * config.people)
    history.counts = Panel.from_series({"beds": pd.Series(beds, contacts.index)})
    truth = ", ".join(f"{name} {value}" for name, value in SYNTHETIC_TRUTH.items())
    history.notes.append(f"No files were given, so the inputs are synthetic, made with {truth}.")


def _of_another_disease(config: Observed, counts: Panel) -> list[str]:
    own = config.disease.called
    named = {counts.accounts[what].disease or "" for what in counts.daily} - {""}
    if own is None or not named or any(own.casefold() in each.casefold() for each in named):
        return []
    return [
        f"The counts are of {' and '.join(sorted(named))}, but the delays and stays are those of "
        f"{own}, so do not rely on R or the projection. Set disease=."
    ]


def _is_population_given(config: Observed) -> bool:
    return bool(config.city.population or config.observed.population != HospitalTable().population)


def _in_region(config: Config, region: Region) -> Config:
    figures = {"population": region.population, "beds": region.beds, "icu_beds": region.icu_beds}
    figures = {name: figure for name, figure in figures.items() if figure is not None}
    for name in figures:
        is_set = getattr(config.city, name) is not None
        if is_set or name == "population" and _is_population_given(config):
            raise UserError(f"city.{name} and regions.path say the same. Give only one.")
    changes: dict[str, object] = {"city": config.city.model_copy(update=figures)}
    if region.action and isinstance(config, AdviseConfig):
        current = int(region.action) if region.action.isdigit() else region.action
        changes["advise"] = config.advise.model_copy(update={"current": current})
    return config.model_copy(update=changes)


def _with_population(config: Config, counts: Panel, history: History) -> Config:
    is_given = _is_population_given(config)
    if isinstance(config, AdviseConfig) and config.advise.backtest and counts.people is not None:
        counts = replace(counts, people=counts.people[:1])  # later figures were not known then
    if not is_given and counts.population:
        city = config.city.model_copy(update={"population": float(counts.population)})
        config = config.model_copy(update={"city": city})
    elif not is_given:
        history.notes.append(
            f"The counts are assumed to be among {config.people:,.0f} people. Set city.population."
        )
    elif counts.population and abs(counts.population / config.people - 1) > OTHER_POPULATION:
        history.warnings.append(
            f"The file's population is {counts.population:,.0f}, but {config.people:,.0f} was "
            "given and is used."
        )
    if counts.daily.drop(columns=[*UNSCALED], errors="ignore").max(axis=None) > config.people:
        raise UserError("The file counts more people than there are. Check city.population.")
    return config


def _with_start(config: Config, history: History) -> Config:
    """Return the config with its day 0. São Paulo's gives way to files from another time."""
    first = history.mobility
    if first is None:
        assert history.counts
        first = history.counts.daily
    usual = Calendar()
    late = (first.index[0].date() - Calendar().start).days
    follows_actions = getattr(getattr(config, "advise", None), "actions", None)
    suits = late <= LATEST_MOBILITY and first.index[-1].date() > usual.start
    if config.city.start or config.replay.start != usual.start:
        return config
    if suits and (history.mobility is not None or follows_actions):
        return config
    changes: dict[str, date | None] = {"start": first.index[0].date()}
    if config.replay.schools_close == usual.schools_close and not suits:
        changes["schools_close"] = None
    return config.model_copy(update={"replay": config.replay.model_copy(update=changes)})


def _from_start(changes: pd.DataFrame, start: date, notes: list[str]) -> pd.DataFrame:
    days = pd.date_range(start, changes.index[-1])
    late = (changes.index[0].date() - start).days
    if len(days) < 7 or late > LATEST_MOBILITY or len(days) > LONGEST_EPISODE:
        raise UserError(
            f"replay.start={start} does not suit the mobility, {span(changes.index)}. "
            "Set it to a day among those."
        )
    if late > 0:
        notes.append(f"The {late} days before the mobility begins are taken as the baseline.")
    return changes.reindex(days, fill_value=0.0)
