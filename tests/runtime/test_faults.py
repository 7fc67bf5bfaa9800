import contextlib
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from covidray import open_result
from covidray.cli import main
from tests.helpers import (
    COMMAND,
    PLAIN,
    SMALL,
    WHOLE_COMMAND,
    background,
    command,
    end_tree,
    faulty_proxy,
    free_port,
    mlflow_server,
    results,
    run,
    slow,
    tracked,
    wait_for,
)

pytestmark = slow
RULE = (*SMALL, "policy=reference1")
WAITING_POLICY = """
import os, time
class Waits:
    def decide(self, seen):
        open("begun", "w").close()
        while not os.path.exists("go"):
            time.sleep(0.05)
        return 1
"""


def waiting_run(*keys):
    Path("waiting.py").write_text(WAITING_POLICY)
    return background(COMMAND, *SMALL, "engine=serial", "policy._target_=waiting.Waits", *keys)


def own_mount(script):
    """A prefix that runs a command in a mount namespace of its own, after `script`."""
    prefix = (
        "unshare",
        "--mount",
        "--map-root-user",
        "sh",
        "-c",
        f'{script} && "$@"; s=$?; ls -A disk/out; exit $s',
        "sh",
    )
    Path("disk").mkdir()
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("mount namespaces are not allowed here")
    return prefix


def test_mlflow_down_at_the_start_or_later_loses_nothing(tmp_path):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    server = f"tracking.uri={uri}", "tracking.patience=1"
    early = command(*RULE, "engine=serial", *server, "hydra.run.dir=early")
    assert "covidray upload early" in early.stderr and open_result("early").finished
    with (
        mlflow_server(tmp_path, port) as process,
        waiting_run(*server, "hydra.run.dir=late") as driver,
    ):
        wait_for(Path("begun").exists)
        end_tree(process)
        Path("go").touch()
        assert driver.wait(60) == 0
    assert "covidray upload late" in Path("background.log").read_text()
    assert "cannot be used" in command("upload", "early", status=2).stderr
    with mlflow_server(tmp_path, port):
        command("upload", "late", "early", "early")
        client, runs = tracked(uri)
        assert [each.info.status for each in runs] == ["FINISHED", "FINISHED"]
        assert [each.data.metrics["cost_mean"] for each in runs] == [
            open_result(name).summary["cost_mean"] for name in ("early", "late")
        ]
        assert "report.html" in [file.path for file in client.list_artifacts(runs[0].info.run_id)]


def test_a_busy_server_is_tried_again(tmp_path):
    port, sweep = free_port(), ("-m", "study=scenario", "scenario.r0=2,3,4")
    with mlflow_server(tmp_path, port):
        uri = f"http://127.0.0.1:{port}"
        faults = {
            "once": lambda number, path: number == 9,
            "often": lambda number, path: number % 7 == 3,
            "until_the_end": lambda number, path: not Path("until_the_end/report.html").exists(),
        }
        for name, fails in faults.items():
            with faulty_proxy(port, fails) as (proxy, refused):
                keys = f"tracking.uri={proxy}", f"tracking.experiment={name}"
                done = command(*sweep, *keys, f"hydra.sweep.dir={name}")
            assert "covidray upload" not in done.stderr and (refused or name == "until_the_end")
            client, (parent, *runs) = tracked(uri, name)
            assert [each.info.status for each in (parent, *runs)] == ["FINISHED"] * 4
            assert {each.data.tags["mlflow.parentRunId"] for each in runs} == {parent.info.run_id}
        served = os.environ | {"MLFLOW_TRACKING_URI": uri}
        command("report", "--experiment", "often", "-o", "again", env=served)
        assert Path("again/comparison.csv").read_text() == Path("often/comparison.csv").read_text()


@pytest.mark.parametrize("listens", [False, True])
def test_a_wrong_cluster_address_is_refused_before_any_work(listens):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1] if listens else free_port()
        done = command(*RULE, f"engine.address=127.0.0.1:{port}", status=2)
    assert "cannot join a Ray cluster" in done.stderr and not list(Path().iterdir())


def test_a_server_that_never_answers_does_not_hang_the_run():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"tracking.uri=http://127.0.0.1:{silent.getsockname()[1]}"
        assert "does not answer" in command("study=scenario", "tracking=server", uri).stderr


def test_first_runs_at_once_share_a_store_and_a_cache_that_mends_itself(tmp_path):
    fresh = os.environ | {"COVIDRAY_CACHE_DIR": str(tmp_path / "cache")}
    with contextlib.ExitStack() as stack:
        runs = [
            stack.enter_context(background(COMMAND, "experiment=icu_demand", env=fresh))
            for _ in range(3)
        ]
        assert [each.wait(240) for each in runs] == [0, 0, 0]
    assert [each.info.status for each in tracked()[1]] == ["FINISHED"] * 3
    kernels = list(tmp_path.glob("cache/**/*.nb[ic]"))
    assert kernels and len(list(tmp_path.glob("outputs/*/*/summary.json"))) == 3
    for path in kernels:
        path.write_bytes(path.read_bytes()[:40])
    assert "3,632,055" in command("experiment=icu_demand", *PLAIN, env=fresh).stdout


def test_a_full_disk_leaves_no_result():
    prefix = own_mount("mount -t tmpfs -o size=200k none disk")
    keys = *RULE, *PLAIN, "hydra.run.dir=disk/out"
    done = command(*keys, prefix=prefix, program=WHOLE_COMMAND, status=2)
    assert "No space left on device" in done.stderr and "manifest.json" in done.stdout
    assert "summary.json" not in done.stdout and ".part" not in done.stdout


def test_an_unwritable_folder_is_named():
    prefix = own_mount("mount -t tmpfs -o ro none disk")
    done = command(*RULE, "hydra.run.dir=disk/out", prefix=prefix, status=2)
    assert "Error: disk/out: Read-only file system" in done.stderr


def test_a_folder_in_use_and_a_changed_input_are_refused():
    with waiting_run("tracking=none", "hydra.run.dir=out") as driver:
        wait_for(Path("begun").exists)
        assert "in use" in command("resume", "out", status=2).stderr
        driver.terminate()
        assert driver.wait(30) == 130
    Path("waiting.py").write_text(WAITING_POLICY.replace("return 1", "return 2"))
    assert "inputs changed" in command("resume", "out", status=2).stderr


def test_a_failed_scenario_does_not_stop_the_sweep(capsys):
    Path("fragile.py").write_text(
        "class Divides:\n"
        "    def __init__(self, by): self.by = by\n"
        "    def decide(self, seen): return 1 // self.by\n"
    )
    keys = "-m", "policy._target_=fragile.Divides", "policy.by=0,1", "disease.leak=2,0"
    sweep = run(*SMALL, *keys, "tracking=local", status=1)
    assert [each.finished for each in sweep.runs()] == [False, False, False, True]
    for text in (capsys.readouterr().err, (sweep.folder / "report.html").read_text()):
        assert "ZeroDivisionError" in text and "disease.leak=2 is not allowed" in text
    assert [each.info.status for each in tracked()[1]] == ["FAILED"] * 4 + ["FINISHED"]


@pytest.mark.parametrize("sweep", [[], ["-m", "disease.leak=0,0.001"]])
def test_a_reused_folder_keeps_its_earlier_result(sweep):
    def into_out(*keys):
        assert main([*RULE, *PLAIN, *sweep, *keys, "hydra.run.dir=out"]) == 0
        return results(open_result("out"))

    first = into_out()
    Path("out/mine.txt").write_text("notes")
    assert into_out("seed=1") != first
    assert results(open_result(next(Path("out/earlier").iterdir()))) == first
    assert Path("out/mine.txt").read_text() == "notes"


def test_ctrl_c_on_a_joblib_sweep_leaves_no_run_running():
    def statuses():
        is_there = Path("mlruns/artifacts").is_dir()
        return [each.info.status for each in tracked()[1]] if is_there else []

    launcher = "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.sweep.dir=out"
    with waiting_run("-m", "seed=1,2", *launcher) as driver:
        wait_for(lambda: statuses() == ["RUNNING"] * 3)
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(60) == 130
    assert statuses() == ["KILLED"] * 3
    assert [each.manifest["status"] for each in open_result("out").runs()] == ["killed"] * 2


@pytest.mark.parametrize("sweep", [[], ["-m", "site=glob(*)"]])
def test_a_run_resumes_from_its_stored_settings_when_its_presets_have_gone(sweep):
    presets = {"site/north": "seed: 1", "site/south": "seed: 2", "site/unrelated/x": "seed: 3"}
    presets |= {"experiment/own": "defaults: [base]\nreplicates: 2", "experiment/base": "label: b"}
    for name, text in presets.items():
        Path(f"own/{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        Path(f"own/{name}.yaml").write_text(f"# @package _global_\n{text}")
    stored = run("--config-dir", "own", "experiment=own", *SMALL[:2], "policy=reference1", *sweep)
    whole = results(stored)
    shutil.rmtree("own")
    (stored.runs()[-1].folder / "summary.json").unlink()
    assert main(["resume", str(stored.folder)]) == 0
    assert results(open_result(stored.folder)) == whole
    assert not list(stored.folder.rglob("x.yaml"))
    if not sweep:  # as an earlier release left it
        (stored.folder / "summary.json").unlink()
        shutil.rmtree(stored.folder / ".hydra/presets")
        assert main(["resume", str(stored.folder)]) == 0
        assert results(open_result(stored.folder)) == whole
