"""Stage graphs against closed forms, and against Covasim's figures."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import covidray
from covidray import State
from covidray.disease.stages import Stay
from covidray.disease.stays import day_chances, mean_days
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.epidemic.measuring.reproduction import index_offspring
from tests.helpers import MINE, survey_keys

# Covasim 4.0.1 on the survey, as mean and SD over its runs: infections, symptomatic, severe,
# critical, deaths, the peak in hospital and its day, infections by day 60, diagnoses, quarantine.
COVASIM = {
    "a": "39026 154 26368 154 2070 54 600 22 213 14 721 30 79 2 22406 1346",
    "b": "33424 119 22564 95 1741 46 488 22 169 15 548 18 83 4 15940 1234 13220 78",
    "c": "20891 346 14026 250 1086 58 306 27 101 11 228 12 92 10 6901 538 8171 116 531206 6469",
    "d": "35226 202 21102 108 1107 40 197 20 65 12 382 20 80 3 18518 1260",
    "e": "38992 148 26344 146 2066 54 599 21 369 16 698 31 77 3 22406 1346",
    "a_star": "34326 266 23154 193 1736 36 487 17 164 19 578 41 80 6 17817 2176",
}


def own(disease, *overrides, **options):
    Path("own/disease").mkdir(parents=True, exist_ok=True)
    Path("own/disease/mine.yaml").write_text(disease)
    return covidray.load_model("disease=mine", *overrides, config_dir="own", **options)


@pytest.mark.parametrize("row", COVASIM)
@pytest.mark.slow
def test_covasims_scenarios(row):
    model, runs = covidray.load_model(*survey_keys(), f"experiment=covasim_{row}"), []
    means, spreads = np.array(COVASIM[row].split(), float).reshape(-1, 2).T
    for replicate in range(40):
        state = State(model, 0, replicate).step()
        outcomes, beds = outcomes_of(state), state.history()[:, 3]
        totals = "infections", "entered_mild", "entered_severe", "entered_critical", "deaths"
        early = outcomes.daily["new_infections"][:61].sum()
        measures = (outcomes.figures.get(name, 0) for name in ("positives", "quarantine_days"))
        runs.append(
            [*map(outcomes.figures.get, totals), beds.max(), beds.argmax(), early, *measures]
        )
    runs = np.array(runs)[:, : len(means)]
    error = np.sqrt(runs.var(axis=0, ddof=1) / 40 + spreads**2 / (6 if row == "a_star" else 8))
    assert np.abs((runs.mean(axis=0) - means) / error).max() < 3


@pytest.mark.parametrize("icu_beds, dies", [("null", 0.4), ("0", 0.8)])
def test_fatality_and_bed_days_meet_their_closed_forms(icu_beds, dies):
    everyone = "disease.seeds.people=300000", "population.size=100000", f"city.icu_beds={icu_beds}"
    model = own(MINE, *everyone, "city.population=300000")
    figures = outcomes_of(State(model).step(0, 400)).figures
    admitted = 3 * 0.6 * np.where(model.network.contacts.age >= 60, 0.2, 0.01).sum()
    expected = {
        "infections": 300_000,
        "admissions": admitted,
        "ward_days": 9 * admitted,
        "icu_days": 12 * 0.25 * admitted,
        "deaths": dies * 0.25 * admitted,
    }
    for name, value in expected.items():
        events = value / {"ward_days": 9, "icu_days": 12}.get(name, 1) / 3
        assert figures[name] == pytest.approx(value, rel=4 / np.sqrt(events))
    days = State(model).step(0, 400).stage_history().sum(axis=0)
    assert days[:3] / [1e5, 4e4, 6e4] == pytest.approx([4, 7, 7], rel=0.02)


@given(
    st.floats(0.2, 60),
    st.floats(0, 1.5),
    st.sampled_from(["lognormal", "gamma", "normal"]),
    st.booleans(),
)
def test_a_stated_mean_is_the_mean_that_runs(mean, spread, distribution, bounded):
    bounds = {"low": int(mean * 0.8), "high": int(mean * 2) + 1} if bounded else {}
    chances = day_chances(Stay(mean=mean, sd=mean * spread, distribution=distribution, **bounds))
    assert mean_days(chances) == pytest.approx(mean, rel=1e-6)
    assert not chances[: bounds.get("low", 0)].any() and len(chances) <= bounds.get("high", 365) + 1
    if not bounded and mean > 3 and 0.2 < spread < 0.33:
        sd = np.sqrt((np.arange(len(chances)) - mean) ** 2 @ chances)
        assert sd == pytest.approx(np.hypot(mean * spread, 12**-0.5), rel=0.03)


def test_the_thesis_written_as_a_graph_has_the_same_bits(town):
    disease = town.rules.settings.disease
    risks = {10 * decade: risk for decade, risk in enumerate(disease.hospital_risk)}
    days = [
        stay.model_dump() | {"distribution": "normal", "rounding": "down"}
        for stay in (disease.incubation, disease.infectious, disease.hospital_stay)
    ]
    stages = {
        "latent": {"days": days[0], "next": "ill"},
        "ill": {"days": days[1], "infectiousness": 1, "next": {"bed": risks, "recovered": "rest"}},
        "bed": {"days": days[2], "bed": "ward", "next": "recovered"},
    }
    written = {"timing": "thesis", "stages": stages, "seeds": disease.seeds.model_dump(mode="json")}
    model = own(
        yaml.safe_dump(written, sort_keys=False), "population.size=6000", "episode.weeks=14"
    )
    planner = covidray.Lookahead(samples=4)
    ours, theirs = (covidray.run_episode(each, planner) for each in (model, town))
    assert np.array_equal(ours.counts, theirs.counts) and max(ours.actions) > 0


@pytest.mark.parametrize("disease, r0", [("sars_cov_2", 2.5), ("influenza", 1.28), ("measles", 15)])
@pytest.mark.slow
def test_a_random_person_infects_the_r0_of_edition_1(disease, r0):
    model = covidray.load_model(f"disease={disease}", "population.size=20000", "edition=1")
    offspring = index_offspring(model.network, model.rules, (0, range(1000)))
    error = 4 * offspring.std() / np.sqrt(len(offspring))
    # A little less, as those whom the first case infects reach some of its contacts before it.
    assert 0.93 * r0 - error < offspring.mean() < r0 + error


def test_a_start_in_the_middle_has_its_shares_and_is_steady():
    start = "disease.start={immune:{0:0.1,50:0.6},infected:0.2,vaccinated:{0:0,70:1}}"
    model = own(MINE, start, "disease.vaccine.infection=1", "disease.seeds.people=0")
    state, age = State(model), model.network.contacts.age
    assert state.counts.removed == pytest.approx(np.where(age < 50, 0.1, 0.6).sum(), rel=0.002)
    assert sum(state.counts[1:4]) == pytest.approx(0.2 * len(age), rel=0.002)
    assert state.stages["exposed"] / state.stages["silent"] == pytest.approx(4 / 2.8, rel=0.08)
    before = state.start.susceptible(len(age))
    caught = before > state.step(0, 60).snapshot().susceptible(len(age))
    assert caught[age < 70].mean() > 0.1 and not caught[age >= 70].any()


def test_immunity_wanes_by_its_half_life():
    keys = (
        "disease.start.immune=1",
        "disease.immunity.half_life=50",
        "disease.scale=0",
        "disease.leak=0",
    )
    immune = State(own(MINE, *keys)).step(0, 100).history()[[49, 99], 4]
    assert immune / 55_492 == pytest.approx([0.5, 0.25], abs=0.008)


def test_a_restriction_holds_only_in_its_districts():
    closed = "{start:0,districts:[Santana,Tucuruvi],other_contacts:0,contacts:{household:0}}"
    model = covidray.load_model(f"interventions.restrictions.north={closed}", "disease.leak=0")
    spared = State(model).step(0, 300).snapshot().susceptible(model.rules.size)
    districts = model.network.districts
    inside = np.isin(
        districts.of_person, [districts.names.index(n) for n in ("Santana", "Tucuruvi")]
    )
    assert spared[inside].all() and spared[~inside].mean() < 0.4


@pytest.mark.parametrize(
    "key, at_home",
    [
        ("isolation.contacts", 0.3),
        ("tracing.chances", 1),
        ("tracing.quarantine.contacts", 0.6),
        ("restrictions.all.contacts", 1),
    ],
)
def test_naming_one_layer_leaves_the_household_as_it_was(key, at_home):
    def infections(*layers):
        measures = "testing:{start:0},tracing:{start:0}"
        measures += ",restrictions:{all:{start:0,other_contacts:0.7}}"
        keys = "disease=sars_cov_2", "population.size=3000", f"interventions={{{measures}}}"
        model = covidray.load_model(*keys, *(f"interventions.{key}.{each}" for each in layers))
        return State(model).step(0, 120).history().tolist()

    alone = infections("school=0.5")
    assert alone == infections("school=0.5", f"household={at_home}")
    assert alone != infections("school=0.5", "household=0.05")
