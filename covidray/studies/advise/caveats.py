"""What undermines the advice, and what it needs to be told, in sentences."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.advice.adviser import Advised
from covidray.advice.choice import ESCAPE_DAYS
from covidray.advice.tipping import IfBegan, Tip
from covidray.estimation.observing import FLOWS, UNSCALED
from covidray.reports.phrases import chance_in_words, day_in_words, words

USEFUL_DAYS, STALE_DAYS = 14, 7  # from the first count to the last; and since
USEFUL_PEOPLE = 10  # in the whole file
RECENT_DAYS, LARGEST_MISS = 21, 0.15
MOST_INFECTIOUS = 0.25  # of the people


class Doubts(NamedTuple):
    warnings: list[str]
    follows_data: bool
    can_advise: bool
    recent_error: float


def doubts(advised: Advised, missed: str | None) -> Doubts:
    """Return the model checks. `missed` says how the projection of two weeks ago failed, if so."""
    situation = advised.situation
    lost, miss = _why_lost(advised)
    thin = _why_thin(situation.counts.daily)
    warnings = [
        f"The model cannot follow the data: {why}. Do not rely on this advice. Check the file, the "
        "disease and city.population."
        for why in lost
    ]
    warnings += [f"The data are too thin to advise: {why}." for why in thin]
    is_stale = situation.pending_days > STALE_DAYS
    if is_stale:
        warnings.append(
            f"The data are too stale to advise: they end on {day_in_words(situation.last)}, over a "
            "week before advise.until."
        )
    elif not advised.options.advice.until and _days_since(situation.last) > STALE_DAYS:
        warnings.append(
            f"The counts end on {day_in_words(situation.last)}. This is advice for that day, and "
            "too stale for today."
        )
    warnings += [missed] if missed else []
    return Doubts(warnings, not lost, not (lost or thin or is_stale), miss)


def questions(advised: Advised, tips: list[Tip], starts: list[IfBegan]) -> list[str]:
    """What the user may know, and the advice hangs on."""
    names, asked = advised.options.model.rules.actions, []
    if starts:
        recent, distant = (
            f"{words(names[each.action])}, and the chance of overflow as things are "
            f"{chance_in_words(each.chance)}"
            for each in starts
        )
        asked.append(
            f"When did {words(names[advised.situation.history.first.action])} begin? Set "
            f"advise.since to that date. If it was {day_in_words(starts[0].day, False)}, the "
            f"advice is {recent}; if two months ago, {distant}. The answer above weighs every date "
            "by how well it fits the counts."
        )
    for tip in (tip for tip in tips if tip.of == "stays" and tip.by > 0):
        days = advised.outlook.delays.stay_days
        asked.append(
            f"How long do patients stay? The file has no beds in use, so the disease's {days:.0f} "
            f"days are taken. With {days * (1 + tip.by):.0f}, the advice would be "
            f"{words(names[tip.action])}. Add a column of people in hospital, or set the stay."
        )
    return asked


def overflow(advised: Advised) -> list[str]:
    choice, options = advised.choice, advised.options
    if choice.can_avoid_overflow:
        return []
    chance = chance_in_words(choice.escape_risk.min())
    is_mild = options.model.rules.multipliers.min() > 0.5
    mend = "Add beds, or try stricter actions, such as actions=thesis." if is_mild else "Add beds."
    return [
        f"No action avoids overflow: even with the strictest, its chance within {ESCAPE_DAYS // 7} "
        f"weeks is {chance}. The advice keeps it as small as it can be. {mend}"
    ]


def _why_lost(advised: Advised) -> tuple[list[str], float]:
    """Return why the fit fails its checks, and its recent error on the first series of counts."""
    outlook, daily = advised.outlook, advised.situation.counts.daily
    misses = outlook.posterior.recent_miss(RECENT_DAYS)
    name = next(
        (name for name in misses if name not in UNSCALED), outlook.posterior.model.layout.anchor
    )
    miss = misses.get(name, 0.0)
    by_chance = 1 / np.sqrt(np.fmax(daily[name][-RECENT_DAYS:].mean(), 1))
    lost = []
    if outlook.posterior.recent_miss(0).get("beds", 0) > 2 * LARGEST_MISS + 3 * by_chance:
        lost.append("the latest count of beds is far from those of the days before")
    elif miss > LARGEST_MISS + by_chance:
        lost.append(f"it is off by {miss:.0%} on the {name} of the last three weeks")
    infectious = np.median(outlook.infectious_now) / outlook.given.people.population
    if infectious > MOST_INFECTIOUS or outlook.posterior.needs_more_people:
        lost.append("they would need more infections than so many people can have")
    return lost, miss


def _why_thin(daily: pd.DataFrame) -> list[str]:
    """Return why the counts are too few to advise on, if they are."""
    dates, thin = daily.dropna(how="all").index, []
    if (dates[-1] - dates[0]).days < USEFUL_DAYS:
        thin.append("they cover less than three weeks")
    counted = [daily[n].sum() if n in FLOWS else daily[n].max() for n in daily if n not in UNSCALED]
    if max(counted) < USEFUL_PEOPLE:
        thin.append(f"they count only {max(counted):.0f} people")
    return thin


def _days_since(day: pd.Timestamp) -> int:
    return (pd.Timestamp.now() - day).days
