"""What a release stored must open in every later one. Add fixtures; never change these."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest

from covidray import VaccinationPolicy, load_model, open_result
from covidray.cli import main
from covidray.config.keys import keys_of
from covidray.config.schema import STUDIES
from tests.helpers import PLAIN, ROOT, results, run, tracked

TINY = ("population.size=300", "episode.weeks=6", "replicates=2")


@pytest.fixture(autouse=True)
def format_1(in_a_scratch_folder):
    """Synthetic runs of every study, a sweep, an interrupted run and their MLflow store."""
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format1.zip") as archive:
        archive.extractall()


@pytest.mark.parametrize("study", sorted(set(STUDIES) - {"sensitivity"}))
def test_results_open_and_report(study):
    assert main(["report", study, "-o", "again"]) == 0
    assert list(Path("again/figures").iterdir())
    assert all(each.config["study"] == study and each.summary for each in open_result(study).runs())


def test_saved_policies_act_as_they_did():
    assert VaccinationPolicy.load("vaccination").value(3, 7) == pytest.approx(117.196152)
    tuned, rollout = open_result("control").runs()
    for stored, keys in (
        (tuned, ["policy=tuned", f"policy.table={tuned.folder}/tuned.csv"]),
        (rollout, ["policy=rollout", f"policy.values={rollout.folder}/values.npz"]),
    ):
        assert run(*TINY, *keys).summary["cost_mean"] == pytest.approx(stored.summary["cost_mean"])


@pytest.mark.parametrize("name", ["network.graphml", "edges.csv"])
def test_exported_networks_open(name):
    network = load_model("population=edges", f"population.path=network/{name}").network
    assert sum(map(network.edge_count, network.layers)) == open_result("network").summary["edges"]


def test_an_interrupted_run_resumes():
    assert main(["resume", "interrupted"]) == 0
    assert "Resumed with 1 of 2" in open_result("interrupted").manifest["notes"][0]


def test_a_checkpoint_of_format_2_resumes_to_the_results_of_an_unbroken_run():
    """A synthetic run with every feature of a disease and every measure."""
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format2.zip") as archive:
        archive.extractall()
    assert main(["--config-dir", "stages/.hydra", *PLAIN, "hydra.run.dir=unbroken"]) == 0
    assert main(["resume", "stages"]) == 0
    assert "Resumed with 1 of 2" in " ".join(open_result("stages").manifest["notes"])
    assert results(open_result("stages")) == results(open_result("unbroken"))


def test_the_mlflow_store_opens():
    costs = [each.data.metrics["cost_mean"] for each in tracked()[1][1:]]
    assert costs == [each.summary["cost_mean"] for each in open_result("control").runs()]


def test_the_mlflow_store_takes_new_runs_in_its_new_place():
    run("study=scenario", "tracking=local")
    assert len(tracked()[1]) == 4 and list(Path("mlruns").glob("artifacts/*/artifacts/report.html"))


@pytest.mark.parametrize("folder", ["control/0", "vaccination"])
def test_a_stored_config_gives_the_stored_results(folder):
    assert main(["--config-dir", f"{folder}/.hydra", *PLAIN, "hydra.run.dir=again"]) == 0
    stored, again = (open_result(name).table("replicates") for name in (folder, "again"))
    assert again[stored.columns].equals(stored)


def test_a_stored_sweep_resumes():
    Path("control/1/summary.json").unlink()
    before = open_result("control/1").table("replicates")
    assert main(["resume", "control", *PLAIN]) == 0
    assert open_result("control/1").table("replicates")[before.columns].equals(before)


@pytest.fixture
def edition_1(in_a_scratch_folder):
    """Synthetic runs whose keys have since changed their meaning: R0, the vaccine, the seeds,
    boosters and a table by age."""
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "edition1.zip") as archive:
        archive.extractall("old")


def has_the_results_of(folder, stored):
    again, table = open_result(folder).table("replicates"), pd.read_csv(f"{stored}/replicates.csv")
    return again[table.columns].equals(table)


@pytest.mark.slow
def test_what_was_stored_in_edition_1_keeps_its_meaning(edition_1, monkeypatch):
    monkeypatch.chdir("old")
    assert main(["--config-dir", "whole/.hydra", *PLAIN, "hydra.run.dir=again"]) == 0
    assert main(["--config-dir", "again/.hydra", *PLAIN, "hydra.run.dir=once_more"]) == 0
    assert main(["resume", "interrupted"]) == 0
    assert "Resumed with 1 of 3" in " ".join(open_result("interrupted").manifest["notes"])
    typed = open_result("whole").manifest["command"]["overrides"][:-1]
    assert main([*typed, "edition=1", "hydra.run.dir=typed"]) == 0
    for folder in ("again", "once_more", "interrupted", "typed"):
        assert has_the_results_of(folder, "whole")
    assert not has_the_results_of(run(*typed).folder, "whole")
    plan = "experiment=calibrated", "policy=reference2", "replicates=2", "episode.weeks=20"
    assert has_the_results_of(run("--config-dir", "fitted/conf", *plan).folder, "planned")
    assert main(["resume", "interrupted_replay"]) == 0
    before = pd.read_csv("fitted/replay.csv").uncalibrated
    assert open_result("interrupted_replay").table("replay").uncalibrated.equals(before)


def test_retired_keys_are_accepted_with_a_warning_and_change_nothing():
    plain = run("study=advise", "advise.samples=20")
    older = run("study=advise", "advise.samples=20", "advise.particles=150", "advise.prune=false")
    assert results(older) == results(plain)
    said = "advise.particles, advise.prune are retired, and have no effect. Remove them."
    assert older.manifest["warnings"] == [said, *plain.manifest["warnings"]]
    assert "advise.particles" not in [key.name for key in keys_of("advise")]


def test_advice_that_was_stored_with_retired_keys_is_still_the_same_run():
    (stored,) = open_result("advise").runs()
    assert "particles" in stored.config["advise"]
    assert main(["resume", "advise"]) == 0
