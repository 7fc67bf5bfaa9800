"""MLflow's SQLite store in a folder of the project, which may since have been moved or copied."""

import contextlib
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import filelock

from covidray.base.errors import NewerFormat
from covidray.base.files import atomic, cache_folder
from covidray.runtime.jobs import lasting_folder
from covidray.runtime.settings import Tracking

DATABASE, ARTIFACTS = "mlflow.db", "artifacts"
KIND_OF_EXPERIMENT = {"mlflow.experimentKind": "custom_model_development"}
DEFAULT_EXPERIMENT = "0"
LOCK_SECONDS, BUSY_SECONDS = 300, 30  # to wait for another run: a migration, and one write


def database(settings: Tracking) -> Path:
    return lasting_folder(Path(settings.folder).expanduser()).absolute() / DATABASE


def address_of(path: Path) -> str:
    """Return the store's URL, escaped: a `?` or `%` in the path would lead to another file.

    Unless the driver is named, MLflow 3.17 makes a folder of the escaped name.
    """
    return f"sqlite+pysqlite:///{quote(bytes(path))}"


@contextlib.contextmanager
def held(path: Path) -> Iterator[None]:
    """Lock the store, since two first runs would race to create its schema."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(path.with_suffix(".lock"), timeout=LOCK_SECONDS):
        yield


def open_client(path: Path) -> Any:
    """Return a client. A new store is copied from a blank one, as MLflow takes seconds."""
    blank = cache_folder() / "mlflow" / f"blank-{version('mlflow')}.db"
    with held(path):
        is_new = not path.exists()
        is_copy = is_new and _is_sound(blank)
        if is_copy:
            _copy(blank, path)
        client = _client(path)
        if is_new and not is_copy:
            with contextlib.suppress(OSError):
                _copy(path, blank)
        if is_copy:
            _move_artifacts(path, DEFAULT_EXPERIMENT, (path.parent / DEFAULT_EXPERIMENT).as_uri())
        elif not is_new:
            _follow_the_folder(client, path)
    return client


def _client(path: Path) -> Any:
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    logging.getLogger("alembic").setLevel(logging.ERROR)
    try:
        return MlflowClient(address_of(path))  # which upgrades a store of the release before
    except MlflowException as error:
        if "database schema" not in str(error):
            raise
    raise NewerFormat(
        f"MLflow {version('mlflow')} cannot open {path}, which another release of MLflow made. "
        "Upgrade MLflow, or set tracking.folder to a new folder"
    )


def _follow_the_folder(client: Any, path: Path) -> None:
    """Point MLflow's absolute addresses of artifacts at the folder beside `path`."""
    from mlflow.entities import ViewType

    here = path.parent / ARTIFACTS
    for experiment in client.search_experiments(ViewType.ALL):
        old = experiment.artifact_location
        is_ours = KIND_OF_EXPERIMENT.keys() <= experiment.tags.keys()
        if not (is_ours and old.startswith("file://") and old.endswith(f"/{ARTIFACTS}")):
            continue
        there = Path(url2pathname(urlsplit(old).path))
        if there == here:
            continue
        runs = client.search_runs([experiment.experiment_id], run_view_type=ViewType.ALL)
        came_along = any((here / run.info.run_id).is_dir() for run in runs)
        if came_along or not there.is_dir():  # otherwise they are kept elsewhere on purpose
            _move_artifacts(path, experiment.experiment_id, here.as_uri())


def _move_artifacts(path: Path, experiment: str, new: str) -> None:
    """Rewrite the artifacts' addresses in MLflow's own tables, as it has no function for that."""
    with _connected(path) as db:
        names = {"new": new, "id": experiment}
        (names["old"],) = db.execute(
            "SELECT artifact_location FROM experiments WHERE experiment_id = :id", names
        ).fetchone()
        db.execute(
            "UPDATE experiments SET artifact_location = :new WHERE experiment_id = :id", names
        )
        db.execute(
            "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1) "
            "WHERE experiment_id = :id AND instr(artifact_uri, :old) = 1",
            names,
        )


def _is_sound(path: Path) -> bool:
    if not (path.is_file() and path.stat().st_size):
        return False
    try:
        with _connected(path) as db:
            return db.execute("PRAGMA quick_check").fetchone() == ("ok",)
    except sqlite3.Error:
        return False


def _copy(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        shutil.copyfile(source, scratch)


@contextlib.contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    with contextlib.closing(sqlite3.connect(path, timeout=BUSY_SECONDS)) as db, db:
        yield db
