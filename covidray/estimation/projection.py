"""Beds, intensive care and deaths ahead: if nothing changes, and if R is changed.

What happens if nothing changes is a blend of two members, the renewal model and the regression on
trends. Each draw of the model is then bent to follow its own path of that blend, so that a change
in R acts on an epidemic that agrees with it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from covidray.arrays import Array
from covidray.estimation import trend
from covidray.estimation.observing import LAGS, Delays, Record
from covidray.estimation.renewal import RATIO_DRIFT, Changes, Draws, Fit, fit_renewal

PROJECTED = ("beds", "icu", "deaths")
BLENDED_DAYS = 28
# A known change in log R this large in the last four weeks makes the trends of little use.
TELLING_CHANGE = 0.15
LARGEST_LEAD = 0.6  # in logarithms: the most that a steady record adds to the regression
LARGEST_BEND = 0.8  # of log R
IMMUNE_FOR, MOST_IMMUNE = 180, 0.5  # days, and the share, for immunity that the counts imply


class People(NamedTuple):
    population: float
    immune: float | None = None  # the share today. By default, what the recent counts imply
    protected_a_day: float = 0.0  # by vaccination


class Paths(NamedTuple):
    """Each is (draws, plans, days), from the day after the counts end."""

    infections: Array
    beds: Array
    icu: Array
    deaths: Array


@dataclass(frozen=True, eq=False)
class Outlook:
    delays: Delays
    people: People
    fit: Fit
    draws: Draws
    susceptible: float  # people, on the last day of the counts
    log_r: Array  # (draws, days) ahead, but for new immunity
    scales: dict[str, Array]  # (draws, days): from what the infections imply to each count
    now: dict[str, Array]  # (draws,): beds and icu on the last day of the counts
    weight: float = 1.0  # of the renewal model in the blend

    @property
    def r_now(self) -> Array:
        return np.exp(self.draws.log_r[:, -1])

    @property
    def infectious_now(self) -> Array:
        return self.draws.infections[:, : -LAGS - 1 : -1] @ self.delays.infectious

    def among(self, kept: Array) -> "Outlook":
        """With only those draws."""

        def each(arrays: dict[str, Array]) -> dict[str, Array]:
            return {name: values[kept] for name, values in arrays.items()}

        old = self.draws
        draws = Draws(
            old.infections[kept], old.log_r[kept], old.effect[kept], each(old.ratios), old.step_sd
        )
        return replace(
            self, draws=draws, log_r=self.log_r[kept], scales=each(self.scales), now=each(self.now)
        )

    def as_now(self, days: int) -> Paths:
        return self.follow(np.zeros((1, 1, days)))

    def follow(self, shifts: Array) -> Paths:
        """`shifts` are added to log R, and broadcast to (draws, plans, days)."""
        days = shifts.shape[-1]
        reproduction = np.exp(self.log_r[:, None, :days] + shifts).astype(np.float32)
        shape, generation = reproduction.shape, self.delays.generation.astype(np.float32)
        reproduction = np.ascontiguousarray(reproduction.reshape(-1, days).T)
        earlier = np.repeat(self._from_the_past["generation"][:, :days], shape[1], axis=0).T
        infections = np.empty_like(reproduction)
        left = np.full(reproduction.shape[1], self.susceptible, np.float32)
        reach = np.flatnonzero(generation > 1e-5).max(initial=0)
        for day in range(days):
            lags = min(day, reach)
            pressure = earlier[day] + generation[lags:0:-1] @ infections[day - lags : day]
            infections[day] = -left * np.expm1(-reproduction[day] * pressure / self.susceptible)
            left = np.maximum(left - infections[day] - self.people.protected_a_day * (left > 0), 0)
        counts = []
        for name in PROJECTED:
            curve = np.pad(self.delays.series[name], (0, days))[:days].astype(np.float32)
            new = infections.T @ scipy.linalg.toeplitz(np.eye(1, days) * curve[0], curve).astype(
                np.float32
            )
            whole = new.reshape(shape) + self._from_the_past[name][:, None, :days]
            counts.append(whole * self.scales[name][:, None, :days].astype(np.float32))
        beds, icu, deaths = counts
        return Paths(infections.T.reshape(shape), beds, np.minimum(icu, beds), deaths)

    @cached_property
    def _from_the_past(self) -> dict[str, Array]:
        """What the infections so far add on each day ahead."""
        days, latest_first = self.log_r.shape[1], self.draws.infections[:, : -LAGS - 1 : -1]
        lag = np.add.outer(np.arange(LAGS), np.arange(1, days + 1))
        curves = {"generation": self.delays.generation, **self.delays.series}
        return {
            name: (latest_first @ np.pad(curves[name], (0, days))[lag]).astype(np.float32)
            for name in ("generation", *PROJECTED)
        }


def estimate(
    record: Record,
    delays: Delays,
    people: People,
    rng: np.random.Generator,
    *,
    draws: int,
    days: int,
    changes: Changes | None = None,
) -> tuple[Outlook, Outlook]:
    """The blend, and the renewal model alone. Each can be followed for `days`."""
    fit = fit_renewal(record, delays, changes)
    alone = _carried_on(record, fit, people, rng, draws, max(days, BLENDED_DAYS))
    counted, leads = _filled_beds(record, alone), _leads(record)
    beds = trend.smoothed(counted)
    known = changes.by_day[-BLENDED_DAYS:] if changes else np.zeros(1)
    told = 1 - np.exp(-((np.ptp(known) / TELLING_CHANGE) ** 2))
    own = np.log(alone.as_now(BLENDED_DAYS).beds[:, 0] + 0.5)
    ranks = (own[:, -1].argsort().argsort() + 0.5) / draws
    now = np.log(alone.now["beds"] + 0.5)[:, None] + np.log((beds[-1] + 1) / (counted[-1] + 1))
    statistical = now + trend.paths(beds, leads, people.population, ranks, BLENDED_DAYS)
    # However steady it has been, very fast growth does not last four more weeks.
    lead = max(float(np.median(own[:, -1]) - np.median(statistical[:, -1])), 1e-9) / LARGEST_LEAD
    weight = max(trend.steadiness(counted, leads) * np.tanh(lead) / lead, told)
    if changes and changes.are_all:  # the regression only guesses at what will be done
        weight = 1.0
    blend = _bent(alone, weight * own + (1 - weight) * statistical)
    return replace(blend, weight=float(weight)), alone


def _carried_on(
    record: Record, fit: Fit, people: People, rng: np.random.Generator, count: int, days: int
) -> Outlook:
    """log R walks on from where it is, and so does each count's ratio to the infections."""
    draws, delays, ahead = fit.draws(count, rng), fit.delays, np.arange(1, days + 1)
    walk = np.cumsum(_mirrored(rng, count, days), axis=1) * draws.step_sd / np.sqrt(7)
    scales, now = {}, {}
    # The few who are in hospital come and go by chance, and a stay bounds how far that adds up.
    stay = delays.series["beds"].sum() / max(delays.series["admissions"].sum(), 1e-12)
    by_chance = _mirrored(rng, count, 1) * np.sqrt(-np.expm1(-2 * ahead / max(stay, 1)))
    for name in PROJECTED:
        implied = draws.infections[:, : -LAGS - 1 : -1] @ delays.series[name]
        level, scale = implied * draws.ratios[name], np.tile(draws.ratios[name][:, None], days)
        last = record[name].values[-1] if name in record and name != "deaths" else np.nan
        if np.isfinite(last):  # the path begins at the count, and most of its noise soon fades
            reported = np.maximum(last + record[name].doubt[-1] * _mirrored(rng, count, 1)[:, 0], 0)
            scale *= ((reported + 0.5) / (level + 0.5))[:, None] ** (0.3 + 0.7 * 0.6**ahead)
            level = reported
        drift = np.cumsum(_mirrored(rng, count, days), axis=1) * RATIO_DRIFT[name] / np.sqrt(7)
        if name != "deaths":
            drift += by_chance / np.sqrt(np.median(level) + 2)
        scales[name], now[name] = scale * np.exp(drift), level
    immune = people.immune
    if immune is None:
        immune = min(_implied_infections(record, delays, draws) / people.population, MOST_IMMUNE)
    susceptible = max(1 - immune, 0.01) * people.population
    return Outlook(delays, people, fit, draws, susceptible, draws.log_r[:, -1:] + walk, scales, now)


def _mirrored(rng: np.random.Generator, count: int, days: int) -> Array:
    """Standard normals in opposite pairs, as the fit's draws are, which steadies the medians."""
    half = rng.standard_normal((-(-count // 2), days))
    return np.vstack([half, -half])[:count]


def _implied_infections(record: Record, delays: Delays, draws: Draws) -> float:
    name = next(iter(record))
    values = record[name].values[-IMMUNE_FOR:]
    known = np.flatnonzero(np.isfinite(values))
    total = values[known].mean() * (len(values) - known[0])
    return max(total, 0) / (delays.series[name].sum() * np.median(draws.ratios[name]))


def _filled_beds(record: Record, outlook: Outlook) -> Array:
    """The counts, joined up. Where they stop short or are lacking, the model's shape stands in."""
    infections = np.median(outlook.draws.infections, axis=0)
    shape = np.convolve(infections, outlook.delays.series["beds"])[LAGS + 21 : len(infections)]
    values = record["beds"].values if "beds" in record else np.full(len(shape), np.nan)
    known = np.flatnonzero(np.isfinite(values))
    if not len(known) or len(values) - known[-1] > len(shape):
        return shape / shape[-1] * np.median(outlook.now["beds"])
    beds = np.exp(np.interp(np.arange(known[0], len(values)), known, np.log(values[known] + 1))) - 1
    missing = len(values) - known[-1]
    beds[-missing:] *= shape[-missing:] / shape[-missing]
    return beds


def _leads(record: Record) -> list[Array]:
    """Admissions and cases, if they are recent. Each is moved up to end on the last day."""
    leads, length = [], len(next(iter(record.values())).values)
    for values in (record[name].values for name in ("admissions", "cases") if name in record):
        known = np.flatnonzero(np.isfinite(values))
        if len(known) >= 14 and length - known[-1] <= 7 and np.nansum(values[-21:]) > 20:
            days = np.arange(known[-1] + 1 - length, known[-1] + 1)
            leads.append(np.interp(days, known, values[known]))
    return leads


def _bent(outlook: Outlook, wanted: Array) -> Outlook:
    """`wanted` are log beds. R is moved to meet the last of them, and the scales for the rest."""
    days = wanted.shape[1]
    # The blend says nothing of the weeks after it, so by then R is the model's own again.
    ramp = np.interp(np.arange(1, outlook.log_r.shape[1] + 1), (0, 7, 21, 35), (0, 1, 1, 0))
    bend = np.zeros((len(wanted), 1))
    for _ in range(3):
        tried = (bend + [0, 0.05])[..., None] * ramp[:days]
        here, nearby = np.log(outlook.follow(tried).beds[..., -1] + 0.5).T
        slope = np.maximum((nearby - here) / 0.05, 0.3)
        bend = np.clip(
            bend + ((wanted[:, -1] - here) / slope)[:, None], -LARGEST_BEND, LARGEST_BEND
        )
    moved = replace(outlook, log_r=outlook.log_r + bend * ramp)
    rest = np.maximum(np.exp(wanted) - 0.5, 0) / np.maximum(moved.as_now(days).beds[:, 0], 1e-9)
    rest = np.pad(rest, ((0, 0), (0, len(ramp) - days)), "edge")
    return replace(moved, scales={name: scale * rest for name, scale in moved.scales.items()})
