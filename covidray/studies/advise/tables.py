"""The advice as tables and summary figures."""

import numpy as np
import pandas as pd

from covidray.advice.adviser import Analysis
from covidray.advice.history import ActionHistory
from covidray.advice.options import chance_of_overflow
from covidray.advice.pricing import Pricing
from covidray.advice.tipping import TippingPoint
from covidray.control.planners.evaluation import standard_errors
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import LOW_MEDIAN_HIGH
from covidray.studies.shared.base import Summary

AS_NOW, EXPECTED = "as_now", "expected"


def projection(analysis: Analysis) -> pd.DataFrame:
    """Return the bands by day for each action held, and then for `as_now` and `expected`."""
    situation, options = analysis.situation, analysis.options
    paths, beds = options.held.paths, options.beds
    days = paths.beds.shape[2]
    over = np.maximum.accumulate(options.held.fullest, axis=2) > 1

    def rows(name: str, action: int, factors: Array | float = 1.0) -> pd.DataFrame:
        patients, icu, deaths = (
            each[:, action] * factors for each in (paths.beds, paths.icu, paths.deaths)
        )
        table = pd.DataFrame({"action_name": name, "date": situation.dates_ahead(days)})
        table[["low", "beds", "high"]] = _band(patients) + beds.others
        parts = {"ward": patients - icu + beds.others, "icu": icu, "deaths": deaths.cumsum(axis=1)}
        for column, values in parts.items():
            table[[f"{column}_low", column, f"{column}_high"]] = _band(values)
        plan = np.append(options.pending, options.each_held[action]).astype(int)
        capacity: Array | float = np.nan
        if beds.total is not None:
            capacity = beds.total[:days] + beds.open_surge_beds(plan[None])[0]
        return table.assign(
            chance_over_capacity=over[:, action].mean(axis=0),
            capacity=capacity,
            icu_capacity=np.nan if beds.icu is None else beds.icu[:days],
            other_patients=beds.others,
        )

    frames = [rows(name, action) for action, name in enumerate(options.model.rules.actions)]
    frames.append(frames[situation.current].assign(action_name=AS_NOW))
    # The other counts follow the beds. Chances of overflow rest on `as_now` alone.
    expected = rows(
        EXPECTED, situation.current, (analysis.expected.beds + 0.5) / (analysis.as_now + 0.5)
    )
    expected[["low", "beds", "high"]] = _band(analysis.expected.beds) + beds.others
    return pd.concat([*frames, expected.assign(chance_over_capacity=np.nan)])


def actions(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each action, and last for `as_now`."""
    options, choice = analysis.options, analysis.choice
    names, held = options.model.rules.actions, options.held
    later = np.s_[..., held.pending_days :]
    by_day = Pricing(options).parts(held, options.each_held)
    parts = {name: costs.sum(axis=2).mean(axis=0) for name, costs in by_day.items()}
    over, today = held.load > 1, analysis.situation.today
    peak_beds = np.median(held.paths.beds[later].max(axis=2), axis=0) + options.beds.others
    table = pd.DataFrame(
        {
            "action_name": names,
            "recommended": np.arange(len(names)) == choice.action,
            "expected_cost": choice.costs.mean(axis=1),
            "standard_error": standard_errors(choice.costs),
            "chance_over_capacity": options.held_risk,
            "peak_beds": peak_beds,
            "then": [names[action] for action in choice.second],
            "likely_overflow_date": [_first_date(today, over[:, n]) for n in range(len(names))],
            **{
                f"chance_over_{pool}": chance_of_overflow(load[later])
                for pool, load in held.loads.items()
            },
            "chance_over_despite_strictest": choice.escape_risk,
            "is_safe": choice.is_safe,
            "peak_icu": np.median(held.paths.icu[later].max(axis=2), axis=0),
            "r": np.median(options.predictive.r_now[:, None] * np.exp(options.shifts), axis=0),
            "added_beds": options.beds.surge.beds,
        }
    )
    table[["deaths_low", "deaths", "deaths_high"]] = _band(held.paths.deaths[later].sum(axis=2))
    table = table.assign(
        cost_held=sum(parts.values()), **{f"cost_{k}": v for k, v in parts.items()}
    )
    as_now = table[analysis.situation.current :][:1].assign(action_name=AS_NOW, recommended=False)
    return pd.concat([table, as_now], ignore_index=True)


def state(analysis: Analysis) -> pd.DataFrame:
    """Return Rt and the other quantities today, with 90% intervals.

    A negative doubling time is one of halving.
    """
    predictive = analysis.predictive
    draws = {
        "r": predictive.r_now,
        "growth": predictive.delays.growth(predictive.r_now),
        "infectious": predictive.infectious_now,
        "infections_a_day": predictive.draws.infections[:, -1],
        **predictive.now,
        "susceptible_share": predictive.draws.susceptible / predictive.given.people.population,
        "stay_days": predictive.delays.stay_days * np.exp(predictive.draws.log_stay),
    }
    table = pd.DataFrame(_band(np.column_stack(list(draws.values()))), list(draws))
    growth = table.loc["growth"].to_numpy()[::-1]
    table.loc["doubling_days"] = np.log(2) / np.where(growth == 0, np.nan, growth)
    return table.set_axis(["low", "median", "high"], axis=1).rename_axis("quantity")


def past(analysis: Analysis) -> pd.DataFrame:
    """Return the counts as reported, and the beds as the renewal model fits them, with its R."""
    predictive, daily = analysis.predictive, analysis.situation.counts.daily
    beds = predictive.fitted_beds() + predictive.draws.other_patients[:, None]
    table = pd.DataFrame(_band(beds), daily.index[-beds.shape[1] :], ["low", "beds", "high"])
    if "beds" in daily and "other_patients" in analysis.situation.counts.signals:
        table = table.add(daily.beds - analysis.record["beds"].values, axis=0).loc[table.index]
    table[["r_low", "r", "r_high"]] = _band(np.exp(predictive.draws.log_r[:, -len(table) :]))
    table["scale"] = analysis.options.effect.scale * table.r / table.r.iloc[-1]
    observed = daily.add_prefix("observed_").rename(columns={"observed_beds": "observed"})
    return table.reindex(daily.index).join(observed).reset_index(names="date")


def history(taken: ActionHistory, names: tuple[str, ...]) -> pd.DataFrame:
    rows = [(change.day, names[change.action], "began") for change in taken.changes]
    table = pd.DataFrame(rows, columns=["date", "action_name", "known"])
    table.loc[0, "known"] = taken.beginning
    return table


def tipping_points(points: list[TippingPoint], names: tuple[str, ...]) -> pd.DataFrame:
    rows = [(point.of, point.by, names[point.action]) for point in points]
    return pd.DataFrame(rows, columns=["of", "change", "action_name"])


def summary(analysis: Analysis, actions: pd.DataFrame, state: pd.DataFrame) -> Summary:
    predictive, options, choice = analysis.predictive, analysis.options, analysis.choice
    people, rules = predictive.given.people.population, options.model.rules
    infected = np.median(predictive.infected_now)
    beds, infectious = state.loc[["beds", "infectious"], "median"]
    exposed = max(infected - infectious - beds, 0)
    susceptible = min(np.median(predictive.draws.susceptible), people - exposed - infectious - beds)
    total, others = options.beds.total, options.beds.others
    figures = {
        "recommended_action": choice.action,
        "current_action": analysis.situation.current,
        "can_avoid_overflow": choice.can_avoid_overflow,
        "transmission_scale": options.effect.scale,
        "transmission_scale_sd": options.effect.scale * np.log(predictive.r_now).std(),
        "capacity_beds": rules.capacity * people if total is None else total[0],
        "susceptible_now": susceptible,
        "exposed_now": exposed,
        "hospitalized_now": beds,
        "other_patients": others,
        "removed_now": people - susceptible - exposed - infectious - beds,
        "renewal_weight": analysis.expected.weight,
        "population": people,
        "final_beds_as_now": np.median(analysis.as_now[:, -1]) + others,
        "final_beds_expected": np.median(analysis.expected.beds[:, -1]) + others,
    }
    for name, (low, median, high) in state.drop("beds").iterrows():
        figures |= {f"{name}_now": median, f"{name}_now_low": low, f"{name}_now_high": high}
    for name in ("expected_cost", "chance_over_capacity", "peak_beds", "deaths", "cost_held"):
        figures |= dict(zip(f"{name}_" + actions.action_name, actions[name]))
    return figures


def _first_date(today: pd.Timestamp, over: Array) -> str | None:
    """Return the median first day of overflow among the draws that have one, from (draws, days)."""
    first_days = over[over.any(axis=1)].argmax(axis=1)
    if not len(first_days):
        return None
    return f"{today + pd.Timedelta(days=1 + int(np.median(first_days))):%Y-%m-%d}"


def _band(draws: Array) -> Array:
    return np.quantile(draws.astype(float), LOW_MEDIAN_HIGH, axis=0).T
