"""SEIRD fitted to daily deaths, with log R any linear function of the parameters.

The parameters are the log of those exposed on day 0, the log of the mean reporting delay, and
the coefficients of `design`. The fit is the posterior mode under a quasi-Poisson likelihood, and
its uncertainty the Laplace approximation.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy  # which loads `signal`, a slow import, only if it is used
from scipy.linalg import block_diag

from covidray.compartments.models import SEIRD, parameters_of
from covidray.compartments.settings import Seird
from covidray.inference.laplace import Loss, Quadratic, Search, laplace_approximation
from covidray.inference.negative_binomial import deviance, log_variance
from covidray.numerics.arrays import Array

EXPOSURE, DELAY, OWN = 0, 1, 2  # OWN parameters precede the coefficients
# The mean and SD of those two logarithms.
EXPOSURE_PRIOR = 3.0, 10.0
DELAY_PRIOR = np.log(6.0), 0.3
DELAY_BOUNDS = np.log([0.5, 30.0])
LARGEST_LOG_R = np.log(15.0)
LARGEST_RATE_A_STEP = 0.35
DIFFERENCE_STEP = 1e-6  # of the finite differences
DAMPED_SEARCH = Search(most_steps=9, settled=1.0)
FINAL_SEARCH = Search(most_steps=140, settled=1e-3)
INFECTION, DEATH = (len(SEIRD.stocks) + n for n in (0, 3))
RUNGE_KUTTA_TIMES = 3  # at which a step needs the rate: its start, middle and end
LEAST_DISPERSION = 1e-4  # squared, for counts that vary less than Poisson's


@dataclass(frozen=True, eq=False)
class CountModel:
    daily: Array  # (days,), zero where not known
    known: Array  # (days,); False before the data begin and after they end
    design: Array  # (days, coefficients)
    prior_rows: Array  # `prior_rows @ coefficients - prior_targets` is standard normal
    prior_targets: Array
    population: float
    removed: float  # before day 0
    seird: Seird
    offset: Array | float = 0.0  # added to log R
    noise: float = 0.1

    @cached_property
    def _rates(self) -> Array:
        return SEIRD.rates(parameters_of(self.seird))

    @cached_property
    def prior(self) -> tuple[Array, Array]:
        """The rows and targets of all the parameters. The first exposure may be almost anything."""
        mean, sd = np.array([EXPOSURE_PRIOR, DELAY_PRIOR]).T
        rows = block_diag(np.diag(1 / sd), self.prior_rows)
        return rows, np.append(mean / sd, self.prior_targets)

    @cached_property
    def weights(self) -> Array:
        """Each day's quasi-likelihood weight: Poisson's variance over that of the week's total."""
        week = np.ones(7)
        known_days = np.convolve(self.known, week, "same").clip(1)
        level = np.convolve(self.daily, week, "same") / known_days
        weekly = 7 * level + 1e-9
        return self.known / (weekly * log_variance(weekly, self.noise))

    def curves(self, points: Array) -> dict[str, Array]:
        """Return reported deaths before the weekday's effect, infections and Rt: (days, points)."""
        r0 = np.exp(np.minimum((self.design @ points[:, OWN:].T).T + self.offset, LARGEST_LOG_R)).T
        # A step a day is accurate enough for the usual rates, but not for much faster ones.
        split = int(np.ceil(max(self.seird.sigma, self.seird.removal) / LARGEST_RATE_A_STEP))
        beta = np.repeat(r0 * self.seird.removal, split, axis=0)
        start = np.zeros((len(SEIRD.stocks), len(points)))
        start[1] = np.minimum(np.exp(points[:, EXPOSURE]), (self.population - self.removed) / 2)
        start[0] = self.population - self.removed - start[1]
        stages = np.repeat(beta[:, None], RUNGE_KUTTA_TIMES, axis=1)
        steps = np.full(len(beta), 1 / split)
        path = SEIRD.integrate(self._rates, self.population, start, steps, stages)[::split]
        deaths = np.diff(path[:, DEATH], axis=0)
        for delay in np.unique(points[:, DELAY]):
            wait = 1 / (1 + np.exp(-delay))
            alike = points[:, DELAY] == delay
            deaths[:, alike] = scipy.signal.lfilter(
                [1 - wait], [1, -wait], deaths[:, alike], axis=0
            )
        curves = {
            "deaths": deaths,
            "infections": np.diff(path[:, INFECTION], axis=0),
            "r_t": r0 * path[:-1, 0] / self.population,
        }
        return {name: np.maximum(curve, 1e-9) for name, curve in curves.items()}

    def curves_and_jacobians(self, point: Array) -> dict[str, tuple[Array, Array]]:
        """Return each curve, and the Jacobian of its logarithm by finite differences."""
        nudged = self.curves(point + DIFFERENCE_STEP * np.eye(len(point) + 1, len(point), -1))
        return {
            k: (v[:, 0], np.log(v[:, 1:] / v[:, :1]) / DIFFERENCE_STEP) for k, v in nudged.items()
        }

    def weekdays(self, deaths: Array) -> Array:
        """Return each day's day-of-week effect, with a mean of 1, shrunk when deaths are few."""
        day = np.arange(len(deaths)) % 7
        seen, expected = (np.bincount(day, self.weights * each, 7) for each in (self.daily, deaths))
        ratio = (seen + 1) / (expected + 1)
        return (ratio / ratio.mean())[day]


@dataclass(frozen=True, eq=False)
class Posterior:
    model: CountModel
    mode: Array
    covariance: Array
    misfit: float


def maximise(model: CountModel, point: Array) -> Posterior:
    """Return the Laplace approximation at the posterior mode, searched for from `point`."""
    rows, targets = model.prior
    seen, weights = model.daily, model.weights

    def near(point: Array, is_cautious: bool = False) -> tuple[Quadratic, Loss]:
        deaths, slopes = model.curves_and_jacobians(point)["deaths"]
        weekday = model.weekdays(deaths)
        mean = deaths * weekday
        # Far below the data, the true curvature would ask for a step that is far too long.
        firmness = weights * (np.maximum(mean, (seen + mean) / 2) if is_cautious else mean)
        slope = slopes.T @ (weights * (seen - mean)) - rows.T @ (rows @ point - targets)

        def loss(tried: Array) -> float:
            expected = model.curves(tried[None])["deaths"][:, 0] * weekday
            of_priors = ((rows @ tried - targets) ** 2).sum()
            return float(np.nan_to_num(deviance(seen, expected) @ weights + of_priors, nan=np.inf))

        return Quadratic(slope, (slopes.T * firmness) @ slopes + rows.T @ rows), loss

    lowest, highest = np.full((2, len(point)), [[-np.inf], [np.inf]])
    lowest[DELAY], highest[DELAY] = DELAY_BOUNDS
    bounds = {"lowest": lowest, "highest": highest}
    point = laplace_approximation(
        partial(near, is_cautious=True), point, DAMPED_SEARCH._replace(**bounds)
    ).mode
    return Posterior(model, *laplace_approximation(near, point, FINAL_SEARCH._replace(**bounds)))


def daily_dispersion(posterior: Posterior, mean: Array) -> float:
    """Return the moment estimate of d in a day's variance, m + (d m)^2."""
    model = posterior.model
    excess = ((model.daily - mean) ** 2 - mean) * model.weights**2
    return float(np.sqrt(max(excess.sum() / (model.weights**2 @ mean**2), LEAST_DISPERSION)))
