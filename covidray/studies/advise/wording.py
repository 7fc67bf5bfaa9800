"""The advice in sentences."""

import numpy as np
import pandas as pd

from covidray.advice.adviser import Analysis
from covidray.advice.choice import ESCAPE_DAYS, REAL_RISK, prices_illness
from covidray.advice.options import HELD_DAYS
from covidray.advice.tipping import IfBegan, TippingPoint, is_close
from covidray.numerics.intervals import BAND_90
from covidray.reports.phrases import (
    REMOTE_CHANCE,
    chance_in_words,
    day_in_words,
    with_interval,
    words,
)
from covidray.studies.advise.tables import EXPECTED

LEVEL_DAYS = 200  # to double or halve, beyond which an epidemic is called level
MIN_FOR_R = 1.0  # infections a day


def answer(
    analysis: Analysis,
    actions: pd.DataFrame,
    points: list[TippingPoint],
    starts: list[IfBegan],
    can_advise: bool,
) -> list[str]:
    """Return what to do, what happens otherwise, and how close a call it is."""
    situation = analysis.situation
    chosen = analysis.choice.action
    rules = analysis.options.model.rules
    verb = "Keep to" if chosen == situation.current else "Move to"
    advice = f"{verb} {words(rules.actions[chosen])} for the next {rules.period} days"
    if chosen != situation.current:
        advice += f"{_why_act(analysis)}: held for four weeks, {_overflow(actions.iloc[chosen])}"
    firmness = _describe_tipping_points(points, rules.actions)
    if starts:
        began = words(rules.actions[situation.history.first.action])
        firmness = f"The call is open until you say when {began} began."
    if not can_advise:
        advice = f"These data cannot support advice, so take this as a guess. {advice}"
        firmness = "The warnings say what is lacking."
    last_day = situation.today + pd.Timedelta(days=HELD_DAYS)
    end = np.quantile(analysis.as_now[:, -1], (0.5, *BAND_90)) + situation.others_today
    need = f"{with_interval(*end.round(), unit='people')} need a bed"
    others = f", {situation.others_today:,.0f} of them for other illnesses"
    return [
        f"{advice}.",
        f"If contacts stay as they are, {need} on {day_in_words(last_day, with_year=False)}"
        f"{others if situation.others_today else ''}, and {_overflow(actions.iloc[-1])}.",
        firmness,
    ]


def describe_expected(analysis: Analysis, projection: pd.DataFrame) -> str:
    end = projection[projection.action_name == EXPECTED].iloc[-1]
    beds = with_interval(*(round(value) for value in (end.beds, end.low, end.high)), unit="people")
    if analysis.expected.weight == 1:
        return "What is expected to be reported is the same as if contacts stay as they are."
    return (
        f"Allowing for how people and governments react, {beds} are expected in hospital on "
        f"{day_in_words(end.date, with_year=False)}. The advice does not count on that."
    )


def state_today(analysis: Analysis, state: pd.DataFrame) -> list[str]:
    beds, infectious, r = (
        state.loc[name, ["median", "low", "high"]] for name in ("beds", "infectious", "r")
    )
    in_hospital = f"{beds['median']:,.0f} people"
    if beds.low.round() < beds.high.round():  # inferred, and not a count
        in_hospital = f"about {with_interval(*beds.round(), unit='people')}"
    with_it = " with this disease" if analysis.situation.others_today else ""
    of_r = f"R, the number whom each case infects, was {with_interval(*r, level=None)}"
    is_over = state.loc["infections_a_day", "median"] < MIN_FOR_R
    return [
        f"On {day_in_words(analysis.situation.last)}, {in_hospital} were in hospital{with_it}, and "
        f"about {with_interval(*infectious.round())} were infectious.",
        "Too few are being infected to tell R."
        if is_over
        else f"{of_r}{_describe_doubling_time(state)}.",
    ]


def _why_act(analysis: Analysis) -> str:
    """Return the reason to act, where the chance of overflow is too small to speak for itself."""
    options, choice, current = analysis.options, analysis.choice, analysis.situation.current
    if choice.action < current or options.held_risk[current] >= REAL_RISK:
        return ""
    if not choice.is_safe[current]:
        chance = chance_in_words(choice.escape_risk[current])
        return (
            f", since after a week's wait even the strictest action leaves a chance of {chance} "
            f"of overflow within {ESCAPE_DAYS // 7} weeks"
        )
    spared = "illness" if prices_illness(options) else "strain on the hospitals"
    return f", since it costs less than the {spared} that it spares"


def _overflow(row: pd.Series) -> str:
    said = f"the chance of overflow is {chance_in_words(row.chance_over_capacity)}"
    if row.chance_over_capacity < REMOTE_CHANCE:
        return said
    day = day_in_words(pd.Timestamp(row.likely_overflow_date), with_year=False)
    return f"{said}, most likely around {day}"


def _describe_doubling_time(state: pd.DataFrame) -> str:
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


def _describe_tipping_points(points: list[TippingPoint], names: tuple[str, ...]) -> str:
    if not points:
        return "The call is clear: it holds if R is off by a fifth, or the beds by a quarter."
    ways: list[str] = []
    for point in sorted(points, key=lambda point: abs(point.by)):
        up = point.by > 0
        change = f"R {abs(point.by):.0%} {'higher' if up else 'lower'}"
        if point.of == "stays":
            change = f"stays in hospital {abs(point.by):.0%} {'longer' if up else 'shorter'}"
        elif point.of == "beds":
            change = f"{abs(point.by):.0%} {'more' if up else 'fewer'} beds"
        verb = "" if ways else "the advice would be "
        ways.append(f"with {change}, {verb}{words(names[point.action])}")
    opening = "It is a close call" if is_close(points) else "The call is fairly firm"
    return f"{opening}: {'; '.join(ways)}."
