"""A posterior from simulations: sequential Monte Carlo on a synthetic likelihood (Wood 2010).

The summaries of a simulation are taken to be normal, around a quadratic function of the keys. Both
are fitted to the simulations so far, so that one at each point is enough. Each round draws the next
points from a tempered posterior, where that fit then becomes closer.

A point is a standard normal score for each key, so the prior is the same whatever the keys.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from covidray.base.errors import UserError
from covidray.epidemic.unknowns.distribution import quantiles
from covidray.epidemic.unknowns.settings import Prior
from covidray.inference.negative_binomial import STUDENT_DF
from covidray.numerics.arrays import Array

ROUNDS, DEFAULT_SIMULATIONS = 8, 1600
SIMULATIONS_A_TERM, MIN_A_ROUND = 8, 80
# The next round's points have this power of the likelihood at most, so that they surround the
# posterior; and less, if that would leave under this share of the last round's in effect.
HIGHEST_POWER, EFFECTIVE_SHARE = 0.4, 0.3
TRUST_RADIUS = 1.2  # times as far as the farthest simulation: the fit is not trusted beyond
CHAINS, STEPS, REWEIGHINGS = 2000, 50, 3
FARTHEST_SCORE = 6.0
LOWER_POWERS = 0.7 ** np.arange(20)  # factors on the highest, tried in turn
# The quantile of the new points' likelihood, below which old ones are dropped.
OUTLIER_QUANTILE = 0.02
# A step of a chain. The first is the best for a normal target; shorter ones suit curved ridges.
BEST_STEP, STEP_SHARES = 2.38, (0.2, 0.5, 1.0)
JITTER = 0.02  # of the points' spread, so that chains that have met can part
KEYS_FOR_STEPS = 3  # a chain makes STEPS for each so many keys, as it mixes more slowly with more


def simulations_a_round(keys: int, in_all: int | None = None) -> int:
    """Return enough simulations for each term of the quadratic, and a round's share of all."""
    terms = (keys + 1) * (keys + 2) // 2
    return max(SIMULATIONS_A_TERM * terms, MIN_A_ROUND, (in_all or DEFAULT_SIMULATIONS) // ROUNDS)


def values_at(priors: Sequence[Prior], points: Array) -> Array:
    """Return the keys' values at standard normal scores, by each prior's quantile function."""
    levels = ndtr(points.clip(-FARTHEST_SCORE, FARTHEST_SCORE))
    return np.column_stack([quantiles(prior, own) for prior, own in zip(priors, levels.T)])


@dataclass(frozen=True, eq=False)
class _Terms:
    """The terms of a quadratic in the keys, once those are whitened."""

    priors: Sequence[Prior]
    centre: Array
    whitening: Array

    @classmethod
    def around(cls, priors: Sequence[Prior], points: Array) -> "_Terms":
        coordinates = _coordinates(priors, points)
        spread = coordinates.std(axis=0) + 1e-12
        whitening = _whitening_matrix(np.atleast_2d(np.cov((coordinates / spread).T)), 1e-9)
        return cls(priors, coordinates.mean(axis=0), whitening / spread[:, None])

    def standard(self, points: Array) -> Array:
        return (_coordinates(self.priors, points) - self.centre) @ self.whitening

    def of(self, standard: Array) -> Array:
        with_one = np.column_stack([np.ones(len(standard)), standard])
        first, second = np.triu_indices(with_one.shape[1])
        return with_one[:, first] * with_one[:, second]


class Likelihood:
    """The synthetic likelihood of the observed summaries, from those simulated at `points`.

    `noise` is the variance that reporting adds to each.
    """

    def __init__(
        self,
        priors: Sequence[Prior],
        points: Array,
        summaries: Array,
        observed: Array,
        noise: Array,
    ) -> None:
        self._terms = _Terms.around(priors, points)
        standard = self._terms.standard(points)
        self._reach = TRUST_RADIUS * np.linalg.norm(standard, axis=1).max()
        design, gaps = self._terms.of(standard), summaries - observed
        count, size = gaps.shape
        weights = np.ones(count)
        for _ in range(REWEIGHINGS):  # as for Student's t, so that no odd epidemic bends the fit
            weighted = design * weights[:, None]
            self._inverse_gram = np.linalg.pinv(weighted.T @ design)
            slopes = self._inverse_gram @ weighted.T @ gaps
            left = gaps - design @ slopes
            covariance = left.T @ left / (count - design.shape[1])
            whitening = _whitening_matrix(covariance + np.diag(noise))
            self.simulated_distances = ((left @ whitening) ** 2).sum(axis=1)
            self.simulated_distances += noise @ (whitening**2).sum(axis=1)
            weights = (STUDENT_DF + size) / (STUDENT_DF + self.simulated_distances)
        self._slopes = slopes @ whitening
        # Where no values fit the counts, the posterior widens, as with a quasi-likelihood.
        self._overdispersion = max(self.distance(points).min() / size, 1.0)

    def distance(self, points: Array) -> Array:
        """Return the squared Mahalanobis distance of the observed summaries from the expected."""
        design = self._terms.of(self._terms.standard(points))
        return ((design @ self._slopes) ** 2).sum(axis=1)

    def log(self, points: Array) -> Array:
        """Return the log-likelihood at each point, or -inf beyond the simulations' reach."""
        standard, size = self._terms.standard(points), self._slopes.shape[1]
        design = self._terms.of(standard)
        widened = 1 + ((design @ self._inverse_gram) * design).sum(axis=1)  # by the fit's own error
        distance = ((design @ self._slopes) ** 2).sum(axis=1) / widened
        logs = -(distance / self._overdispersion + size * np.log(widened)) / 2
        return np.where(np.linalg.norm(standard, axis=1) <= self._reach, logs, -np.inf)


class Sampler:
    """Sequential Monte Carlo. Ask it for points, and tell it their summaries, for some rounds."""

    def __init__(
        self, priors: Sequence[Prior], observed: Array, noise: Array, rng: np.random.Generator
    ) -> None:
        self._priors, self._observed, self._noise, self._rng = priors, observed, noise, rng
        self._points = np.empty((0, len(priors)))
        self._summaries = np.empty((0, len(observed)))
        self.likelihood: Likelihood | None = None

    def ask(self, count: int) -> Array:
        """Return the next points to simulate: from the prior, then from a tempered posterior."""
        if self.likelihood is None:
            return self._rng.standard_normal((count, len(self._priors)))
        logs = self.likelihood.log(self._points)
        powers = HIGHEST_POWER * LOWER_POWERS
        power = next((p for p in powers if _effective_share(p * logs) >= EFFECTIVE_SHARE), 0.0)
        points = self._draw(power, count)
        # Earlier simulations still serve if they lie among the new.
        near = logs >= np.quantile(self.likelihood.log(points), OUTLIER_QUANTILE)
        self._points, self._summaries = self._points[near], self._summaries[near]
        return points

    def tell(self, points: Array, summaries: Array) -> None:
        """Refit the likelihood with these simulations. A row of NaN is one that is of no use."""
        usable = np.isfinite(summaries).all(axis=1)
        self._points = np.vstack([self._points, points[usable]])
        self._summaries = np.vstack([self._summaries, summaries[usable]])
        if len(self._points) < simulations_a_round(len(self._priors), 1) / 2:
            if self.likelihood is not None:
                raise UserError("Too few simulations succeed. Narrow calibration.priors.")
            return
        self.likelihood = Likelihood(
            self._priors, self._points, self._summaries, self._observed, self._noise
        )

    def posterior(self) -> Array:
        """Return CHAINS equally likely points from the posterior."""
        if self.likelihood is None:
            raise UserError(
                "Hardly any simulation from calibration.priors gives an epidemic. Check them, and "
                "disease.seeds."
            )
        return self._draw(1.0, CHAINS)

    def _draw(self, power: float, count: int) -> Array:
        """Return draws from the prior times that power of the likelihood.

        It is differential evolution MCMC (ter Braak 2006), whose chains begin at the simulations.
        """
        likelihood, rng = self.likelihood, self._rng
        assert likelihood

        def log_density(points: Array) -> Array:
            logs = likelihood.log(points)
            return np.where(np.isfinite(logs), power * logs - (points**2).sum(axis=1) / 2, -np.inf)

        logs = power / 2 * likelihood.log(self._points)
        chances = np.exp(logs - logs.max())
        points = rng.choice(self._points, count, p=chances / chances.sum())
        density, keys = log_density(points), points.shape[1]
        jitter = JITTER * self._points.std(axis=0)
        for _ in range(STEPS * max(keys // KEYS_FOR_STEPS, 1)):
            lengths = BEST_STEP / np.sqrt(2 * keys) * rng.choice(STEP_SHARES, (count, 1))
            moves = lengths * (rng.permutation(points) - rng.permutation(points))
            tried = points + moves + jitter * rng.standard_normal(points.shape)
            there = log_density(tried)
            taken = np.log(rng.random(count)) < there - density
            points[taken], density[taken] = tried[taken], there[taken]
        return points


def _coordinates(priors: Sequence[Prior], points: Array) -> Array:
    """Return the keys' values, in logarithms where their prior is."""
    values = values_at(priors, points)
    is_log = [prior.is_logarithmic for prior in priors]
    values[:, is_log] = np.log(values[:, is_log])
    return values


def _whitening_matrix(covariance: Array, floor: float = 1e-12) -> Array:
    """Return the matrix that makes rows with this covariance standard normal."""
    variances, directions = np.linalg.eigh(covariance)
    return directions / np.sqrt(np.maximum(variances, floor))


def _effective_share(log_weights: Array) -> float:
    """Return the effective sample size, as a share of the sample."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum() / len(weights))
