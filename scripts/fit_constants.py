"""Fit the constants of the forecasts for one kind of count, and write them to `fitted.json`.

    python -m scripts.fit_constants TARGET FILE --until DATE --data CREDIT [KEY=VALUE...]

TARGET is deaths, admissions, cases or beds. FILE has several places, and the keys are those of
`observed`. The fit begins at `starting_constants.json`, whose values were chosen by trial. So were
the blocks of `fitted.json` that hold for every target, which stay as they are.
The pooled regression's priors are fitted first. The local models' constants are then searched for,
on `--cases` past forecasts; with 0 they stay as they began.
`--dependence` also fits how errors go together across places and weeks.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from covidray.base.errors import UserError
from covidray.compartments.settings import Seird
from covidray.forecasting import fitted
from covidray.forecasting.ensemble import FixedPaths, Member, combine_members
from covidray.forecasting.fitted import Constants, Dependence, PooledConstants, Target, TrainingData
from covidray.forecasting.inputs import leads_among
from covidray.forecasting.local.forecaster import LocalModels
from covidray.forecasting.local.seird import SeirdMember
from covidray.forecasting.method import Method
from covidray.forecasting.past import as_flow, past_counts, single_place_counts, weeks_of
from covidray.forecasting.pooled.features import Features, Pool
from covidray.forecasting.pooled.forecaster import PooledRegression
from covidray.forecasting.pooled.regression import (
    Regression,
    Rows,
)
from covidray.forecasting.protocol import Origin, PastCounts
from covidray.forecasting.quantiles import quantiles_of
from covidray.forecasting.scoring import weighted_interval_score
from covidray.numerics.arrays import Array
from covidray.tables.counts.reader import read_observed
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel
from covidray.tables.settings import HospitalTable

START = Path(__file__).with_name("starting_constants.json")
WEEKS, SAMPLES, CASES, FIRST_WEEKS, FEWEST = 4, 200, 240, 8, 20  # the last is a week's count
STEPS, LEAST_GAIN = (1.5, 1.2), 0.002  # factors that are tried on each constant; in the log score


class Case(NamedTuple):
    origin: Origin
    seird: SeirdMember | None
    pooled: Array
    came: Array


def past_of(panel: Panel, target: str) -> PastCounts:
    if target != "beds":
        return past_counts(panel, target)
    daily = {name: _with_beds(panel.at(name)) for name in panel.places}
    weekly = pd.DataFrame({name: weeks_of(own[target]) for name, own in daily.items()})
    return PastCounts(target, weekly, daily)


def _with_beds(counts: Panel) -> dict[str, Daily]:
    days = counts.daily.interpolate(limit_direction="both").clip(0)
    leads = leads_among({name: Daily.of(days[name]) for name in days}, "beds", days.index[-1])
    return {"beds": as_flow(days.beds)} | leads


def _rows(pools: list[PastCounts], ahead: int) -> Rows:
    each = [Rows.of(Features.of(Pool.of(own.weekly), own), ahead) for own in pools]

    def joined(parts: Any) -> Any:
        if isinstance(parts[0], dict):
            return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return np.concatenate(parts)

    return Rows(*map(joined, zip(*each)))


def pooled_prior(past: PastCounts, start: PooledConstants, is_alone: bool) -> PooledConstants:
    """The regression's own answer on these counts: as one pool, or with each place by itself."""
    pools = [replace(past, weekly=past.weekly[[n]]) for n in past.weekly] if is_alone else [past]
    chosen = fitted.FITTED.regression
    # Places that stand alone share no feature.
    weight = chosen.prior_weight if is_alone else chosen.common_prior_weight
    fits = [Regression.fitted(_rows(pools, ahead), start, ahead, weight) for ahead in (1, WEEKS)]
    near, far = (pd.DataFrame(each.views).mean().to_dict() for each in fits)
    return PooledConstants(
        near=near, far=far, spread=pd.DataFrame([f.spread for f in fits]).mean().to_dict()
    )


def dependence_of(past: PastCounts, prior: PooledConstants) -> Dependence:
    """From the normal scores of the regression's errors."""
    features, scores = Features.of(Pool.of(past.weekly), past), {}
    is_large = (past.weekly >= FEWEST).to_numpy()
    for ahead in (1, 2, WEEKS):
        regression = replace(Regression.fitted(Rows.of(features, ahead), prior, ahead), trees=None)
        columns = {name: each.ravel() for name, each in features.for_median(ahead).items()}
        change = pd.DataFrame(features.logs).diff(ahead).shift(-ahead) / ahead**0.8
        errors = (change - regression.medians(columns)[0].reshape(change.shape)).where(is_large)
        ranks = errors.stack().rank() / (errors.count().sum() + 1)
        scores[ahead] = ndtri(ranks).unstack()
    across = scores[2].corr(min_periods=10).to_numpy()
    along = scores[1].stack().corr(scores[WEEKS].stack())
    shared = np.nanmean(across[~np.eye(len(across), dtype=bool)])
    return Dependence(shared=shared, fading=np.log(along) / np.log(1 / WEEKS))


def cases_of(
    panel: Panel, weekly: pd.DataFrame, target: str, prior: PooledConstants, count: int
) -> Iterator[Case]:
    """Of places and weeks drawn at random, each from its own counts up to then."""
    is_open = (weekly >= FEWEST) & weekly.shift(FIRST_WEEKS).notna() & weekly.shift(-WEEKS).notna()
    weeks = is_open.stack()[lambda each: each].index
    method = Method(target, SAMPLES, seird=Seird())
    for day, place in weeks[np.random.default_rng(0).permutation(len(weeks))[:count]]:
        counts, seird = panel.at(place).as_known_on(day), None
        if target == "beds":
            daily = _with_beds(counts)
        else:
            try:
                known = method.inputs(counts)
            except UserError:
                continue
            daily = known.for_target(target)
            seird = method.seird_of(known, target, WEEKS, counts.population)
        origin = Origin(place, target, weeks_of(daily[target]), WEEKS, SAMPLES, daily=daily)
        pooled = PooledRegression(prior)
        pooled.fit(single_place_counts(origin))
        paths, came = pooled.predict(origin), weekly[place][day:].to_numpy()[1 : WEEKS + 1]
        if paths is not None and origin.weekly.index[-1] == day and np.isfinite(came).all():
            yield Case(origin, seird, paths, came)


def score(constants: Target, cases: list[Case], peaks: pd.Series) -> float:
    """The logarithm of the interval score: half of counts, as shares of each place's usual peak,
    and half of their logarithms."""
    scores = []
    for case in cases:
        members = [
            Member("local", LocalModels(constants.local, case.seird), 1 - constants.pooled_share),
            Member("pooled", FixedPaths(case.pooled), constants.pooled_share),
        ]
        origin = replace(case.origin)  # which draws the same again
        quantiles = quantiles_of(combine_members(members, origin).paths)
        of_counts = weighted_interval_score(quantiles, case.came).sum() / peaks[origin.place]
        scores.append(
            [of_counts, weighted_interval_score(np.log1p(quantiles), np.log1p(case.came)).sum()]
        )
    return float(np.log(np.mean(scores, axis=0)).mean())


def _numbers(block: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    for name, value in block.items():
        if isinstance(value, dict) and name != "pooled":
            yield from _numbers(value)
        elif isinstance(value, float) and value and name != "pooled_share_of_many":
            yield block, name


def searched(start: Target, cases: list[Case], peaks: pd.Series) -> Target:
    """One constant at a time. A share moves by its odds, so that it stays below 1."""
    values, best = start.model_dump(), score(start, cases, peaks)
    print(f"{len(cases)} cases score {best:.4f}", flush=True)
    for step in STEPS:
        for block, name in _numbers(values):
            for factor in (step, 1 / step):
                before, is_share = block[name], name.endswith(("kept", "share"))
                block[name] = before * factor / (1 + is_share * before * (factor - 1))
                tried = score(Target(**values), cases, peaks)
                if tried < best - LEAST_GAIN:
                    best = tried
                    print(f"{name} {block[name]:.3f} scores {best:.4f}", flush=True)
                    break
                block[name] = before
                if abs(tried - best) < 1e-9:  # it has no part in these cases
                    break
    return Target(**values)


def _written(constants: Constants) -> str:
    rounded = json.loads(
        constants.model_dump_json(), parse_float=lambda text: round(float(text), 3)
    )
    return json.dumps(rounded, indent=1, ensure_ascii=False) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("target", choices=["deaths", "admissions", "cases", "beds"])
    parser.add_argument("file")
    parser.add_argument("keys", nargs="*")
    parser.add_argument("--until", required=True)
    parser.add_argument("--data", required=True)
    parser.add_argument("--dependence", action="store_true")
    parser.add_argument("--cases", type=int, default=CASES)
    parser.add_argument("--into", type=Path, default=fitted.PATH)
    asked = parser.parse_intermixed_args()
    target, pairs = asked.target, (key.split("=", 1) for key in asked.keys)
    keys = {name: yaml.safe_load(value) for name, value in pairs}
    table = HospitalTable(path=asked.file, place="each", **keys)
    panel = read_observed(table).panel.as_known_on(asked.until)
    past = past_of(panel, target)
    weekly = past.weekly
    start = Target.model_validate(json.loads(START.read_text())[target])
    prior = pooled_prior(past, start.pooled, is_alone=target == "beds")
    seen = TrainingData(data=asked.data, last_date=panel.rows[target].date.max().date())
    found = start.model_copy(update={"fitted_to": seen, "pooled": prior})
    if asked.cases:
        cases = list(cases_of(panel, weekly, target, prior, asked.cases))
        found = searched(found, cases, weekly.quantile(0.95))

    constants = Constants.model_validate_json(asked.into.read_text(encoding="utf-8"))
    changes: dict[str, Any] = {"targets": constants.targets | {target: found}}
    if asked.dependence:
        changes["dependence"] = dependence_of(past, prior)
    asked.into.write_text(_written(constants.model_copy(update=changes)), encoding="utf-8")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
