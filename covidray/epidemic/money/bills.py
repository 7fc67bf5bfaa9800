"""What an episode cost, part by part; and what its last cases will still cost."""

from typing import NamedTuple

import numpy as np

from covidray.epidemic.kernel import buffers
from covidray.epidemic.kernel.tables import NO_BED
from covidray.epidemic.measuring.outcomes import Outcomes
from covidray.epidemic.model import Model
from covidray.epidemic.money.harm import CARE, SPREAD, YEARS
from covidray.epidemic.rules.model_rules import Rules
from covidray.epidemic.snapshot import Snapshot
from covidray.epidemic.state import State
from covidray.numerics.arrays import Array

MEASURES = ("tests", "doses", "quarantine")


class Harm(NamedTuple):
    """To the whole city."""

    care: float
    years: float


class TerminalHarm(NamedTuple):
    own: Harm  # of those who are infected now
    onward: Harm  # of those whom they will infect, and so on, at `costs.r_after`


class CostBreakdown(NamedTuple):
    daily: dict[str, Array]  # by part. The last day bears all that comes after it
    life_years: float
    expected: float  # the total, with each infection charged its expected harm when it happens


def terminal_harm(model: Model, snapshot: Snapshot) -> TerminalHarm:
    """Return the harm still to come from a snapshot's cases, and from those that they cause."""
    rules, harms = model.rules, model.rules.harms
    assert harms and rules.money
    person, stage, clock = snapshot.active.T
    detail = snapshot.detail
    profile = detail.traits[:, buffers.PROFILE] if detail else np.zeros(len(person), int)
    band = rules.graph.band_of_age[model.ages[person]]
    course = rules.course
    clock = np.maximum(clock + course.shift * (-1 if course.knows_days_left else 1), 0)
    left = harms.still_to_come(profile, band, stage, clock, course.knows_days_left)
    whole = harms.ahead[profile & ~NO_BED, band, 0]
    # A case passes on what is left of its infectiousness, to people like those infected now.
    infections = (left[:, SPREAD] / np.maximum(whole[:, SPREAD], 1e-12)).sum()
    infections *= rules.money.r_after / (1 - rules.money.r_after)
    own = left.sum(axis=0)
    onward = infections * whole.sum(axis=0) / max(len(person), 1)
    scaled = (rules.people_for_each * each[[CARE, YEARS]] for each in (own, onward))
    return TerminalHarm(*(Harm(*each.tolist()) for each in scaled))


def cost_breakdown(
    state: State, actions: Array, outcomes: Outcomes, ended: bool = True
) -> CostBreakdown:
    """Return the cost of each day, by part.

    `actions` is (weeks,). Nothing is charged for later days until the episode has `ended`.
    """
    model, rules, days = state.model, state.model.rules, outcomes.daily
    money, harms, tally = rules.money, rules.harms, state.tally
    assert money and harms
    none = np.zeros(len(tally))
    ill = [
        n for n, s in zip(rules.graph.names, rules.graph.stages) if s.shows_symptoms and not s.bed
    ]
    years = tally[:, buffers.DEAD_BY_AGE :][:, : buffers.AGE_BAND_COUNT] @ harms.years_by_decade
    at_home = days.get("in_isolation", 0) + days.get("in_quarantine", none)
    at_home = at_home - rules.spares_patients * tally[:, buffers.CONFINED_IN_HOSPITAL]
    amounts = {
        "ward": ("ward_day", days["ward"]),
        "icu": ("icu_day", days["icu"]),
        "sickness": ("sick_day", sum((days[f"stage_{name}"] for name in ill), none)),
        "tests": ("test", days.get("new_tests", none)),
        "doses": ("dose", days.get("new_doses", none)),
        "quarantine": ("quarantine_day", at_home),
        "health": ("life_year", years),
    }
    losses = np.repeat(rules.action_losses[actions], rules.period, axis=0)
    daily = {"output": losses[:, 0], "school": losses[:, 1]}
    for part, (price, amount) in amounts.items():
        daily[part] = money.price(price) * rules.people_for_each * amount
    no_harm = TerminalHarm(Harm(0, 0), Harm(0, 0))
    later = terminal_harm(model, state.snapshot()) if ended else no_harm
    daily["after"] = none.copy()
    daily["after"][-1] = worth(rules, later.own) + worth(rules, later.onward)
    expected = losses.sum() + sum(daily[part].sum() for part in MEASURES)
    expected += worth(rules, terminal_harm(model, state.start).own) + worth(rules, later.onward)
    expected += worth(rules, tallied_harm(state))
    life_years = years.sum() * rules.people_for_each + later.own.years + later.onward.years
    return CostBreakdown(daily, float(life_years), float(expected))


def tallied_harm(state: State) -> Harm:
    """Return what the infections and refusals of a bed so far were expected to cost."""
    counts = state.tally[:, buffers.EXPECTED_HARM :][:, :2].sum(axis=0)
    return Harm(*counts * state.model.rules.harm_quantum)


def worth(rules: Rules, harm: Harm) -> float:
    """Return the harm in money."""
    assert rules.money
    return harm.care + harm.years * rules.money.price("life_year")
