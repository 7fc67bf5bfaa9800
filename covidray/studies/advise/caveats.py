"""What undermines the advice, and what it needs to be told, in sentences."""

from typing import NamedTuple

import pandas as pd

from covidray.advice.adviser import Analysis
from covidray.advice.choice import ESCAPE_DAYS
from covidray.advice.tipping import IfBegan, TippingPoint
from covidray.inference.renewal.checks import lack_of_data, lack_of_fit
from covidray.reports.phrases import chance_in_words, day_in_words, words

STALE_DAYS = 7  # since the last count


class Checks(NamedTuple):
    warnings: list[str]
    follows_data: bool
    can_advise: bool
    recent_error: float


def checks(analysis: Analysis, missed: str | None) -> Checks:
    """Return the model checks. `missed` says how the projection of two weeks ago failed, if so."""
    situation = analysis.situation
    lost, miss = lack_of_fit(analysis.predictive, situation.counts.daily)
    thin = lack_of_data(situation.counts.daily)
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
    elif not analysis.options.advice.until and _days_since(situation.last) > STALE_DAYS:
        warnings.append(
            f"The counts end on {day_in_words(situation.last)}. This is advice for that day, and "
            "too stale for today."
        )
    warnings += [missed] if missed else []
    return Checks(warnings, not lost, not (lost or thin or is_stale), miss)


def questions(analysis: Analysis, points: list[TippingPoint], starts: list[IfBegan]) -> list[str]:
    """Return questions about what the advice hangs on, and the user may know."""
    names, asked = analysis.options.model.rules.actions, []
    if starts:
        recent, distant = (
            f"{words(names[each.action])}, and the chance of overflow as things are "
            f"{chance_in_words(each.chance)}"
            for each in starts
        )
        asked.append(
            f"When did {words(names[analysis.situation.history.first.action])} begin? Set "
            f"advise.since to that date. If it was {day_in_words(starts[0].day, False)}, the "
            f"advice is {recent}; if two months ago, {distant}. The answer above weighs every date "
            "by how well it fits the counts."
        )
    for point in (point for point in points if point.of == "stays" and point.by > 0):
        days = analysis.predictive.delays.stay_days
        asked.append(
            f"How long do patients stay? The file has no beds in use, so the disease's {days:.0f} "
            f"days are taken. With {days * (1 + point.by):.0f}, the advice would be "
            f"{words(names[point.action])}. Add a column of people in hospital, or set the stay."
        )
    return asked


def overflow(analysis: Analysis) -> list[str]:
    choice, options = analysis.choice, analysis.options
    if choice.can_avoid_overflow:
        return []
    chance = chance_in_words(choice.escape_risk.min())
    is_mild = options.model.rules.multipliers.min() > 0.5
    mend = "Add beds, or try stricter actions, such as actions=thesis." if is_mild else "Add beds."
    return [
        f"No action avoids overflow: even with the strictest, its chance within {ESCAPE_DAYS // 7} "
        f"weeks is {chance}. The advice keeps it as small as it can be. {mend}"
    ]


def _days_since(day: pd.Timestamp) -> int:
    return (pd.Timestamp.now() - day).days
