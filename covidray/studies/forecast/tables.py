"""One place's forecasts as tables and summary figures."""

import numpy as np
import pandas as pd

from covidray.forecasting import turning
from covidray.forecasting.quantiles import TARGETS, long_form, quantiles_of
from covidray.forecasting.settings import Forecast
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import LOW_MEDIAN_HIGH
from covidray.runtime.context import Context
from covidray.studies.forecast.base_forecasts import BaseForecast
from covidray.studies.shared.base import Summary

SUMMARY_WEEKS = (2, 4, 8)
TOLD_WEEK = 2  # ahead, whose chances of a rise and a fall are in the summary
INFECTIONS = "wk inc infection"


def save_all(settings: Forecast, place: str, base: BaseForecast, context: Context) -> Summary:
    target, weeks = settings.target, settings.weeks
    paths = {what: each[:weeks].astype(float) for what, each in base.paths.items()}
    summary, tables = dict(base.summary), []
    for what, own in paths.items():
        tables += _quantile_tables(base, place, what, own, 1.0 if what == target else None)
        for name, added in _sums_ahead(what, own).items():
            low, middle, high = np.quantile(added, LOW_MEDIAN_HIGH)
            summary |= {name: middle, f"{name}_low": low, f"{name}_high": high}
    what_ifs = []
    for factor, effect in ((float(text), each) for text, each in base.effects.items()):
        changed = paths[target] * effect[:, None]
        own_tables = _quantile_tables(base, place, target, changed, factor)
        what_ifs += [table.assign(r_factor=factor) for table in own_tables]
        for name, added in _sums_ahead(target, changed).items():
            summary[f"{name}_if_r_x{factor:g}"] = np.median(added)
    context.save("forecast", pd.concat(tables))
    for name, table in base.tables.items():
        context.save(name, table)
    if what_ifs:
        context.save("what_if", pd.concat(what_ifs))
    if settings.paths:
        shown = (_path_table(base, what, own[:, : settings.paths]) for what, own in paths.items())
        context.save("paths", pd.concat(shown))
    return summary | _save_turns(base, target, weeks, context)


def _ends(base: BaseForecast, weeks: Array) -> pd.DatetimeIndex:
    return pd.Timestamp(base.day) + pd.to_timedelta(7 * weeks, "D")


def _quantile_tables(
    base: BaseForecast, place: str, what: str, paths: Array, factor: float | None
) -> list[pd.DataFrame]:
    """Return tables of quantiles for weeks ending 7, 14… days on. `factor` is the one on R."""
    name = TARGETS[what]
    quantiles = {f"wk inc {name}": quantiles_of(paths)}
    if factor is not None:
        quantiles[f"wk cum {name}"] = base.so_far + quantiles_of(paths.cumsum(axis=0))
    if repr(factor) in base.infections:
        quantiles[INFECTIONS] = base.infections[repr(factor)]
    day, horizons = pd.Timestamp(base.day), range(1, len(paths) + 1)
    return [long_form(day, place, target, horizons, each) for target, each in quantiles.items()]


def _sums_ahead(what: str, paths: Array) -> dict[str, Array]:
    weeks = (week for week in SUMMARY_WEEKS if week <= len(paths))
    return {f"{what}_{7 * week}": paths[:week].sum(axis=0) for week in weeks}


def _path_table(base: BaseForecast, what: str, paths: Array) -> pd.DataFrame:
    path, week = (each.ravel() + 1 for each in np.indices(paths.T.shape))
    columns = {"series": what, "path": path, "horizon": week, "date": _ends(base, week)}
    return pd.DataFrame(columns | {"value": paths.T.ravel().round(2)})


def _save_turns(base: BaseForecast, target: str, weeks: int, context: Context) -> Summary:
    paths, past = base.paths[target].astype(float), base.past[target]
    changes = turning.changes(paths, past[-1])
    told = changes.iloc[min(TOLD_WEEK, weeks) - 1]
    ahead = np.arange(1, weeks + 1)
    dated = pd.DataFrame({"horizon": ahead, "date": _ends(base, ahead)})
    context.save("changes", dated.join(changes))
    peak = turning.Peak.of(paths, past)
    chances = peak.chances
    ahead = chances.index.to_numpy()
    columns = {"horizon": ahead, "date": _ends(base, ahead), "chance_of_peak": chances.to_numpy()}
    context.save("peak", pd.DataFrame(columns))
    return {
        "chance_of_rise": told.chance_of_rise,
        "chance_of_fall": told.chance_of_fall,
    } | peak.summary
