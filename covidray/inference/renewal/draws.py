"""Equally likely states of the epidemic, drawn from the renewal model's posterior."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from covidray.inference.delays import LAGS
from covidray.inference.gaussian import antithetic_normals
from covidray.inference.renewal.likelihood import bed_curves
from covidray.inference.renewal.parameters import ALWAYS_KEPT
from covidray.inference.renewal.posterior import Component, Posterior
from covidray.inference.renewal.susceptibles import MAX_DEPLETED
from covidray.numerics.arrays import Array

# An expected count below which the normal approximation is checked against the counts.
SMALL_COUNT = 1.0
LARGEST_LOG_MOVE = 30  # keeps its exponential finite
SPARE_DRAWS = 3  # made for each that is kept, if there are such counts
STAY_GRID = np.linspace(-1.4, 1.4, 57)  # log factors on the stay, whose curves are worked out


@dataclass(frozen=True, eq=False)
class ByDraw:
    """A record whose arrays all begin with the draws."""

    def among(self, kept: Array) -> Self:
        """Return the record with only the draws that `kept` indexes."""

        def select(values: Array | dict[str, Array]) -> Array | dict[str, Array]:
            if isinstance(values, dict):
                return {name: each[kept] for name, each in values.items()}
            return values[kept]

        return type(self)(*(select(getattr(self, field.name)) for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Draws(ByDraw):
    """Posterior draws of the epidemic, in real people.

    Series end on the last day of the counts. The rest are as of that day.
    """

    infections: Array  # (draws, days), with the imported ones
    imported: Array  # infections a day
    log_r: Array  # (draws, days - 1)
    susceptible: Array  # people
    ratios: dict[str, Array]  # of each count to what the stages give
    log_stay: Array  # the factor on the mean stay in hospital
    bed_curve: Array  # (draws, LAGS): with that stay, and to be multiplied by the ratio of beds
    other_patients: Array
    strengths: Array  # (draws, known changes)
    step_sd: Array  # of log R in a week
    jump_days_ago: Array  # 0 with no jump
    is_switching: Array  # whether actions kept changing before the known ones

    @property
    def latest_first(self) -> Array:
        """The infections of the last LAGS days, latest first, to be weighed by a delay
        distribution.
        """
        lacking = max(LAGS - self.infections.shape[1], 0)
        return np.pad(self.infections, ((0, 0), (lacking, 0)), "edge")[:, : -LAGS - 1 : -1]


class _RawDraws(NamedTuple):
    """Posterior draws in the units of the fit, in which the anchor's ratio is fixed."""

    steps: Array  # (draws, parameters), from the point at which it is linearised
    log_r: Array  # with no depletion
    strengths: Array
    pool: Array
    step_sd: Array
    jump_days_ago: Array
    is_switching: Array


def draw(posterior: Posterior, count: int, rng: np.random.Generator) -> Draws:
    """Return `count` equally likely draws from the posterior."""
    model, near = posterior.model, posterior.near
    layout = model.layout
    drawn = _importance_resample(posterior, count, rng)
    parameters = near.point.parameters + drawn.steps
    # The noise of a finite number of infections must not raise their mean.
    log_local = parameters[:, : layout.days] - near.demographic_variance / 2
    local = np.exp(np.minimum(log_local, np.log(drawn.pool)[:, None]))
    depleted = np.cumsum(local, axis=1) / drawn.pool[:, None]
    left = np.maximum(1 - depleted, (1 - MAX_DEPLETED) / 2)
    scale = model.susceptibles.draw_scales(drawn.pool, local.sum(axis=1), rng)
    ratios = {
        name: np.exp(parameters[:, layout.ratios[name].start]) / scale for name in ALWAYS_KEPT
    }
    imported = model.imported_cases / ratios["cases"][:, None]
    log_stay = parameters[:, layout.stay]
    nearest = np.abs(log_stay[:, None] - STAY_GRID).argmin(axis=1)
    return Draws(
        infections=local * scale[:, None] + imported,
        imported=imported[:, -1],
        log_r=drawn.log_r + np.log(left[:, :-1]),
        susceptible=left[:, -1] * drawn.pool * scale,
        ratios=ratios,
        log_stay=log_stay,
        bed_curve=bed_curves(model.given.delays, STAY_GRID)[nearest],
        other_patients=model.given.other_patients * np.exp(parameters[:, layout.other_patients]),
        strengths=drawn.strengths,
        step_sd=drawn.step_sd,
        jump_days_ago=drawn.jump_days_ago,
        is_switching=drawn.is_switching,
    )


def _importance_resample(posterior: Posterior, count: int, rng: np.random.Generator) -> _RawDraws:
    """Return draws corrected by importance resampling, where expected counts are small.

    A run of zeros rules out a rise and says nothing against a fall, which no normal can express.
    """
    found = posterior.near.residuals
    is_few = found.means < SMALL_COUNT
    if not is_few.any():
        return _sample_mixture(posterior, count, rng)
    drawn = _sample_mixture(posterior, SPARE_DRAWS * count, rng)
    means = found.means[is_few]
    moved = np.minimum(drawn.steps @ found.jacobian[is_few].T, LARGEST_LOG_MOVE)
    # By how much Poisson's log-likelihood falls below its quadratic approximation.
    excess = (np.expm1(moved) - moved - moved**2 / 2) @ means
    log_weights = np.minimum(-excess, 0)
    kept = np.sort(np.argsort(-log_weights - rng.gumbel(size=len(excess)))[:count])
    return _RawDraws(*(field[kept] for field in drawn))


def _sample_mixture(posterior: Posterior, count: int, rng: np.random.Generator) -> _RawDraws:
    """Return draws from the mixture. Systematic sampling gives each component its share."""
    weights = posterior.weights
    places = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
    components, change_points = np.unravel_index(places.clip(max=weights.size - 1), weights.shape)
    parts = [
        _sample_component(
            posterior, posterior.components[number], change_points[components == number], rng
        )
        for number in np.unique(components)
    ]
    return _RawDraws(*(np.concatenate(field) for field in zip(*parts)))


def _sample_component(
    posterior: Posterior, component: Component, change_points: Array, rng: np.random.Generator
) -> _RawDraws:
    """Return a draw from one normal component for each change point in `change_points`."""
    near, regime, count = posterior.near, component.prior.regime, len(change_points)
    dates = posterior.change_points.pattern[change_points]
    sizes = component.jump_mean[change_points] + component.jump_sd[
        change_points
    ] * rng.standard_normal(count)
    normals = antithetic_normals(rng, count, len(component.step))
    spread = solve_triangular(component.factor, normals.T, trans="T", lower=True)
    steps = component.step + (spread + component.per_jump[:, dates] * sizes).T

    # The implied log R is the regime's plus noise. Matheron's rule draws the first given their sum.
    log_r, slopes = near.transmission.without_depletion(component.pool)
    implied = log_r + steps[:, : slopes.shape[1]] @ slopes.T
    mean = regime.mean + (posterior.change_points.patterns[:, dates] * sizes).T
    causes = antithetic_normals(rng, count, regime.factor.shape[1])
    noise = antithetic_normals(rng, count, len(log_r)) * np.sqrt(near.demographic_variance[1:])
    gaps = implied - mean - causes @ regime.factor.T - noise
    causes += gaps @ component.prior.precision @ regime.factor

    strengths = np.empty((count, 0))
    if changes := posterior.model.given.changes:
        strengths = changes.mean + causes[:, : changes.factor.shape[1]] @ changes.factor.T
    return _RawDraws(
        steps,
        mean + causes @ regime.factor.T,
        strengths,
        np.full(count, component.pool),
        np.full(count, regime.step_sd),
        posterior.change_points.days_ago[change_points],
        np.full(count, not regime.can_jump),
    )
