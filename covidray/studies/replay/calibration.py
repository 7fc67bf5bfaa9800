"""The search for the best single values of three keys."""

from typing import Any

import pandas as pd

from covidray.base.errors import UserError
from covidray.calibration.point_fit import Target, try_again, try_parameters, with_disease_keys
from covidray.calibration.settings import Calibration
from covidray.city.network import Network
from covidray.config.schema import ReplayConfig
from covidray.epidemic.settings import ModelSettings
from covidray.epidemic.unknowns.settings import Prior
from covidray.numerics.arrays import derive_key
from covidray.numerics.cma_es import Range, Search
from covidray.runtime.context import Context
from covidray.studies.shared.base import Summary

GENERATION = 12  # trials asked for at once; fixed, so that the workers change no result
MIN_DAYS, MIN_COUNTS = 14, 3
MIN_PRIOR_RATIO = 1.01  # times the share infected: a prior needs some range above it
SEEDS = 2**31  # that a search can take
# Mid-epidemic: the factor within which the share infected is sought, and the scales for an R that
# immunity and caution have already lowered.
INFECTED_WITHIN, LOWEST_SCALE = 5.0, 0.15
MAX_INFECTED = 0.4  # of the people at once. Counts that imply more are wrong in some other way
MID_EPIDEMIC = 3  # times the seeds: with more infected at first, the epidemic is under way
NEAR_BOUND = 1.03  # the factor within which a best value is taken to be on its bound


def fitted_days(counts: pd.DataFrame | None) -> pd.DataFrame:
    """Return the counts from day 0 to the last that is fitted."""
    if counts is None:
        raise UserError("Calibration needs counts. Set observed.path.")
    known = counts.dropna(how="all").index
    if len(known) < MIN_COUNTS or (known[-1] - known[0]).days < MIN_DAYS - 1:
        raise UserError(f"Calibration needs {MIN_DAYS} days of counts up to calibration.until.")
    return counts[: known[-1]]


def with_prior_on_infected(plan: Calibration, share: float) -> Calibration:
    """Return the plan with a wide prior on the share infected, which the counts give roughly."""
    if not plan.priors:
        return plan
    high = max(min(share * INFECTED_WITHIN, MAX_INFECTED), share * MIN_PRIOR_RATIO)
    prior = Prior(distribution="log_uniform", low=share / INFECTED_WITHIN, high=high)
    return plan.model_copy(update={"priors": {"disease.start.infected": prior} | plan.priors})


def _bounds(config: ReplayConfig) -> dict[str, tuple[float, float]]:
    plan, infected = config.calibration, config.disease.start.infected
    if not (isinstance(infected, float) and infected):
        return {"scale": plan.scale, "hospital_scale": plan.hospital_scale, "seeds": plan.seeds}
    usual = plan.scale == Calibration().scale
    return {
        "scale": (LOWEST_SCALE, plan.scale[1]) if usual else plan.scale,
        "hospital_scale": plan.hospital_scale,
        "infected": (
            infected / INFECTED_WITHIN,
            min(infected * INFECTED_WITHIN, max(infected, MAX_INFECTED)),
        ),
    }


def calibrate(
    config: ReplayConfig,
    network: Network,
    contacts: pd.DataFrame,
    counts: pd.DataFrame | None,
    context: Context,
) -> tuple[ModelSettings, Summary]:
    """Return the settings with the least RMSE that CMA-ES finds, and their summary figures."""
    plan = config.calibration
    counts = fitted_days(counts)
    bounds = _bounds(config)
    seed = derive_key(config.seed, "trials")
    days = contacts.to_numpy()[: len(counts)]
    target = Target(config.model_settings, days, counts, seed, plan.replicates)
    ranges = {
        name: Range(*own, is_whole=name == "seeds", is_log=name != "seeds")
        for name, own in bounds.items()
    }
    search = Search(ranges, GENERATION, seed % SEEDS)
    rows: list[dict[str, Any]] = []
    for first in range(0, plan.trials, GENERATION):
        points = [search.ask() for _ in range(min(GENERATION, plan.trials - first))]
        done = context.resumable(
            f"trials{first}", try_parameters, points, network, target, quiet=True, upgrade=try_again
        )
        for point, result in zip(points, done):
            found = {"rmse": float(result["rmse"]), "failure": str(result["failure"])}
            rows.append({"trial": len(rows), **point, **found})
            context.progress("trials", len(rows), plan.trials)
        search.tell(points, [row["rmse"] for row in rows[first:]])
    table = pd.DataFrame(rows)
    context.save("trials", table)
    if table.rmse.isna().all():
        raise UserError(f"Every calibration trial failed; the first with: {table.failure[0]}")
    best = {name: rows[table.rmse.idxmin()][name] for name in bounds}
    for name, value in best.items():
        low, high = bounds[name]
        if low < high and not low * NEAR_BOUND <= value <= high / NEAR_BOUND:
            mend = (
                "Set disease.start.infected" if name == "infected" else f"Widen calibration.{name}"
            )
            context.warnings.append(f"{name} ended at its bound. {mend}.")
    settings = with_disease_keys(config.model_settings, **best)
    context.notes.append(
        "This is one best guess, so later intervals show luck alone. calibration.priors gives a "
        "posterior, which they then allow for."
    )
    summary = {f"calibrated_{name}": value for name, value in best.items()}
    return settings, summary | {"trials": len(table), "failed_trials": table.rmse.isna().sum()}
