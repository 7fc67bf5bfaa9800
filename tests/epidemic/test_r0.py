"""R0 against closed forms, the threshold of an epidemic, and Euler and Lotka's growth."""

import networkx
import numpy as np
import pytest

import covidray
from covidray import State
from covidray.calibration.case_mix import delays_for
from tests.epidemic.test_diseases import own

SIR = "r0: 2\nleak: 0\nstages: {ill: {days: 5, infectiousness: 1, next: recovered}}"
PEOPLE = 100_000


def weighted():
    graph, rng = networkx.gnm_random_graph(PEOPLE, 6 * PEOPLE, seed=0), np.random.default_rng(0)
    weights = rng.lognormal(0, 1, graph.number_of_edges())
    networkx.set_edge_attributes(graph, dict(zip(graph.edges, weights)), "weight")
    return graph


def uneven():
    degrees = np.random.default_rng(0).negative_binomial(2, 0.15, PEOPLE) + 1
    return networkx.expected_degree_graph(degrees, seed=0, selfloops=False)


GRAPHS = {
    "weighted": weighted,
    "uneven degrees": uneven,
    "small world": lambda: networkx.watts_strogatz_graph(PEOPLE, 12, 0.3, seed=0),
}
CITIES = {"groups": (), "census": ("city=brazil", "city={population:null,beds:null,icu_beds:null}")}


@pytest.fixture(scope="module", params=[*CITIES, *GRAPHS])
def network(request):
    if request.param in GRAPHS:
        return covidray.from_networkx(GRAPHS[request.param](), note=len)
    return covidray.load_model(*CITIES[request.param], f"population.size={PEOPLE}").network


def infections(network, *keys, count=20, days=500):
    keys = "disease.leak=0", "disease.seeds.people=30", "disease.immunity.half_life=null", *keys
    model = covidray.load_model(*keys, network=network)
    return model, np.array([State(model, 0, n).step(0, days).tally[:, 0] for n in range(count)])


@pytest.mark.parametrize("whose, contacts", [("typical_case", 7), ("random_person", 8)])
def test_r0_on_a_tree_meets_its_closed_form(whose, contacts):
    """With no loops, a neighbour escapes each of five days alike. A case has one infector."""
    network = covidray.from_networkx(networkx.random_regular_graph(8, 20_000, seed=0))
    model = own(SIR, f"disease.r0_of={whose}", network=network)
    chance = 1 - (1 - model.rules.chances[0]) ** 5
    assert contacts * chance == pytest.approx(2, rel=0.03 if whose == "typical_case" else 1e-3)
    assert model.r0() == pytest.approx(7 * chance, rel=0.03)
    assert model.offspring() == pytest.approx(8 * chance, rel=1e-3)


@pytest.mark.slow
@pytest.mark.xdist_group("r0")
@pytest.mark.parametrize("disease", ["influenza", "sars_cov_2"])
def test_outbreaks_die_out_below_the_threshold_and_take_off_above(network, disease):
    def largest(*keys):
        return infections(network, f"disease={disease}", *keys, days=900)[1].sum(axis=1).max()

    assert largest("disease.r0=0.9") < 0.025 * PEOPLE
    assert largest("disease.r0=1.2") > 0.07 * PEOPLE
    assert largest("disease.r0=2.5", "disease.start.immune=0.65") < 0.025 * PEOPLE
    assert largest("disease.r0=2.5", "disease.start.immune=0.5") > 0.04 * PEOPLE


@pytest.mark.slow
@pytest.mark.xdist_group("r0")
@pytest.mark.parametrize(
    "disease, r0", [("influenza", 1.28), ("influenza", 2), ("sars_cov_2", 2.5)]
)
def test_early_growth_is_euler_and_lotkas(network, disease, r0):
    keys = f"disease={disease}", f"disease.r0={r0}", "disease.seeds.people=5"
    model, daily = infections(network, *keys, count=400, days=60)
    delays, mean = delays_for(model), daily.mean(axis=0)
    first = round(2 * delays.generation_days)
    last = min(np.searchsorted(mean.cumsum(), 0.01 * PEOPLE), 4 * first)
    growth = np.polyfit(np.arange(first, last), np.log(mean[first:last]), 1)[0]
    # With a dozen contacts a superspreader soon uses them up, which shortens its generation.
    is_hastened = disease == "sars_cov_2" and len(network.layers) == 1
    assert 0.85 < growth / delays.growth(r0) < (1.25 if is_hastened else 1.15)


def test_a_network_with_too_few_contacts_says_what_it_reaches():
    ring = covidray.from_networkx(networkx.watts_strogatz_graph(3000, 10, 0.02, seed=0))
    with pytest.warns(UserWarning, match="a typical case can infect only about"):
        own(SIR, "disease.r0=6", network=ring)
