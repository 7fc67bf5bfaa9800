"""The renewal model's posterior, as a mixture of Laplace approximations.

There is one for each regime of R, pool of susceptibles and jump, weighted by its marginal
likelihood, as in INLA (Rue et al. 2009). They share one linearisation of the model: first at the
mode of the most flexible regime, which follows the counts, and then at the mixture's own mean.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import softmax

from covidray.inference.delays import Record
from covidray.inference.gaussian import precision_and_log_determinant
from covidray.inference.laplace import Loss, Quadratic, Search, laplace_approximation
from covidray.inference.renewal.likelihood import Point, Residuals
from covidray.inference.renewal.model import Assumptions, RenewalModel, Transmission
from covidray.inference.renewal.rt_prior import ChangePoints, Regime
from covidray.numerics.arrays import Array

SEARCH = Search(most_steps=40, settled=0.2, longest_step=2.0)  # the parameters are logarithms
FIRST_INFECTIONS_SD = 10.0  # in logarithms, around where they are
NEGLIGIBLE = 1e-3  # the weight of a regime that is not tried again
FIRST_POOLS = 3  # the first mixture only finds where to linearise, so it takes one pool in so many
NO_DEPLETION = np.inf


class Linearisation(NamedTuple):
    """The model near one point. The curvature and slope are of all but the prior on R."""

    point: Point
    residuals: Residuals
    transmission: Transmission
    demographic_variance: Array  # for each day
    curvature: Array
    slope: Array


class RegimePrior(NamedTuple):
    """A regime's prior on log Rt, with demographic stochasticity added."""

    regime: Regime
    precision: Array
    log_determinant: float  # of the covariance


@dataclass(frozen=True, eq=False)
class Component:
    """The posterior under one regime and pool. The last three arrays are by jump."""

    prior: RegimePrior
    pool: float
    step: Array  # from the point to the mode, with no jump
    factor: Array  # the lower Cholesky factor of the precision
    per_jump: Array  # (parameters, dates): how the mode moves with a jump's size
    jump_mean: Array
    jump_sd: Array
    log_weights: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """A mixture of normal distributions over the parameters."""

    model: RenewalModel
    near: Linearisation
    change_points: ChangePoints
    components: list[Component]

    @property
    def weights(self) -> Array:
        """The posterior probability of each component and change point: (components, jumps)."""
        return softmax(np.array([each.log_weights for each in self.components]))

    @property
    def mean(self) -> Array:
        mean = self.near.point.parameters.copy()
        for each, weights in zip(self.components, self.weights):
            mean += weights.sum() * each.step
            mean += each.per_jump @ np.bincount(
                self.change_points.pattern, weights * each.jump_mean
            )
        return mean

    @property
    def needs_more_people(self) -> bool:
        """Whether the counts imply more infections than there are people, even at a high risk."""
        most = self.model.given.people.population * np.exp(2 * self.model.layout.scale_sd)
        return bool(self.near.point.local.sum() > most)

    def recent_miss(self, days: int) -> dict[str, float]:
        """Return, by series, the mean absolute log residual of the last `days`."""
        observations, misses = self.model.observations, {}
        last = max(each.last_days[-1] for each in observations)
        for each in observations:
            found = each.residuals(self.near.point)
            gaps = np.log((found.counts + 0.5) / (found.means + 0.5))[each.last_days >= last - days]
            if len(gaps):
                misses[each.name] = float(np.abs(gaps).mean())
        return misses


def fit_renewal(record: Record, given: Assumptions) -> Posterior:
    """Return the renewal model's posterior, given the counts."""
    model = RenewalModel.of(record, given)
    regimes, change_points = model.reproduction.regimes(), model.reproduction.change_points()
    flexible = max(regimes, key=lambda regime: regime.step_sd)
    near, covariance = _mode(model, flexible, model.first_guess())
    observations = [each.with_fitted_noise(near.point, covariance) for each in model.observations]
    model = replace(model, observations=observations)
    near, _ = _mode(model, flexible, near.point.parameters)
    first = _mixture(model, near, regimes, change_points, FIRST_POOLS)
    by_regime = first.weights.reshape(len(regimes), -1).sum(axis=1)
    regimes = [regime for regime, weight in zip(regimes, by_regime) if weight > NEGLIGIBLE]
    return _mixture(model, _linearise(model, first.mean), regimes, change_points)


def _linearise(model: RenewalModel, parameters: Array) -> Linearisation:
    """Return the Gauss-Newton expansion of the likelihood and the ratios' prior at a point."""
    layout, point = model.layout, model.point(parameters)
    residuals = model.residuals(point)
    weighted = residuals.jacobian.T * residuals.weights
    curvature = weighted @ residuals.jacobian + layout.prior_precision
    curvature[0, 0] += FIRST_INFECTIONS_SD**-2
    slope = weighted @ residuals.relative
    slope -= layout.prior_precision @ (parameters - layout.prior_mean)
    variance = model.demographic_variance(point)
    return Linearisation(point, residuals, model.transmission(point), variance, curvature, slope)


def _regime_prior(regime: Regime, near: Linearisation) -> RegimePrior:
    covariance = regime.factor @ regime.factor.T + np.diag(near.demographic_variance[1:])
    return RegimePrior(regime, *precision_and_log_determinant(covariance))


def _quadratic(near: Linearisation, prior: RegimePrior, pool: float) -> Quadratic:
    """Return the expansion of the whole log posterior, with this prior on Rt and this pool."""
    log_r, slopes = near.transmission.without_depletion(pool)
    own = slopes.shape[1]
    weighted = slopes.T @ prior.precision
    curvature, slope = near.curvature.copy(), near.slope.copy()
    curvature[:own, :own] += weighted @ slopes
    slope[:own] -= weighted @ (log_r - prior.regime.mean)
    return Quadratic(slope, curvature)


def _loss(model: RenewalModel, near: Linearisation, prior: RegimePrior) -> float:
    """Return twice the negative log posterior with no depletion, less a constant."""
    gaps = near.transmission.log_r - prior.regime.mean
    offsets = near.point.parameters - model.layout.prior_mean
    of_priors = gaps @ prior.precision @ gaps + offsets @ model.layout.prior_precision @ offsets
    return near.residuals.loss + float(of_priors)


def _mode(model: RenewalModel, regime: Regime, start: Array) -> tuple[Linearisation, Array]:
    """Return the model at its mode with no depletion, and the covariance there."""
    latest = _linearise(model, start)

    def at(parameters: Array) -> Linearisation:
        nonlocal latest  # the point that is tried last is the one that the next step starts from
        if not np.array_equal(parameters, latest.point.parameters):
            latest = _linearise(model, parameters)
        return latest

    def near(parameters: Array) -> tuple[Quadratic, Loss]:
        prior = _regime_prior(regime, at(parameters))
        quadratic = _quadratic(at(parameters), prior, NO_DEPLETION)
        return quadratic, lambda tried: _loss(model, at(tried), prior)

    found = laplace_approximation(near, start, SEARCH)
    return at(found.mode), found.covariance


def _mixture(
    model: RenewalModel,
    near: Linearisation,
    regimes: list[Regime],
    change_points: ChangePoints,
    every: int = 1,
) -> Posterior:
    """Return the posterior with a component for each regime, and for one pool in `every`."""
    pools = model.susceptibles.pools(near.point.local.sum())
    components = []
    for regime in regimes:
        prior = _regime_prior(regime, near)
        for pool, log_prior in zip(pools.sizes[::every], pools.log_prior[::every]):
            components.append(_component(near, prior, pool, log_prior, change_points))
    return Posterior(model, near, change_points, components)


def _component(
    near: Linearisation,
    prior: RegimePrior,
    pool: float,
    log_prior: float,
    change_points: ChangePoints,
) -> Component:
    """Return one Laplace approximation, with its log marginal likelihood for each change point."""
    quadratic = _quadratic(near, prior, pool)
    step, factor = quadratic.newton()
    log_r, slopes = near.transmission.without_depletion(pool)
    own, gaps = slopes.shape[1], log_r - prior.regime.mean
    log_evidence = (
        quadratic.slope @ step - gaps @ prior.precision @ gaps - prior.log_determinant
    ) / 2
    log_evidence += log_prior + np.log(prior.regime.prior) - np.log(np.diag(factor)).sum()

    # A jump adds one normal coefficient, whose posterior and Bayes factor have closed forms.
    weighted = prior.precision @ change_points.patterns
    pull = np.zeros((len(step), weighted.shape[1]))
    pull[:own] = slopes.T @ weighted
    per_jump = cho_solve((factor, True), pull, check_finite=False)
    information = (change_points.patterns * weighted).sum(axis=0) - (pull * per_jump).sum(axis=0)
    score = (gaps + slopes @ step[:own]) @ weighted
    precision = information.clip(0)[change_points.pattern] + change_points.sd**-2
    mean = (score[change_points.pattern] + change_points.mean / change_points.sd**2) / precision
    log_factor = mean**2 * precision - (change_points.mean / change_points.sd) ** 2
    log_weights = (log_factor - np.log(precision * change_points.sd**2)) / 2 + np.log(
        change_points.prior
    )
    if not prior.regime.can_jump:
        log_weights = np.where(change_points.days_ago == 0, 0.0, -np.inf)
    return Component(
        prior, pool, step, factor, per_jump, mean, precision**-0.5, log_evidence + log_weights
    )
