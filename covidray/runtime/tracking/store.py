"""Stored results copied to MLflow. The folder is the record, so MLflow may fail at any time."""

import contextlib
import itertools
import os
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cached_property
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

from covidray.base.errors import UserError, suggestion
from covidray.runtime import privacy
from covidray.runtime.releases import MLFLOW, check_release
from covidray.runtime.settings import Tracking
from covidray.runtime.stored import MANIFEST, RESULT_FORMAT, SETTINGS, Stored, flatten
from covidray.runtime.tracking import local_store, views

Answer = TypeVar("Answer")

# MLflow's defaults make a dead server look like a hang of minutes.
SHORT_TIMEOUTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "8",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}
BACK_OFF = (0.2, 0.5, 1.0, 2.0)  # seconds before each new try of a request
LONGEST_VALUE, LONGEST_LABEL = 6000, 200  # characters, within MLflow's limits
WORTH_ASKING_AGAIN = HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS
ID_TAG, KIND_TAG = "covidray.id", "covidray.kind"


class Store:
    """A run is found again by its folder's id, so sending it twice makes one run."""

    def __init__(self, settings: Tracking) -> None:
        self.settings = settings
        self.route = ""  # to the view that was saved last, as from `views.route`
        self._run_ids: dict[str, str] = {}
        privacy.silence()
        for name, value in SHORT_TIMEOUTS.items():
            os.environ.setdefault(name, value)

    @cached_property
    def client(self) -> Any:
        check_release(MLFLOW)
        if self.settings.kind == "server":
            from mlflow import MlflowClient

            return MlflowClient(self.settings.uri)
        return local_store.open_client(local_store.database(self.settings))

    @cached_property
    def experiment_id(self) -> str:
        if self.settings.kind == "server":
            return call_with_retries(self._find_or_make_experiment)
        _ = self.client  # opened first, as it takes the same lock
        with local_store.held(local_store.database(self.settings)):
            return self._find_or_make_experiment()

    def send(self, stored: Stored, parent: Stored | None = None) -> None:
        """Bring MLflow's run up to date with the folder."""
        client, status = self.client, stored.manifest["status"]
        run_id = self._run_id(stored, parent)
        ended = stored.manifest.get("ended")
        end = run_id, status.upper(), ended and _milliseconds(ended)
        if status in ("running", "killed"):
            # The status first: a job that is being stopped has only seconds left.
            if status == "running":
                call_with_retries(client.update_run, run_id, "RUNNING")
            else:
                call_with_retries(client.set_terminated, *end)
            if parent is None:  # all that resuming it needs
                self._upload(run_id, stored, {SETTINGS})
            return
        if stored.finished and not stored.is_sweep:
            call_with_retries(client.log_batch, run_id, list(_metrics(stored)))
        files = set(stored.manifest.get("files", [])) - set(stored.manifest.get("runs", []))
        self._upload(run_id, stored, files)
        if parent is None:
            self._save_view(stored, run_id)
        call_with_retries(client.set_terminated, *end)

    def latest_route(self) -> str:
        """Return the route to our newest view, or else to the experiment with the newest run."""
        experiments = call_with_retries(self.client.search_experiments)
        saved = [
            (when, experiment.experiment_id, key)
            for experiment in experiments
            for key, when in views.newest_first(experiment.tags).items()
        ]
        if saved:
            return views.route(*max(saved)[1:])
        ids = [experiment.experiment_id for experiment in experiments]
        runs = call_with_retries(self.client.search_runs, ids, max_results=1)
        return views.route(runs[0].info.experiment_id, None) if runs else "#/"

    def _upload(self, run_id: str, stored: Stored, names: set[str]) -> None:
        for path in _artifacts(stored, names):
            inside = path.parent.relative_to(stored.folder).as_posix()
            call_with_retries(
                self.client.log_artifact, run_id, str(path), None if inside == "." else inside
            )

    def _save_view(self, stored: Stored, run_id: str) -> None:
        if not (view := views.view_of(stored, run_id)):
            return
        client, experiment = self.client, self.experiment_id
        call_with_retries(client.set_experiment_tag, experiment, *view.as_tag())
        self.route = views.route(experiment, view.key)
        saved = views.newest_first(call_with_retries(client.get_experiment, experiment).tags)
        for key in list(saved)[views.MAX_VIEWS :]:
            with contextlib.suppress(Exception):  # someone else may have just done so
                client.delete_experiment_tag(experiment, views.TAG + key)

    def download(self, target: Path) -> list[Stored]:
        """Download the experiment's runs that have ended, and return them oldest first."""
        named = call_with_retries(self._named_experiments)
        if not named:
            names = [each.name for each in self.client.search_experiments()]
            mend = suggestion(self.settings.experiment, names)
            raise UserError(f"MLflow has no experiment {self.settings.experiment!r}. {mend}")
        found, page = [], None
        while page is None or page.token:
            page = call_with_retries(
                self.client.search_runs,
                [named[-1].experiment_id],
                f"tags.`{KIND_TAG}` = 'run'",
                order_by=["attributes.start_time"],
                page_token=page and page.token,
            )
            for run in page:
                if run.info.status in ("FINISHED", "FAILED"):
                    (folder := target / run.info.run_id).mkdir()
                    call_with_retries(
                        self.client.download_artifacts, run.info.run_id, "", str(folder)
                    )
                    found.append(Stored(folder))
        return found

    def _names(self) -> Iterator[str]:
        """Yield the experiment's name, and then stand-ins for when a deleted one holds it."""
        yield self.settings.experiment
        yield from (f"{self.settings.experiment} ({number})" for number in itertools.count(2))

    def _named_experiments(self) -> list[Any]:
        """Return the experiments with those names, as far as the first that is not deleted."""
        found = []
        for name in self._names():
            if (experiment := self.client.get_experiment_by_name(name)) is None:
                break
            found.append(experiment)
            if experiment.lifecycle_stage == "active":
                break
        return found

    def _find_or_make_experiment(self) -> str:
        from mlflow.exceptions import MlflowException

        client, named = self.client, self._named_experiments()
        if named and named[-1].lifecycle_stage == "active":
            return named[-1].experiment_id
        if named and self._free_name(named[-1]):
            named.pop()
        name = next(itertools.islice(self._names(), len(named), None))
        artifacts = None
        if self.settings.kind == "local":
            artifacts = (
                local_store.database(self.settings).with_name(local_store.ARTIFACTS).as_uri()
            )
        try:
            return client.create_experiment(name, artifacts, local_store.KIND_OF_EXPERIMENT)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        return client.get_experiment_by_name(name).experiment_id

    def _free_name(self, deleted: Any) -> bool:
        """Rename a deleted experiment, which keeps its name, and return whether that was done.

        Only an active one can be renamed, and on a shared server only by its owner.
        """
        number, when = deleted.experiment_id, datetime.now(UTC).isoformat(" ", "seconds")
        try:
            self.client.restore_experiment(number)
        except Exception as error:  # of the network, or of permission
            if is_refusal(error):
                return False
            raise
        try:
            name = f"{deleted.name} ({number}, deleted before {when})"
            call_with_retries(self.client.rename_experiment, number, name)
        finally:
            call_with_retries(self.client.delete_experiment, number)
        return True

    def _run_id(self, stored: Stored, parent: Stored | None) -> str:
        from mlflow.entities import Param

        manifest = stored.manifest
        if manifest["id"] not in self._run_ids:
            tags = {
                ID_TAG: manifest["id"],
                KIND_TAG: manifest["kind"],
                "covidray.format": str(RESULT_FORMAT),
                "synthetic": str(manifest["synthetic"]).lower(),
            }
            if parent:
                tags["mlflow.parentRunId"] = self._run_id(parent, None)
            run = call_with_retries(self._find_or_make_run, self.experiment_id, stored, tags)
            settings = [*manifest.get("swept", {}).items(), *flatten(manifest.get("config", {}))]
            settings += manifest.get("choices", {}).items()
            params = {views.key_for(key): str(value)[:LONGEST_VALUE] for key, value in settings}
            new = [Param(key, text) for key, text in params.items() if key not in run.data.params]
            call_with_retries(self.client.log_batch, run.info.run_id, params=new)
            self._run_ids[manifest["id"]] = run.info.run_id
        return self._run_ids[manifest["id"]]

    def _find_or_make_run(self, experiment_id: str, stored: Stored, tags: dict[str, str]) -> Any:
        """Return the run, made if need be: a request that seemed to fail may have made it."""
        wanted = f"tags.`{ID_TAG}` = '{tags[ID_TAG]}'"
        if runs := self.client.search_runs([experiment_id], wanted, max_results=1):
            return runs[0]
        name = stored.label[:LONGEST_LABEL] + stored.synthetic_mark
        started = _milliseconds(stored.manifest["started"])
        return self.client.create_run(experiment_id, started, tags, name)


def call_with_retries(request: Callable[..., Answer], *arguments: Any, **options: Any) -> Answer:
    """Return the answer, waiting out a busy server. A refusal or a long silence is final."""
    for seconds in BACK_OFF:
        try:
            return request(*arguments, **options)
        except Exception as error:  # of the network, the database or the disk
            if isinstance(error, UserError) or is_refusal(error) or "timed out" in str(error):
                raise
        time.sleep(seconds)
    return request(*arguments, **options)


def is_refusal(error: Exception) -> bool:
    """Return whether the server understood and said no, so that asking again is of no use."""
    with contextlib.suppress(AttributeError):
        status = error.get_http_status_code()  # type: ignore[attr-defined]
        is_ours = HTTPStatus.BAD_REQUEST <= status < HTTPStatus.INTERNAL_SERVER_ERROR
        return is_ours and status not in WORTH_ASKING_AGAIN
    return False


def reason(error: Exception) -> str:
    text = " ".join(str(error).split())
    if "Connection refused" in text or "timed out" in text:
        return "the server does not answer"
    if "Permission denied" in text and is_refusal(error):
        return (
            "permission denied; the experiment may be another user's. "
            "Ask its owner for access, or set tracking.experiment to a name of your own"
        )
    return text or type(error).__name__


def _artifacts(stored: Stored, names: set[str]) -> list[Path]:
    """Return the files to upload. The manifest is last, so that a copy which has it is whole."""
    tops = [stored.folder / name for name in sorted(names - {MANIFEST})]
    paths = [path for top in tops for path in (top, *sorted(top.rglob("*")))]
    return [*(path for path in paths if path.is_file()), stored.folder / MANIFEST]


def _milliseconds(moment: str) -> int:
    return round(datetime.fromisoformat(moment).timestamp() * 1000)


def _metrics(stored: Stored) -> Iterator[Any]:
    from mlflow.entities import Metric

    when = _milliseconds(stored.manifest["started"])
    for name, value in stored.summary.items():
        yield Metric(views.key_for(name), value, when, 0)
    if stored.has("curves"):
        for name, curve in stored.table("curves").set_index("step").items():
            for step, value in curve.dropna().items():
                yield Metric(views.key_for(str(name)), float(value), when, int(step))
