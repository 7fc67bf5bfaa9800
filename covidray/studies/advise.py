"""`study=advise`: infer today's state from the counts so far, and recommend next week's action."""

import functools

import numpy as np
import pandas as pd

from covidray.arrays import Array, derive_key, generator
from covidray.config.schema import AdviseConfig
from covidray.control import plans as tree
from covidray.control.belief import Belief
from covidray.control.evaluation import evaluate, standard_errors
from covidray.control.lookahead import DiscountedWeeks, short_sighted
from covidray.control.objectives import score
from covidray.control.protocol import Observation
from covidray.epidemic.futures import simulate_plans
from covidray.epidemic.model import Model
from covidray.epidemic.state import COMPARTMENTS
from covidray.errors import UserError
from covidray.runtime.context import Context
from covidray.studies.base import Prepared, Summary
from covidray.studies.history import History, driven_model, load_history
from covidray.studies.setting import load_setting

LEVELS = {"low": 0.05, "beds": 0.5, "high": 0.95}
RECENT_DAYS, LARGEST_MISS = 21, 0.2
MOST_WEEKS = 260


def prepare(config: AdviseConfig) -> Prepared:
    setting, advice = load_setting(config), config.advise
    rules = setting.model.rules
    tree.check_tree(len(rules.actions), advice.horizon, advice.max_step, advice.samples)
    contacts = actions = None
    if bool(config.observed.path) != bool(config.mobility.path or advice.actions):
        raise UserError("Give observed.path together with mobility.path or advise.actions.")
    if advice.actions:
        if config.mobility.path:
            raise UserError("Give advise.actions or mobility.path, not both.")
        taken = [rules.action_index(action, "advise.actions") for action in advice.actions]
        weeks = np.pad(taken, (0, max(MOST_WEEKS - len(taken), 0)), "edge")
        actions = np.repeat(weeks, rules.period)
        rows = rules.multipliers[actions]
        days = pd.date_range(config.calendar.start, periods=len(rows))
        contacts = pd.DataFrame(rows, days, setting.network.layers)
    history = _cut(config, load_history(config, setting.network, contacts))
    history.actions = actions
    model = driven_model(setting.network, config.model_settings, history.contacts.to_numpy())
    return Prepared(
        functools.partial(_run, config, history, model),
        label=f"advice after {history.contacts.index[-1]:%Y-%m-%d}",
        synthetic=setting.network.synthetic or history.synthetic,
        inputs=[*setting.files, *history.files],
        notes=[*setting.notes, *history.notes],
        warnings=[*setting.warnings, *short_sighted(rules, advice.horizon, "advise")],
        about=setting.about,
    )


def _cut(config: AdviseConfig, history: History) -> History:
    """Nothing after advise.until is kept."""
    assert history.observed is not None
    until = pd.Timestamp(config.advise.until or history.observed.index[-1])
    history.observed = history.observed[pd.Timestamp(config.calendar.start) : until]
    if len(history.observed) < 7 or (until - history.observed.index[-1]).days > RECENT_DAYS:
        raise UserError(
            "advise.until needs a week of hospital counts, up to three weeks before it."
        )
    contacts = history.contacts[:until]
    if (missing := (until - contacts.index[-1]).days) > 0:
        if missing > RECENT_DAYS:
            raise UserError(
                f"The mobility ends on {contacts.index[-1]:%Y-%m-%d}. Set advise.until."
            )
        history.notes.append(f"The last week's mobility is repeated for {missing} more day(s).")
    days = np.arange(len(contacts) + missing)
    rows = np.where(days < len(contacts), days, len(contacts) - 7 + (days - len(contacts)) % 7)
    history.contacts = contacts.iloc[rows].set_axis(pd.date_range(end=until, periods=len(days)))
    return history


def _run(config: AdviseConfig, history: History, model: Model, context: Context) -> Summary:
    advice, rules = config.advise, model.rules
    people = config.people / rules.size  # for each of the model's
    belief, past = _filter(config, history, model, context)
    context.save("filtered", past.reset_index(names="date"))
    recent = past.dropna().iloc[-RECENT_DAYS:]
    miss = abs(recent.beds - recent.observed).sum() / max(recent.observed.sum(), 1)
    outside = 1 - recent.observed.between(recent.low, recent.high).mean()
    lost = miss > LARGEST_MISS and outside > 0.5
    if lost:
        context.warnings.append(
            f"The model cannot follow the data: it is off by {miss:.0%} over the last three weeks. "
            "Do not rely on this advice. Calibrate first, or check observed.population."
        )
    key = derive_key(config.seed, "advice")
    today = Observation(0, 0.0, None, tuple(belief.worlds), None, (), model, key, context.executor)
    scoring = DiscountedWeeks(
        advice.horizon, advice.discount, advice.max_step, advice.week_score == "daily"
    )
    plans = tree.all_plans(len(rules.actions), advice.horizon, advice.max_step)
    outcomes = evaluate(today, scoring, plans, range(advice.samples))
    scores = score(advice, *outcomes)
    best = pd.Series(scores).groupby(plans[:, 0]).idxmin().to_numpy()
    beds = _project(belief, plans[best], advice.samples, key) * people
    chosen = int(scores[best].argmin())
    table = pd.DataFrame(
        {
            "action_name": rules.actions,
            "recommended": np.arange(len(best)) == chosen,
            "expected_cost": outcomes.costs[best].mean(axis=1),
            "standard_error": standard_errors(outcomes.costs[best]),
            "chance_over_capacity": outcomes.exceeded[best].mean(axis=1),
            "peak_beds": np.median(beds.max(axis=1), axis=0),
            "then": [", ".join(rules.actions[a] for a in plan[1:]) for plan in plans[best]],
        }
    )
    context.save("advice", table)
    ahead = pd.date_range(past.index[-1], periods=beds.shape[1] + 1)[1:]
    bands = {name: _bands(beds[..., n], ahead) for n, name in enumerate(rules.actions)}
    context.save("projection", pd.concat(bands, names=["action_name", "date"]).reset_index())
    context.notes.append(f"Recommended for the next {rules.period} days: {rules.actions[chosen]}.")
    summary = {
        "recommended_action": chosen,
        "transmission_scale": belief.scales.mean(),
        "transmission_scale_sd": belief.scales.std(),
        "recent_error": miss,
        "follows_data": not lost,
        "capacity_beds": rules.capacity * config.people,
        **{
            f"{n}_now": count * people for n, count in zip(COMPARTMENTS, belief.counts.mean(axis=0))
        },
    }
    for name in ("expected_cost", "chance_over_capacity", "peak_beds"):
        summary |= dict(zip(f"{name}_" + table.action_name, table[name]))
    return summary


def _filter(
    config: AdviseConfig, history: History, model: Model, context: Context
) -> tuple[Belief, pd.DataFrame]:
    """The belief on the last evening, and for each day the beds as believed in its own week."""
    assert history.observed is not None
    people, contacts = config.people / model.rules.size, history.contacts
    observed = history.observed.reindex(contacts.index)
    belief, parts = Belief(model, config.advise, derive_key(config.seed, "filter")), []
    for end in range(len(contacts), 0, -7)[::-1]:
        days = np.arange(belief.day, end)
        actions = None if history.actions is None else history.actions.take(days, mode="clip")
        belief.advance(contacts.to_numpy()[days], actions, context.executor)
        seen = days[observed.notna().to_numpy()[days]]
        belief.weigh_beds(seen, observed.to_numpy()[seen] / people)
        belief.resample()
        week = _bands(belief.beds[:, days] * people, contacts.index[days])
        parts.append(week.assign(scale=belief.scales.mean()))
        context.progress("filtering", end, len(contacts))
    return belief, pd.concat(parts).assign(observed=observed)


def _project(belief: Belief, plans: Array, samples: int, key: int) -> Array:
    """Beds of shape (samples, days, plans), on new luck: the plans were chosen on the old."""
    model, beds = belief.model, []
    for number, luck in enumerate(generator(key, "projection").integers(2**63, size=(samples, 1))):
        world = belief.worlds[number % len(belief.worlds)]
        scaled = Model(model.network, model.rules.scaled(world.scale))
        groups = np.array_split(plans, len(plans) // 64 + 1)
        futures = (simulate_plans(scaled, world.snapshot, g, luck, plans.shape[1]) for g in groups)
        beds.append(np.concatenate([each.beds for each in futures], axis=2))
    return np.concatenate(beds)


def _bands(beds: Array, dates: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(np.quantile(beds, list(LEVELS.values()), axis=0).T, dates, list(LEVELS))
