"""A head, worker nodes and an MLflow server on hosts of their own, and the jobs sent to them."""

import json
import os
import re
import secrets
import shutil
import socket
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from covidray import open_result
from covidray.runtime.settings import Tracking
from covidray.runtime.tracking.store import Store
from tests.helpers import (
    BIN,
    COMMAND,
    ROOT,
    SMALL,
    answers,
    command,
    end_tree,
    isolated,
    on_each_release,
    results,
    run,
    slow,
    starts_ray,
    tracked,
    wait_for,
)
from tests.manual.pages import blocks_of
from tests.runtime.hosts import Lan

pytestmark = [isolated, starts_ray, slow]
SUBMIT = ROOT / "jobs" / "submit"
# It dawdles until its host is told to hurry, so that a fault always falls in mid-run.
DAWDLING = """
import os, pathlib, time
class Dawdles:
    def decide(self, seen):
        home = pathlib.Path(os.environ["TMPDIR"], "home") if "RAY_TMPDIR" in os.environ else None
        if home and seen.week == 0:
            (home / "worked").touch()
            time.sleep(0 if (home / "hurry").exists() else 1)
        return 4 * (seen.hospitalized > 0.001)
"""


class Cluster:
    def __init__(self, lan):
        self.lan = lan
        self.head, self.server = lan.add_host("head"), lan.add_host("mlflow")
        self.workers = [lan.add_host("first"), lan.add_host("second")]
        self.uri = f"http://{self.server.address}:5000"
        self.variables = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_API_SERVER_ADDRESS": f"http://{self.head.address}:8265",
            "RAY_health_check_failure_threshold": "3",
            "RAY_health_check_period_ms": "500",
            "RAY_health_check_timeout_ms": "3000",
            "MLFLOW_TRACKING_URI": self.uri,
            "MLFLOW_SERVER_ALLOWED_HOSTS": f"{self.server.address}:5000",
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        }
        self.environment = os.environ | self.variables
        self.nodes = {}
        store = "--backend-store-uri", "sqlite:///server.db", "--artifacts-destination", "store"
        serve = BIN / "mlflow", "server", *store, "--host", self.server.address, "--workers", "1"
        lan.enter_context(self.server.start(*serve, variables=self.variables))
        self.start(self.head, "--head", "--num-cpus=0", f"--dashboard-host={self.head.address}")
        for host in self.workers:
            self.join(host)
        wait_for(lambda: answers(f"{self.uri}/health"))

    def start(self, host, *options):
        ray = sys.executable, "-m", "covidray.runtime.privacy", "ray", "start", "--block"
        options += f"--node-ip-address={host.address}", "--object-store-memory=300000000"
        before = host.log.read_text().count("Ray runtime started")
        process = host.start(*ray, *options, variables=self.variables)
        self.nodes[host] = self.lan.enter_context(process)
        wait_for(lambda: host.log.read_text().count("Ray runtime started") > before)

    def join(self, host):
        self.start(host, f"--address={self.head.address}:6379", "--num-cpus=1")

    def get(self, path):
        token = {"Authorization": f"Bearer {self.variables['RAY_AUTH_TOKEN']}"}
        address = self.variables["RAY_API_SERVER_ADDRESS"] + path
        with urllib.request.urlopen(urllib.request.Request(address, headers=token)) as answer:
            return json.load(answer)

    def has(self, host):
        nodes = self.get("/api/v0/nodes")["data"]["result"]["result"]
        return any(n["node_ip"] == host.address and n["state"] == "ALIVE" for n in nodes)

    def on_head(self, *arguments, program=COMMAND):
        own = self.environment | self.head.environment
        return command(*arguments, prefix=self.head.prefix, program=program, env=own)

    def submit(self, name, *keys):
        """From this folder, with `ray job submit`. Returns the folder of its results."""
        places = f"hydra.run.dir={name}", f"tracking.experiment={name}"
        job = "job", "submit", "--no-wait", f"--submission-id={name}", "--working-dir=project"
        own = COMMAND, "engine=cluster", "tracking=server", *keys, *places
        command(*job, "--", *own, program=BIN / "ray", env=self.environment)
        return self.head.seen(self.head.home / "covidray-jobs" / name)

    def status(self, name):
        return self.get(f"/api/jobs/{name}")["status"]

    def wait_for_success(self, name):
        wait_for(lambda: self.status(name) not in ("PENDING", "RUNNING"))
        assert self.status(name) == "SUCCEEDED", self.get(f"/api/jobs/{name}/logs")["logs"]

    def statuses_in_mlflow(self, name):
        try:
            return [each.info.status for each in tracked(self.uri, name)[1]]
        except AttributeError:  # there is no such experiment yet
            return []

    def kept(self, said):
        return self.head.seen(re.search(r"Results are kept on \S+ in (\S+)", said)[1])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Lan(tmp_path_factory.getbasetemp()) as lan:
        yield Cluster(lan)


@pytest.fixture
def project(cluster):
    Path("project/conf/experiment").mkdir(parents=True)
    Path("project/dawdling.py").write_text(DAWDLING)
    for host in cluster.workers:
        for name in ("hurry", "worked"):
            host.seen(host.home / name).unlink(missing_ok=True)
    return Path("project")


def checkpoints(folder):
    return len(list(folder.glob("checkpoints/*.npz")))


def round_trip(host, port):
    started = time.monotonic()
    socket.create_connection((host.address, port), 10).close()
    return time.monotonic() - started


def test_the_hosts_share_no_folder(cluster):
    Path("mine.txt").touch()
    cluster.head.seen(cluster.head.home / "heads.txt").touch()
    for host in (*cluster.workers, cluster.server):
        for path in (Path("mine.txt").absolute(), cluster.head.home / "heads.txt"):
            command("-e", path, program="test", prefix=host.prefix, status=1)
    command("-e", "heads.txt", program="test", prefix=cluster.head.prefix)


def test_a_submission_without_the_token_is_refused(cluster):
    address = cluster.variables["RAY_API_SERVER_ADDRESS"]
    body = json.dumps({"entrypoint": "true"}).encode()
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.urlopen(urllib.request.Request(f"{address}/api/jobs/", body))
    assert refusal.value.code == 401


@on_each_release
@pytest.mark.skipif(not shutil.which("wirefilter"), reason="VDE's wirefilter is not installed")
def test_a_sweep_over_slow_links_sends_the_network_to_each_node_once(cluster, tmp_path):
    people = 300_000
    rows = (f"{n},{n % 90},{n // 3},{n % 15_000}\n" for n in range(people))
    Path("my people.csv").write_text("id,age,household,work\n" + "".join(rows))
    keys = "-m", "policy=unrestricted,reference1,reference2", "population=people", "replicates=48"
    serial = run(*keys, "population.path=my people.csv")
    staged = command("stage", "my people.csv", "--uri", cluster.uri).stdout.strip()
    before = [host.bytes_received for host in cluster.workers]
    first, second = cluster.workers
    with first.delayed(20), second.delayed(40), cluster.server.delayed(15):
        # Twice the delay, less a margin: wirefilter may release a packet a little early.
        assert min(round_trip(cluster.server, 5000) for _ in range(3)) > 0.02
        given = "any", *keys, f"population.path={staged}"
        said = command(*given, program=SUBMIT, env=cluster.environment).stdout
    assert open_result(cluster.kept(said)).finished and "viewStateShareKey" in said

    runs = Store(Tracking(kind="server", uri=cluster.uri)).download(tmp_path)
    assert [results(each)[0] for each in runs] == results(serial)
    assert len({node for each in runs for node in each.manifest["tasks_by_node"]}) == 2
    assert runs[-1].manifest["object_store_puts"]["Network"] == 1
    network = people * (16 + 16 + 1 + 6)  # bytes: windows, members, age and id
    for host, earlier in zip(cluster.workers, before):
        assert network < host.bytes_received - earlier < 1.5 * network  # with the source


def test_the_jobs_that_the_manual_shows(cluster):
    shutil.copy(ROOT / "data/examples/forecast/synthetic_counts.csv", "deaths.csv")
    (block,) = blocks_of(ROOT / "docs" / "how-to" / "clusters.md")
    exported = [words[1:] for words in block.commands() if words[0] == "export"]
    assert all(each.partition("=")[0] in cluster.variables for words in exported for each in words)
    for program, *arguments in (words for words in block.commands() if words[0] != "export"):
        smaller = ("fit.starts=1", "forecast.samples=100") if "backtest" in arguments else SMALL
        keys = *arguments, *smaller, "tracking.experiment=manual"
        said = command(*keys, program=ROOT / program, env=cluster.environment).stdout
        assert open_result(cluster.kept(said)).finished
    assert "do not cover a backtest from 2020-05-17" in said


def test_a_job_whose_results_do_not_reach_mlflow_fails_and_says_where_they_are(cluster):
    closed = {"COVIDRAY_CLUSTER_MLFLOW_URI": f"http://{cluster.server.address}:5001"}
    keys = "any", "study=scenario", "tracking.patience=1"
    said = command(*keys, program=SUBMIT, env=cluster.environment | closed, status=1).stdout
    assert "exit code 3" in said and "that is the only copy" in said
    assert open_result(cluster.head.seen(re.search(r"covidray upload (\S+)", said)[1])).finished


def test_engine_workers_is_the_most_cores_that_are_asked_for(cluster):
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
    done = cluster.on_head("-c", watch, f"{cluster.head.address}:6379", program=sys.executable)
    assert done.stdout.split()[-2:] == ["2.0", "0"]  # two cores were free, and one was used


def test_a_stopped_job_is_not_left_running_in_mlflow(cluster, project):
    folder = cluster.submit("stopped", *SMALL, "replicates=500", "policy._target_=dawdling.Dawdles")
    wait_for(lambda: checkpoints(folder) and cluster.statuses_in_mlflow("stopped") == ["RUNNING"])
    command("job", "stop", "stopped", program=BIN / "ray", env=cluster.environment)
    assert cluster.statuses_in_mlflow("stopped") == ["KILLED"]
    assert open_result(folder).manifest["status"] == "killed"


def test_a_killed_job_resumes_from_another_folder_once_its_own_has_gone(cluster, project):
    preset = "# @package _global_\nreplicates: 60\npopulation: {size: 12000}\nepisode: {weeks: 20}"
    (project / "conf/experiment/own.yaml").write_text(preset)
    keys = "experiment=own", "policy.samples=16"
    serial = run("--config-dir", "project/conf", *keys)
    folder = cluster.submit("killed", "--config-dir", "conf", *keys)
    wait_for(lambda: checkpoints(folder) > 3 and cluster.statuses_in_mlflow("killed"))
    client, (begun,) = tracked(cluster.uri, "killed")
    family = cluster.nodes[cluster.head].children(recursive=True)
    (driver,) = [p for p in family if p.is_running() and p.cmdline()[1:2] == [COMMAND]]
    working_folder = cluster.head.seen(driver.cwd())
    driver.kill()
    wait_for(lambda: cluster.statuses_in_mlflow("killed") == ["KILLED"], 60)
    assert not (folder / "summary.json").exists()
    shutil.rmtree(working_folder, ignore_errors=True)
    presets = client.list_artifacts(begun.info.run_id, ".hydra/presets/experiment")
    assert [Path(each.path).name for each in presets] == ["own.yaml"]

    assert "Resumed with" in cluster.on_head("resume", "covidray-jobs/killed").stdout
    assert results(open_result(folder)) == results(serial)
    assert cluster.statuses_in_mlflow("killed") == ["FINISHED"]
    assert len(client.get_metric_history(begun.info.run_id, "cost_mean")) == 1


def test_nodes_are_cut_off_come_back_and_are_added_in_mid_run(cluster, project, monkeypatch):
    keys = *SMALL, "replicates=300", "policy._target_=dawdling.Dawdles"
    (first, second), third = cluster.workers, cluster.lan.add_host("third")

    def wait_for_work_on(host):
        host.seen(host.home / "worked").unlink(missing_ok=True)
        wait_for(host.seen(host.home / "worked").exists)

    folder = cluster.submit("faults", *keys)
    wait_for_work_on(second)
    second.cut_off()  # too briefly for Ray to give it up
    time.sleep(2)
    second.plug_in()
    wait_for_work_on(second)
    second.cut_off()
    wait_for(lambda: not cluster.has(second))
    done_before = checkpoints(folder)
    wait_for(lambda: checkpoints(folder) > done_before + 1)  # so the lost task was run again
    second.plug_in()
    end_tree(cluster.nodes[second])
    for host in (second, third):
        cluster.join(host)
    for host in (second, third):
        wait_for_work_on(host)
    for host in (first, second, third):
        host.seen(host.home / "hurry").touch()
    cluster.wait_for_success("faults")
    end_tree(cluster.nodes[third])

    by_node = open_result(folder).manifest["tasks_by_node"]
    assert len(by_node) == 4 and sum(by_node.values()) == 300
    monkeypatch.chdir(project)
    assert results(open_result(folder)) == results(run(*keys))
    assert cluster.statuses_in_mlflow("faults") == ["FINISHED"]
