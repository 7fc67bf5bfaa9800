import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import covidray
from covidray import State
from covidray.disease.stays import day_chances
from covidray.epidemic.futures import simulate_plans
from covidray.epidemic.kernel import draws
from covidray.epidemic.measuring.lineage import OUTSIDE, trace
from covidray.epidemic.model import build_model
from covidray.numerics.jit import kernel
from tests.epidemic import reference

ANYWHERE = ("population.size=1000", "disease.seeds.districts=[]")


def weighted_graph():
    graph = networkx.barabasi_albert_graph(800, 3, seed=1)
    for number, (a, b) in enumerate(graph.edges):
        graph.edges[a, b].update(weight=0.5 + number % 4, layer="ab"[number % 2])
    networkx.set_node_attributes(graph, 75, "age")
    return covidray.from_networkx(graph, note=lambda _: None)


def largest_z(first, second):
    error = np.sqrt(first.var(axis=0) / len(first) + second.var(axis=0) / len(second))
    return (np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.maximum(error, 1e-9)).max()


@pytest.mark.parametrize("case", ["leak", "count", "weighted"])
def test_has_the_distribution_of_a_plain_noisy_or(case):
    keys = ["disease.imports=count"] if case == "count" else ["disease.leak=0.001"]
    network = weighted_graph() if case == "weighted" else None
    model = covidray.load_model(*ANYWHERE, *keys, network=network)
    days = model.rules.multipliers[np.repeat([0, 0, 1, 4, 2, 0, 3, 0], 7)]
    days[10:14] *= 1.4
    model = build_model(model.network, model.rules.settings, days.max(axis=0))
    rng, disease = np.random.default_rng(0), model.rules.settings.disease
    plain = np.array([reference.simulate(model.network, disease, days, rng) for _ in range(250)])
    fast = np.array([State(model, 0, n).drive(days).history() for n in range(2000)])
    weekly = slice(6, None, 7)
    assert largest_z(plain[:, weekly], fast[:, weekly]) < 4
    assert plain[:, -1].std(axis=0) == pytest.approx(fast[:, -1].std(axis=0), rel=0.2)
    # The comparison can tell: a tenth less transmission fails it.
    weaker = np.array([State(model, 0, n).drive(days * 0.9).history() for n in range(500)])
    assert largest_z(plain[:, weekly], weaker[:, weekly]) > 5


def test_timing_of_a_certain_chain():
    fixed = zip(("incubation", "infectious", "hospital_stay"), (3, 2, 4))
    keys = [f"disease.{name}={{mean:{days},sd:0}}" for name, days in fixed]
    keys += ["disease.other_chance=1", "disease.leak=0", "disease.seeds.people=1"]
    pair = covidray.from_networkx(networkx.path_graph(2))
    model = covidray.load_model(*keys, "disease.hospital_risk_unknown_age=1", network=pair)
    counts = State(model).step(0, 12).history()
    assert counts[:, 0].tolist() == [1, 1, 1] + [0] * 9  # exposed on day b
    assert counts[:, 3].tolist() == [0, 0, 0, 0, 1, 1, 1, 2, 1, 1, 1, 0]  # from day b + g - 1


def test_durations_have_the_checked_means(town):
    disease = town.rules.settings.disease
    stages = disease.incubation, disease.infectious, disease.hospital_stay
    means = [np.arange(each.high + 1) @ day_chances(each.stay) for each in stages]
    assert means == pytest.approx([5.64, 6.98, 10.06], abs=0.005)


@kernel
def chance_of_none(mean):
    return draws.chance_of_none(mean)


@given(st.floats(0, 64))
def test_the_kernels_exponential(mean):
    assert chance_of_none(mean) == pytest.approx(np.exp(-mean), rel=1e-11, abs=0)


@given(st.integers(0, 10**6), st.lists(st.integers(0, 4), min_size=2, max_size=12), st.data())
def test_policies_share_an_episode_until_their_actions_differ(town, seed, actions, more):
    fork = more.draw(st.integers(1, len(actions) - 1))
    first, second = State(town, seed), State(town, seed)
    for week, action in enumerate(actions):
        first.step(action)
        for _ in range(7):  # and day by day is the same as week by week
            second.step(action if week < fork else 4 - action, 1)
    assert np.array_equal(first.history()[: 7 * fork], second.history()[: 7 * fork])
    assert (first.history().sum(axis=1) == town.network.size).all() and first.history().min() >= 0


def test_a_copy_keeps_its_luck_and_a_branch_does_not(town):
    state = State(town, 3).step(0, 30)
    twin, branch = state.copy(), state.branch(1)
    assert branch.counts == state.counts
    assert twin.step(1, 30).counts == state.step(1, 30).counts != branch.step(1, 30).counts


def test_branches_have_the_distribution_of_going_on(town):
    states = [State(town, 0, n).step(0, 25) for n in range(600)]
    branched = np.array([state.branch(n).step(2, 21).counts for n, state in enumerate(states)])
    gaps = branched - np.array([state.step(2, 21).counts for state in states])
    assert (np.abs(gaps.mean(axis=0)) < 4 * gaps.std(axis=0) / np.sqrt(len(gaps))).all()


@pytest.mark.parametrize("imports", ["leak", "count"])
def test_each_lane_equals_a_stepped_state(imports):
    model = covidray.load_model("population.size=3000", f"disease.imports={imports}")
    snapshot = State(model).step(0, 28).snapshot()
    plans, keys = np.random.default_rng(0).integers(5, size=(64, 3)), np.array([11, 12])
    futures = simulate_plans(model, snapshot, plans, keys, 3, census=True)
    assert np.array_equal(futures.beds, simulate_plans(model, snapshot, plans, keys, 3).beds)
    for sample, lane in np.ndindex(2, 64):
        state = State.resume(model, snapshot, keys[sample])
        for action in plans[lane]:
            state.step(action)
        assert np.array_equal(futures.beds[sample, :, lane], state.history()[:, 3])
        assert futures.census[sample, :, lane].tolist() == [*state.counts[:3]]


def test_tracing_finds_an_infector_for_all_but_the_seeds():
    model = covidray.load_model(*ANYWHERE, "disease.leak=0")
    cases = trace(State(model).step(0, 20).step("light_quarantine", 200))
    assert (
        (cases.layer == OUTSIDE).sum() == 10 < 100 < cases.offspring.sum() == len(cases.layer) - 10
    )
    assert cases.exposed_day[cases.layer == model.network.layers.index("school")].max() < 20
