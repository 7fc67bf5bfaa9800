"""What has happened so far: each day's contacts, and the hospital counts. Real or synthetic."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from covidray.arrays import Array, derive_key, generator
from covidray.city.network import Network
from covidray.config.schema import Calendar, Observed
from covidray.epidemic.metrics import BEDS
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.settings import LONGEST_EPISODE, ModelSettings
from covidray.epidemic.state import State
from covidray.errors import UserError
from covidray.tables.dated import span
from covidray.tables.observations import read_hospital, read_mobility

SYNTHETIC_DAYS, SYNTHETIC_REPLICATES = 150, 40
# What the synthetic hospital counts are generated with, for a calibration to find.
SYNTHETIC_TRUTH = {"scale": 1.2, "hospital_scale": 0.7, "seeds": 4}
LATEST_MOBILITY = 60  # days after replay.start


@dataclass
class History:
    contacts: pd.DataFrame  # a multiplier for each day from replay.start, and each layer
    observed: pd.Series | None = None
    synthetic: bool = False
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    actions: Array | None = None  # of each day, if the contacts come from them


def load_history(
    config: Observed, network: Network, contacts: pd.DataFrame | None = None
) -> History:
    """`contacts` takes the place of mobility."""
    notes: list[str] = []
    synthetic = not config.mobility.path and not config.observed.path
    if config.mobility.path:
        changes, notes = read_mobility(config.mobility)
        contacts = _multipliers(
            _from_start(changes, config.calendar, notes), config.calendar, network
        )
    elif contacts is None and not synthetic:
        raise UserError("observed.path needs mobility.path too (or, to advise, advise.actions).")
    elif contacts is None:
        contacts = _multipliers(_synthetic_mobility(config.calendar), config.calendar, network)
    paths = (config.mobility.path, config.observed.path)
    history = History(contacts, None, synthetic, notes, [Path(p).expanduser() for p in paths if p])
    if config.observed.path:
        history.observed, more = read_hospital(
            config.observed.model_copy(update={"population": config.people})
        )
        notes += more
        if history.observed.index.intersection(contacts.index).empty:
            raise UserError(
                f"The hospital counts ({span(history.observed.index)}) share no day with the "
                f"contacts ({span(contacts.index)}). Check replay.start and the files."
            )
    elif synthetic:
        history.observed = _synthetic_counts(config, network, contacts)
        truth = ", ".join(f"{name} {value}" for name, value in SYNTHETIC_TRUTH.items())
        notes.append(f"No files were given, so the inputs are synthetic, made with {truth}.")
    return history


def driven_model(network: Network, settings: ModelSettings, contacts: Array) -> Model:
    return build_model(network, settings, np.maximum(contacts.max(axis=0), 1))


def adjusted(settings: ModelSettings, seeds: int, **disease: float) -> ModelSettings:
    changes = {"seeds": settings.disease.seeds.model_copy(update={"people": seeds}), **disease}
    return settings.model_copy(update={"disease": settings.disease.model_copy(update=changes)})


def mean_share_in_hospital(model: Model, contacts: Array, seed: int, replicates: int) -> Array:
    runs = (State(model, seed, n).drive(contacts).history()[:, BEDS] for n in range(replicates))
    return np.mean(list(runs), axis=0) / model.rules.size


def _from_start(changes: pd.DataFrame, calendar: Calendar, notes: list[str]) -> pd.DataFrame:
    days = pd.date_range(calendar.start, changes.index[-1])
    late = (changes.index[0].date() - calendar.start).days
    if len(days) < 7 or late > LATEST_MOBILITY or len(days) > LONGEST_EPISODE:
        raise UserError(
            f"replay.start={calendar.start} does not suit the mobility, {span(changes.index)}. "
            "Set it to the day of the first cases."
        )
    if late > 0:
        notes.append(f"The {late} days before the mobility begins are taken as the baseline.")
    return changes.reindex(days, fill_value=0.0)


def _multipliers(changes: pd.DataFrame, calendar: Calendar, network: Network) -> pd.DataFrame:
    """A layer with another name follows the neighbourhood."""
    days = changes.index
    closed = days >= pd.Timestamp(calendar.schools_close or pd.Timestamp.max)
    closed &= days < pd.Timestamp(calendar.schools_reopen or pd.Timestamp.max)
    usual = (1 + changes / 100).assign(
        household=1.0, school=np.where(days.day_of_week < 5, 1.0, calendar.school_weekend) * ~closed
    )
    own = {name: usual.get(network.kind_of(name), usual.neighbourhood) for name in network.layers}
    return pd.DataFrame(own)


def _synthetic_mobility(calendar: Calendar) -> pd.DataFrame:
    days, elapsed = pd.date_range(calendar.start, periods=SYNTHETIC_DAYS), np.arange(SYNTHETIC_DAYS)
    caution = expit((elapsed - 33) / 2) * (1 - 0.35 * elapsed / SYNTHETIC_DAYS)
    weekend = days.day_of_week >= 5
    changes = {
        "work": caution * (-60 + 20 * weekend),
        "neighbourhood": caution * (-50 - 8 * weekend),
    }
    return pd.DataFrame(changes, days)


def _synthetic_counts(config: Observed, network: Network, contacts: pd.DataFrame) -> pd.Series:
    days = contacts.to_numpy()
    model = driven_model(network, adjusted(config.model_settings, **SYNTHETIC_TRUTH), days)  # type: ignore[arg-type]
    replicates = max(1, min(SYNTHETIC_REPLICATES, 3_000_000 // network.size))
    share = mean_share_in_hospital(model, days, derive_key(config.seed, "truth"), replicates)
    counts = generator(config.seed, "counts").poisson(share * config.people)
    return pd.Series(counts, contacts.index, float)
