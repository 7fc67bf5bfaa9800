import contextlib
import http.client
import http.server
import itertools
import os
import re
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import pandas as pd
import psutil
import pytest
from pyarrow.parquet import read_schema

import covidray
from covidray.cli import main
from covidray.reports import outputs

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
WHOLE_COMMAND = str(BIN / "covidray")
COMMAND = str(ROOT / "tests" / "plain_pages.py")  # for tests of all but the pages
DATA = Path(os.environ.get("COVIDRAY_TEST_DATA", ROOT.parent / "shared" / "data"))
SMALL = ("population.size=4000", "episode.weeks=10", "replicates=3")
PLAIN = ("engine=serial", "tracking=none")
MINE = """
r0: 2.5
stages:
  exposed: {days: {mean: 4, sd: 1.5}, next: {ill: 0.6, silent: rest}}
  silent: {days: {mean: 7, sd: 2}, infectiousness: 0.5, next: recovered}
  ill:
    days: {mean: 7, sd: 2}
    infectiousness: 1
    symptoms: true
    next: {ward: {0: 0.01, 60: 0.2}, recovered: rest}
  ward: {days: {mean: 9, sd: 5}, bed: ward, next: {icu: 0.25, recovered: rest}}
  icu: {days: {mean: 12, sd: 6}, bed: icu, next: {dead: 0.4, recovered: rest}}
"""
isolated = pytest.mark.skipif(
    any(name != "lo" and stats.isup for name, stats in psutil.net_if_stats().items()),
    reason="needs a network namespace with loopback only, as .ci/run makes",
)
# Two Rays at once would compete for their agents' fixed ports.
starts_ray = pytest.mark.xdist_group("ray")
slow = pytest.mark.slow
on_each_release = pytest.mark.on_each_release
PREVIOUS = Path(sys.prefix, "previous")  # the releases of Ray and MLflow before the latest
_numbers = itertools.count()


def data(name):
    if not (DATA / name).is_file():
        pytest.skip(f"the real data are not at hand: set COVIDRAY_TEST_DATA to find {name}")
    return str(DATA / name)


def survey_keys():
    return "population=survey", f"population.path={data('survey/clusterized_df.feather')}"


def run(*overrides, status=0):
    """The command line, in this process, without Ray or MLflow."""
    folder = Path(f"run{next(_numbers)}").absolute()
    assert main([*PLAIN, *overrides, f"hydra.run.dir={folder}"]) == status
    result = covidray.open_result(folder)
    assert unexplained(result) == [], "say what they mean in data/outputs.yaml"
    return result


def unexplained(result):
    """The outputs of a run or sweep that the manual does not explain."""
    lacking = []
    for each in (each for each in {result, *result.runs()} if each.finished):
        study = "sweep" if each.is_sweep else each.config["study"]
        if not each.is_sweep:
            lacking += [name for name in each.summary if not outputs.meaning_of(study, name)]
        for name in each.manifest["files"]:
            path, file = each.folder / name, re.sub(r"_\d+\.", ".", name)
            if path.suffix in (".csv", ".parquet"):
                is_csv = path.suffix == ".csv"
                columns = pd.read_csv(path, nrows=0) if is_csv else read_schema(path).names
                lacking += [
                    (name, c) for c in columns if not outputs.meaning_of_column(study, file, c)
                ]
    return lacking


def command(*arguments, status=0, prefix=(), program=COMMAND, traceback=False, **options):
    done = subprocess.run(
        [*prefix, program, *arguments], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert ("Traceback" in done.stderr) == traceback, done.stderr
    return done


def results(stored):
    """All that must not depend on where or how a run was made."""
    return [
        (
            {name: value for name, value in each.summary.items() if not name.endswith("_seconds")},
            {path.name: path.read_bytes() for path in each.folder.glob("*.csv")},
            {p.stem: each.table(p.stem).to_csv() for p in each.folder.glob("*.parquet")},
        )
        for each in stored.runs()
    ]


def wait_for(condition, seconds=240):
    """Long enough for a busy machine to compile the kernels first."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def answers(url):
    try:
        with urllib.request.urlopen(url, timeout=2):
            return True
    except OSError:
        return False


def end_tree(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        family = [process, *process.children(recursive=True)]
        for member in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        psutil.wait_procs(family[:1], timeout=10)


@contextlib.contextmanager
def background(*arguments, log="background.log", **options):
    with open(log, "a") as out:
        process = psutil.Popen(
            arguments, stdout=out, stderr=subprocess.STDOUT, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        end_tree(process)


@contextlib.contextmanager
def mlflow_server(folder, port):
    store = "--backend-store-uri", f"sqlite:///{folder}/server.db"
    options = "--artifacts-destination", f"{folder}/store", "--port", str(port), "--workers", "1"
    quiet = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with background(BIN / "mlflow", "server", *store, *options, env=quiet) as process:
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/health"))
        yield process


@contextlib.contextmanager
def faulty_proxy(port, fails):
    """Passes requests to a server of ours, but answers 503 when `fails(number, path)` is true."""
    numbers, refused = itertools.count(), []

    class Handler(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = 503, b"busy"
            if fails(next(numbers), self.path):
                refused.append(self.path)
            else:
                with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as server:
                    server.request(self.command, self.path, body, dict(self.headers))
                    answer = server.getresponse()
                    status, content = answer.status, answer.read()
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = relay

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}", refused
        proxy.shutdown()


def tracked(uri="sqlite:///mlruns/mlflow.db", experiment="covidray"):
    """The client, and the runs of an experiment in order."""
    from mlflow import MlflowClient

    client = MlflowClient(uri.replace("///mlruns", f"///{Path.cwd()}/mlruns"))
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    return client, sorted(runs, key=lambda each: each.info.start_time)
