"""Tipping-point analysis: the changes in what is assumed that would lead to other advice."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from covidray.advice.adviser import Adviser, Analysis
from covidray.advice.choice import chosen_action
from covidray.advice.history import ActionHistory, Change
from covidray.advice.options import Options

# Shares, up and down, from the least. Stays are tried only if no count of beds has shown them.
CHANGES = {
    "R": ((0.05, 0.1, 0.2), (-0.05, -0.1, -0.2)),
    "beds": ((0.1, 0.25), (-0.1, -0.25)),
    "stays": ((0.5, 1.0), (-1 / 3, -0.5)),
}
CLOSE_CALL = {"R": 0.05, "beds": 0.1}
# An action that began this many days ago hardly shows in the counts; and one that fully does.
RECENT_START, DISTANT_START = 6, 60
MATERIAL_RISK_GAP = 0.2  # a difference in the chance of overflow
LIKELY_LIFTED = 0.2  # the chance that restrictions ended lately, at which it is worth asking
RECENT_DAYS = 3 * RECENT_START  # within which a change point may be the start in question


class TippingPoint(NamedTuple):
    of: str  # a key of CHANGES
    by: float  # a share, up or down
    action: int


class IfBegan(NamedTuple):
    """The advice if the action in force began on some day."""

    day: pd.Timestamp
    action: int
    chance: float  # of overflow, as now


def tipping_points(analysis: Analysis) -> list[TippingPoint]:
    """Return the least of CHANGES, in each direction, that alters the advice."""
    points = []
    for of, directions in CHANGES.items():
        if of == "stays" and "beds" in analysis.record:
            continue
        for sizes in directions:
            for by in sizes:
                for_plans = _perturb(analysis.for_plans, of, by)
                action = chosen_action(for_plans, _perturb(analysis.options, of, by))
                if action != analysis.choice.action:
                    points.append(TippingPoint(of, by, action))
                    break
    return points


def is_close(points: list[TippingPoint]) -> bool:
    return any(abs(point.by) == CLOSE_CALL.get(point.of) for point in points)


def if_began(adviser: Adviser, analysis: Analysis) -> list[IfBegan]:
    """Return the advice for a recent start and a distant one, if the answer hangs on that date."""
    situation, draws = analysis.situation, analysis.predictive.draws
    history = situation.history
    lately = min(situation.last - pd.Timedelta(days=RECENT_START), history.first.day)
    if history.beginning != "in_force" or (situation.last - lately).days > 2 * RECENT_START:
        return []
    has_jumped = (draws.jump_days_ago > 0) & (draws.jump_days_ago <= RECENT_DAYS)
    is_recent = has_jumped | draws.is_switching
    if history.first.action == 0 and is_recent.mean() < LIKELY_LIFTED:
        return []
    found = []
    for day in (lately, situation.last - pd.Timedelta(days=DISTANT_START)):
        changes = Change(day, history.first.action), *history.changes[1:]
        other = adviser.advise(replace(situation, history=ActionHistory(changes, "began")))
        chance = float(other.options.held_risk[situation.current])
        found.append(IfBegan(day, other.choice.action, chance))
    recent, distant = found
    differs = (
        recent.action != distant.action or abs(recent.chance - distant.chance) > MATERIAL_RISK_GAP
    )
    return found if differs else []


def _perturb(options: Options, of: str, by: float) -> Options:
    if of == "beds":
        return replace(options, beds=options.beds.times(1 + by))
    if of == "stays":
        return replace(options, stays=1 + by)
    return replace(options, r_factor=1 + by, paths={})
