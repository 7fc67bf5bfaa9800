"""Earlier advice: the actions that it knew of, and how its projection fared."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from covidray.advice.history import ActionHistory, Change
from covidray.advice.options import HELD_DAYS
from covidray.advice.situation import Situation
from covidray.base.errors import UserError
from covidray.epidemic.rules.model_rules import Rules
from covidray.reports.phrases import day_in_words, words
from covidray.runtime.context import Context
from covidray.runtime.stored import SUMMARY, Stored
from covidray.studies.advise.tables import AS_NOW
from covidray.studies.shared.base import Summary


@dataclass(frozen=True)
class EarlierAdvice:
    day: pd.Timestamp
    history: ActionHistory | None  # None if it had other actions
    projection: pd.DataFrame
    summary: Summary
    recommended: str
    files: list[Path]


def open_earlier(folder: str, last: pd.Timestamp, rules: Rules, location: str) -> EarlierAdvice:
    try:
        runs = Stored(Path(folder).expanduser()).runs()
    except UserError as error:
        raise UserError(f"advise.previous: {error}") from None
    if len(runs) != 1 or runs[0].config["study"] != "advise" or not runs[0].finished:
        raise UserError(f"advise.previous: {folder} is not one finished run of study=advise.")
    run = runs[0].of_place(location, "advise.previous") if runs[0].is_of_places else runs[0]
    projection = run.table("projection")
    advice = run.table("advice")
    if projection.date.min() > last:
        raise UserError(
            f"advise.previous: its projection begins on {projection.date.min():%Y-%m-%d}, after "
            "these counts end. Give an earlier week's folder."
        )
    day = projection.date.min() - pd.Timedelta(days=1)
    if "current_action" in run.summary:
        day = projection.date.max() - pd.Timedelta(days=HELD_DAYS)
    files = [run.folder / "projection.csv", run.folder / SUMMARY]
    files += [run.folder / "history.csv"] if run.has("history") else []
    recommended = advice.action_name[advice.recommended].iloc[0]
    return EarlierAdvice(
        day, _history(run, day, rules), projection, run.summary, recommended, files
    )


def since(
    earlier: EarlierAdvice,
    situation: Situation,
    summary: Summary,
    actions: pd.DataFrame,
    context: Context,
) -> tuple[list[str], Summary]:
    """Return sentences and figures on how the earlier projection of today's action fared."""
    current, rows = actions.action_name[situation.current], earlier.projection
    name = next((n for n in (current, AS_NOW) if n in set(rows.action_name)), earlier.recommended)
    table = rows.loc[rows.action_name == name, ["date", "low", "beds", "high"]]
    table = table.assign(observed=table.date.map(situation.counts.daily.get("beds", {})))
    context.save("previous", table)
    said, figures, seen = [], {}, table.dropna()
    if len(seen):
        day, low, beds, high, observed = seen.iloc[-1]
        place = "above" if observed > high else "below" if observed < low else "inside"
        said.append(
            f"The earlier projection for {words(name)} put {beds:,.0f} ({low:,.0f} to {high:,.0f}) "
            f"in hospital on {day_in_words(day, with_year=False)}. There were "
            f"{observed:,.0f}, {place} that band."
        )
        figures = {
            "previous_error": observed - beds,
            "previous_coverage": seen.observed.between(seen.low, seen.high).mean(),
        }
        context.warnings += said[-1:] if place != "inside" else []
    shown = {"hospitalized_now": ("beds", ",.0f"), "r_now": ("R", ".2f")}
    shown["chance_over_capacity_as_now"] = "the chance of overflow", ".0%"
    moves = [
        f"{label} from {earlier.summary[key]:{style}} to {summary[key]:{style}}"
        for key, (label, style) in shown.items()
        if key in earlier.summary
    ]
    now = actions.action_name[actions.recommended].iloc[0]
    verdict = "is the same" if now == earlier.recommended else f"was {words(earlier.recommended)}"
    return [*said, f"Since then: {'; '.join(moves)}. The advice {verdict}."], figures


def _history(run: Stored, day: pd.Timestamp, rules: Rules) -> ActionHistory | None:
    """Return a stored run's actions. One with no table of them knew only that of its own day."""
    if run.has("history"):
        rows = run.table("history")
        days, names, beginning = list(rows.date), list(rows.action_name), rows.known.iloc[0]
    else:
        current = int(run.summary.get("current_action", 0))
        days, names = [day], [run.table("advice").action_name[current]]
        beginning = "in_force" if current else "assumed"
    if not set(names) <= set(rules.actions):
        return None
    changes = (Change(each, rules.actions.index(name)) for each, name in zip(days, names))
    return ActionHistory(tuple(changes), beginning)
