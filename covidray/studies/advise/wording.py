"""The advice in sentences."""

import numpy as np
import pandas as pd

from covidray.advice.choice import Choice
from covidray.advice.options import HELD_DAYS, Options
from covidray.advice.tipping import Tip, is_close
from covidray.reports.parts import words
from covidray.reports.phrases import chance_in_words
from covidray.reports.units import in_words
from covidray.studies.advise.inputs import Known

LEVEL_DAYS = 200  # to double or halve, beyond which an epidemic is called level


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
    last_day = known.today + pd.Timedelta(days=HELD_DAYS)
    end = options.held.beds[:, known.current, -1]
    return [
        advice,
        f"If nothing changes, {_range(*np.quantile(end, (0.05, 0.5, 0.95)))} people need a bed on "
        f"{day_in_words(last_day)}, and {_overflow(actions.iloc[-1])}.",
        f"On {day_in_words(known.last)}, {beds} were in hospital and about "
        f"{_range(*state.loc['infectious'])} infectious. R was {state['median']['r']:.2f} "
        f"({state.low['r']:.2f} to {state.high['r']:.2f}){_doubling(state)}.",
        _tipping(tips, names),
    ]


def _overflow(row: pd.Series) -> str:
    when = (
        f", and it would come around {day_in_words(pd.Timestamp(row.likely_overflow_date))}"
        if row.chance_over_capacity >= 0.05
        else ""
    )
    return f"the chance of overflow is {chance_in_words(row.chance_over_capacity)}{when}"


def _doubling(state: pd.DataFrame) -> str:
    low, middle, high = state.loc["doubling_days"].fillna(np.inf)
    if abs(middle) >= LEVEL_DAYS:
        return ", so infections are about level"
    verb = "double" if middle > 0 else "halve"
    ends = sorted(abs(end) for end in (low, high) if 0 < end / np.sign(middle) < LEVEL_DAYS)
    within = (
        f"{ends[0]:.0f} to {ends[1]:.0f}"
        if len(ends) == 2
        else f"{ends[0]:.0f} at the soonest, or hardly at all"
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
    opening = "It is a close call. " if is_close(tips) else ""
    return f"{opening}The advice would be {'; '.join(ways)}."


def _range(low: float, middle: float, high: float) -> str:
    low_, middle_, high_ = (in_words(float(f"{each:.2g}")) for each in (low, middle, high))
    return f"{middle_} (90% interval {low_} to {high_})"


def day_in_words(day: pd.Timestamp) -> str:
    return f"{day.day} {day:%B}"
