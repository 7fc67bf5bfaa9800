import os
import shutil
from pathlib import Path

import pytest

from covidray.cli import main
from tests.helpers import PREVIOUS, ROOT, SMALL, command, on_each_release, run, tracked

TRACKED = ("study=scenario", "tracking=local")


@on_each_release
@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_the_project_may_be_moved_or_copied(carry, tmp_path, monkeypatch):
    Path("old").mkdir()
    os.chdir("old")
    run(*TRACKED, "label=before")
    os.chdir(tmp_path)
    carry("old", "new place")
    os.chdir("new place")
    run(*TRACKED, "label=after")
    assert len(list(Path("mlruns").glob("artifacts/*/artifacts/report.html"))) == 2
    shutil.rmtree(tmp_path / "old", ignore_errors=True)
    os.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///new place/mlruns/mlflow.db")
    assert main(["report", "--experiment", "covidray", "-o", "both"]) == 0
    assert len(Path("both/comparison.csv").read_text().splitlines()) == 3


def test_a_deleted_experiment_stays_deleted_and_its_name_works_again():
    run(*TRACKED, "label=unwanted")
    client, (unwanted,) = tracked()
    client.delete_experiment(unwanted.info.experiment_id)
    run(*TRACKED, "label=wanted")
    assert [each.info.run_name for each in tracked()[1]] == ["wanted"]
    assert client.get_experiment(unwanted.info.experiment_id).lifecycle_stage == "deleted"
    assert client.get_run(unwanted.info.run_id).data.metrics == unwanted.data.metrics


@on_each_release
@pytest.mark.parametrize("name", ["what if?", "cut 50%beds", "a#b [1]* %41 'é' $HOME {x} ;&"])
def test_a_folder_of_any_name_holds_all_of_its_own_results(name, tmp_path, monkeypatch):
    project = tmp_path / name
    (project / name / "experiment").mkdir(parents=True)
    (project / name / "experiment/own.yaml").write_text("# @package _global_\nreplicates: 2")
    monkeypatch.chdir(project)
    shutil.copy(ROOT / "data/examples/forecast/synthetic_counts.csv", "counts.csv")
    keys = "--config-dir", name, "experiment=own", *SMALL[:2], "engine=serial"
    assert main([*keys, "-m", "policy=reference1,reference2"]) == 0
    assert main(["study=fit", "series.path=counts.csv", "engine=serial"]) == 0
    (sweep,) = Path("multirun").glob("*/*")
    (sweep / "1/summary.json").unlink()
    assert main(["resume", str(sweep)]) == 0
    assert main(["report", "--experiment", "covidray", "-o", "all"]) == 0
    assert len(Path("all/comparison.csv").read_text().splitlines()) == 4
    assert len(list(Path("mlruns").glob("artifacts/*/artifacts/report.html"))) == 4
    assert list(tmp_path.iterdir()) == [project]


@pytest.mark.skipif(not PREVIOUS.is_dir(), reason="make .venv/previous installs the earlier MLflow")
def test_an_earlier_mlflows_store_is_upgraded_and_a_later_ones_is_refused():
    earlier = os.environ | {"PYTHONPATH": str(PREVIOUS)}
    command(*TRACKED, "label=old", env=earlier)
    run(*TRACKED, "label=new")
    assert [each.info.run_name for each in tracked()[1]] == ["old", "new"]
    store = Path("mlruns/mlflow.db").read_bytes()
    assert "Upgrade MLflow" in command("ui", env=earlier, status=2).stderr
    assert Path("mlruns/mlflow.db").read_bytes() == store


def test_a_folder_that_hydra_would_take_for_a_reference_is_refused(monkeypatch, capsys):
    Path("a ${b}").mkdir()
    monkeypatch.chdir("a ${b}")
    assert main(["study=scenario"]) == 2
    assert "Rename it" in capsys.readouterr().err and not list(Path().iterdir())
