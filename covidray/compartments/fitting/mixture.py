"""Bayesian model averaging over how much of a series' movement is noise, and how much change.

Each candidate is a prior and a level of noise. In the model linearised at a fit, its marginal
likelihood and its posterior are Gaussian. All is on weekly totals, since a late report moves deaths
between days and changes no total.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from covidray.compartments.fitting.counts import CountModel, Posterior, maximise
from covidray.inference.negative_binomial import log_variance
from covidray.numerics.arrays import Array

NOISE_SDS = np.array([0.04, 0.08, 0.14, 0.25, 0.5])  # relative, of a week's total, beyond Poisson
TEMPERING = 0.5  # epidemics change their pace, so the past counts for half


class Mixture:
    def __init__(self, posterior: Posterior, models: Sequence[CountModel]) -> None:
        fitted, self.mode, self.models = posterior.model, posterior.mode, models
        deaths, slopes = fitted.curves_and_jacobians(self.mode)["deaths"]
        week = (np.flatnonzero(fitted.known)[-1] - np.arange(len(deaths))) // 7
        self._weeks_back = np.unique(week[fitted.known])[::-1]
        weeks = (self._weeks_back[:, None] == week) & fitted.known
        shares = weeks * deaths * fitted.weekdays(deaths)
        self._expected = shares.sum(axis=1)
        self._slopes = shares @ slopes / self._expected[:, None]
        self._surprise = np.log((weeks @ fitted.daily + 1) / (self._expected + 1))
        evidence = np.empty((len(models), len(NOISE_SDS)))
        for index in np.ndindex(evidence.shape):
            _, _, gap, covariance = self._candidate(*index)
            root = np.linalg.cholesky(covariance)
            evidence[index] = -(np.linalg.solve(root, gap) ** 2 / 2 + np.log(np.diag(root))).sum()
        self.chances = softmax(TEMPERING * evidence)

    @property
    def noise(self) -> float:
        """The posterior geometric mean of the noise."""
        return float(np.exp(self.chances.sum(axis=0) @ np.log(NOISE_SDS)))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return posterior draws, less the mode: (parameters, count).

        A draw from the prior is moved by the regression on what it misses (Matheron's rule).
        """
        edges = np.rint(np.cumsum(self.chances) / self.chances.sum() * count).astype(int)
        departures = []
        for (model, level), share in zip(np.ndindex(self.chances.shape), np.diff(edges, prepend=0)):
            rows, targets = self.models[model].prior
            reach, variance, gap, covariance = self._candidate(model, level)
            shocks = rng.standard_normal((len(rows), share))
            errors = np.sqrt(variance)[:, None] * rng.standard_normal((len(gap), share))
            shocks += reach.T @ np.linalg.solve(covariance, gap[:, None] - reach @ shocks - errors)
            departures.append(np.linalg.solve(rows, targets[:, None] + shocks) - self.mode[:, None])
        return np.concatenate(departures, axis=1)

    def past_errors(self, most_ahead: int) -> Iterator[tuple[int, int, float]]:
        """Yield weeks back, the horizon from then, and that hindcast's error in the log count.

        The Cholesky factor splits each week's residual into the innovations of the weeks up to it.
        """
        news = np.zeros((len(self._weeks_back),) * 2)
        for index in np.ndindex(self.chances.shape):
            _, _, gap, covariance = self._candidate(*index)
            root = np.linalg.cholesky(covariance)
            news += self.chances[index] * root * np.linalg.solve(root, gap)
        for origin, week in itertools.combinations(range(len(news)), 2):
            back = int(self._weeks_back[origin])
            if (ahead := back - int(self._weeks_back[week])) <= most_ahead:
                yield back, ahead, float(news[week, origin + 1 :].sum())

    def _candidate(self, model: int, level: int) -> tuple[Array, Array, Array, Array]:
        """Return the counts' loadings on the prior's shocks, noise, residuals and covariance."""
        rows, targets = self.models[model].prior
        reach = np.linalg.solve(rows.T, self._slopes.T).T
        variance = log_variance(self._expected, NOISE_SDS[level])
        gap = self._surprise - reach @ (targets - rows @ self.mode)
        return reach, variance, gap, reach @ reach.T + np.diag(variance)


def estimate(
    model_for: Callable[[Array, float], CountModel], guess: Array, spreads: Sequence[float]
) -> tuple[Posterior, Mixture]:
    """Return the fit, and the mixture over `spreads` and NOISE_SDS.

    `model_for(parameters, spread)` is the model with a prior of that spread.

    The fit is under the widest prior, which follows the data most closely and so is the best place
    to make the model linear.
    """
    posterior = maximise(model_for(guess, max(spreads)), guess)
    noise = Mixture(posterior, [posterior.model]).noise
    model = replace(model_for(posterior.mode, max(spreads)), noise=noise)
    posterior = maximise(model, posterior.mode)
    return posterior, Mixture(posterior, [model_for(posterior.mode, each) for each in spreads])
