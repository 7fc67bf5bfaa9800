"""What is known on the day of the advice: the counts, and what was done while they were made."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from covidray.advice.history import ActionHistory
from covidray.advice.situation import ContactChanges, Situation
from covidray.base.errors import UserError
from covidray.calibration.case_mix import open_share
from covidray.calibration.mobility import multipliers
from covidray.config.schema import AdviseConfig
from covidray.epidemic.model import Model
from covidray.inference.renewal.model import WINDOW
from covidray.inference.renewal.susceptibles import People
from covidray.numerics.arrays import Array
from covidray.numerics.intervals import Z_BEYOND_CHANCE
from covidray.studies.advise.previous import EarlierAdvice, open_earlier
from covidray.studies.shared.history import History
from covidray.tables.dated import span
from covidray.tables.measures import Measures, read_measures
from covidray.tables.panel.panel import Panel
from covidray.tables.places.locating import is_each
from covidray.tables.text import squash

MIN_DAYS, STALEST_DAYS = 7, 21
# How far a change in mobility is trusted, and what all of a table's measures may do to log R.
MOBILITY_FACTOR, MEASURES_EFFECT = (0.7, 0.4), (-0.3, 0.3)
MAX_OTHER_PATIENTS = 1.15  # times the fewest people in hospital
LEAST_CONTACTS = 1e-3  # of the usual, so that none at all still has a logarithm


def gather(
    config: AdviseConfig, history: History, model: Model
) -> tuple[Situation, EarlierAdvice | None]:
    """Return the situation on the day of the advice, and any earlier advice that was named."""
    assert history.counts
    advice, rules = config.advise, model.rules
    counts, today = history.counts, _today(history.counts, config)
    current = None
    if advice.current is not None:
        current = rules.action_index(advice.current, "advise.current")
    since = _since(config, today)
    situation = Situation(
        counts,
        today,
        _people(config, model),
        ActionHistory.of_today(today, current, since),
        holidays=config.observed.holidays,
        other_patients=_other_patients(config, counts),
        capacity=_capacity(config, counts),
    )
    earlier = None
    if advice.previous:
        earlier = open_earlier(advice.previous, situation.last, rules, history.location)
    days = pd.date_range(counts.daily.dropna(how="all").index[0], today)
    if advice.actions:
        weekly = _weekly_actions(config, model, days)
        situation = replace(situation, history=ActionHistory.of_days(weekly))
    elif config.measures.path:
        situation = _with_measures(situation, config, history, model, days)
    elif history.mobility is not None:
        situation = _with_mobility(situation, config, history, model, days)
    elif earlier and earlier.history:
        situation = replace(
            situation, history=earlier.history.with_current_action(earlier.day, current, since)
        )
    if situation.contacts:  # they already have the changes that the actions made
        assumed = ActionHistory.of_today(today, situation.current if current is None else current)
        return replace(situation, history=replace(assumed, beginning="assumed")), earlier
    if current not in (None, situation.current):
        raise UserError(
            f"advise.current is {rules.actions[current]}, but the actions that were given have "
            f"{rules.actions[situation.current]} on {today:%Y-%m-%d}. Mend one, or leave it out."
        )
    return situation, earlier


def _today(counts: Panel, config: AdviseConfig) -> pd.Timestamp:
    dates = counts.daily.dropna(how="all").index
    today = pd.Timestamp(config.advise.until or counts.last_revised_day or dates[-1])
    if len(dates) < 2 or (dates[-1] - dates[0]).days < MIN_DAYS - 1:
        raise UserError(
            f"The counts ({span(dates)}) are too thin to advise on {today:%Y-%m-%d}: that needs a "
            "week of them at the very least, and three to be of use."
        )
    if (today - dates[-1]).days > STALEST_DAYS:
        raise UserError(
            f"The counts end on {dates[-1]:%Y-%m-%d}, too stale to advise on {today:%Y-%m-%d}. "
            "Add the later ones, or change advise.until."
        )
    return today


def _since(config: AdviseConfig, today: pd.Timestamp) -> pd.Timestamp | None:
    advice = config.advise
    sources = [advice.actions, config.mobility.path, config.measures.path, advice.since]
    if sum(map(bool, sources)) > 1:
        raise UserError(
            "Give only one of advise.actions, advise.since, mobility.path and measures.path."
        )
    if advice.since is None:
        return None
    if advice.current is None and not advice.previous:
        raise UserError("advise.since dates the action in force. Name that with advise.current.")
    if advice.since > today.date():
        raise UserError(
            f"advise.since={advice.since} is after the day of the advice, {today:%Y-%m-%d}. If "
            "today is later than the last count, set advise.until to it."
        )
    return pd.Timestamp(advice.since)


def _other_patients(config: AdviseConfig, counts: Panel) -> float:
    others = config.observed.other_patients
    if not isinstance(others, float | int):
        return 0.0
    beds = counts.daily.get("beds", pd.Series())[-WINDOW:].dropna()
    if len(beds) and others > MAX_OTHER_PATIENTS * (beds.min() + Z_BEYOND_CHANCE * np.sqrt(others)):
        raise UserError(
            f"observed.other_patients={others:g} is more than were in hospital on "
            f"{beds.idxmin():%Y-%m-%d}. Lower it, or name a column of them."
        )
    return float(others)


def _capacity(config: AdviseConfig, counts: Panel) -> dict[str, pd.Series]:
    advice, city = config.advise, config.city
    planned = {"beds": advice.beds_from, "icu_beds": advice.icu_beds_from}
    by_date = {
        name: {pd.Timestamp(day): beds for day, beds in changes.items()}
        for name, changes in planned.items()
    }
    if "capacity" in counts.signals:
        if city.beds is not None:
            raise UserError("city.beds and observed.capacity_column say the same. Give only one.")
        by_date["beds"] = counts.rows_of("capacity").dropna().to_dict() | by_date["beds"]
    elif advice.beds_from and city.beds is None:
        raise UserError("advise.beds_from changes the beds that there are now. Set city.beds.")
    if advice.icu_beds_from and city.icu_beds is None:
        raise UserError("advise.icu_beds_from changes those that there are now. Set city.icu_beds.")
    return {name: pd.Series(own, dtype=float).sort_index() for name, own in by_date.items() if own}


def _people(config: AdviseConfig, model: Model) -> People:
    disease, campaign = config.disease, config.interventions.vaccination
    efficacy = disease.vaccine.infection if disease.vaccine else 0.0
    protected = 0.0
    is_running = campaign and campaign.start is not None and campaign.end is None
    if campaign and is_running and campaign.per_day != "all":
        protected = float(campaign.per_day) * efficacy
    is_immunity_unknown = disease.endemic and not model.rules.cover.has("immune", disease.start)
    return People(
        config.people,
        config.advise.immune,
        protected,
        is_endemic=is_immunity_unknown,
        half_life=disease.immunity.half_life,
        open_at_first=open_share(model),
    )


def _weekly_actions(config: AdviseConfig, model: Model, days: pd.DatetimeIndex) -> pd.Series:
    rules = model.rules
    weekly = [rules.action_index(each, "advise.actions") for each in config.advise.actions or ()]
    week = (days - pd.Timestamp(config.calendar.start)).days // rules.period
    return pd.Series(np.take(weekly, week, mode="clip"), days)


def _with_measures(
    situation: Situation,
    config: AdviseConfig,
    history: History,
    model: Model,
    days: pd.DatetimeIndex,
) -> Situation:
    settings = config.measures
    if is_each(config.observed.place) and settings.place is None:
        settings = settings.model_copy(update={"place": history.location})
    measures, notes = read_measures(settings)
    history.notes += notes
    history.files.append(Path(str(config.measures.path)).expanduser())
    levels = measures.levels[: days[-1]].reindex(days, method="ffill").fillna(0)
    actions = {squash(name): number for number, name in enumerate(model.rules.actions)}
    if all(squash(name) in actions for name in levels):
        numbers = [actions[squash(name)] for name in levels]
        taken = ((levels > 0) * numbers).max(axis=1)
        return replace(situation, history=ActionHistory.of_days(taken))
    if measures.exclusive:
        raise UserError(
            "measures.path has phases, whose strictness is not known. Name each like an action: "
            f"{', '.join(model.rules.actions)}."
        )
    changes = ContactChanges(levels.mean(axis=1), *MEASURES_EFFECT, Measures(levels))
    return replace(situation, contacts=changes.as_known_on(days[-1]))


def _with_mobility(
    situation: Situation,
    config: AdviseConfig,
    history: History,
    model: Model,
    days: pd.DatetimeIndex,
) -> Situation:
    assert history.mobility is not None
    changes = history.mobility[: days[-1]]
    missing = (days[-1] - changes.index[-1]).days if len(changes) else STALEST_DAYS + 1
    if missing > STALEST_DAYS:
        raise UserError(
            f"The mobility ({span(history.mobility.index)}) does not come within three weeks of "
            f"{days[-1]:%Y-%m-%d}. Leave it out, or set advise.until."
        )
    if missing:
        history.notes.append(f"The last week's mobility is held for {missing} more day(s).")
    weekly = multipliers(changes, config.calendar, model.network).rolling(7, min_periods=1).mean()
    weekly = weekly.reindex(days, method="nearest")
    weights = _layer_weights(model)
    nearest = np.abs(model.rules.multipliers @ weights - weekly.iloc[-1] @ weights).argmin()
    log_r = np.log(weekly @ weights + LEAST_CONTACTS)
    in_force = ActionHistory.of_today(situation.today, int(nearest))
    return replace(situation, history=in_force, contacts=ContactChanges(log_r, *MOBILITY_FACTOR))


def _layer_weights(model: Model) -> Array:
    """Return each layer's rough share of transmission: its mean degree times its chance."""
    degrees = [model.network.degrees(layer).mean() for layer in model.network.layers]
    weights = model.rules.chances * degrees
    return weights / (weights.sum() or 1)
