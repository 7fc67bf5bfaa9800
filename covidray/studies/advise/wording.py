"""The advice in sentences: the answer, what it assumes, and what undermines it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.advice.adviser import Adviser, Tip, is_close
from covidray.advice.choice import HELD_DAYS, Choice, Options
from covidray.config.schema import AdviseConfig
from covidray.estimation import observing
from covidray.estimation.projection import Outlook
from covidray.reports.parts import words
from covidray.reports.units import in_words
from covidray.studies.advise.inputs import Known

USEFUL_DAYS, USEFUL_BEDS, STALE_DAYS = 14, 10, 7  # from the first count to the last; and since
RECENT_DAYS, LARGEST_MISS = 21, 0.15
MOST_INFECTIOUS = 0.25  # of the people


class Doubts(NamedTuple):
    warnings: list[str]
    follows_data: bool
    can_advise: bool
    recent_error: float


def assumptions(config: AdviseConfig, known: Known, adviser: Adviser) -> list[str]:
    rules, advice, series = adviser.model.rules, config.advise, known.counts.daily
    current, said = words(rules.actions[known.current]), []
    if advice.current is None and known.taken is None:
        why = ", the action nearest to the latest mobility" * bool(
            config.mobility.path or not config.observed.path
        )
        said.append(f"It is assumed that today is {current}{why}. Set advise.current if not.")
    if not config.city.has_beds:
        beds = in_words(rules.capacity * config.people)
        said.append(f"No beds were given, so {beds} are assumed. Set city.beds.")
    usual = {
        "icu": f"{observing.USUAL_ICU_SHARE:.0%} of the beds are taken to be in intensive care",
        "deaths": f"{observing.USUAL_FATALITY:.0%} of those admitted are taken to die",
    }
    for name in adviser.delays.assumed:
        source = f"its share comes from the file's {name}" if name in series else usual[name]
        said.append(f"The disease has no stage for {name}, so {source}.")
    if "beds" not in series:
        said.append(
            "The file has no beds in use, so they are inferred from the disease's risks and stays."
        )
    if adviser.model.network.synthetic and config.observed.path:
        said.append(
            "The counts are yours. The network that gives each action's effect is synthetic."
        )
    if known.people.immune is None:
        said.append("Immunity is what the last six months' counts imply. advise.immune sets it.")
    said.append(
        "What each action does to contacts is an assumption. Its effect is doubted by "
        f"{advice.effect_sd:.0%} (advise.effect_sd), and the bands include that. Deaths are those "
        "if everyone finds a bed."
    )
    return said


def doubts(known: Known, options: Options, alone: Outlook, missed: str | None) -> Doubts:
    """`missed` says how the projection of two weeks ago failed, if it did."""
    outlook, dates = options.outlook, known.counts.daily.dropna(how="all").index
    misses, beds = outlook.fit.recent_miss(RECENT_DAYS), float(np.median(outlook.now["beds"]))
    name, miss = next(iter(misses.items()))
    level = max(known.counts.daily[name][-RECENT_DAYS:].mean(), 1)
    infectious = np.median(outlook.infectious_now) / known.people.population
    lost, thin = [], []
    if miss > LARGEST_MISS + 1 / np.sqrt(level):
        lost.append(f"it is off by {miss:.0%} on the {name} of the last three weeks")
    elif outlook.fit.recent_miss(0).get("beds", 0) > 2 * LARGEST_MISS + 3 / np.sqrt(level):
        lost.append("the latest count of beds is far from those of the days before")
    if infectious > MOST_INFECTIOUS:
        lost.append(f"they would need {min(infectious, 1):.0%} of the people to be infectious")
    if (dates[-1] - dates[0]).days < USEFUL_DAYS:
        thin.append("they cover less than three weeks")
    if beds < USEFUL_BEDS:
        thin.append(f"only about {beds:.0f} people are in hospital")
    warnings = [
        f"The model cannot follow the data: {why}. Do not rely on this advice. Check the file, the "
        "disease and city.population."
        for why in lost
    ]
    warnings += [f"The data are too thin to advise: {why}." for why in thin]
    is_stale = (known.today - known.last).days > STALE_DAYS
    if is_stale:
        warnings.append(
            f"The data are too stale to advise: they end on {known.last:%Y-%m-%d}, over a week "
            "before advise.until."
        )
    elif options.advice.until is None and (pd.Timestamp.now() - known.last).days > STALE_DAYS:
        warnings.append(
            f"The counts end on {known.last:%Y-%m-%d}. This is advice for that day, and too "
            "stale for today."
        )
    warnings += [*([missed] if missed else []), *_if_growth_goes_on(known, options, alone)]
    return Doubts(warnings, not lost, not (lost or thin or is_stale), miss)


def _if_growth_goes_on(known: Known, options: Options, alone: Outlook) -> list[str]:
    steady = np.median(options.load(alone.as_now(len(options.pending) + HELD_DAYS))[:, 0], axis=0)
    if steady.max() <= 1 or np.median(options.load(options.held)[:, known.current].max(axis=1)) > 1:
        return []
    day = known.today + pd.Timedelta(days=1 + int((steady > 1).argmax()))
    return [
        "The projection expects growth to slow, as it mostly did in past waves, in part because "
        f"people and governments acted. If R stays as it is, the beds fill around {_day(day)}."
    ]


def overflow(options: Options, choice: Choice) -> list[str]:
    if choice.can_avoid_overflow:
        return []
    return [
        f"No action avoids overflow: even with the strictest its chance is "
        f"{_chance(choice.escape_risk.min())}. The advice keeps it as small as it can be. Add beds."
    ]


def answer(
    known: Known,
    options: Options,
    choice: Choice,
    tips: list[Tip],
    actions: pd.DataFrame,
    state: pd.DataFrame,
    can_advise: bool,
) -> list[str]:
    names, chosen = options.model.rules.actions, actions.iloc[choice.action]
    verb = "Keep to" if choice.action == known.current else "Move to"
    advice = f"{verb} {words(names[choice.action])} for the next {options.model.rules.period} days."
    if not can_advise:
        advice = f"These data cannot support advice, so take this as a guess. {advice}"
    if choice.action != known.current:
        advice += f" Held for four weeks, {_overflow(chosen)}."
    beds = f"{state['median']['beds']:,.0f}"
    if state.low["beds"] < state.high["beds"]:  # inferred, and not a count
        beds = f"about {_range(*state.loc['beds'])}"
    end = options.held.beds[:, known.current, -1]
    return [
        advice,
        f"If nothing changes, {_range(*np.quantile(end, (0.05, 0.5, 0.95)))} people need a bed on "
        f"{_day(known.today + pd.Timedelta(days=HELD_DAYS))}, and {_overflow(actions.iloc[-1])}.",
        f"On {_day(known.last)}, {beds} were in hospital and about "
        f"{_range(*state.loc['infectious'])} infectious. R was {state['median']['r']:.2f} "
        f"({state.low['r']:.2f} to {state.high['r']:.2f}){_doubling(state)}.",
        _tipping(tips, names),
    ]


def _overflow(row: pd.Series) -> str:
    when = (
        f", and it would come around {_day(pd.Timestamp(row.likely_overflow_date))}"
        if row.chance_over_capacity >= 0.05
        else ""
    )
    return f"the chance of overflow is {_chance(row.chance_over_capacity)}{when}"


def _doubling(state: pd.DataFrame) -> str:
    low, middle, high = state.loc["doubling_days"].fillna(np.inf)
    if abs(middle) > 200:
        return ", so infections are about level"
    verb = "double" if middle > 0 else "halve"
    ends = sorted(abs(each) for each in (low, high) if each * middle > 0)
    within = (
        f"{ends[0]:.0f} to {ends[1]:.0f}"
        if len(ends) == 2
        else f"{ends[0]:.0f} at the soonest, or not at all"
    )
    return f", so infections {verb} every {abs(middle):.0f} days ({within})"


def _tipping(tips: list[Tip], names: tuple[str, ...]) -> str:
    if not tips:
        return "The call is clear: it holds if R is off by a fifth, or the beds by a quarter."
    ways = []
    for tip in sorted(tips, key=lambda tip: abs(tip.by)):
        up = tip.by > 0
        change = f"R {abs(tip.by):.0%} {'higher' if up else 'lower'}"
        if tip.of == "beds":
            change = f"{abs(tip.by):.0%} {'more' if up else 'fewer'} beds"
        ways.append(f"{words(names[tip.action])} with {change}")
    return f"{'It is a close call. ' * is_close(tips)}The advice would be {'; '.join(ways)}."


def _range(low: float, middle: float, high: float) -> str:
    low_, middle_, high_ = (in_words(float(f"{each:.2g}")) for each in (low, middle, high))
    return f"{middle_} (90% interval {low_} to {high_})"


def _chance(share: float) -> str:
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def _day(day: pd.Timestamp) -> str:
    return f"{day.day} {day:%B}"
