"""The files in infra/, as far as they can be tried without Docker or Kubernetes."""

import os
import re
import secrets
import tomllib
from pathlib import Path

import pytest
import requests
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from covidray import open_result
from covidray.runtime.releases import MLFLOW, RAY
from tests.helpers import (
    BIN,
    ROOT,
    answers,
    background,
    command,
    free_port,
    on_each_release,
    slow,
    wait_for,
)
from tests.mlflow_pages import WIDE, check_comparison

INFRA = ROOT / "infra"


def test_the_launcher_config_has_what_the_head_needs_to_start_workers():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load((INFRA / "cluster.yaml").read_text()))
    validate_config(config)
    assert config["auth"]["ssh_private_key"] and config["max_workers"] == 1
    image = (INFRA / "Dockerfile").read_text()
    assert "openssh-client" in image and "ENV HOME=" in image
    copied = {line.split()[1] for line in image.splitlines() if line.startswith("COPY")}
    allowed = (INFRA / "Dockerfile.dockerignore").read_text().split()
    assert {"conf", "covidray", "data", "hydra_plugins"} <= copied
    assert all(f"!{name}" in allowed for name in copied)


def test_the_kubernetes_job_keeps_its_results_on_a_volume():
    import ray

    claim, job = yaml.safe_load_all((INFRA / "rayjob.yaml").read_text())
    spec = job["spec"]["rayClusterSpec"]
    assert spec["authOptions"] == {"mode": "token"} and len(job["metadata"]["name"]) <= 47
    assert spec["rayVersion"].split(".")[:2] == ray.__version__.split(".")[:2]
    pod = spec["headGroupSpec"]["template"]["spec"]
    (head,), (volume,) = pod["containers"], pod["volumes"]
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    results = {each["name"]: each["value"] for each in head["env"]}["COVIDRAY_RESULTS_DIR"]
    assert head["volumeMounts"] == [{"name": volume["name"], "mountPath": results}]


def test_the_image_pins_every_dependency_to_a_version_that_the_project_allows():
    lines = (INFRA / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert all(re.fullmatch(r"[\w.!+-]+", text) for pair in pins.items() for text in pair)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for text in (*project["dependencies"], *project["optional-dependencies"]["server"]):
        wanted = Requirement(text)
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier, text
    for supported in (RAY, MLFLOW):
        (text,) = [each for each in project["dependencies"] if each.startswith(supported.package)]
        major = supported.minors[0].partition(".")[0]
        allowed = Requirement(text).specifier.filter(f"{major}.{minor}" for minor in range(200))
        assert tuple(allowed) == supported.minors


@slow
@on_each_release
def test_two_users_share_the_server_from_behind_a_proxy(tmp_path, page):
    pytest.importorskip("flask_wtf")
    port, password, origin = free_port(), secrets.token_hex(12), "https://mlflow.example.org"
    uri, compose = f"http://127.0.0.1:{port}", yaml.safe_load((INFRA / "compose.yaml").read_text())
    settings = {
        "MLFLOW_AUTH_ADMIN_PASSWORD": password,
        "MLFLOW_FLASK_SERVER_SECRET_KEY": secrets.token_hex(12),
        "MLFLOW_SERVER_CORS_ALLOWED_ORIGINS": origin,
    }
    assert set(settings) <= set(compose["services"]["mlflow"]["environment"])
    settings |= {"ARTIFACTS": str(tmp_path), "PATH": f"{BIN}:{os.environ['PATH']}"}
    settings["DATABASE"] = os.environ.get("COVIDRAY_TEST_DATABASE", f"sqlite:///{tmp_path}/x.db")
    server = INFRA / "mlflow" / "serve", "--port", str(port), "--workers", "1"
    with background(*server, env=os.environ | settings):
        wait_for(lambda: answers(f"{uri}/health"))
        for name in ("first", "second"):
            account = {"username": name, "password": password}
            made = requests.post(
                f"{uri}/api/2.0/mlflow/users/create", json=account, auth=("admin", password)
            )
            assert made.ok, made.text
            user = os.environ | {f"MLFLOW_TRACKING_{k.upper()}": v for k, v in account.items()}
            command("study=scenario", f"tracking.uri={uri}", "tracking.required=true", env=user)
        command("report", "--experiment", "covidray", "--uri", uri, "-o", "both", env=user)
        assert len(Path("both/comparison.csv").read_text().splitlines()) == 3

        def search(site, auth=("second", password)):
            address = f"{uri}/ajax-api/2.0/mlflow/experiments/search"
            return requests.post(
                address, json={"max_results": 5}, headers={"Origin": site}, auth=auth
            ).status_code

        assert (search(origin), search("https://example.com"), search(origin, None)) == (
            200,
            403,
            401,
        )

        # The colleague's sweep, after the experiment's owner has deleted it.
        deleted = requests.post(
            f"{uri}/api/2.0/mlflow/experiments/delete",
            json={"experiment_id": "1"},
            auth=("first", password),
        )
        assert deleted.ok, deleted.text
        sweep = "-m", "study=scenario", "scenario.r0=2,3", "engine=serial", "hydra.sweep.dir=out"
        said = command(*sweep, f"tracking.uri={uri}", "tracking.required=true", env=user).stdout
        address = re.search(r"MLflow: (\S+)", said)[1]
        assert address in command("ui", "--uri", uri, env=user).stdout
        command("report", "--experiment", "covidray", "--uri", uri, "-o", "new", env=user)
        assert Path("new/comparison.csv").read_text() == Path("out/comparison.csv").read_text()
        account = {"username": "second", "password": password}
        with page.context.browser.new_context(http_credentials=account, viewport=WIDE) as theirs:
            check_comparison(theirs.new_page(), address, open_result("out"), "peak_infectious")
