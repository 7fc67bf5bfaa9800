"""The scenario in which nothing changes: a wave grows until it runs short of people to infect.

The other forecasters have learned that growth soon fades. That is wrong for a new epidemic, so
where a rise has been smooth this is mixed in. It is the logistic curve: the rate of growth falls
in proportion to the count so far. The share of it that has gone is unknown, and may be tiny.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from covidray.forecasting.fitted import FITTED
from covidray.forecasting.local.members import days_between
from covidray.forecasting.past import weeks_of
from covidray.forecasting.protocol import Origin, PastCounts, Prediction
from covidray.inference.negative_binomial import log_variance, with_counting_noise
from covidray.numerics.arrays import TINY, Array

TUNED = FITTED.wave
LONGEST_RISE, FITTED_WEEKS, MIN_WEEKS = 12, 7, 3
DEPLETION_GRID = np.append(
    np.geomspace(1e-4, 0.3, 24), np.arange(0.35, 1.6, 0.025)
)  # 1 at the peak
# The noise of a week's count, beyond Poisson's.
NOISE_SDS, SMOOTH_NOISE_SD = np.array([0.02, 0.05, 0.1, 0.2]), 0.05
LARGEST_LOG = 40  # of a count, which keeps a curve that nothing checks finite
MIN_WEEKLY_COUNT = 500  # a week. With fewer, a larger series that leads is fitted
# With so many weeks of data, a wave near that record is half done by so many weeks of it.
SEASON, LARGEST_WAVE = 40, 20
SMALLEST_CHANCE, TOLD_CHANCE, TOLD_GROWTH = 0.02, 0.1, 0.2
TOLD_WEEKS = 4  # that a warning looks ahead


class Curves(NamedTuple):
    """Draws of the curve."""

    logs: Array  # (weeks fitted and ahead, samples)
    growth: Array  # in the last week fitted, by sample
    smooth: float  # the chance that the counts lie close to the curve


class UncheckedWave:
    def fit(self, past: PastCounts) -> None:
        """Do nothing: it learns from one place's last weeks alone, in `predict`."""

    def predict(self, origin: Origin) -> Prediction | None:
        """Return logistic paths and their probability, or None without a smooth recent rise."""
        name = _series_to_fit(origin)
        own = origin.weekly.dropna().to_numpy()
        counts = own if name == origin.target else weeks_of(origin.daily[name]).to_numpy()
        recent = counts[-LONGEST_RISE:]
        rise = recent[recent[: recent.argmax() + 1].argmin() :]
        if len(rise) < MIN_WEEKS or rise[-1] < TUNED.past_peak * rise.max():
            return None
        # The lowest of several small counts is low by chance.
        factor = rise.max() / (rise[0] + 2 * np.sqrt(rise[0] + 1))
        chance = np.interp(np.log(factor + 1e-9), np.log(TUNED.rises), TUNED.chances)
        if not chance:
            return None
        record = counts[: -len(rise)].max(initial=0) + 1
        most = origin.population or np.inf
        if rise.max() < TUNED.over_record[1] * record and len(counts) > SEASON:
            most = min(most, LARGEST_WAVE * record)
        curves = _fit_logistic(rise, most, origin)
        chance *= curves.smooth * np.interp(rise.max() / record, TUNED.over_record, TUNED.novelty)
        if chance < SMALLEST_CHANCE:
            return None
        means = np.exp(curves.logs[-origin.weeks :])
        if name != origin.target:
            means = _lagged_curve(curves.logs, own, _weeks_behind(origin, name), origin)
        paths = with_counting_noise(means, origin.rng.standard_normal(means.shape))
        growth = float(np.median(curves.growth))
        is_told = chance >= TOLD_CHANCE and growth >= TOLD_GROWTH
        warning = _growth_warning(name, growth, paths, chance, origin.target) if is_told else None
        return Prediction(paths, chance=float(chance), warning=warning)


def _series_to_fit(origin: Origin) -> str:
    """Return the series to fit: the target, or a larger one that leads it."""
    sizes = {name: series.counts[-7:].sum() for name, series in origin.daily.items()}
    sizes.pop("beds", None)
    if not sizes or origin.weekly.iloc[-1] >= MIN_WEEKLY_COUNT:
        return origin.target
    return max(sizes, key=lambda name: sizes[name])


def _fit_logistic(rise: Array, most: float, origin: Origin) -> Curves:
    """Return posterior draws of the logistic curve.

    Given the depletion and the noise, which lie on a grid, the log count is linear in a rescaled
    time. So each point of the grid is a weighted least-squares fit.
    """
    counts, so_far = rise[-FITTED_WEEKS:] + 0.5, np.cumsum(rise)[-FITTED_WEEKS:]
    weeks = np.arange(1 - len(counts), 1)
    spent_weeks = np.cumsum(so_far) - so_far
    time = weeks - DEPLETION_GRID[:, None] * (spent_weeks - spent_weeks[-1]) / so_far[-1]
    weights = 1 / log_variance(counts, NOISE_SDS[:, None, None])
    total = weights.sum(axis=-1)
    mean_time, mean_log = ((weights * each).sum(axis=-1) / total for each in (time, np.log(counts)))
    across, up = time - mean_time[..., None], np.log(counts) - mean_log[..., None]
    information = (weights * across**2).sum(axis=-1)
    rate = (weights * across * up).sum(axis=-1) / information
    misfit = (weights * (up - rate[..., None] * across) ** 2).sum(axis=-1)
    misfit += np.log(information * total) - np.log(weights).sum(axis=-1)
    # Every order of size is as likely, but the count by the peak cannot pass `most`.
    prior = np.gradient(np.log(DEPLETION_GRID)) * (min(so_far[-1] / most, 1) <= DEPLETION_GRID)
    prior[np.flatnonzero(prior)[0]] += (
        TUNED.far_from_spent / (1 - TUNED.far_from_spent) * prior.sum()
    )
    chances = softmax(np.log(prior + TINY) - misfit / 2)

    rng, samples = origin.rng, origin.samples
    noise, share = np.unravel_index(
        rng.choice(chances.size, samples, p=chances.ravel()), rate.shape
    )
    rates = rate[noise, share] + rng.standard_normal(samples) / np.sqrt(information[noise, share])
    level = mean_log[noise, 0] + rng.standard_normal(samples) / np.sqrt(total[noise, 0])
    logs = list(level + rates * across[noise, share].T)
    spent, drift = DEPLETION_GRID[share], np.zeros(samples)
    now = rates * (1 - spent)
    for _ in range(origin.weeks):
        drift += TUNED.drift * rng.standard_normal(samples)
        logs.append(logs[-1] + rates * np.maximum(1 - spent, -1) + drift)
        spent = (
            spent + DEPLETION_GRID[share] * np.exp(np.minimum(logs[-1], LARGEST_LOG)) / so_far[-1]
        )
    return Curves(
        np.array(logs).clip(max=LARGEST_LOG),
        now,
        float(chances[NOISE_SDS <= SMOOTH_NOISE_SD].sum()),
    )


def _weeks_behind(origin: Origin, lead: str) -> float:
    staler = (origin.weekly.index[-1] - origin.daily[lead].dates[-1]).days
    return max(days_between(lead, origin.target, origin.delays) - staler, 0) / 7


def _lagged_curve(lead: Array, own: Array, behind: float, origin: Origin) -> Array:
    """Return the lead's curve, delayed, and scaled to the target's own last weeks."""
    weeks = np.arange(len(lead))
    shares = np.maximum(1 - np.abs((weeks - behind).clip(0)[:, None] - weeks), 0)
    delayed = np.exp(shares @ lead)
    past, ahead = delayed[: -origin.weeks], delayed[-origin.weeks :]
    seen = origin.rng.gamma(own[-MIN_WEEKS:].sum() + 0.5, size=origin.samples)
    return ahead * seen / past[-MIN_WEEKS:].sum(axis=0)


def _growth_warning(name: str, growth: float, paths: Array, chance: float, target: str) -> str:
    weeks = min(len(paths), TOLD_WEEKS)
    total = np.median(paths[:weeks].sum(axis=0))
    return (
        f"The {name} have risen steadily, and now double every {7 * np.log(2) / growth:.0f} days. "
        f"If nothing checks them, expect about {float(f'{total:.2g}'):,.0f} {target} in {weeks} "
        f"weeks. The forecast gives that course a chance of {chance:.0%}."
    )
