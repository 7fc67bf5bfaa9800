"""One model run under a schedule of transmission, and what is read off it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from covidray.base.errors import UserError, suggestion
from covidray.compartments.models import MODELS, parameters_of
from covidray.compartments.settings import Measure, Scenario, Seird
from covidray.compartments.stocks import EVERYONE, StockFlow
from covidray.numerics.arrays import Array

DEFAULT_R0 = 2.5
LARGEST_CHANGE = 0.04  # rate times step, for the accurate integrator
MAX_STEPS = 4_000_000
WAVE_DIP, WAVE_FLOOR = 0.8, 0.01  # a wave rises from below 0.8 of its peak, to 1% of the highest
MIN_STEPS_A_DAY = 8
SMOOTHER_LOGISTIC = 8  # its steepness needs so many times fewer steps than a rate of that size
LARGEST_STOCK, ROUNDING = 1e300, 1e-6  # the second is of the population, below 0


@dataclass(frozen=True)
class Outcome:
    daily: pd.DataFrame
    summary: dict[str, float]
    removals: Array  # of each day: those who stop being infectious, or else the new cases


def find_model(name: str) -> StockFlow:
    if name.lower() not in MODELS:
        raise UserError(f"scenario.model: there is no {name!r}. {suggestion(name, MODELS)}")
    return MODELS[name.lower()]


def simulate(model: StockFlow, settings: Scenario, seird: Seird) -> Outcome:
    """Return the solution of the model's differential equations, by day, and its summary."""
    rates = model.rates(parameters_of(seird, **dict(settings) | settings.parameters))
    linear = _NextGeneration(model, rates)
    beta = _base_rate(settings, linear)
    times = _time_grid(settings, max(rates[~linear.transmits].max(initial=0), beta))
    steps = np.diff(times)
    # A switch lies on the grid, so a step's middle tells on which side the whole step is.
    accurate = settings.integrator == "accurate"
    stages = times[:-1, None] + steps[:, None] * [0, 0.5, 1]
    factors = _logistic_factors(settings, stages) * _step_factors(
        settings, stages[:, 1:2] if accurate else stages
    )
    start = _first_stocks(model, settings)
    with np.errstate(all="ignore"):
        path = model.integrate(
            rates, settings.population, start[:, None], steps, beta * factors[..., None],
            settings.integrator,
        )[..., 0]  # fmt: skip
    if not np.isfinite(path).all() or path.max() > LARGEST_STOCK:
        raise UserError("The model grows past what a number can hold. Lower scenario.days.")
    if path[:, : len(start)].min() < -ROUNDING * settings.population:
        raise UserError(
            "A stock went negative. Lower scenario.time_step, or use the accurate integrator."
        )
    days = np.arange(settings.days + 1) + settings.first_day
    path = path[np.searchsorted(times, days - 1e-9)]
    daily = pd.DataFrame(path[:, : len(start)], columns=list(model.stocks))
    daily.insert(0, "day", days)
    moved = np.diff(path[:, len(start) :], axis=0, prepend=np.nan)
    daily[[f"flow_{flow.name}" for flow in model.flows]] = moved
    daily["beta"] = beta * _logistic_factors(settings, days) * _step_factors(settings, days)
    _add_loops(daily, settings, linear)
    leaving = np.array([f.source == "infectious" and bool(f.target) for f in model.flows])
    removals = moved[1:, leaving if leaving.any() else linear.transmits].sum(axis=1)
    infections = moved[1:, linear.transmits].sum()
    return Outcome(daily, _summarise(daily, settings, seird, model, linear, infections), removals)


class _NextGeneration:
    """The model at its disease-free equilibrium, for the next-generation matrix."""

    def __init__(self, model: StockFlow, rates: Array) -> None:
        self.transmits = np.array([flow.transmits for flow in model.flows])
        catching = [flow for flow in model.flows if flow.transmits]
        self.pool = catching[0].source
        place = {name: n for n, name in enumerate(model.stocks)}
        new, moves = np.zeros((2, len(place), len(place)))
        for flow, rate in zip(model.flows, rates):
            if (driver := flow.by or flow.source) not in (EVERYONE, None):
                if flow.target:
                    (new if flow.transmits else moves)[place[flow.target], place[driver]] += rate
                if flow.source and not flow.transmits:
                    moves[place[flow.source], place[driver]] -= rate
        infected = new.any(axis=0)
        for _ in place:  # and every stock that leads to one that transmits
            infected |= (moves[infected] > 0).any(axis=0)
        self.new, self.moves = (part[np.ix_(infected, infected)] for part in (new, moves))
        self.recovery = -moves[place["infectious"], place["infectious"]]
        self.r0_per_beta = math.inf
        if np.linalg.matrix_rank(self.moves) == len(self.moves):
            generation = self.new @ np.linalg.inv(-self.moves)
            self.r0_per_beta = float(np.abs(np.linalg.eigvals(generation)).max())

    def growth(self, beta: float) -> float:
        """Return the early growth rate: the leading eigenvalue of the Jacobian."""
        return float(np.linalg.eigvals(beta * self.new + self.moves).real.max())


def rests_on_infectious_days(model: StockFlow, settings: Scenario, rates: Array) -> bool:
    """Return whether an R0 is spread over `infectious_days`, as it is where nobody recovers."""
    from_r0 = settings.rate is None and settings.contacts is None
    return from_r0 and _NextGeneration(model, rates).r0_per_beta == math.inf


def _base_rate(settings: Scenario, linear: _NextGeneration) -> float:
    """Return the rate of transmission, beta, before any measure."""
    if settings.rate is not None:
        return settings.rate
    if settings.contacts is not None and settings.chance is not None:
        return settings.contacts * settings.chance
    r0 = DEFAULT_R0 if settings.r0 is None else settings.r0
    return r0 / (linear.r0_per_beta if linear.r0_per_beta < math.inf else settings.infectious_days)


def _measures(settings: Scenario) -> list[Measure]:
    pulses = [*settings.pulses, *filter(None, [settings.pulse])]
    return [
        *settings.measures.values(),
        *(Measure(factor=1 - p.reduction, start=p.start, end=p.start + p.length) for p in pulses),
        *(Measure(factor=step.factor, start=step.day) for step in [settings.step] if step),
    ]


def _step_factors(settings: Scenario, times: Array) -> Array:
    """Return the factor on beta from the measures, pulses and step in force at each time."""
    factor = np.ones(times.shape)
    for measure in _measures(settings):
        end = math.inf if measure.end is None else measure.end
        factor[(times >= measure.start - 1e-9) & (times < end - 1e-9)] *= measure.factor
    return factor


def _logistic_factors(settings: Scenario, times: Array) -> Array:
    """Return the factor on beta from the logistic change at each time."""
    if (curve := settings.logistic) is None:
        return np.ones(times.shape)
    return 1 + (curve.factor - 1) * expit(curve.steepness * (times - curve.midpoint))


def _time_grid(settings: Scenario, fastest: float) -> Array:
    """Return the integrator's times. The accurate one's include every switch."""
    measures = _measures(settings)
    per_day = round(1 / settings.time_step)
    switches = []
    if settings.integrator == "accurate":
        changes = [*measures, *filter(None, [settings.logistic])]
        fastest *= math.prod(max(change.factor, 1) for change in changes)  # type: ignore[attr-defined]
        if settings.logistic:
            fastest = max(fastest, settings.logistic.steepness / SMOOTHER_LOGISTIC)
        per_day = max(math.ceil(min(fastest / LARGEST_CHANGE, MAX_STEPS + 1)), MIN_STEPS_A_DAY)
        switches = [day for each in measures for day in (each.start, each.end) if day is not None]
    if per_day * settings.days > MAX_STEPS:
        raise UserError(f"This needs over {MAX_STEPS:,} steps. Lower scenario.days, or the rates.")
    times = settings.first_day + np.arange(settings.days * per_day + 1) / per_day
    return np.union1d(times, [day for day in switches if times[0] < day < times[-1]])


def _first_stocks(model: StockFlow, settings: Scenario) -> Array:
    if settings.exposed and "exposed" not in model.stocks:
        raise UserError("scenario.exposed: this model has no such stock. Use scenario.infectious.")
    seeded = {"exposed": settings.exposed, "infectious": settings.infectious}
    start = np.array([seeded.get(name, 0.0) for name in model.stocks])
    if model.stocks[0] not in seeded:
        start[0] = settings.population - start.sum()
    return start


def _add_loops(daily: pd.DataFrame, settings: Scenario, linear: _NextGeneration) -> None:
    """Add each feedback loop's daily gain, and Rt. Contagion leads if it outweighs both others."""
    share = daily[linear.pool] / settings.population if linear.pool else 1.0
    if linear.r0_per_beta < math.inf:
        daily["r_t"] = daily.beta * share * linear.r0_per_beta
    daily["loop_contagion"] = daily.beta * share
    daily["loop_saturation"] = (
        daily.beta * daily.infectious / settings.population * bool(linear.pool)
    )
    daily["loop_recovery"] = linear.recovery
    balancing = np.where(daily.loop_saturation > linear.recovery, "saturation", "recovery")
    growing = daily.loop_contagion > daily.loop_saturation + linear.recovery
    daily["dominant_loop"] = np.where(growing, "contagion", balancing)


def regrows_from_nothing(daily: pd.DataFrame) -> list[str]:
    """Return the warning for a wave that comes after less than one person was left infected."""
    infected = daily.filter(["exposed", "infectious"]).sum(axis=1)
    fallen = infected[infected.cummax() >= 1]
    regrows = fallen[::-1].cummax()[::-1] >= 1
    if not (fallen[regrows] < 1).any():
        return []
    lowest = fallen[regrows].idxmin()
    return [
        f"On day {daily.day[lowest]:g} only {infected[lowest]:.2g} of a person is infected, yet "
        "the epidemic grows again. A real one would have died out, unless it was brought back."
    ]


def find_waves(ill: Array) -> list[int]:
    """Return the positions of the peaks.

    The last day counts, if the curve is still rising there.
    """
    peaks, top, trough, rising = [], 0, 0, True
    for day, level in enumerate(ill):
        if rising and level < WAVE_DIP * ill[top]:
            peaks.append(top)
            trough, rising = day, False
        elif not rising and WAVE_DIP * level > ill[trough]:
            top, rising = day, True
        top = max(top, day, key=ill.item)
        trough = min(trough, day, key=ill.item)
    if rising:
        peaks.append(top)
    return [day for day in peaks if day > 0 and ill[day] >= WAVE_FLOOR * ill.max()]


def _summarise(
    daily: pd.DataFrame,
    settings: Scenario,
    seird: Seird,
    model: StockFlow,
    linear: _NextGeneration,
    infections: float,
) -> dict[str, float]:
    beta = _base_rate(settings, linear)
    ill = daily.infectious.to_numpy()
    growth = linear.growth(beta)
    r0 = beta * linear.r0_per_beta
    waves = find_waves(ill)
    summary = {
        "peak_infectious": ill.max(),
        "peak_day": daily.day[ill.argmax()],
        "final_size": infections + settings.infectious + settings.exposed,
        **{f"final_{name}": daily[name].iloc[-1] for name in model.stocks},
        "beta": beta,
        "r0": r0,
        "growth_rate": growth,
        "doubling_time": math.log(2) / growth if growth > 1e-12 else math.nan,
        "waves": len(waves),
        "second_wave": len(waves) > 1,
    }
    if "r_t" in daily:
        summary["final_r_t"] = daily.r_t.iloc[-1]
    if linear.pool:
        summary["final_susceptible_share"] = daily[linear.pool].iloc[-1] / settings.population
        summary["final_size_share"] = summary["final_size"] / settings.population
    if linear.pool and "r_t" in daily:
        summary["herd_immunity_threshold"] = 1 - 1 / max(r0, 1)
    if len(waves) > 1:
        summary |= {"second_wave_day": daily.day[waves[1]], "second_wave_peak": ill[waves[1]]}
    if model is MODELS["seird"]:
        summary |= {"r0_paper": beta / seird.gamma, "fatality_ratio": seird.fatality_ratio}
    return {name: float(value) for name, value in summary.items() if math.isfinite(value)}
