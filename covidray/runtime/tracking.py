"""Stored results copied to MLflow. The folder is the record, so MLflow may fail at any time."""

import logging
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import filelock

from covidray.errors import UserError, suggestion
from covidray.runtime import privacy
from covidray.runtime.settings import Tracking
from covidray.runtime.stored import MANIFEST, RESULT_FORMAT, Stored

# MLflow's defaults make a dead server look like a hang of minutes.
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "8",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}
LONGEST_VALUE = 6000
ID_TAG, KIND_TAG = "covidray.id", "covidray.kind"


def database(settings: Tracking) -> Path:
    return Path(settings.folder).expanduser().absolute() / "mlflow.db"


def flatten(settings: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


class Store:
    """A run is found again by its folder's id, so sending it twice makes one run."""

    def __init__(self, settings: Tracking) -> None:
        self.settings = settings
        self._run_ids: dict[str, str] = {}
        privacy.silence()
        for name, value in IMPATIENT.items():
            os.environ.setdefault(name, value)

    @cached_property
    def client(self) -> Any:
        from mlflow import MlflowClient

        logging.getLogger("alembic").setLevel(logging.ERROR)
        if self.settings.kind == "server":
            return MlflowClient(self.settings.uri)
        path = database(self.settings)
        path.parent.mkdir(parents=True, exist_ok=True)
        # Two first runs would race to create the schema.
        with filelock.FileLock(path.with_suffix(".lock"), timeout=300):
            return MlflowClient(f"sqlite:///{path}")

    @cached_property
    def experiment_id(self) -> str:
        from mlflow.exceptions import MlflowException

        client, name = self.client, self.settings.experiment
        if client.get_experiment_by_name(name) is None:
            local = self.settings.kind == "local"
            artifacts = (database(self.settings).parent / "artifacts").as_uri() if local else None
            try:
                kind = {"mlflow.experimentKind": "custom_model_development"}
                return client.create_experiment(name, artifacts, tags=kind)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
        return client.get_experiment_by_name(name).experiment_id

    def send(self, stored: Stored, parent: Stored | None = None) -> None:
        """Bring MLflow's run up to date with the folder."""
        run_id, status = self._run_id(stored, parent), stored.manifest["status"]
        if status == "running":
            self.client.update_run(run_id, "RUNNING")
            return
        if stored.finished and not stored.is_sweep:
            self.client.log_batch(run_id, metrics=list(_metrics(stored)))
        if status != "killed":
            own = set(stored.manifest.get("files", [])) - set(stored.manifest.get("runs", []))
            for path in (stored.folder / name for name in sorted(own | {MANIFEST})):
                if path.is_dir():
                    self.client.log_artifacts(run_id, str(path), path.name)
                elif path.is_file():
                    self.client.log_artifact(run_id, str(path))
        self.client.set_terminated(run_id, status.upper())

    def download(self, target: Path) -> list[Stored]:
        """The experiment's runs that have ended, oldest first."""
        experiment = self.client.get_experiment_by_name(self.settings.experiment)
        if experiment is None:
            names = [each.name for each in self.client.search_experiments()]
            mend = suggestion(self.settings.experiment, names)
            raise UserError(f"MLflow has no experiment {self.settings.experiment!r}. {mend}")
        found, page = [], None
        while page is None or page.token:
            page = self.client.search_runs(
                [experiment.experiment_id],
                f"tags.`{KIND_TAG}` = 'run'",
                order_by=["attributes.start_time"],
                page_token=page and page.token,
            )
            for run in page:
                if run.info.status in ("FINISHED", "FAILED"):
                    (folder := target / run.info.run_id).mkdir()
                    self.client.download_artifacts(run.info.run_id, "", str(folder))
                    found.append(Stored(folder))
        return found

    def _run_id(self, stored: Stored, parent: Stored | None) -> str:
        from mlflow.entities import Param

        manifest = stored.manifest
        if manifest["id"] not in self._run_ids:
            wanted = f"tags.`{ID_TAG}` = '{manifest['id']}'"
            runs = self.client.search_runs([self.experiment_id], wanted, max_results=1)
            tags = {
                ID_TAG: manifest["id"],
                KIND_TAG: manifest["kind"],
                "covidray.format": str(RESULT_FORMAT),
                "synthetic": str(manifest["synthetic"]).lower(),
            }
            if parent:
                tags["mlflow.parentRunId"] = self._run_id(parent, None)
            name = stored.label[:200] + (" (synthetic)" if manifest["synthetic"] else "")
            run = runs[0] if runs else self.client.create_run(self.experiment_id, None, tags, name)
            settings = [*flatten(manifest.get("config", {})), *manifest.get("choices", {}).items()]
            params = {_key(key): str(value)[:LONGEST_VALUE] for key, value in settings}
            new = [Param(key, text) for key, text in params.items() if key not in run.data.params]
            self.client.log_batch(run.info.run_id, params=new)
            self._run_ids[manifest["id"]] = run.info.run_id
        return self._run_ids[manifest["id"]]


class Tracker:
    """Sends what it can. After one failure it warns, and leaves MLflow alone."""

    def __init__(self, settings: Tracking, warn: Callable[[str], None], root: Path) -> None:
        self.settings, self._warn, self._root = settings, warn, root
        self._store = None if settings.kind == "none" else Store(settings)

    @property
    def working(self) -> bool:
        return self._store is not None

    def send(self, folder: Path, parent: Path | None = None) -> None:
        if self._store is None:
            return
        try:
            self._store.send(Stored(folder), Stored(parent) if parent else None)
        except Exception as error:  # of the network, the database or the disk
            self._store = None
            self._warn(
                f"MLflow is not recording ({reason(error)}). Results are kept on disk; "
                f"send them later with: covidray upload {shlex.quote(str(self._root))}"
            )


def reason(error: Exception) -> str:
    text = str(error)
    if "Connection refused" in text or "timed out" in text:
        return "the server does not answer"
    return (text.splitlines() or [type(error).__name__])[0][:160]


def serve_ui(settings: Tracking, port: int) -> int:
    """MLflow's UI on the local store, on loopback. Returns its exit status."""
    privacy.silence()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--workers", "1"]
    command += ["--port", str(port), "--backend-store-uri", f"sqlite:///{database(settings)}"]
    command += ["--artifacts-destination", str(database(settings).parent / "artifacts")]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with subprocess.Popen(command, env=environment, start_new_session=True) as server:
        try:
            return server.wait()
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGTERM)


def _key(name: str) -> str:
    """MLflow refuses keys with most punctuation."""
    return "".join(c if c.isalnum() or c in "_-. " else "_" for c in name)[:250]


def _metrics(stored: Stored) -> Iterator[Any]:
    from mlflow.entities import Metric

    when = int(datetime.fromisoformat(stored.manifest["started"]).timestamp() * 1000)
    for name, value in stored.summary.items():
        yield Metric(_key(name), value, when, 0)
    if stored.has("curves"):
        for name, curve in stored.table("curves").set_index("step").items():
            for step, value in curve.dropna().items():
                yield Metric(_key(str(name)), float(value), when, int(step))
