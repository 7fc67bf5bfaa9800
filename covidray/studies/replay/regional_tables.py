"""The tables and errors of a country's replay."""

import numpy as np
import pandas as pd

from covidray.calibration.case_mix import delays_for
from covidray.calibration.regional_counts import reproduction_numbers
from covidray.calibration.settings import Calibration
from covidray.numerics.arrays import Array, Arrays
from covidray.numerics.intervals import BAND_90
from covidray.runtime.context import Context
from covidray.studies.replay.regional_past import RegionalPast
from covidray.studies.shared.base import Summary
from covidray.studies.shared.regions import RegionalSetting, describe_regions, save_outlines

# Before this quantile of the generation interval, those who infect were not all counted.
BURN_IN_QUANTILE = 0.98
MIN_DAYS = 7  # of some region under an action, for an R


def save(
    setting: RegionalSetting,
    past: RegionalPast,
    simulated: Arrays,
    plan: Calibration,
    context: Context,
) -> Summary:
    """Save what `replay_regions` has simulated beside the counts, and return the errors."""
    beds = simulated["beds"]
    national = _days(past, {name: each.sum(axis=1) for name, each in simulated.items()}, None)
    context.save("replay", national)
    regions = [
        _days(past, {name: each[:, number] for name, each in simulated.items()}, number)
        for number in range(beds.shape[1])
    ]
    daily = pd.concat(regions, keys=setting.model.codes, names=["region", None])
    context.save("regions_daily", daily.reset_index("region"))
    context.save("action_r", _action_r(setting, past, simulated["infections"]))
    table = describe_regions(setting).assign(peak_beds=beds.mean(axis=0).max(axis=1))
    summary = {"peak_beds": national.beds.max()}
    if "observed" in national:
        until = pd.Timestamp(plan.until) if plan.is_on and plan.until else None
        errors = pd.DataFrame([_errors(days, until) for days in regions])
        table, shared = table.join(errors), national.dropna(subset="observed")
        summary |= _errors(national, until) | {"shared_days": len(shared)}
        summary |= np.sqrt((errors**2).mean()).add_prefix("regional_").to_dict()
        summary["band_coverage"] = shared.observed.between(shared.low, shared.high).mean()
    context.save("regions", table)
    save_outlines(context, setting)
    return summary


def _days(past: RegionalPast, simulated: Arrays, region: int | None) -> pd.DataFrame:
    """Return the days of one region or of the whole, from (replicates, days) of each series."""
    days = pd.DataFrame({"date": past.days, "beds": simulated["beds"].mean(axis=0, dtype=float)})
    days[["low", "high"]] = np.quantile(simulated["beds"], BAND_90, axis=0).T
    for name in ("infections", "admissions", "icu", "deaths"):
        days[name] = simulated[name].mean(axis=0, dtype=float)
    if region is not None:
        days["action"] = past.actions[region]
    for name, counts in past.counts.items():
        own = counts.sum(axis=0) if region is None else counts[region]
        days["observed" if name == "beds" else f"observed_{name}"] = own
    return days


def _errors(days: pd.DataFrame, until: pd.Timestamp | None) -> Summary:
    """Return RMSEs of the beds, and those of no change, which holds the last fitted count."""
    days = days.dropna(subset="observed")

    def rmse(rows: pd.DataFrame, expected: pd.Series | float) -> float:
        return float(np.sqrt(((expected - rows.observed) ** 2).mean()))

    errors = {"rmse_beds": rmse(days, days.beds)}
    if until is None or not (days.date <= until).any():
        return errors
    fitted, later = days[days.date <= until], days[days.date > until]
    errors["rmse_beds_fitted"] = rmse(fitted, fitted.beds)
    soon = later[later.date <= until + pd.Timedelta(days=30)]
    for name, rows in (("held_out", later), ("next_30_days", soon)):
        errors[f"rmse_beds_{name}"] = rmse(rows, rows.beds)
        errors[f"rmse_beds_{name}_no_change"] = rmse(rows, fitted.observed.iloc[-1])
    return errors


def _action_r(setting: RegionalSetting, past: RegionalPast, infections: Array) -> pd.DataFrame:
    generation = delays_for(setting.model).generation
    is_settled = np.arange(len(past.days)) >= np.searchsorted(
        np.cumsum(generation), BURN_IN_QUANTILE
    )
    months = past.days.strftime("%Y-%m")
    periods = {"all": is_settled} | {month: is_settled & (months == month) for month in months}
    rows = []
    for period, is_within in periods.items():
        for number, name in enumerate(setting.rules.actions):
            where = (past.actions == number) & is_within
            if where.sum() >= MIN_DAYS:
                r = reproduction_numbers(infections, generation, where)
                rows.append((period, name, where.sum(), np.median(r), *np.quantile(r, BAND_90)))
    columns = ["period", "action_name", "region_days", "r", "r_low", "r_high"]
    return pd.DataFrame(rows, columns=columns)
