"""The studies on diseases other than the thesis's, as their user meets them."""

from pathlib import Path

import pytest

import covidray
from covidray.cli import main
from tests.helpers import MINE, PLAIN, SMALL, data, results, run

QUICK = ("policy.samples=8", "policy.generations=2", "policy.episodes=6", "policy.rounds=2")


@pytest.fixture
def mine():
    Path("own/disease").mkdir(parents=True)
    Path("own/disease/mine.yaml").write_text(MINE)
    return "--config-dir", "own", "disease=mine"


@pytest.mark.slow
def test_a_disease_of_ones_own_with_its_tables(mine):
    city = "city.population=400000", "city.beds=900", "city.icu_beds=200"
    stored = run(*mine, *SMALL, *city, "policy=unrestricted")
    summary, daily, ages = stored.summary, stored.table("daily"), stored.table("by_age")
    stages = [f"stage_{name}" for name in ("exposed", "silent", "ill", "ward", "icu")]
    assert (
        daily[[*stages, "stage_recovered", "stage_dead", "susceptible"]].sum(axis=1) == 4000
    ).all()
    assert daily.hospitalized.equals(daily.ward + daily.icu)
    each = daily.groupby("replicate")
    from_tables = {
        "infections": each.new_infections.sum(),
        "deaths": each.stage_dead.last(),
        "ward_days": each.stage_ward.sum(),
        "icu_days": each.stage_icu.sum(),
        "peak_ward": each.ward.max(),
        "peak_icu": each.icu.max(),
    }
    for name, values in from_tables.items():
        assert summary[f"{name}_mean"] == pytest.approx(100 * values.mean()) and values.mean() > 0
        assert summary[f"{name}_std"] == pytest.approx(100 * values.std())
    assert 100 * ages.deaths.sum() == pytest.approx(summary["deaths_mean"])
    assert 100 * ages.admissions.sum() == pytest.approx(summary["admissions_mean"])
    assert (stored.folder / "figures/disease.png").is_file()
    said = " ".join(stored.manifest["warnings"])
    assert "not over on the last day" in said and "city.icu_beds comes to 2" in said
    assert main(["--config-dir", str(stored.folder / ".hydra"), "hydra.run.dir=again"]) == 0
    assert results(covidray.open_result("again")) == results(stored)


@pytest.mark.parametrize("observation", ["full", "surveillance observation.particles=12"])
@pytest.mark.slow
def test_every_policy_may_choose_to_test_and_trace(observation):
    keys = "disease=sars_cov_2", "actions=test_and_trace", "population.size=6000", "replicates=3"
    policies = "-m", "policy=unrestricted,reference2,lookahead,tuned,rollout", "episode.weeks=12"
    sweep = run(*keys, *policies, *QUICK, *f"observation={observation}".split())
    free, *others = (each.summary for each in sweep.runs())
    assert free["tests_mean"] == 0 and len(others) == 4
    for summary in others:
        assert summary["infections_mean"] < free["infections_mean"]
        assert summary["quarantine_days_mean"] > 0


@pytest.mark.slow
def test_replay_calibration_advice_and_the_network_study():
    keys = "disease=influenza", "disease.r0=2", "disease.seeds.people=20", "population.size=5000"
    keys += "calibration={enabled:true,trials:24,replicates:4}", "replicates=8"
    studies = "-m", "study=replay,advise,network", "advise={samples:8}"
    replay, advice, network = run(*studies, *keys, "network.export=false").runs()
    assert replay.summary["rmse_beds"] < replay.summary["rmse_beds_uncalibrated"]
    assert len(advice.table("advice")) == 5
    assert network.summary["r0_alone"] < network.summary["r0_typical"] == pytest.approx(2, rel=0.04)
    calibrated = "--config-dir", str(replay.folder / "conf"), "experiment=calibrated"
    disease = run(*calibrated, "policy=unrestricted", "replicates=1").config["disease"]
    assert (disease["scale"], disease["r0"]) == (replay.summary["calibrated_scale"], 2)


def test_people_with_no_age_get_stand_ins():
    edges = "population=edges", f"population.path={data('networks/haslemere_edges.csv')}"
    stored = run(*edges, "disease=sars_cov_2", "policy=unrestricted", "replicates=40")
    assert "each is given one of São Paulo's" in " ".join(stored.manifest["notes"])
    assert 0.001 < stored.summary["deaths_mean"] / stored.summary["infections_mean"] < 0.015


def test_gymnasium_on_another_disease():
    model = covidray.load_model("disease=measles", "population.size=2000", "episode.weeks=15")
    env = covidray.make_env(model)
    env.reset(seed=1)
    steps = [env.step(0) for _ in range(15)]
    assert steps[-1][4]["attack_rate"] > 0.95 and steps[-1][4]["admissions"] > 300


@pytest.mark.parametrize(
    "keys, warning",
    [
        ("disease.incubation.mean=1.4", "incubation.mean=1.4 runs as a mean of 3.6 days"),
        ("policy=lookahead policy.samples=2 episode.period=1", "looks 4 days ahead"),
        ("population.size=300", "people are seeded, of the 30"),
        ("city.beds=500", "If the city is larger, set city.population"),
        (
            "interventions.restrictions.x={start:0,from_age:120,other_contacts:0}",
            "applies to nobody",
        ),
    ],
)
def test_warnings(keys, warning, capsys):
    stored = run(*SMALL, "policy=unrestricted", *keys.split())
    assert warning in capsys.readouterr().err and warning in " ".join(stored.manifest["warnings"])


def test_the_thesis_as_it_is_has_no_warning():
    assert run("policy=unrestricted", "replicates=2").manifest["warnings"] == []


@pytest.mark.parametrize(
    "keys, message",
    [
        ("disease.stages.silent.next=recoverd", "stage 'silent' leads to 'recoverd', which is no"),
        ("disease.stages.exposed.next.ward=0.5", "exits of stage 'exposed' add up to 1.1, more"),
        ("disease.stages.ill.next.icu=0.9", "exits of stage 'ill' add up to 1.1 at age 60"),
        ("disease.stages.icu.next.recovered=0.5", "stage 'icu' add up to 0.9, not 1"),
        (
            "disease.stages.icu.next.dead=40",
            "disease.stages.icu.next: the chance of dead: 40 is not",
        ),
        ("disease.stages.icu.next=icu", "from stage 'icu' there is no way out"),
        ("disease.stages.rash={days:3,next:dead}", "no stage leads to stage 'rash'"),
        ("disease.stages.ill.days=null", "stage 'ill' needs days"),
        ("disease.stages.ill.days=soon", "disease.stages.ill.days=soon is not allowed"),
        ("disease.stages.ill.sypmtoms=true", "stages.ill.sypmtoms. Did you mean symptoms?"),
        ("disease.stages.ill.days.meen=3", "Did you mean mean?"),
        ("disease.stages.ill.bed=sofa", "one of 'ward', 'icu'"),
        ("disease.stages.recovered.days=90", "disease.immunity.half_life"),
        ("disease.susceptibility={20:1}", "must begin at age 0"),
        ("disease.incubation.mean=3", "disease.incubation"),
        ("disease.r0=90", "disease.r0=90 cannot be reached"),
        ("interventions.testing.delay=2", "interventions.testing is never on"),
        ("interventions.tracing.start=0", "follow a positive test"),
        ("interventions.vaccination={start:0,per_day:9}", "needs disease.vaccine"),
        ("interventions.vaccination={start:0,per_day:many}", "a number or one of 'all'"),
        ("actions.lockdown.interventions=[tracng]", "Did you mean tracing?"),
        ("actions._first.cost=1", "'_first' should be a name"),
        ("city.beds=5 city.icu_beds=9", "beds includes icu_beds"),
    ],
)
def test_a_wrong_disease_names_its_stage_or_key(mine, keys, message, capsys):
    assert main([*mine, *PLAIN, *keys.split()]) == 2
    said = capsys.readouterr().err
    assert message in said and said.count("\n") == 1 and "Input should" not in said


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: covidray.Lookahead(horizon=0), "horizon=0 is not allowed"),
        (lambda: covidray.Rollout(horizn=2), "Did you mean horizon?"),
        (lambda: covidray.solve_vaccination(size="many"), "it should be a whole number"),
        (lambda: covidray.run_scenario(r0=-1), "r0=-1 is not allowed"),
        (lambda: covidray.make_env(None, "surveillance", delay=-1), "delay=-1"),
    ],
)
def test_mistakes_in_python_are_user_errors(call, message):
    with pytest.raises(covidray.UserError) as caught:
        call()
    assert message in str(caught.value) and "pydantic" not in str(caught.value)
