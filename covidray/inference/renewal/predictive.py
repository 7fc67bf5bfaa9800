"""The renewal model's posterior predictive distribution, under any changes in Rt.

With no change, contacts stay as they are: Rt drifts, the susceptible are depleted, and seasons
pass. Within a draw, every plan has the same process noise (common random numbers).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidray.inference.delays import LAGS, STOCKS, Delays, Record
from covidray.inference.gaussian import antithetic_normals
from covidray.inference.renewal.draws import ByDraw, Draws, draw
from covidray.inference.renewal.model import Assumptions
from covidray.inference.renewal.parameters import LEAD_IN, RATIO_DRIFT, SEVERITY_DRIFT
from covidray.inference.renewal.posterior import Posterior
from covidray.numerics.arrays import Array

PROJECTED = ("beds", "icu", "deaths")
# Of log R in a week. Faster change in the past came in part from contacts, which are now held.
LARGEST_STEP = 0.05
NEGLIGIBLE = 1e-4  # a day's share of the generation interval, which is not worth summing


@dataclass(frozen=True, eq=False)
class FutureDraws(ByDraw):
    """All that is drawn for the days ahead. Each array is (draws, days)."""

    log_r: Array  # but for the change in immunity
    ratios: dict[str, Array]  # of each count to what the infections imply
    shocks: dict[str, Array]  # for infections and each count, in SDs of its noise of counting
    gaps: dict[str, Array]  # what is left of the last count's gap from the fit


@dataclass(frozen=True, eq=False)
class PosteriorPredictive:
    """Posterior draws of today's state, with the noise of the days ahead."""

    posterior: Posterior
    draws: Draws
    ahead: FutureDraws
    now: dict[str, Array]  # (draws,): this disease's patients on the last day of the counts

    @classmethod
    def of(
        cls, posterior: Posterior, record: Record, count: int, days: int, rng: np.random.Generator
    ) -> "PosteriorPredictive":
        """Return `count` draws, which can be followed for `days`."""
        given = posterior.model.given
        draws = draw(posterior, count, rng)

        def walk(weekly_sd: Array | float) -> Array:
            return np.cumsum(antithetic_normals(rng, count, days), axis=1) * weekly_sd / np.sqrt(7)

        log_season = given.log_season(np.arange(days + 1.0))
        log_r = draws.log_r[:, -1:] + log_season[1:] - log_season[0]
        log_r += walk(np.minimum(draws.step_sd, LARGEST_STEP)[:, None])
        severity = walk(SEVERITY_DRIFT)
        ratios = {
            name: draws.ratios[name][:, None] * np.exp(severity + walk(RATIO_DRIFT[name]))
            for name in PROJECTED
        }
        shocks = {name: antithetic_normals(rng, count, days) for name in ("infections", *PROJECTED)}
        still_in = np.exp(-1 / given.delays.days_left)
        now, gaps = {}, {"deaths": np.zeros((count, days))}
        for name in STOCKS:
            shocks[name] = _autoregressive(shocks[name], still_in)
            fitted = (draws.latest_first * _curves(given.delays, draws, name)).sum(axis=1)
            fitted *= draws.ratios[name]
            now[name] = _patients_now(record, name, fitted, draws, rng)
            gaps[name] = np.outer(now[name] - fitted, still_in ** np.arange(1, days + 1))
        return cls(posterior, draws, FutureDraws(log_r, ratios, shocks, gaps), now)

    @property
    def given(self) -> Assumptions:
        return self.posterior.model.given

    @property
    def delays(self) -> Delays:
        return self.given.delays

    @property
    def r_now(self) -> Array:
        return np.exp(self.draws.log_r[:, -1])

    @property
    def infectious_now(self) -> Array:
        return self.draws.latest_first @ self.delays.infectious

    @property
    def infected_now(self) -> Array:
        return self.draws.latest_first @ self.delays.infected

    def fitted_beds(self) -> Array:
        """Return this disease's patients on the counted days, as fitted: (draws, days)."""
        layout, draws = self.posterior.model.layout, self.draws
        knots = self.posterior.near.point.parameters[layout.ratios["beds"]]
        drift = np.exp(layout.interpolation @ knots - knots[0]) if len(knots) > 1 else 1.0
        padded = np.pad(draws.infections, ((0, 0), (LAGS - 1, 0)), "edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, LAGS, axis=1)[:, LEAD_IN:]
        implied = np.einsum("ijk,ik->ij", windows, draws.bed_curve[:, ::-1])
        return implied * draws.ratios["beds"][:, None] * drift

    def among(self, kept: Array) -> "PosteriorPredictive":
        """Return only the draws that `kept` indexes."""
        now = {name: values[kept] for name, values in self.now.items()}
        return PosteriorPredictive(
            self.posterior, self.draws.among(kept), self.ahead.among(kept), now
        )

    def as_now(self, days: int) -> "Paths":
        """Return the paths if contacts stay as they are."""
        return self.follow(np.zeros((1, 1, days)))

    def follow(self, shifts: Array) -> "Paths":
        """Return the paths with `shifts`, which broadcast to (draws, plans, days), on log Rt."""
        log_r = self.ahead.log_r[:, None, : shifts.shape[-1]].astype(np.float32)
        return Paths(self, self._infections(np.exp(log_r + shifts.astype(np.float32))))

    def counts(self, name: str, infections: Array) -> Array:
        """Return one of PROJECTED from the infections. Both are (draws, plans, days)."""
        days, ahead = infections.shape[-1], self.ahead
        convolution = self._convolutions[name][:, :days, :days]
        if len(convolution) == 1:  # as one product, which is several times faster
            means = (infections.reshape(-1, days) @ convolution[0]).reshape(infections.shape)
        else:
            means = infections @ convolution
        means += self._from_the_past[name][:, None, :days]
        ratios, shocks, gaps = (
            each[name][:, None, :days].astype(np.float32)
            for each in (ahead.ratios, ahead.shocks, ahead.gaps)
        )
        means *= ratios
        counts = _with_poisson_noise(means, shocks)
        counts += gaps
        return np.maximum(counts, 0, out=counts)

    def _infections(self, reproduction: Array) -> Array:
        """Return daily infections by the stochastic renewal equation: (draws, plans, days).

        It works in single precision and with the days first, since thousands of paths are followed.
        """
        _, plans, days = reproduction.shape
        people, draws = self.given.people, self.draws
        by_day = np.ascontiguousarray(np.moveaxis(reproduction, 2, 0))
        generation = self.delays.generation.astype(np.float32)
        reach = np.flatnonzero(generation > NEGLIGIBLE).max(initial=0)
        earlier = self._from_the_past["generation"].T[:, :, None]
        shocks = (self.ahead.shocks["infections"].T * np.sqrt(self.given.dispersion_index)).astype(
            np.float32
        )
        today = draws.susceptible[:, None].astype(np.float32)
        imported = draws.imported[:, None].astype(np.float32)
        waning = 1 - 0.5 ** (1 / people.half_life) if people.half_life else 0.0
        # Doses go to the immune and the susceptible alike.
        unprotected = max(1 - people.protected_a_day / people.population, 0)
        infections = np.empty_like(by_day)
        left = np.tile(today, plans)
        for day in range(days):
            lags = min(day, reach)
            recent = np.tensordot(generation[lags:0:-1], infections[day - lags : day], axes=1)
            means = -left * np.expm1(-by_day[day] * (earlier[day] + recent) / today)
            local = np.minimum(_with_poisson_noise(means, shocks[day][:, None]), left)
            infections[day] = local + imported
            left = (left - local) * unprotected
            if waning:
                left += waning * (people.population - left)
        return np.ascontiguousarray(np.moveaxis(infections, 0, 2))

    @cached_property
    def _convolutions(self) -> dict[str, Array]:
        """From each day's infections to each later day's count: (draws or 1, days, days)."""
        days = np.arange(self.ahead.log_r.shape[1])
        lags = days - days[:, None]  # a negative one reads the padding
        return {
            name: self._padded_delay(name).astype(np.float32).take(lags, 1) for name in PROJECTED
        }

    @cached_property
    def _from_the_past(self) -> dict[str, Array]:
        """What the infections so far add on each day ahead: (draws, days)."""
        days, latest_first, added = self.ahead.log_r.shape[1], self.draws.latest_first, {}
        for name in ("generation", *PROJECTED):
            later = np.lib.stride_tricks.sliding_window_view(self._padded_delay(name), LAGS, axis=1)
            later = np.broadcast_to(later[:, 1 : days + 1], (len(latest_first), days, LAGS))
            added[name] = np.einsum("ijk,ik->ij", later, latest_first).astype(np.float32)
        return added

    def _padded_delay(self, name: str) -> Array:
        """Return that delay distribution, with zeros for twice the days ahead."""
        days = self.ahead.log_r.shape[1]
        return np.pad(_curves(self.delays, self.draws, name), ((0, 0), (0, 2 * days)))


@dataclass(frozen=True, eq=False)
class Paths:
    """Projected infections, and the counts that follow from them.

    Each is (draws, plans, days), from the day after the counts end.
    """

    predictive: PosteriorPredictive
    infections: Array

    @cached_property
    def beds(self) -> Array:
        """This disease's patients, with those in intensive care."""
        return self.predictive.counts("beds", self.infections)

    @cached_property
    def icu(self) -> Array:
        return np.minimum(self.predictive.counts("icu", self.infections), self.beds)

    @cached_property
    def deaths(self) -> Array:
        return self.predictive.counts("deaths", self.infections)


def _curves(delays: Delays, draws: Draws, name: str) -> Array:
    """Return that delay distribution, or the generation interval: (draws or 1, LAGS)."""
    if name == "beds":
        return draws.bed_curve
    return (delays.generation if name == "generation" else delays.series[name])[None]


def _patients_now(
    record: Record, name: str, fitted: Array, draws: Draws, rng: np.random.Generator
) -> Array:
    """Return draws of today's patients: the last count if there is one, or else around the fit."""
    normals = antithetic_normals(rng, len(fitted), 1)[:, 0]
    if name not in record or not np.isfinite(last := record[name].values[-1]):
        return _with_poisson_noise(fitted, normals)
    sd = record[name].sd
    others = draws.other_patients if name == "beds" else 0.0
    return np.maximum(last - others + (0.0 if sd is None else sd[-1]) * normals, 0)


def _with_poisson_noise(means: Array, normals: Array) -> Array:
    """Return `means` plus Poisson-sized noise, cut on both sides so that none is negative."""
    noise = np.sqrt(means)  # in place from here on, as the arrays are large
    noise *= normals
    np.minimum(noise, means, out=noise)
    noise += means
    return np.maximum(noise, 0, out=noise)


def _autoregressive(normals: Array, kept: float) -> Array:
    """Return an AR(1) process from 0, whose variance rises to 1, as patients stay for days."""
    days = np.arange(normals.shape[1])
    return normals @ np.triu(kept ** np.abs(days - days[:, None])) * np.sqrt(1 - kept**2)
