"""A backtest's forecasts beside those that a hub's own models made at the time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covidray.forecasting.hubs.rounds import Request
from covidray.forecasting.scoring import weighted_interval_score
from covidray.numerics.intervals import BAND_90

KEYS = ["round", "location", "horizon"]
MIN_SHARED = 0.5  # of the most that any model shares, for a model to be ranked
DECIMALS = 4  # of a quantile level, as other teams' files round them differently


def scores_of(rows: pd.DataFrame, request: Request, truth: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Return one model's WIS and coverage, by location and horizon.

    `truth` has each location's weekly counts. A forecast that lacks one of the quantiles is left
    out, and so is a week with no count yet.
    """
    needed = {*request.fixed, "location", "horizon", "output_type", "output_type_id", "value"}
    if needed - set(rows):
        return pd.DataFrame()
    is_asked = rows.output_type == "quantile"
    for name, value in request.fixed.items():
        is_asked &= rows[name] == value
    rows = rows[is_asked & rows.location.isin(truth)]
    numbers = rows[["horizon", "output_type_id", "value"]].apply(pd.to_numeric, errors="coerce")
    numbers = numbers.round({"output_type_id": DECIMALS}).assign(location=rows.location)
    wide = numbers.pivot_table("value", ["location", "horizon"], "output_type_id", "first")
    levels = np.round(request.levels, DECIMALS)
    wide = wide.reindex(columns=levels).dropna()
    wide = wide[wide.index.get_level_values("horizon").isin(list(request.week_ends))]
    observed = np.array(
        [truth[place].get(request.week_ends[int(h)], np.nan) for place, h in wide.index], float
    )
    quantiles = wide.to_numpy(float)
    low, high = (quantiles[:, np.abs(levels - level).argmin()] for level in BAND_90)
    scores = {
        "observed": observed,
        "wis": weighted_interval_score(quantiles, observed, levels),
        "covered": (low <= observed) & (observed <= high),
    }
    return pd.DataFrame(scores, wide.index).dropna().reset_index()


def league_table(scores: pd.DataFrame, own: str) -> pd.DataFrame:
    """Return a row for each model, from the best, on the forecasts that it shares with `own`.

    The relative WIS is the geometric mean over places of the ratio of means, so small places count.
    """
    ours = scores[scores.model == own].set_index(KEYS).wis.rename("own_wis")
    shared = scores.join(ours, on=KEYS, how="inner")
    by_place = shared.groupby(["model", "location"])[["wis", "own_wis"]].mean()
    by_place = by_place[(by_place > 0).all(axis=1)]
    ratios = np.exp(np.log(by_place.own_wis / by_place.wis).groupby("model").mean())
    by_model = shared.groupby("model")
    table = pd.DataFrame(
        {
            "forecasts": by_model.size(),
            "wis": by_model.wis.mean(),
            "own_wis_over_its": ratios,
            "coverage_90": by_model.covered.mean(),
        }
    )
    return table.sort_values("own_wis_over_its", ascending=False).reset_index()


def summary_of(table: pd.DataFrame, own: str) -> dict[str, float]:
    by_model = table.set_index("model")
    most = max(by_model.forecasts.drop(own), default=0)
    ranked = by_model[by_model.forecasts >= MIN_SHARED * most]
    summary = {
        "hub_models": len(ranked),
        "hub_rank": 1 + (ranked.own_wis_over_its > 1).sum(),
        "hub_coverage_90": by_model.coverage_90[own],
    }
    for kind, model in hubs_own(list(by_model.index.drop(own))).items():
        summary[f"wis_over_hub_{kind}"] = by_model.own_wis_over_its[model]
    return summary


def hubs_own(models: list[str]) -> dict[str, str]:
    """Return the names of the hub's baseline and ensemble. Other teams use those words too."""
    baselines = sorted((name for name in models if name.lower().endswith("baseline")), key=len)
    ensembles = sorted((name for name in models if name.lower().endswith("ensemble")), key=len)
    for baseline in baselines:
        for ensemble in ensembles:
            if ensemble.partition("-")[0] == baseline.partition("-")[0]:
                return {"ensemble": ensemble, "baseline": baseline}
    found = {"ensemble": ensembles, "baseline": baselines}
    return {kind: names[0] for kind, names in found.items() if len(names) == 1}
