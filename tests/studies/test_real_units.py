"""The city's people, beds and dates; and numbers that were typed in the wrong unit."""

import numpy as np
import pytest

import covidray
from covidray.cli import main
from covidray.config.composition import Command, compose
from tests.helpers import PLAIN, SMALL, run


def config(*keys):
    return compose(Command(keys)).runs[0].config


@pytest.mark.slow
def test_the_thesis_own_beds_change_nothing_and_fewer_make_every_policy_stricter():
    keys = "population.size=20000", "episode.weeks=14", "replicates=3", "policy.horizon=3"
    for policy in ("policy=reference2", "policy=lookahead"):
        own = keys if policy.endswith("ahead") else keys[:3]
        plain, same, few = (
            run(*own, policy, *city).summary
            for city in ([], *(["city.population=12e6", f"city.beds={n}"] for n in (18_000, 6000)))
        )
        assert same["economic_cost_mean"] == pytest.approx(plain["economic_cost_mean"], rel=0.2)
        assert few["economic_cost_mean"] > 1.2 * same["economic_cost_mean"]
        assert few["peak_beds_mean"] < same["peak_beds_mean"]
        assert same["peak_beds_mean"] == pytest.approx(12e6 * same["peak_hospitalized_mean"])


def test_an_episode_overflows_when_someone_is_refused_a_bed():
    keys = "disease=sars_cov_2", "population.size=8000", "episode.weeks=11", "policy=unrestricted"
    keys += ("disease.r0_of=random_person",)  # at which these beds fill in only some episodes
    rows = run(*keys, "city.beds=130", "city.icu_beds=30", "replicates=40").table("replicates")
    assert 0 < rows.over_icu.mean() < 1 and (rows.over_icu <= (rows.refused_icu > 0)).all()
    assert (rows.over_icu == (rows.peak_icu > 30)).all()
    assert (rows.over_capacity == ((rows.peak_icu > 30) | (rows.peak_ward > 100))).all()


def test_tables_have_dates_and_the_citys_people():
    stored = run(*SMALL, "policy=reference1", "city={population:400000,start:'2027-01-30'}")
    for name, last in (("daily", "04-09"), ("weekly", "04-03"), ("by_district", "04-03")):
        assert str(stored.table(name).date.iloc[-1])[:10] == f"2027-{last}"
    assert np.allclose(
        stored.table("city_daily").beds, 100 * stored.table("mean_daily").hospitalized
    )
    assert stored.table("by_age").city_people.sum() == 400_000


def test_a_day_may_be_typed_as_a_date():
    own = config("city.start=2027-01-30", "interventions.testing={start:'2027-02-01',end:40}")
    assert (own.interventions.testing.start, own.interventions.testing.end) == (2, 40)
    assert config("study=replay", "city.start=2021-01-01").calendar.start.year == 2021


def test_a_scenario_takes_the_city():
    city = "city.population=2e6", "city.icu_beds=300", "city.start=2027-01-01"
    dated = run("study=scenario", *city, "scenario.step.day=2027-03-02")
    plain = run(
        "study=scenario", "scenario.population=2e6", "icu.beds_per_100k=15", "scenario.step.day=60"
    )
    assert dated.table("daily").drop(columns="date").equals(plain.table("daily"))
    assert str(dated.table("daily").date[31].date()) == "2027-02-01"


def test_in_a_sweep_a_key_goes_to_the_models_that_use_it():
    line = ["study=scenario", "scenario.model=sir,seir", "scenario.incubation_days=3"]
    runs = compose(Command(line, multirun=True)).runs
    assert [each.config.scenario.incubation_days for each in runs] == [5.2, 3]
    with pytest.warns(UserWarning, match="incubation_days is ignored"):
        covidray.run_scenario("sir", incubation_days=3)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("study=forecast forecast.what_if=[70,130]", "Did you mean 70%, which is 0.7?"),
        ("costs.capacity=0.15", "Did you mean 0.15%, which is 0.0015?"),
        ("policy=reference1 policy.thresholds.lockdown=0.1", "10% of all people in hospital"),
        ("actions.lockdown.other_contacts=10", "multiplies by 10. Did you mean 10%"),
        ("disease.hospital_scale=80", "which is 0.8?"),
        ("policy.max_chance=5", "which is 0.05?"),
        ("disease.start.immune=30", "which is 0.3?"),
        ("interventions.testing={start:0,sensitivity:90}", "which is 0.9?"),
        ("study=scenario scenario.step.day=9 scenario.step.factor=50", "which is 0.5?"),
        ("study=scenario scenario.pulse.reduction=90", "which is 0.9?"),
        ("study=scenario icu.share=3", "which is 0.03?"),
        ("study=vaccination vaccination.beta=75", "which is 0.75?"),
        ("city=brazil population.sectors={a:60,b:40}", "Are they percentages?"),
        ("study=scenario scenario.incubation_days=5.2", "scenario.model=sir does not use it"),
        ("study=scenario seird.gamma=0.2", "seird.gamma would be ignored"),
        ("study=scenario scenario.model=seird scenario.infectious_days=3", "would be ignored"),
        ("study=scenario scenario.time_step=0.5", "integrator=accurate does not use it"),
        ("study=scenario scenario.parameters.typo=1", "would be ignored"),
        ("study=scenario city.beds=10", "Unknown key city.beds"),
        ("study=scenario city.icu_beds=10 icu.beds_per_100k=5", "Give only one"),
        ("study=replay city.start=2021-01-01 replay.start=2021-02-01", "Give only one"),
        ("interventions.testing.start=2027-01-01", "needs city.start"),
        ("city.beds=100 costs.capacity=0.001", "Give only one"),
        ("city.population=1000 city.beds=5000", "more beds than people"),
        ("costs=money costs.life_year=5", "needs costs.output_per_person"),
        ("costs=money costs.capacity=0.001", "Unknown key costs.capacity"),
        ("costs=money policy.objective=overflow", "Set city.beds"),
        ("costs=money actions.lockdown.output_lost={shops:0.1}", "'shops' is not a sector"),
        ("study=vaccination vaccination.dose_cost=3", "sick_day_cost together"),
        ("population=census population.ages={0-17:1,30+:2}", "lacks the ages 18 to 29"),
        ("city=brazil population.households=40", "population.households=40"),
        ("study=sensitivity sensitivity.ranges.disease.scal=[1,2]", "Did you mean scale?"),
        ("study=sensitivity sensitivity.ranges.population.size=[10,20]", "cannot be varied"),
        ("study=sensitivity sensitivity.ranges.disease.scale=[80,120]", "Did you mean 80%"),
        ("study=sensitivity sensitivity.policies=[lockdwn,tuned]", "Did you mean lockdown?"),
        ("study=sensitivity sensitivity.samples=100", "Use 64 or 128"),
    ],
)
def test_a_slip_gets_a_question_or_a_mend(arguments, message, capsys):
    assert main([*arguments.split(), *PLAIN]) == 2
    said = capsys.readouterr().err
    assert message in said and said.count("\n") == 1


def test_a_percent_sign_is_understood_and_a_stored_run_is_not_asked_again():
    assert config("study=forecast", "forecast.what_if=[70%,130%]").forecast.what_if == (0.7, 1.3)
    assert config("costs={capacity:0.001}", "label=5%").label == "5%"
    stored = run(*SMALL, "policy=unrestricted", "costs.capacity=15%")
    assert stored.config["costs"]["capacity"] == 0.15
    assert main(["--config-dir", str(stored.folder / ".hydra"), "hydra.run.dir=again"]) == 0


PER_DOSE = {"dose_cost": 0, "rush_cost": 10, "sick_day_cost": 4}


def test_costs_by_dose_and_day_give_the_papers_at_its_size():
    paper, own = covidray.solve_vaccination(), covidray.solve_vaccination(**PER_DOSE)
    assert np.allclose(own.values, paper.values, equal_nan=True)


def test_vaccination_costs_mean_the_same_at_any_size():
    keys = (
        "study=vaccination",
        "vaccination.solver=grid",
        "vaccination.grid_points=60",
        "replicates=50",
    )
    prices = "vaccination={dose_cost:2,rush_cost:10,sick_day_cost:4}"
    small, large = (run(*keys, prices, f"vaccination.size={n}") for n in (1_600_000, 12_000_000))
    for name in ("cost_mean", "doses_mean"):
        assert small.summary[name] / 1.6 == pytest.approx(large.summary[name] / 12, rel=0.02)
    assert large.summary["doses_mean"] > 3e6 and "trivial" not in str(large.manifest["warnings"])
    assert "next to nobody" in run(*keys, "vaccination.size=1600000").manifest["warnings"][-1]
    flat = run(*keys[:1], "vaccination={dose_cost:1,sick_day_cost:9}", "replicates=9")
    assert "everyone at once" in flat.manifest["warnings"][-1]
    assert flat.summary["everyone_cost_mean"] == pytest.approx(90 + 9 * 40, rel=0.1)
