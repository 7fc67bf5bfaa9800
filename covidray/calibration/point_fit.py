"""Calibration to a point: the transmission, start and severity with the least squared error."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import describe
from covidray.calibration.simulated_counts import anchor_of, counts_in, expected_counts
from covidray.city.network import Network
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.state import State
from covidray.inference.delays import LAGS, STOCKS, Delays
from covidray.inference.renewal.draws import draw
from covidray.inference.renewal.model import Assumptions
from covidray.inference.renewal.posterior import fit_renewal
from covidray.inference.renewal.susceptibles import People
from covidray.numerics.arrays import Array, Arrays, generator
from covidray.numerics.intervals import DRAWS_FOR_BAND
from covidray.tables.panel.daily import Daily

FIRST_DAYS = 28  # of the counts, from which a start mid-epidemic is estimated
MOST_OF_A_WEEK = 4  # days with counts, for a weekly mean


@dataclass(frozen=True, eq=False)
class Target:
    settings: ModelSettings
    contacts: Array
    counts: pd.DataFrame  # a row for each day of the contacts
    seed: int
    replicates: int


def driven_model(network: Network, settings: ModelSettings, contacts: Array) -> Model:
    """Return the model with room for the highest of the daily multipliers in `contacts`."""
    return build_model(network, settings, np.maximum(contacts.max(axis=0), 1))


def with_disease_keys(
    settings: ModelSettings, seeds: int = 0, infected: float | None = None, **disease: Any
) -> ModelSettings:
    """Return the settings with these keys of `disease`. `infected` is the share on day 0."""
    disease["seeds"] = settings.disease.seeds.model_copy(update={"people": seeds})
    if infected is not None:
        disease["start"] = settings.disease.start.model_copy(update={"infected": infected})
    return settings.model_copy(update={"disease": settings.disease.model_copy(update=disease)})


def infected_at_first(counts: pd.DataFrame, delays: Delays, population: float) -> float:
    """Return the people infected on the first day of the counts, by the renewal model."""
    early = counts[:FIRST_DAYS].dropna(axis=1, how="all")
    record = {name: Daily.of(values) for name, values in early.items()}
    posterior = fit_renewal(record, Assumptions(delays, People(population)))
    infections = np.median(draw(posterior, DRAWS_FOR_BAND, generator("start")).infections, axis=0)
    until_then = np.pad(infections[: len(infections) - len(early) + 1], (LAGS, 0), "edge")
    return float(until_then[: -LAGS - 1 : -1] @ delays.infected)


def mean_counts(model: Model, contacts: Array, seed: int, replicates: int) -> Array:
    """Return the mean of `counts_in` over the replicates."""
    states = (State(model, seed, n).drive(contacts) for n in range(replicates))
    return np.mean([counts_in(state) for state in states], axis=0)


def joint_rmse(expected: pd.DataFrame, counts: pd.DataFrame) -> float:
    """Return the root mean square error, with every series scaled to the anchor's level."""
    anchor = anchor_of(counts)
    squares = []
    for name, seen in counts.items():
        gaps = expected[name] - seen
        gaps = gaps if name in STOCKS else gaps.rolling(7, min_periods=MOST_OF_A_WEEK).mean()
        scale = 1 if name == anchor else counts[anchor].mean() / (seen.mean() or np.inf)
        squares.append(np.mean((scale * gaps.dropna().to_numpy()) ** 2))
    return float(np.sqrt(np.nanmean(squares)))


def try_parameters(
    network: Network, target: Target, parameters: dict[str, Any]
) -> dict[str, Array]:
    """Return one trial's RMSE. Trials share common random numbers, so only parameters differ."""
    try:
        model = driven_model(
            network, with_disease_keys(target.settings, **parameters), target.contacts
        )
        simulated = mean_counts(model, target.contacts, target.seed, target.replicates)
        rmse = joint_rmse(expected_counts(model.rules, simulated, target.counts), target.counts)
        failure = ""
    except Exception as error:  # a failed trial must not end the search
        rmse, failure = np.nan, describe(error)
    return {"rmse": np.array(rmse), "failure": np.array(failure)}


def try_again(network: Network, target: Target, parameters: Any, old: Arrays) -> Arrays | None:
    """Return a checkpoint from before format 3 if it still holds: it counted only the beds."""
    return old if list(target.counts) == ["beds"] else None
