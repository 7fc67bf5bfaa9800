"""Calibration to a posterior, and plans that allow for it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covidray
from covidray.calibration.synthetic_likelihood import ROUNDS, Sampler, values_at
from covidray.cli import main
from covidray.control.episode import Episode, play
from covidray.control.settings import Surveillance
from covidray.epidemic.unknowns.distribution import of_priors, read_posterior
from covidray.epidemic.unknowns.parameters import true_values
from covidray.epidemic.unknowns.settings import Prior
from covidray.runtime.checkpoints import PackedArrays
from tests.helpers import PLAIN, command, isolated, results, run, starts_ray

CITY = "disease=influenza", "population.size=5000", "city.population=100000", "replicates=8"
CITY += "city.start=2026-09-01", "disease.seeds.people=20"
FIT = *CITY, "study=replay", "observed.path=counts.csv", "calibration.simulations=640"
FIT += ("calibration.priors={disease.r0:[1.2,2.5],disease.hospital_scale:[1,12]}",)
UNKNOWN = "uncertain.ranges={disease.scale:[0.6,1.6],disease.hospital_scale:[0.4,2]}"


@pytest.fixture
def counts():
    truth = "disease.r0=1.7", "disease.hospital_scale=6", "episode.weeks=14", "seed=3"
    days = run(*CITY, *truth, "policy=unrestricted").table("city_daily")
    days[["date", "new_admissions"]].round().to_csv("counts.csv", index=False)


def test_the_sampler_meets_the_closed_form_of_a_linear_model():
    rng, slopes = np.random.default_rng(0), np.array([[3.0, 2, 1, 0], [2, 2, 2, 0], [0, 0, 0, 0]])
    observed, sd = np.array([51.0, 40.5, 30, 0.2]), 0.3
    priors = [Prior(mean=10, sd=1)] * 3
    sampler = Sampler(priors, observed, np.full(4, sd**2 / 2), rng)
    for _ in range(ROUNDS):
        points = sampler.ask(300)
        noise = rng.normal(0, sd / np.sqrt(2), (300, 4))
        sampler.tell(points, values_at(priors, points) @ slopes + noise)
    draws = values_at(priors, sampler.posterior())
    covariance = np.linalg.inv(np.eye(3) + slopes @ slopes.T / sd**2)
    spread = np.sqrt(np.diag(covariance))
    mean = covariance @ (10 + slopes @ observed / sd**2)
    assert (np.abs(draws.mean(axis=0) - mean) < 0.2 * spread).all()
    assert draws.std(axis=0) == pytest.approx(spread, rel=0.12)


@pytest.mark.parametrize(
    "prior, reference",
    [
        ([2, 5], stats.uniform(2, 3)),
        ({"distribution": "log_uniform", "low": 0.1, "high": 8}, stats.loguniform(0.1, 8)),
        ({"mean": 1, "sd": 2, "high": 4}, stats.truncnorm(-0.5, 1.5, 1, 2)),
        (
            {"distribution": "lognormal", "mean": np.e**0.5, "sd": (np.e**2 - np.e) ** 0.5},
            stats.lognorm(1),
        ),
    ],
)
def test_priors_are_scipys(prior, reference):
    draws = of_priors({"key": Prior.model_validate(prior)}).draws[:, 0]
    assert stats.kstest(draws, reference.cdf).statistic < 1e-3


def test_a_posterior_holds_the_truth_and_a_plan_draws_from_it(counts):
    fitted = run(*FIT)
    posterior, summary = fitted.table("posterior"), fitted.summary
    assert list(posterior) == ["disease.r0", "disease.hospital_scale", "weight"]
    for name, truth in (("r0", 1.7), ("hospital_scale", 6)):
        low, high = (summary[f"posterior_disease_{name}_{end}"] for end in ("low", "high"))
        prior = fitted.table("prior")[f"disease.{name}"]
        assert low < truth < high and high - low < np.ptp(prior) / 2
    assert not any("do not rely" in text for text in fitted.manifest["warnings"])
    preset = "--config-dir", str(fitted.folder / "conf"), "experiment=calibrated"
    truths = run(*preset, "policy=reference2", "replicates=12").table("truths")
    assert truths["disease.r0"].nunique() > 9
    assert truths["disease.r0"].round(9).isin(posterior["disease.r0"].round(9)).all()


def test_counts_that_no_values_explain_are_flagged(counts):
    table = pd.read_csv("counts.csv")
    table["new_admissions"] += table.new_admissions.shift(49, fill_value=0)  # a second wave
    table.to_csv("counts.csv", index=False)
    assert "do not rely on the posterior" in " ".join(run(*FIT).manifest["warnings"])


def test_an_interrupted_posterior_resumes_to_the_same(counts, monkeypatch):
    whole, save = run(*FIT), PackedArrays.write

    def stop(packed, path):
        save(packed, path)
        if path.name == "round3-1.npz":
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(PackedArrays, "write", stop)
        assert main([*PLAIN, *FIT, "hydra.run.dir=broken"]) == 130
    assert main(["resume", "broken"]) == 0
    assert results(covidray.open_result("broken")) == results(whole)


@isolated
@starts_ray
def test_ray_gives_the_same_posterior_and_the_same_plans(counts):
    plan = "population.size=3000", "episode.weeks=6", "replicates=2", "policy.samples=8", UNKNOWN
    for name, keys in (("fit", FIT), ("plan", plan)):
        command(*keys, "engine=local", "tracking=none", f"hydra.run.dir={name}")
        assert results(covidray.open_result(name)) == results(run(*keys))


def test_weights_are_followed_and_a_bad_file_is_refused():
    Path("p.csv").write_text("disease.r0;weight\n1,5;3\n2,5;1\n9;0\n")
    assert read_posterior("p.csv").draws.mean() == pytest.approx(1.75)
    for text, cause in [
        ("r0,weight\n1,1\n", "a column for each"),
        ("disease.r0,weight\n1,-1\n2,2\n", "negative"),
        ("disease.r0,weight\n,1\n2,2\n", "blank"),
    ]:
        Path("p.csv").write_text(text)
        with pytest.raises(covidray.UserError, match=cause):
            read_posterior("p.csv")


@pytest.mark.parametrize(
    "keys, cause",
    [
        (["uncertain.ranges.disease.r00=[1,2]"], "disease.r0"),
        (["uncertain.ranges.disease.scale=[2,1]"], "lowest,highest"),
        (["uncertain.ranges.disease.leak=[0,2]"], "disease.leak"),
        (["uncertain.ranges.episode.weeks=[3,9]"], "cannot be unknown"),
        (["uncertain.worth=true"], "nothing is unknown"),
        ([UNKNOWN, "uncertain.worth=true", "policy=reference2"], "a policy that plans"),
    ],
)
def test_mistakes_are_named(keys, cause, capsys):
    assert main([*PLAIN, "population.size=1000", *keys]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("sight", ["full", "surveillance"])
def test_a_planner_learns_each_episodes_truth_from_the_counts_alone(sight):
    model = covidray.load_model("population.size=20000", "episode.weeks=9", UNKNOWN)
    reports = Surveillance(scale_sd=0) if sight != "full" else None
    believed = []

    class Watcher:
        def decide(self, observation):
            assert observation.model is model
            if observation.week == 8:
                believed.append(np.mean([w.parameters.values[0][1] for w in observation.worlds]))
            return 1

    for replicate in range(10):
        play(Episode(model, 0, replicate, reports), Watcher())
    truths = np.array([true_values(model.rules.unknowns, 0, n)["disease.scale"] for n in range(10)])
    assert np.std(believed - truths) < (0.35 if sight == "full" else 0.8) * truths.std()


def test_learning_changes_the_plan_on_the_same_truths_and_each_unknown_gets_a_worth():
    keys = "population.size=4000", "episode.weeks=10", "replicates=3", UNKNOWN, "policy.samples=8"
    learning = run(*keys, "uncertain.worth=true")
    guessing = run(*keys, "uncertain.planner=best_guess")
    assert learning.table("truths").equals(guessing.table("truths"))
    assert not learning.table("weekly").action.equals(guessing.table("weekly").action)
    assert learning.table("unknowns").worth.notna().all()
    assert "most worth measuring" in (learning.folder / "report.html").read_text()


@pytest.mark.parametrize("study", ["replay", "sensitivity", "network", "advise"])
def test_every_study_on_the_network_takes_them(study):
    keys = f"study={study}", "population.size=2000", "replicates=2"
    keys += ("sensitivity.samples=4", "episode.weeks=8") * (study == "sensitivity")
    unknown = run(*keys, "uncertain.ranges.disease.chances.household=[0.1,0.3]")
    assert results(unknown) != results(run(*keys))
    is_drawn = "does not draw it" not in " ".join(unknown.manifest["warnings"])
    assert is_drawn == (study in ("replay", "sensitivity"))
