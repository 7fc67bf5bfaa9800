"""A head, a second node and an MLflow server, as separate processes, and a job sent to them."""

import contextlib
import json
import os
import re
import secrets
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from covidray import open_result
from covidray.files import cache_folder
from covidray.runtime import privacy
from covidray.runtime.settings import Tracking
from covidray.runtime.tracking.store import Store
from tests.helpers import (
    COMMAND,
    ROOT,
    SMALL,
    background,
    command,
    end_tree,
    free_port,
    isolated,
    mlflow_server,
    results,
    run,
    slow,
    starts_ray,
    wait_for,
)
from tests.manual.inputs import write_inputs
from tests.manual.pages import blocks_of

pytestmark = [isolated, starts_ray, slow]
HEAD, SECOND = "127.0.0.1", "127.0.0.2"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    gcs, dashboard, mlflow, metrics = (free_port() for _ in range(4))
    environment = os.environ | privacy.LOOPBACK | {
        "HOME": str(folder / "home"),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_API_SERVER_ADDRESS": f"http://{HEAD}:{dashboard}",
        "MLFLOW_TRACKING_URI": f"http://{HEAD}:{mlflow}",
        "RAY_metrics_report_interval_ms": "1000",
        "RAY_health_check_failure_threshold": "3",
        "RAY_health_check_period_ms": "1000",
    }  # fmt: skip
    start = (
        sys.executable,
        "-m",
        "covidray.runtime.privacy",
        "ray",
        "start",
        "--block",
        "--num-cpus=1",
    )
    start += ("--object-store-memory=300000000", "--min-worker-port=0", "--max-worker-port=0")
    with contextlib.ExitStack() as stack, contextlib.chdir(folder):
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        head = "--head", f"--port={gcs}", f"--dashboard-port={dashboard}", f"--temp-dir={scratch}"
        stack.enter_context(background(*start, *head, f"--node-ip-address={HEAD}", env=environment))
        stack.enter_context(mlflow_server(folder, mlflow))
        wait_for(lambda: "Ray runtime started" in Path("background.log").read_text())
        # Its own folders: nothing of the job's input or results is in them.
        (folder / "second").mkdir()
        apart = {
            "COVIDRAY_CACHE_DIR": str(folder / "second"),
            "NUMBA_CACHE_DIR": str(cache_folder() / "kernels"),  # only to save compiling twice
            **dict.fromkeys(privacy.LOOPBACK, "1"),
        }
        own = {"cwd": "second", "env": environment | apart}
        joining = (
            f"--address={HEAD}:{gcs}",
            f"--node-ip-address={SECOND}",
            f"--metrics-export-port={metrics}",
        )
        second = stack.enter_context(
            background(
                *start,
                *joining,
                "--dashboard-agent-listen-port=0",
                f"--temp-dir={scratch}/2",
                **own,
            )
        )
        wait_for(lambda: Path("background.log").read_text().count("Ray runtime started") == 2)
        yield environment, second, f"{HEAD}:{gcs}", f"http://{SECOND}:{metrics}/metrics"


def bytes_received(metrics, environment):
    token = {"Authorization": f"Bearer {environment['RAY_AUTH_TOKEN']}"}
    with urllib.request.urlopen(urllib.request.Request(metrics, headers=token)) as answer:
        found = re.findall(
            r'ray_object_manager_bytes{.*Type="Received".*} (\S+)', answer.read().decode()
        )
    return sum(map(float, found))


def test_a_submission_without_the_token_is_refused(cluster):
    address = cluster[0]["RAY_API_SERVER_ADDRESS"]
    body = json.dumps({"entrypoint": "true"}).encode()
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.urlopen(urllib.request.Request(f"{address}/api/jobs/", body))
    assert refusal.value.code == 401


def test_a_submitted_sweep(cluster, tmp_path):
    environment, _, _, metrics = cluster
    people = 300_000
    rows = (f"{n},{n % 90},{n // 3},{n % 15_000}\n" for n in range(people))
    Path("my people.csv").write_text("id,age,household,work\n" + "".join(rows))
    uri = environment["MLFLOW_TRACKING_URI"]
    staged = command("stage", "my people.csv", "--uri", uri).stdout.strip()
    keys = "-m", "policy=unrestricted,reference1,reference2", "population=people", "replicates=48"
    submit = {"program": ROOT / "jobs" / "submit", "env": environment}
    said = command("any", *keys, f"population.path={staged}", **submit).stdout
    kept = Path(re.search(r"Results are kept on \S+ in (\S+)", said)[1])
    assert (
        kept.is_relative_to(f"{environment['HOME']}/covidray-jobs") and open_result(kept).finished
    )

    runs = Store(Tracking(kind="server", uri=uri)).download(tmp_path)
    serial = run(*keys, "population.path=my people.csv")
    assert [results(each)[0] for each in runs] == results(serial)
    assert len({node for each in runs for node in each.manifest["tasks_by_node"]}) == 2
    assert runs[-1].manifest["object_store_puts"]["Network"] == 1
    network = people * (16 + 16 + 1 + 6)  # bytes: windows, members, age and id
    wait_for(lambda: bytes_received(metrics, environment) >= network, 30)
    assert bytes_received(metrics, environment) < 1.2 * network


def test_the_jobs_that_the_manual_shows(cluster):
    write_inputs()
    (block,) = blocks_of(ROOT / "docs" / "how-to" / "clusters.md")
    exported = [words[1:] for words in block.commands() if words[0] == "export"]
    assert all(each.partition("=")[0] in cluster[0] for words in exported for each in words)
    for program, *arguments in (words for words in block.commands() if words[0] != "export"):
        if "backtest" in arguments:
            smaller = "forecast.first_origin=2020-10-25", "forecast.last_origin=2020-11-01"
        else:
            smaller = SMALL
        keys = *arguments, *smaller, "tracking.experiment=manual"
        said = command(*keys, program=ROOT / program, env=cluster[0]).stdout
        assert open_result(re.search(r"Results are kept on \S+ in (\S+)", said)[1]).finished


def test_a_job_whose_results_do_not_reach_mlflow_fails_and_says_where_they_are(cluster):
    closed = {"COVIDRAY_CLUSTER_MLFLOW_URI": f"http://{HEAD}:{free_port()}"}
    keys = "any", "study=scenario", "tracking.patience=1"
    done = command(*keys, program=ROOT / "jobs" / "submit", env=cluster[0] | closed, status=1)
    assert "exit code 3" in done.stdout and "that is the only copy" in done.stdout
    assert open_result(re.search(r"covidray upload (\S+)", done.stdout)[1]).finished


def test_engine_workers_is_the_most_cores_that_are_asked_for(cluster):
    environment, _, address, _ = cluster
    watch = """
import sys, time, ray
from covidray.runtime.engine import engines
from covidray.runtime.settings import Engine
def nap(seconds):
    begun = time.time()
    time.sleep(seconds)
    return begun, time.time()
with engines.start(Engine(kind="cluster", address=sys.argv[1], workers=1)) as executor:
    early = [executor.submit(lambda: nap(0.5)) for _ in range(2)]
    spans = sorted([*executor.map(nap, [0.5] * 6), *(job.result() for job in early)])
    print(ray.cluster_resources()["CPU"], sum(a[1] > b[0] for a, b in zip(spans, spans[1:])))
"""
    done = command("-c", watch, address, program=sys.executable, env=environment)
    assert done.stdout.split()[-2:] == ["2.0", "0"]  # two cores were free, and one was used


def test_a_node_dies_mid_run(cluster):
    environment, second, address, _ = cluster
    keys = "population.size=12000", "episode.weeks=20", "replicates=30", "tracking=none"
    joined = f"engine.address={address}", "hydra.run.dir=broken"
    with background(COMMAND, *keys, *joined, env=environment) as driver:
        wait_for(lambda: len(list(Path("broken/checkpoints").glob("*.npz"))) >= 8)
        end_tree(second)
        assert not Path("broken/summary.json").exists()
        assert driver.wait(240) == 0
    assert len(open_result("broken").manifest["tasks_by_node"]) == 2
    assert results(open_result("broken")) == results(run(*keys))
