"""`forecast.backtest=true`: its tables and figures, for each place and beside a hub's models."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.forecasting.hubs import comparison
from covidray.forecasting.hubs.others import submissions
from covidray.forecasting.quantiles import TARGETS, long_form
from covidray.forecasting.scoring import track_record
from covidray.numerics.arrays import Arrays
from covidray.runtime.context import Context
from covidray.studies.forecast import submission
from covidray.studies.forecast.trial import RIVALS, WEEKS, ForecastTrial
from covidray.studies.shared.backtest import backtest
from covidray.studies.shared.base import Summary


class PlaceBacktest(NamedTuple):
    """Of one place."""

    rows: pd.DataFrame
    forecasts: pd.DataFrame


def run(trial: ForecastTrial, context: Context) -> tuple[dict[int, PlaceBacktest], Summary]:
    """Return each place's record, and the figures against a hub's models if there is one."""
    job = trial.job
    rows, made = backtest("origins", trial, context)
    if rows.empty:
        raise UserError("forecast.backtest: no forecast has two weeks of counts after it.")
    tables = defaultdict(list)
    target, horizons = f"wk cum {TARGETS[job.method.target]}", range(1, WEEKS + 1)
    for origin, arrays in made.items():
        for place, last, own in trial.by_place(origin, arrays):
            totals = own["so_far"] + own["quantiles"]
            table = long_form(last, job.source.name_of(place), target, horizons, totals)
            tables[place].append(table.assign(reference_date=origin))
    records = {
        place: PlaceBacktest(own.drop(columns="place"), pd.concat(tables[place]))
        for place, own in rows.groupby("place")
    }
    return records, _beside_the_hub(trial, made, context) if job.hub else {}


def save(record: PlaceBacktest, context: Context) -> Summary:
    rows = record.rows
    context.save("backtest", rows)
    context.save("forecast", record.forecasts)
    summary = {
        "origins": rows.date.nunique(),
        "coverage_90": rows.covered.mean(),
        "wis": rows.wis.mean(),
    }
    for days, row in track_record(rows, RIVALS).iterrows():
        summary |= {
            f"mae_{days}": row.error,
            f"flat_mae_{days}": row.flat_error,
            f"paper_mae_{days}": row.paper_error,
            f"relative_mae_{days}": row.relative_to_flat,
            f"relative_mae_to_paper_{days}": row.relative_to_paper,
            f"coverage_90_{days}": row.coverage,
            f"wis_{days}": row.wis,
        }
    return summary


def _beside_the_hub(
    trial: ForecastTrial, made: Mapping[pd.Timestamp, Arrays], context: Context
) -> Summary:
    job, scores, unread = trial.job, [], []
    assert job.hub is not None
    own, target = job.config.forecast.model_id, job.method.target
    weekly = {place: total.diff(7) for place, total in trial.totals.items()}
    for origin, (round_, _) in trial.rounds.items():
        request = next(each for each in round_.requests if each.what == target)
        round_ = replace(round_, requests=[replace(request, required_locations=())])
        codes = submission.location_codes(job, round_)
        paths = {
            code: made[origin][key]
            for n, code in codes.items()
            if (key := f"hub:{n}") in made[origin]
        }
        if not paths:
            continue
        table = round_.table({target: paths})
        submission.save_round(job, round_, table, context)
        truth = {code: weekly[place] for place, code in codes.items() if place in weekly}
        models = dict(submissions(job.hub.models_folder, round_.name))
        if own in models:
            models[f"{own} as sent"] = models.pop(own)
        for model, rows in (models | {own: table}).items():
            if rows is None:
                unread.append(f"{round_.name}-{model}")
            else:
                scored = comparison.scores_of(rows, request, truth)
                scores.append(scored.assign(model=model, round=round_.name))
    if unread:
        context.warnings.append(f"These files of the hub cannot be read: {listing(unread, 5)}.")
    all_scores = pd.concat([pd.DataFrame(columns=["model"]), *(s for s in scores if len(s))])
    if own not in set(all_scores.model):
        context.warnings.append("No forecast of the hub's quantiles has its count yet.")
        return {}
    league = comparison.league_table(all_scores, own)
    context.save(
        "hub_scores", all_scores[["model", *comparison.KEYS, "observed", "wis", "covered"]]
    )
    context.save("hub_models", league)
    return comparison.summary_of(league, own)
