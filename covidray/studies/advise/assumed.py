"""What the advice assumes, and what it learned in place of an assumption, in sentences."""

import pandas as pd

from covidray.advice.adviser import Adviser, Analysis
from covidray.advice.situation import Situation
from covidray.base.errors import WarningNote
from covidray.config.schema import AdviseConfig
from covidray.inference import delays
from covidray.reports.phrases import day_in_words, in_words, with_interval, words
from covidray.studies.advise.previous import EarlierAdvice


def notes(
    config: AdviseConfig, situation: Situation, earlier: EarlierAdvice | None, adviser: Adviser
) -> list[str]:
    rules, advice, series = adviser.model.rules, config.advise, situation.counts.daily
    said = _of_actions(config, situation, earlier, rules.actions)
    if not config.city.has_beds and "beds" not in situation.capacity:
        beds = in_words(rules.capacity * config.people)
        said.append(f"No beds were given, so {beds} are assumed. Set city.beds.")
    usual = {
        "icu": f"{delays.DEFAULT_ICU_SHARE:.0%} of the beds are taken to be in intensive care",
        "deaths": f"{delays.DEFAULT_FATALITY:.0%} of those admitted are taken to die",
    }
    for name in adviser.delays.assumed:
        source = f"its share comes from the file's {name}" if name in series else usual[name]
        stage = "intensive care" if name == "icu" else name
        said.append(f"The disease has no stage for {stage}, so {source}.")
    if situation.others_today:
        said.append(
            f"The {situation.others_today:,.0f} other patients are taken to stay as many, on the "
            "wards, and to share the beds."
        )
    elif "beds" in series and "admissions" not in series:
        said.append(
            "All the patients are taken to have this disease. Others would hide its growth: if "
            "there are any, set observed.other_patients."
        )
    season = config.disease.season
    if season.amplitude:
        peak = pd.Timestamp(config.calendar.start) + pd.Timedelta(days=season.peak_day)
        said.append(f"The season raises transmission most on {day_in_words(peak, False)}.")
    said.append(
        "What each action does to contacts is an assumption. Its effect is doubted by "
        f"{advice.effect_sd:.0%} (advise.effect_sd), and the bands include that. Deaths are those "
        "if everyone finds a bed."
    )
    return said


def describe_posterior(analysis: Analysis, state: pd.DataFrame) -> list[str]:
    stay, susceptible = (
        state.loc[name, ["median", "low", "high"]] for name in ("stay_days", "susceptible_share")
    )
    days, series = with_interval(*stay, unit="days"), analysis.record
    if "beds" in series and "admissions" in series:
        said = [f"The beds and the admissions show a mean stay of {days}."]
    else:
        said = [f"The mean stay is the disease's, doubted (advise.stay_sd): {days}."]
    if "beds" not in series:
        said.append("The file has no beds in use, so they are inferred from that stay.")
    if analysis.situation.people.immune is None:
        in_hundred = with_interval(*(100 * susceptible).round(), unit="people in 100")
        said.append(
            f"From the curve, {in_hundred} are still susceptible. If you know the share that is "
            "immune, set advise.immune."
        )
    return said


def _of_actions(
    config: AdviseConfig,
    situation: Situation,
    earlier: EarlierAdvice | None,
    names: tuple[str, ...],
) -> list[str]:
    advice, history = config.advise, situation.history
    current, began = words(names[situation.current]), history.changes[-1].day
    if advice.actions or config.measures.path and not situation.contacts:
        return []
    if earlier and not earlier.history and not situation.contacts:
        return [
            WarningNote(
                "The earlier advice had other actions, so its history is not carried on. Today is "
                f"taken to be {current}. Give the same actions= as then, or set advise.current."
            )
        ]
    if earlier and not situation.contacts:
        if advice.current is None and earlier.recommended != names[situation.current]:
            analysis = earlier.recommended
            return [
                WarningNote(
                    f"The earlier advice was {words(analysis)}, but it is assumed that today is "
                    f"still {current}. If it was followed, set advise.current={analysis}."
                )
            ]
        if advice.since is None and began > earlier.day:
            return [
                f"It is assumed that {current} began on {day_in_words(began, False)}, the day "
                "after the earlier advice. Set advise.since if not."
            ]
        return []
    if advice.current is None:
        why = ", the action nearest to the latest mobility" if config.mobility.path else ""
        why = why if config.observed.path else ", the action nearest to the synthetic mobility"
        return [f"It is assumed that today is {current}{why}. Set advise.current if not."]
    if advice.since and began > situation.last:
        return [f"The counts end before {current} began. {_before(situation.current, names)}"]
    return []


def _before(current: int, names: tuple[str, ...]) -> str:
    before = words(names[0 if current else min(1, len(names) - 1)])
    return f"They are taken to be of {before}: advise.actions or advise.previous can say otherwise."
