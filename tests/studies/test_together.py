"""Keys keep their meaning beside each other: known cases, and random diseases with two features."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import covidray
from covidray import State
from covidray.cli import main
from covidray.config.checks.idle_keys import idle_keys
from covidray.config.composition import Command, compose
from covidray.epidemic.measuring.outcomes import outcomes_of
from covidray.runtime.stored import flatten
from covidray.studies.shared.setting import load_setting
from tests.helpers import PLAIN, run

CASES = Path(__file__).parent / "cases"
SMALL = "policy=unrestricted", "replicates=8", "population.size=20000"
CITY = "population.size=10000", "city.population=500000", "city.start=2026-09-01"
FEATURES = {
    "vaccinated": ["disease.start.vaccinated=0.5", "disease.vaccine={infection:0.3,severe:0.8}"],
    "campaign": [
        "interventions.vaccination={start:5,per_day:9000,uptake:0.7}",
        "disease.vaccine={infection:0.3,severe:0.8,acts:all_or_nothing,delay:7}",
    ],
    "variant": ["disease.variants.new={day:15,people:30,transmission:1.8,severity:2,escape:0.3}"],
    "waning": ["disease.immunity={half_life:30,severe:0.7}"],
    "ages": ["disease.susceptibility={0:2,40:0.5}", "disease.start.immune={0:0,60:0.5}"],
    "season": ["disease.season={amplitude:0.4,peak_day:40}"],
    "beds": ["city.beds=1500"],
    "testing": ["interventions.testing={start:0,with_symptoms:0.15}"],
    "under way": ["disease.start.infected=0.01"],
}
PAIRS = list(itertools.combinations(FEATURES, 2))


@pytest.fixture(autouse=True)
def cases(in_a_scratch_folder):
    shutil.copytree(CASES / "together", ".", dirs_exist_ok=True)


def random_disease(seed):
    rng = np.random.default_rng(seed)

    def some(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def days(low, high):
        return {"mean": some(low, high), "sd": some(0.5, 2)}

    risk = {0: some(0.05, 0.1), int(rng.integers(30, 70)): some(0.2, 0.4)}
    stages = {
        "latent": {"days": days(2, 5), "next": {"ill": some(0.6, 0.9), "silent": "rest"}},
        "silent": {"days": days(3, 6), "infectiousness": some(0.2, 1), "next": "recovered"},
        "ill": {"days": days(3, 6), "infectiousness": 1, "symptoms": True},
        "ward": {"days": days(4, 12), "bed": "ward"},
    }
    stages["ill"]["next"] = {"ward": risk, "recovered": "rest"}
    stages["ward"]["next"] = {"dead": some(0.1, 0.3), "recovered": "rest"}
    return {"r0": some(2.2, 3), "stages": stages}


def saved(disease, name="random"):
    Path(f"own/disease/{name}.yaml").write_text(yaml.safe_dump(disease, sort_keys=False))
    return f"disease={name}"


def write_counts(days, name, series):
    columns = {"beds": "hospitalized"}
    days[["date", *series]].rename(columns=columns).to_csv(name, index=False)


@pytest.mark.parametrize("number", range(0, len(PAIRS), 2))
def test_a_replay_of_a_runs_own_output_gives_that_output(number):
    keys = ["--config-dir", "own", saved(random_disease(number)), *CITY, "replicates=3"]
    keys += ["disease.seeds.people=30", *(k for name in PAIRS[number] for k in FEATURES[name])]
    days = run(*keys, "policy=unrestricted", "episode.weeks=14").table("city_daily")
    write_counts(days, "own.csv", ["new_admissions"])
    replay = run(*keys, "study=replay", "observed.path=own.csv").table("replay")
    assert days.new_admissions.sum() == pytest.approx(replay.admissions.sum()) != 0
    assert replay.admissions.to_numpy() == pytest.approx(days.new_admissions[: len(replay)])


@pytest.mark.parametrize("number", [1, 11, 15, 23])
def test_calibration_to_a_runs_own_output_recovers_the_truth(number):
    keys = ["--config-dir", "own", saved(random_disease(number)), *CITY, "replicates=8"]
    keys += ["disease.seeds.people=30", *(k for name in PAIRS[number] for k in FEATURES[name])]
    truth = "disease.scale=1.2", "disease.hospital_scale=0.7", "seed=5"
    days = run(*keys, *truth, "policy=unrestricted", "episode.weeks=14").table("city_daily")
    write_counts(days, "own.csv", ["new_admissions", "beds"])
    priors = "calibration.priors={disease.scale:[0.7,1.8],disease.hospital_scale:[0.2,2]}"
    found = run(
        *keys, "study=replay", "observed.path=own.csv", priors, "calibration.simulations=640"
    )
    assert found.summary["posterior_disease_scale"] == pytest.approx(1.2, rel=0.1)
    assert found.summary["posterior_disease_hospital_scale"] == pytest.approx(0.7, rel=0.12)


PROTECTED = {
    "leaky": ["disease=sars_cov_2", "disease.r0=4", "disease.start.vaccinated=0.75"],
    "immune": ["disease=sars_cov_2", "disease.r0=3.2", "disease.start.immune=0.45"],
    "all or nothing": [
        "disease=sars_cov_2",
        "disease.r0=4",
        "disease.start.vaccinated=0.7",
        "disease.vaccine.acts=all_or_nothing",
    ],
}


@pytest.mark.parametrize("kind", PROTECTED)
def test_advice_and_forecasts_on_a_runs_own_output_hold_what_came_next(kind):
    keys = *PROTECTED[kind], "city.population=300000", "city.start=2026-01-05", "seed=3"
    whole = "population.size=300000", "policy=unrestricted", "replicates=1"
    days = run(*keys, *whole, "disease.seeds.people=30").table("city_daily")
    today = days.beds.idxmax() - 15
    write_counts(days[: today + 1], "own.csv", ["beds", "new_admissions"])
    given = "observed.path=own.csv", "advise.current=0", "advise.since=2026-01-05"
    advice = run(*keys, "study=advise", *given, "population.size=20000", "city.beds=50000")
    as_now = advice.table("projection").query("action_name == 'as_now'").set_index("date")
    row, truth = as_now.loc[days.date[today + 28]], days.beds[today + 28]
    assert row.low < truth < row.high and row.beds == pytest.approx(truth, rel=0.35)

    write_counts(days[: today + 1], "own.csv", ["new_admissions"])
    given = "series.path=own.csv", "series.population=300000", "forecast.target=admissions"
    forecast = run("study=forecast", "disease=sars_cov_2", *given).table("forecast")
    weekly = days.set_index(pd.to_datetime(days.date)).new_admissions.rolling(7).sum()
    forecast = forecast[forecast.target == "wk inc hosp"]
    bands = forecast.pivot(index="target_end_date", columns="output_type_id", values="value")
    came = weekly[pd.to_datetime(bands.index)].to_numpy()
    assert len(came) >= 4 and (bands[0.05] < came).all() and (came < bands[0.95]).all()


def outcome(model):
    outcomes = outcomes_of(State(model).step(0, 100))
    return {name: days.tolist() for name, days in outcomes.daily.items()}


@pytest.mark.parametrize("number", range(1, len(PAIRS), 4))
def test_a_disease_is_the_same_in_a_file_over_a_file_or_typed(number):
    wanted, under = random_disease(number), random_disease(number + 1000)
    keys = [*CITY, *(key for name in PAIRS[number] for key in FEATURES[name])]
    saved(under, "under")
    typed = [f"disease.r0={wanted['r0']}", f"disease.stages={wanted['stages']}".replace("'", "")]
    ways = [
        [saved(wanted)],
        [saved({"defaults": ["under", "_self_"]} | wanted, "over")],
        ["disease=under", *typed],
    ]
    first, *others = (outcome(covidray.load_model(*way, *keys, config_dir="own")) for way in ways)
    assert all(each == first for each in others)
    assert outcome(covidray.load_model("disease=under", *keys, config_dir="own")) != first


OTHERS = {
    "disease.imports_per_day": 400,
    "disease.season.peak_day": 200,
    "disease.immunity.severe": 0.2,
    "disease.start.clustering.household": 0.9,
    "disease.bed_holders": "all",
    "disease.stages.ward.without_bed": 3,
    "city.icu_beds": 10,
    "disease.r0_of": "random_person",
}


@pytest.mark.parametrize("number", range(0, len(PAIRS), 3))
def test_a_typed_key_changes_the_result_or_is_said_not_to(number):
    keys = [saved(random_disease(number)), *CITY, "policy=unrestricted"]
    keys += [key for name in PAIRS[number] for key in FEATURES[name]]

    def tried(*more):
        command = compose(Command([*keys, *more], config_dir="own")).runs[0]
        if isinstance(command.config, covidray.UserError):
            return None, [str(command.config)], None
        setting = load_setting(command.config)
        said = idle_keys(command.config, command.overrides[len(keys) :], setting.about)
        return outcome(setting.model), said, command.config

    usual, _, config = tried()
    blocks = config.model_dump(mode="json", include={"disease", "interventions"})
    numbers = {k: v for k, v in flatten(blocks) if isinstance(v, float) and v and "sd" not in k}
    numbers = {
        k: v for k, v in numbers.items() if "isolation" not in k or "testing" in PAIRS[number]
    }
    chosen = np.random.default_rng(number).choice(sorted(numbers), 8, replace=False)
    for key, value in ({key: numbers[key] / 2 for key in chosen} | OTHERS).items():
        changed, said, _ = tried(f"{key}={value}")
        assert changed != usual or said, key
        assert changed in (usual, None) or not said or key.endswith(("ibility", "ousness")), key


def test_a_table_by_age_replaces_the_presets():
    key = "disease.stages.mild.next.severe"
    typed = run("disease=sars_cov_2", f"{key}={{0:0.01,65:0.10}}", *SMALL)
    in_a_file = run("--config-dir", "own", "disease=two_bands", *SMALL)
    assert typed.summary["admissions_mean"] == in_a_file.summary["admissions_mean"] < 300

    def risks(*keys):
        return (
            covidray.load_model("disease=sars_cov_2", *keys)
            .rules.settings.disease.stages["mild"]
            .next["severe"]
        )

    assert risks(f"{key}={{0:0.01}}") == 0.01
    assert risks(f"{key}={{0:0.01,65:0.1}}", f"{key}.30=0.05") == {0: 0.01, 65: 0.1, 30: 0.05}
    assert len(risks(f"{key}.30=0.05")) == 9


def test_a_census_table_replaces_the_citys():
    keys = "city=brazil", "population.size=2000", "population.ages={0-49:1,50+:1}"
    assert (covidray.load_model(*keys).ages >= 50).mean() == pytest.approx(0.5, abs=0.02)


def test_a_start_puts_people_in_the_right_side_of_a_waning_stage():
    keys = "--config-dir", "own", "disease=waning_stage", *SMALL
    immune = run(*keys, "disease.start.immune=0.6")
    susceptible = immune.table("mean_daily").susceptible
    assert susceptible[0] == pytest.approx(8100, rel=0.01) and susceptible[240] > 19_900
    assert immune.summary["infections_mean"] == 0 == immune.table("by_age").infections.sum()
    infected = run(*keys, "disease.start.infected=0.02", "disease.scale=0")
    assert infected.summary["admissions_mean"] == pytest.approx(400 * 0.05 * 8 / 8.5, abs=5)


def test_a_date_stays_a_date_in_a_preset_and_a_stored_config():
    keys = "disease=influenza", "disease.season={amplitude:0.3,peak_day:2027-01-15}", *CITY
    replay = "study=replay", "observed.path=synthetic_autumn_beds.csv", "replicates=2"
    fitted = run(*keys, *replay, "calibration={enabled:true,trials:2,replicates:1}").folder
    planned = run(*keys, "policy=unrestricted", "replicates=1").folder
    for source in ([f"{fitted}/conf", "experiment=calibrated"], [f"{planned}/.hydra"]):
        command = Command([*source[1:], "city.start=2027-04-01"], config_dir=source[0])
        assert compose(command).runs[0].config.disease.season.peak_day == -76


def test_a_typed_value_that_equals_the_default_is_used():
    keys = "study=replay", "observed.path=synthetic_autumn_beds.csv", "population.size=2000"
    replay = run(*keys, "replay.start=2020-02-15", "replicates=1").table("replay")
    assert replay.date[0] == pd.Timestamp("2020-02-15")


def test_escape_from_infection_and_from_severe_disease_are_each_stated():
    keys = "disease=sars_cov_2", "disease.seeds.people=0", "disease.leak=0", *SMALL
    keys += "disease.variants.new={day:0,people:30,escape:1}", "disease.immunity.half_life=null"
    without = run(*keys).summary["admissions_mean"]
    partly = run(*keys, "disease.start.vaccinated=1")
    assert partly.summary["admissions_mean"] < without / 3
    assert "escape_severe" in " ".join(partly.manifest["warnings"])
    wholly = run(*keys, "disease.start.vaccinated=1", "disease.variants.new.escape_severe=1")
    assert wholly.summary["admissions_mean"] == pytest.approx(without, rel=0.08)


def test_only_days_after_discharge_are_paid_for_as_kept_at_home():
    keys = "disease.stages.ward={days:{mean:6,sd:0},next:{icu:0.000001,recovered:rest}}", *SMALL
    keys += "disease.scale=0", "disease.seeds.people=5000", "costs.quarantine_day=1"
    keys += ("costs.output_per_person=36500",)
    found = "interventions.testing={start:0,with_symptoms:0,sensitivity:1,delay:0}"
    summary = run("--config-dir", "own", "disease=chain", "costs=money", *keys, found).summary
    assert summary["money_quarantine_mean"] == pytest.approx(0.4 * summary["isolation_days_mean"])


def test_a_wave_that_regrows_from_nobody_is_flagged():
    def warned(length):
        pulse = f"scenario.pulse={{start:10,length:{length},reduction:0.95}}"
        keys = "study=scenario", "scenario.r0=3", "scenario.infectious=100", "scenario.days=500"
        return "would have died out" in " ".join(run(*keys, pulse).manifest["warnings"])

    assert warned(200) and not warned(20)


@pytest.mark.parametrize("size", [3000, 30_000])
def test_one_case_is_one_real_person_at_any_sample_size(size):
    keys = "disease=measles", "disease.start.immune=0.95", "disease.seeds.people=1"
    city = "city.population=150000", f"population.size={size}", "policy=unrestricted"
    summary = run(*keys, *city, "replicates=200").summary
    assert summary["people"] == 150_000 and summary["chance_dies_out"] == 1
    assert 2 < summary["size_if_dies_out"] < 4.5  # 1 / (1 - 12 × 0.05), and the first infects more


def test_a_small_outbreak_on_a_file_that_is_only_a_sample_is_refused(capsys):
    town = "population=people", f"population.path={CASES / 'synthetic_town.csv'}", "disease=measles"
    town += ("population.groups={household:home,school:class,work:team,neighbourhood:street}",)
    town += "policy=unrestricted", "disease.seeds.people=1"
    assert run(*town).summary["attack_rate_mean"] < 0.05
    assert main([*PLAIN, *town, "city.population=1000000"]) == 2
    assert "Remove city.population" in capsys.readouterr().err
