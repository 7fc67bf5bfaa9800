"""`study=fit`: SEIRD fitted to deaths, by the flexible method or the paper's."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.compartments.fitting import counts, flexible
from covidray.compartments.fitting.counts import DELAY, DELAY_BOUNDS, LARGEST_LOG_R, OWN
from covidray.compartments.fitting.curves import describe_fit
from covidray.compartments.fitting.flexible import LEAD_IN, FitWindow
from covidray.compartments.fitting.passarella import DEAD, LEAST_STEEPNESS, NAMES, LogisticFit
from covidray.compartments.settings import Fit
from covidray.config.schema import FitConfig
from covidray.numerics.arrays import Array
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.deaths import DeathSeries, load_subject

DAYS_AHEAD = 14  # of the paper's curve, which it reads as a forecast
LABELS = {
    "r0_start": "The first R0",
    "steepness": "The speed of its change",
    "midpoint_day": "The midpoint",
    "r0_end": "The last R0",
}
BOUND_KEYS = {"r0_start": "max_r0", "r0_end": "max_r0", "steepness": "max_steepness"}


def prepare(config: FitConfig) -> Prepared:
    subject = load_subject(config)
    if config.fit.method == "passarella":
        run = functools.partial(_fit_logistic, config, subject)
    else:
        frame = flexible.frame_of(subject.repaired, subject.population, config.seird)
        run = functools.partial(_fit_flexible, config, subject, frame)
    prepared = subject.prepared(run)
    is_the_papers = config.fit.method == "passarella"
    figures = {"figures": [*NAMES, "rmse"]} if is_the_papers else {}
    return replace(prepared, about={**prepared.about, **figures})


def solve_logistic(problem: LogisticFit, task: tuple[int, int]) -> tuple[Array, float]:
    return problem.solve(problem.first_guess(*task))


def solve_flexible(frame: FitWindow, settings: Fit, task: tuple[int, int]) -> tuple[Array, float]:
    guess = flexible.first_guess(frame, settings, *task)
    # One prior for every start, so that their misfits compare.
    near = flexible.first_guess(frame, settings)
    model = flexible.flexible_model(frame, settings.spacing, near, max(flexible.SPREADS))
    found = counts.maximise(model, guess)
    return found.mode, found.misfit


def _starts(config: FitConfig) -> list[tuple[int, int]]:
    return [(config.seed, number) for number in range(config.fit.starts)]


def _fit_logistic(config: FitConfig, subject: DeathSeries, context: Context) -> Summary:
    """Fit Passarella's (2020) logistic R0 by least squares from several starts; save the best."""
    repaired, seird = subject.repaired, config.seird
    problem = LogisticFit(repaired.total, subject.population, seird, config.fit)
    fits = list(context.executor.map(solve_logistic, _starts(config), problem))
    context.save("starts", pd.DataFrame([[*p, e] for p, e in fits], columns=[*NAMES, "rmse"]))
    point, rmse = min(fits, key=lambda fit: fit[1])
    for name, bound in problem.on_bounds(point):
        is_upper = name in BOUND_KEYS and bound > LEAST_STEEPNESS
        mend = f" Raise fit.{BOUND_KEYS[name]}." if is_upper else ""
        context.warnings.append(
            f"{LABELS[name]} ({name}) sits on its bound, {bound:g}, so the data alone did not "
            f"choose it.{mend}"
        )
    days = len(repaired.total) + DAYS_AHEAD
    path = problem.paths(point[None], days)[..., 0]
    r0 = problem.r0(point[None], np.arange(days))
    true_per_paper = seird.gamma / seird.removal
    table = pd.DataFrame({"date": pd.date_range(repaired.dates[0], periods=days)})
    table["observed_total"], table["fitted_total"] = pd.Series(repaired.total), path[:, DEAD]
    table["observed"], table["fitted"] = table.observed_total.diff(), table.fitted_total.diff()
    table["r0"], table["r_t"] = (
        r0[:, 0],
        r0[:, 0] * true_per_paper * path[:, 0] / subject.population,
    )
    _save(context, table)
    return dict(zip(NAMES, point)) | {
        "rmse": rmse,
        "true_r0_start": point[0] * true_per_paper,
        "true_r0_end": point[-1] * true_per_paper,
        "fatality_ratio": seird.fatality_ratio,
        "parameters_on_bounds": len(problem.on_bounds(point)),
    }


def _fit_flexible(
    config: FitConfig, subject: DeathSeries, frame: FitWindow, context: Context
) -> Summary:
    """Fit a piecewise R0 by Laplace approximation from several starts, and save the best."""
    fits = list(context.executor.map(solve_flexible, _starts(config), frame, config.fit))
    context.save("starts", pd.DataFrame({"misfit": [misfit for _, misfit in fits]}))
    best = min(fits, key=lambda fit: fit[1])[0]
    posterior = flexible.estimate(frame, config.fit, best)[0]
    table, summary = describe_fit(subject.repaired, frame, posterior, config.seed)
    _save(context, table)
    mode, on_bounds = posterior.mode, []
    if np.isclose(mode[DELAY], DELAY_BOUNDS).any():
        on_bounds.append(f"The reporting delay sits on its bound, {np.exp(mode[DELAY]):g} days.")
    if mode[OWN:].max() >= LARGEST_LOG_R:
        on_bounds.append(f"R0 sits on its bound, {np.exp(LARGEST_LOG_R):g}. Check seird.fatality.")
    context.warnings += on_bounds
    true_r0 = np.exp(posterior.model.design @ mode[OWN:])[[LEAD_IN // 2, -1]]
    paper_r0 = true_r0 * config.seird.removal / config.seird.gamma
    return summary | {
        "r0_start": paper_r0[0],
        "r0_end": paper_r0[1],
        "true_r0_start": true_r0[0],
        "true_r0_end": true_r0[1],
        "parameters_on_bounds": len(on_bounds),
    }


def _save(context: Context, table: pd.DataFrame) -> None:
    context.save("fit", table)
    weekly = table[["observed_total", "fitted_total", "r_t"]].iloc[::7]
    context.save("curves", weekly.rename_axis("step").reset_index())
