"""One place's advice at a glance, for the page of them all."""

from collections.abc import Mapping

import pandas as pd

from covidray.config.schema import AdviseConfig
from covidray.reports.phrases import chance_in_words, words
from covidray.studies.advise.tables import AS_NOW
from covidray.studies.shared.base import Summary
from covidray.studies.shared.each_place.task import PlaceOverview

NOTABLE_CHANCE = 0.05  # of overflow
SHOWN_DAYS, MIN_BEDS = 28, 10


def warnings(config: AdviseConfig) -> list[str]:
    city = config.city
    shared = [
        name for name in ("population", "beds", "icu_beds") if getattr(city, name) is not None
    ]
    if shared and not config.regions.path:
        return [
            f"Every place is given the same city.{shared[0]}. For each one's own, set regions.path."
        ]
    if not config.regions.path:
        return [
            "No place's beds were given, so the chances of overflow are guesses. Set regions.path."
        ]
    return []


def place_overview(summary: Summary, tables: Mapping[str, pd.DataFrame]) -> PlaceOverview:
    advice, past = tables["advice"], tables["filtered"][-SHOWN_DAYS:]
    ahead = tables["projection"].query(f"action_name == '{AS_NOW}'")
    chance, action = summary["chance_over_capacity_as_now"], int(summary["recommended_action"])
    reasons = []
    if chance >= NOTABLE_CHANCE:
        reasons.append(f"the chance of overflow is {chance_in_words(chance)}")
    if action > summary["current_action"]:
        reasons.append(f"move to {words(advice.action_name[action])}")
    if summary["r_now_low"] > 1 and summary["final_beds_as_now"] >= MIN_BEDS:
        reasons.append(f"R is {summary['r_now']:.2f}")
    if reasons and not summary["can_advise"]:
        reasons.append("but this is a guess")
    elif not summary["can_advise"]:
        reasons.append("its data cannot support advice")
    load = (ahead.beds / ahead.capacity.fillna(summary["capacity_beds"]).clip(lower=1)).max()
    seen = past.get("observed", past.beds)
    trend = pd.concat(
        [
            pd.DataFrame({"date": past.date, "observed": seen}),
            ahead[["date", "low", "high", "capacity"]].assign(median=ahead.beds),
        ]
    )
    figures = {"action_name": advice.action_name[action], "peak_load": load}
    # Among those that are all but sure to overflow, the fullest is the worst.
    return PlaceOverview("; ".join(reasons), (round(chance, 2), load), figures, trend)
