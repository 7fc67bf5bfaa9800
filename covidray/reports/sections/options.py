"""The advice's tables, with a row for each action."""

import pandas as pd

from covidray.reports.parts import Section
from covidray.reports.phrases import (
    REMOTE_CHANCE,
    chance_in_words,
    count_in_words,
    day_in_words,
    in_words,
    round_to_uncertainty,
    with_interval,
    words,
)
from covidray.reports.units import A_POINT, Units
from covidray.runtime.stored import Stored


def options(run: Stored, title: str) -> Section:
    rows = run.table("advice")
    table = _action_rows(rows)
    table["beds at the peak"] = rows.peak_beds.map(count_in_words)
    table["chance of overflow"] = rows.chance_over_capacity.map(chance_in_words)
    text = (
        "What follows if each action is held for four weeks. Overflow is more people needing a bed "
        "than there are beds."
    )
    if "deaths" in rows:
        table.insert(1, "R", rows.r.map("{:.2f}".format))
        if rows.get("added_beds", pd.Series()).any():
            table.insert(2, "beds added", rows.added_beds.map(count_in_words))
        may_overflow = rows.chance_over_capacity >= REMOTE_CHANCE
        days = pd.to_datetime(rows.likely_overflow_date).where(may_overflow)
        if days.notna().any():
            table["likely on"] = days.map(lambda day: day_in_words(day, False), "ignore")
        deaths = rows[["deaths", "deaths_low", "deaths_high"]].round().to_numpy()
        table["deaths (90% interval)"] = [with_interval(*row, level=None) for row in deaths]
        table[Units.of(run).with_cost_unit("cost")] = rows.cost_held.map(
            lambda cost: in_words(cost, 2)
        )
        text += " The advice need not be the cheapest here: it also weighs what comes afterwards."
    if Units.of(run).is_in_points:
        text += f" {A_POINT}"
    return Section(title, text, table=table, in_brief=True)


def reasons(run: Stored) -> Section:
    rows = run.table("advice")
    table = _action_rows(rows)
    text = "The advice begins the cheapest plan. A plan may change later, and is discounted."
    if "chance_over_despite_strictest" in rows:
        escape = rows.chance_over_despite_strictest
        table["chance of overflow if the strictest action follows"] = escape.map(chance_in_words)
        text += (
            " It must leave the strictest action able to keep the beds from filling, a week later. "
            "That is judged over eight weeks."
        )
    if "added_beds" in rows:
        text += (
            " If illness has no price, and with no restriction overflow is under 20% likely, "
            "none is advised."
        )
    costs = rows.expected_cost
    table[Units.of(run).with_cost_unit("cost of its best plan")] = costs.map(
        round_to_uncertainty, uncertainty=costs.min() / 20
    )
    return Section("How the advice was chosen", text, table=table)


def cost_parts(run: Stored) -> Section:
    costs = run.table("advice").set_index("action_name").filter(regex="^cost_")
    costs = costs.rename(columns={"cost_held": "cost_total"})
    table = costs.map(round_to_uncertainty, uncertainty=costs.cost_total.max() / 100)
    table = table.rename(columns=lambda name: words(name.removeprefix("cost_")))
    unit = Units.of(run)
    text = "Of each action held for four weeks. Harm counts however late it comes."
    if unit.is_in_points:
        text = "Of each action held for four weeks, in points."
    table = table.rename(words).reset_index(names="action")
    return Section("What the costs are made of", text, table=table)


def _action_rows(rows: pd.DataFrame) -> pd.DataFrame:
    marks = rows.recommended.map({True: " (advised)", False: ""})
    return pd.DataFrame({"action": rows.action_name.map(words) + marks})
