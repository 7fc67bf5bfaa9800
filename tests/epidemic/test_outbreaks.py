"""Vaccines that take or fail, uneven cover, an outbreak's measures, and its chance of dying out."""

import networkx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import covidray
from covidray import State, UserError
from covidray.city.people.cover import read_district_cover
from covidray.epidemic.kernel import buffers
from covidray.epidemic.measuring.extinction import died_out
from covidray.epidemic.measuring.outcomes import outcomes_of
from tests.epidemic.test_diseases import own
from tests.epidemic.test_r0 import SIR

SMALL = "population.size=6000"


def figures(model, name, count=40, days=300):
    runs = (outcomes_of(State(model, 0, n).step(0, days)) for n in range(count))
    return np.array([each.figures[name] for each in runs])


def marked(snapshot, plane, size):
    return np.unpackbits(snapshot.detail.marks[plane], count=size).astype(bool)


def agree(one, other):
    error = np.sqrt(one.var() / len(one) + other.var() / len(other))
    return abs(one.mean() - other.mean()) < 3.5 * error


def test_an_all_or_nothing_vaccine_is_as_its_share_being_immune():
    def sizes(*keys):
        return figures(covidray.load_model("disease=measles", SMALL, *keys), "infections", 100)

    immune = sizes("disease.start.immune=0.9215")
    assert agree(sizes("disease.start.vaccinated=0.95"), immune)
    leaky = sizes("disease.start.vaccinated=0.95", "disease.vaccine.acts=leaky")
    assert leaky.mean() > 3 * immune.mean()


def test_those_in_whom_a_dose_takes_stay_protected_through_every_branch():
    keys = "disease.vaccine={infection:0.6,delay:0}", "disease.seeds.people=0", "disease.leak=0.2"
    campaign = "interventions.vaccination={start:0,per_day:all,uptake:1}"
    state = State(covidray.load_model("disease=measles", SMALL, *keys, campaign))
    for week in range(10):
        state = state.step().branch(week)
    assert state.counts.susceptible / 6000 == pytest.approx(0.6, abs=0.025)


@pytest.mark.parametrize("boosters, doses", [("null", 6000), ("false", 2400)])
def test_a_booster_follows_the_first_doses_and_restores_protection(boosters, doses):
    keys = "disease.start.vaccinated=0.6", "disease.seeds.people=0", "disease.leak=0"
    keys += ("disease.vaccine={half_life:30,delay:5}",)
    campaign = f"interventions.vaccination={{start:300,per_day:1200,uptake:1,boosters:{boosters}}}"
    state = State(covidray.load_model("disease=influenza", SMALL, *keys, campaign)).step(0, 302)
    assert state.snapshot().marked(buffers.DOSED) == pytest.approx(6000, abs=5)
    assert outcomes_of(state.step(0, 8)).figures["doses"] == pytest.approx(doses, abs=5)
    assert 0.88 * doses < state.snapshot().marked(buffers.VACCINE) <= doses + 10


def test_cover_by_district_and_by_age():
    start = "disease.start={vaccinated:{0:0.2,40:0.9},vaccinated_by_district:{Grajaú:0.5}}"
    model = covidray.load_model("disease=measles", start)
    has, districts = marked(State(model).start, buffers.DOSED, 55_492), model.network.districts
    there = districts.of_person == districts.names.index("Grajaú")
    assert has[there].mean() == pytest.approx(0.5, abs=0.06)
    assert has[~there & (model.ages >= 40)].mean() == pytest.approx(0.9, abs=0.005)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_clustered_cover_has_the_concordance_of_its_copula(share):
    """At a cover of a half, two people agree with the chance 1/2 + arcsin(correlation) / π."""
    start = f"disease.start={{vaccinated:0.5,clustering:{{household:{share}}}}}"
    model = covidray.load_model("disease=measles", start)
    has = marked(State(model).start, buffers.DOSED, 55_492)
    assert has.mean() == pytest.approx(0.5, abs=0.015)
    for layer, correlation in (("household", share), ("work", 0)):
        source, target, _ = model.network.edges(layer)
        expected = 0.5 + np.arcsin(correlation) / np.pi
        assert (has[source] == has[target]).mean() == pytest.approx(expected, abs=0.015)


def school(*keys, column=None):
    """Four schools of 50. The first ten of each are not vaccinated."""
    people = pd.DataFrame({"school": np.arange(200) // 50, "household": np.arange(200)})
    people["vaccinated"] = column or (["no"] * 10 + ["Yes"] * 40) * 4
    people.to_csv("people.csv", index=False)
    usual = "disease=measles", "disease.r0=null", "disease.scale=1e-9", "disease.seeds.people=1"
    table = "population=people", "population.path=people.csv", "disease.vaccine.infection=1"
    return covidray.load_model(*usual, *table, *keys)


def test_a_column_says_who_is_vaccinated_and_a_blank_leaves_it_to_the_age():
    model = school("disease.start.vaccinated=1", column=["0", "1", "", "sim"] * 50)
    assert marked(State(model).start, buffers.DOSED, 200).tolist() == [False, True, True, True] * 50
    assert not school("population.vaccinated=none").network.cover
    with pytest.raises(UserError, match="is not yes, no or a chance"):
        school("population.vaccinated=vaccinated", column=[0, 2] * 100)
    with pytest.warns(UserWarning, match="Column 'vaccinated' is not used"):
        school(column=["MMR", "no"] * 100)


def test_a_table_of_districts_may_be_in_percent():
    pd.DataFrame({"Bairro": ["Sé", "Lapa"], "MMR": ["92,5%", "50%"]}).to_csv(
        "d.csv", sep=";", index=False
    )
    assert read_district_cover("d.csv", "vaccinated") == {"Sé": 0.925, "Lapa": 0.5}


FOUND = "interventions.testing={start:0,with_symptoms:1,sensitivity:1}"


@pytest.mark.parametrize("spared, people", [("true", 9), ("false", 49)])
def test_a_schools_unvaccinated_are_kept_at_home(spared, people):
    quarantine = f"quarantine:{{days:21,compliance:1,spares_vaccinated:{spared}}}"
    model = school(FOUND, f"interventions.tracing={{start:0,other_chance:1,{quarantine}}}")
    assert set(figures(model, "quarantine_days", 5, 90)) == {21 * people}


def test_a_cases_unvaccinated_contacts_are_vaccinated_once():
    ring = "interventions.tracing={start:0,other_chance:1,vaccinate:1,quarantine:{compliance:0}}"
    state = State(school(FOUND, ring)).step(0, 90)
    assert outcomes_of(state).figures["doses"] == 9
    assert state.snapshot().marked(buffers.TAKEN) == 160 + 9


@pytest.mark.parametrize("r0", [0.7, 1.6])
def test_dying_out_agrees_with_a_branching_process(r0):
    """On a tree of degree 8 the first case has Binomial(8, p) offspring, and later ones (7, p)."""
    network = covidray.from_networkx(networkx.random_regular_graph(8, 20_000, seed=0))
    model = own(SIR, f"disease.r0={r0}", "disease.seeds.people=1", network=network)
    chance = 1 - (1 - model.rules.chances[0]) ** 5
    states = [State(model, 0, n).step(0, 400) for n in range(1000)]
    sizes = np.array([20_000 - each.counts.susceptible for each in states])
    ended = died_out(sizes, np.array([each.counts.infectious for each in states]), 20_000)
    line = 1.0 if r0 < 1 else brentq(lambda q: (1 - chance + chance * q) ** 7 - q, 0, 0.99)
    escapes = 1 - chance + chance * line
    assert ended.mean() == pytest.approx(escapes**8, abs=0.045)
    given_that = chance * line / escapes
    size = 1 + 8 * given_that / (1 - 7 * given_that)
    assert sizes[ended].mean() == pytest.approx(
        size, abs=3.5 * sizes[ended].std() / ended.sum() ** 0.5
    )


@pytest.mark.parametrize("size", [5000, 20_000])
def test_seeds_and_imports_are_real_people_at_any_sample_size(size):
    keys = "disease.seeds.people=4000", "disease.imports=count", "disease.imports_per_day=10"
    city = "disease.scale=0", "city.population=200000", f"population.size={size}"
    model = covidray.load_model("disease=influenza", *keys, *city)
    assert figures(model, "infections", 1, 100)[0] == 4000 + 10 * 100
