import os
import shutil
from pathlib import Path

import pytest

from covidray.cli import main
from tests.helpers import run, tracked

TRACKED = ("study=scenario", "tracking=local")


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
