"""The ensemble: quantile averaging (Vincentization) in logarithms, with scenarios mixed in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covidray.base.errors import UserError
from covidray.forecasting.copula import schaake_shuffle
from covidray.forecasting.protocol import Forecaster, Origin, Part, PastCounts, Prediction
from covidray.numerics.arrays import Array


class Member(NamedTuple):
    name: str
    forecaster: Forecaster
    weight: float = 1.0


class FixedPaths(NamedTuple):
    """A forecaster whose paths have been made already."""

    paths: Array

    def fit(self, past: PastCounts) -> None:
        """Do nothing, as its paths are already drawn."""

    def predict(self, origin: Origin) -> Array:
        return self.paths


class EnsembleForecast(NamedTuple):
    paths: Array  # (weeks, samples)
    parts: list[Part]  # whose shares add up to 1
    warnings: list[str]


def combine_members(members: Sequence[Member], origin: Origin) -> EnsembleForecast:
    """Return the ensemble's sample paths for one place. The members have been fitted."""
    made = [(member, _prediction(member, origin)) for member in members if member.weight]
    answers = [(member, each) for member, each in made if each is not None]
    averaged = [(member, each) for member, each in answers if each.chance is None]
    if not averaged:
        raise UserError(f"No member of the ensemble made a forecast for {origin.place}.")
    weights = np.array([m.weight * each.trust * np.ones(origin.weeks) for m, each in averaged])
    weights /= weights.sum(axis=0)
    logs = [np.log1p(_even_quantiles(each.paths, origin.samples)) for _, each in averaged]
    paths = np.expm1((weights[..., None] * logs).sum(axis=0))
    parts = [
        part for answer, weight in zip(averaged, weights) for part in _parts(*answer, weight[0])
    ]
    for member, each in answers:
        if each.chance is not None:
            chance = min(member.weight * each.chance, 1.0)
            paths = _linear_pool(paths, each.paths, chance)
            parts = [part._replace(share=part.share * (1 - chance)) for part in parts]
            parts += _parts(member, each, chance)
    warnings = [each.warning for _, each in answers if each.warning]
    return EnsembleForecast(schaake_shuffle(paths, origin.ranks), parts, warnings)


def _prediction(member: Member, origin: Origin) -> Prediction | None:
    answer = member.forecaster.predict(origin)
    return answer if answer is None or isinstance(answer, Prediction) else Prediction(answer)


def _parts(member: Member, prediction: Prediction, weight: float) -> list[Part]:
    own = prediction.parts or [Part(member.name, 1.0, np.median(prediction.paths, axis=1))]
    return [part._replace(share=part.share * weight) for part in own]


def _even_quantiles(paths: Array, count: int) -> Array:
    """Return each week's quantiles at so many evenly spaced levels."""
    ordered, levels = np.sort(paths, axis=1), (np.arange(count) + 0.5) / count
    if ordered.shape[1] == count:
        return ordered
    known = (np.arange(ordered.shape[1]) + 0.5) / ordered.shape[1]
    return np.array([np.interp(levels, known, week) for week in ordered])


def _linear_pool(paths: Array, scenario: Array, chance: float) -> Array:
    """Return a linear pool, in which the scenario has `chance` of the paths."""
    taken = round(chance * paths.shape[1])
    return np.hstack(
        [_even_quantiles(paths, paths.shape[1] - taken), _even_quantiles(scenario, taken)]
    )
