"""The history of actions, surge beds and the choice, without the command around them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import covidray
from covidray.advice.adviser import Adviser
from covidray.advice.beds import LONGEST_OPENING, Beds, Surge
from covidray.advice.choice import choose
from covidray.advice.history import ActionHistory
from covidray.advice.settings import Advice
from covidray.advice.situation import Situation
from covidray.inference.renewal.susceptibles import People
from tests.inference.plain import LAST_DAY, counts_of, epidemic

pytestmark = pytest.mark.filterwarnings("ignore")
WEEK = pd.Timedelta(weeks=1)
CITY = "disease=sars_cov_2", "population.size=20000", "city.population=3000000", "city.beds=4000"


@given(st.lists(st.integers(0, 4), min_size=1, max_size=12))
def test_a_history_carried_from_week_to_week_has_each_days_action(actions):
    history = ActionHistory.of_today(LAST_DAY, 0)
    for week, action in enumerate(actions):
        history = history.with_current_action(LAST_DAY + week * WEEK, action)
    days = pd.date_range(LAST_DAY, periods=7 * len(actions) + 1)
    assert list(history.by_day(days)) == [0, *np.repeat(actions, 7)]
    assert ActionHistory.of_days(pd.Series(history.by_day(days), days)) == history
    assert history.until(days[7]).current == actions[0]


def test_since_overrules_what_was_said_of_later_days():
    history = ActionHistory.of_today(LAST_DAY, 2)
    dated = history.with_current_action(LAST_DAY, None, since=LAST_DAY - WEEK)
    assert dated == ActionHistory.of_today(LAST_DAY, 2, since=LAST_DAY - WEEK)
    later = history.with_current_action(LAST_DAY, 4, since=LAST_DAY + pd.Timedelta(days=3))
    assert list(later.by_day(pd.date_range(LAST_DAY, periods=5))) == [2, 2, 2, 4, 4]


@given(st.lists(st.integers(0, 2), min_size=1, max_size=40), st.integers(0, 2))
def test_surge_beds_open_after_their_days_and_close_at_once(plan, before):
    surge = Surge(np.array([0, 50, 120]), np.array([7, 2, 5]))
    beds = Beds(None, None, 0, surge, np.full(LONGEST_OPENING, before))
    actions, expected = [before] * 9 + plan, []
    for day in range(9, len(actions)):
        large = all(action == 2 for action in actions[day - 5 : day + 1])
        small = all(action > 0 for action in actions[day - 2 : day + 1])
        expected.append(120 if large else 50 if small else 0)
    assert list(beds.open_surge_beds(np.array([plan]))[0]) == expected


@pytest.mark.parametrize("costs", ["costs=thesis", "costs=money"])
def test_fewer_beds_or_faster_growth_never_make_it_milder(costs):
    adviser, chosen = Adviser(covidray.load_model(*CITY, costs), Advice()), []
    for doubling in (-30, 1000, 30, 12):
        beds = np.random.default_rng(0).lognormal(0, 0.015, 56) * 2 ** (
            np.arange(-55, 1) / doubling
        )
        counts = counts_of(pd.DataFrame({"beds": np.rint(800 * beds)}))
        history = ActionHistory.of_today(LAST_DAY, None)
        options = adviser.advise(Situation(counts, LAST_DAY, People(3e6), history)).for_plans
        scaled = (replace(options, beds=options.beds.times(by)) for by in (20, 1, 0.5, 0.25))
        chosen.append([choose(each).action for each in scaled])
    chosen = np.array(chosen)
    assert (np.diff(chosen, axis=0) >= 0).all() and (np.diff(chosen, axis=1) >= 0).all(), chosen
    assert chosen[0, 0] == 0 and chosen[-1, -1] == 4


def test_a_past_action_shows_how_strong_it_is():
    adviser = Adviser(covidray.load_model(*CITY), Advice())
    assumed = np.ptp(adviser.effects().at_scale(0).log_r[:3])
    days = pd.date_range(end=LAST_DAY, periods=84)
    taken = pd.Series(np.where(np.arange(84) < 45, 0, 2), days)
    r = 1.4 * np.exp(-0.55 * assumed * (taken.to_numpy() == 2))
    truth = epidemic(adviser.delays, np.random.default_rng(0), r, first=300)
    counts, history = counts_of(truth[["beds", "cases"]]), ActionHistory.of_days(taken)
    options = adviser.advise(Situation(counts, LAST_DAY, People(1e9), history)).options
    if_lifted = np.median(options.predictive.r_now * np.exp(options.shifts[:, 0]))
    assert if_lifted == pytest.approx(1.4, rel=0.12)
