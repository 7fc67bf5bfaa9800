"""The files in infra/, as far as they can be tried without Docker or Kubernetes."""

import os
import secrets
from pathlib import Path

import pytest
import requests
import yaml

from tests.helpers import BIN, ROOT, answers, background, command, free_port, slow, wait_for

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


@slow
def test_two_users_share_the_server_from_behind_a_proxy(tmp_path):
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
