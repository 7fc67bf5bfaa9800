"""Beds, variants and interventions: against a plain simulator, and plans against states."""

import functools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import covidray
from covidray import State
from covidray.control.episode import Episode
from covidray.epidemic.futures import follow_plans, simulate_plans
from covidray.epidemic.measuring.lineage import OUTSIDE, trace
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.epidemic.model import Model
from tests.epidemic.plain import Town
from tests.epidemic.test_simulator import largest_z

CONF = str(Path(__file__).parent / "conf")
WEEKS = ("unrestricted", "carnival", "light_quarantine", "unrestricted", "social_distancing")
WEEKS += ("hard_quarantine", "carnival", "light_quarantine")
QUIRKS = (
    "interventions.isolation.days=until_recovery",
    "interventions.tracing={one_try_a_day:true,reaches_closed_layers:true}",
    "interventions.tracing.quarantine={counted_from:result,at_both_ends:true,spares_recovered:true}",
    "disease={early_load:{ratio:3},bed_holders:all,imports:count}",
    "city.icu_beds=null",
)
VARIATIONS = {
    "usual": (),
    "covasim's ways": QUIRKS,
    "infectious at once": ("disease.stages.exposed.infectiousness=0.3",),
    "an outbreak's measures": (
        "disease.vaccine.acts=all_or_nothing",
        "disease.start={vaccinated:0.6,clustering:{household:0.5}}",
        "interventions.tracing={vaccinate:0.5,quarantine:{spares_vaccinated:true}}",
    ),
}


def everything(*overrides):
    return covidray.load_model("experiment=everything", *overrides, config_dir=CONF)


@pytest.fixture(scope="module", params=VARIATIONS)
def model(request):
    return everything(*VARIATIONS[request.param])


def weekly(days):
    """Sums over each week, from a table with a row for each day."""
    return days.to_numpy().reshape(len(WEEKS), 7, -1).sum(axis=1)


def fast_runs(model, columns, count):
    runs = []
    for replicate in range(count):
        state = State(model, 0, replicate)
        for action in WEEKS:
            state.step(action)
        days = pd.DataFrame(outcomes_of(state).daily)
        days["new_refused"] = days.new_refused_ward + days.new_refused_icu
        days.loc[0, "new_infections"] -= len(state.start.active)
        runs.append(weekly(days[columns]))
    return np.array(runs)


@pytest.fixture(scope="module")
def plain_runs():
    model, rng, runs = everything(), np.random.default_rng(0), []
    settings = model.rules.settings
    for _ in range(150):
        town = Town(model.network, settings, rng)
        days = pd.DataFrame(town.live_a_day(settings.actions[a]) for a in np.repeat(WEEKS, 7))
        runs.append(weekly(days))
    return list(days), np.array(runs)


@pytest.mark.xdist_group("plain")
@pytest.mark.slow
def test_agrees_with_a_plain_simulator_with_every_feature_on(plain_runs):
    columns, plain = plain_runs
    assert (plain.sum(axis=(0, 1)) > 1000).all()  # each feature had work to do
    fast = fast_runs(everything(), columns, 600)
    assert largest_z(plain, fast) < 4
    assert largest_z(plain.sum(axis=1), fast.sum(axis=1)) < 3.5


@pytest.mark.xdist_group("plain")
@pytest.mark.parametrize(
    "change",
    [
        "disease.susceptibility=1",
        "disease.dispersion=null",
        "disease.season.amplitude=0.2",
        "disease.immunity.half_life=60",
        "disease.variants.newer.escape=0",
        "disease.vaccine={symptoms:0.5,severe:0.5}",
        "city.icu_beds=30",
        "interventions.testing.per_day=50",
        "interventions.isolation.other_contacts=1",
        "interventions.tracing.quarantine.other_contacts=1",
        "interventions.restrictions.shield.other_contacts=0.6",
        "actions.carnival.other_contacts=2",
    ],
)
@pytest.mark.slow
def test_that_comparison_can_tell(plain_runs, change):
    columns, plain = plain_runs
    assert largest_z(plain, fast_runs(everything(change), columns, 150)) > 4


@given(st.integers(0, 10**6), st.integers(0, 45), st.integers(1, 64))
def test_each_plan_in_a_pass_equals_a_state_stepped_by_it(model, seed, day, count):
    rng, rows = np.random.default_rng(seed), model.rules.readings.rows
    snapshot = State(model, seed).step("hard_quarantine" if seed % 2 else 1, day).snapshot()
    plans, keys = rng.integers(6, size=(count, 3)), rng.integers(2**63, size=2)
    everything_counted = follow_plans(model, snapshot, plans, keys, np.eye(rows), 21, 21)
    futures = simulate_plans(model, snapshot, plans, keys, 3)
    for sample, lane in zip([0, 1, 1], [0, count - 1, count // 2]):
        state = State.resume(model, snapshot, keys[sample])
        for action in plans[lane]:
            state.step(action)
        assert np.array_equal(everything_counted[sample, :, :, lane].T, state.tally.cumsum(axis=0))
        assert np.array_equal(futures.beds[sample, :, lane], state.history()[:, 3])


@given(st.integers(0, 10**6), st.lists(st.integers(0, 5), min_size=2, max_size=9), st.data())
def test_luck_is_shared_until_actions_differ_and_nobody_is_lost(model, seed, actions, more):
    fork = more.draw(st.integers(1, len(actions) - 1))
    first, second = State(model, seed), State(model, seed)
    for week, action in enumerate(actions):
        first.step(action)
        second = second.copy()
        for _ in range(7):
            second.step(action if week < fork else 5 - action, 1)
    assert np.array_equal(first.tally[: 7 * fork], second.tally[: 7 * fork])
    assert first.stage_history().min() >= 0 and sum(first.stages.values()) == 1500
    snapshot = first.snapshot()
    assert snapshot.places(model.rules).tolist() == list(first.stages.values())
    assert len(set(snapshot.active[:, 0])) == len(snapshot.active)
    assert not snapshot.susceptible(1500)[snapshot.active[:, 0]].any()
    assert outcomes_of(first.branch(1).step(0, 200)).daily["in_quarantine"][-1] == 0


@pytest.mark.parametrize("keys", [(), ("disease=sars_cov_2",)])
@pytest.mark.parametrize(
    "unused",
    [
        ["actions.party={other_contacts:6,cost:9}"],
        ["actions.trace={interventions:[testing,tracing,a],cost:9}",
         "interventions.restrictions.a={to_age:9,other_contacts:0}"],
    ],
)  # fmt: skip
def test_an_unused_action_changes_nothing(keys, unused):
    keys = (*keys, "population.size=3000", "actions.fair={other_contacts:1.5,cost:8}")
    keys += ("interventions.restrictions.b={from_age:50,other_contacts:0.5,start:9}",) * (
        len(keys) > 2
    )
    states = [
        State(covidray.load_model(*keys, *more), 4).step(0, 20).step("fair").step("lockdown", 30)
        for more in ([], unused)
    ]
    assert np.array_equal(states[0].stage_history(), states[1].stage_history())
    assert states[0].counts.removed > 200


def test_branches_have_the_distribution_of_going_on(model):
    gaps = []
    for replicate in range(500):
        state = State(model, 0, replicate).step("carnival", 16).step("hard_quarantine", 12)
        both = state.branch(replicate).step(0, 14), state.step(0, 14)
        daily = [pd.DataFrame(outcomes_of(each).daily)[-14:] for each in both]
        gaps.append(daily[0].to_numpy()[[1, 6, 13]] - daily[1].to_numpy()[[1, 6, 13]])
    gaps = np.array(gaps)
    assert (np.abs(gaps.mean(axis=0)) <= 4 * gaps.std(axis=0) / np.sqrt(len(gaps))).all()


def test_a_planner_is_not_told_who_will_die(model):
    episode = Episode(model)
    for _ in range(4):
        episode.act("unrestricted")
    seen, state = episode.observe(), episode.state
    other = episode.state = state.branch(99)  # the same today, with another future
    deaths = [outcomes_of(each.copy().step(0, 14)).daily["new_deaths"] for each in (state, other)]
    assert not np.array_equal(deaths[0][-14:], deaths[1])
    assert pickle.dumps(seen.worlds) == pickle.dumps(episode.observe().worlds)


def test_every_infection_has_an_infector_who_was_infectious(model):
    state = State(model, 2).step("carnival", 30).step("light_quarantine", 60)
    cases = trace(state)
    inside = cases.layer != OUTSIDE
    assert (
        len(cases.person) == outcomes_of(state).figures["infections"] / 2 > len(set(cases.person))
    )
    assert cases.offspring.sum() == inside.sum() > 0.8 * len(inside)
    since_onset = cases.exposed_day[inside] - cases.onset_day[cases.infector[inside]]
    assert since_onset.min() >= 0 and since_onset.max() < 60
    home = model.network.edges("household")
    housemates = {*zip(home.source, home.target), *zip(home.target, home.source)}
    at_home = cases.layer == 0
    assert set(zip(cases.person[at_home], cases.person[cases.infector[at_home]])) <= housemates


def test_running_out_of_room_or_being_pickled_changes_nothing(model):
    whole = State(model, 3).step(1, 30).step(4, 400)
    cramped = Model(model.network, pickle.loads(pickle.dumps(model.rules)))
    room = cramped.rules.room
    room.candidates = room.visits = room.events = 16
    assert np.array_equal(State(cramped, 3).step(1, 30).step(4, 400).tally, whole.tally)
    assert min(room.candidates, room.visits, room.events) > 16


@pytest.mark.parametrize("beds", ["city.beds=null", "city.beds=20"])
@given(st.integers(0, 9), st.integers(2, 5), st.sampled_from(["mean", "cvar"]))
def test_pruning_chooses_what_exhaustive_search_chooses(beds, week, horizon, objective):
    episode = Episode(_with_tracing(beds), week)
    for _ in range(week):
        episode.act(1)
    keys = {"horizon": horizon, "samples": 3, "objective": objective}
    quick, full = (
        covidray.Lookahead(**keys, prune=p).decide(episode.observe()) for p in (True, False)
    )
    assert quick.action == full.action
    for bound, exact in zip(quick.estimates, full.estimates):
        assert bound.score <= exact.score + 1e-9 if bound.is_bound else bound.score == exact.score


@functools.cache
def _with_tracing(beds):
    return covidray.load_model(
        "disease=sars_cov_2", "actions=test_and_trace", "population.size=5000", beds
    )
