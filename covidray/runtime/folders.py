"""Taking a folder for a run or sweep without losing what it holds, and marking its progress."""

import contextlib
import hashlib
import json
import platform
import shutil
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock

from covidray.base.errors import UserError
from covidray.base.files import write_json
from covidray.runtime.stored import EARLIER, MANIFEST, RESULT_FORMAT, SETTINGS, SUMMARY, Stored

PACKAGES = ("covidray", "numba", "numpy", "scipy", "pandas", "scikit-learn", "ray", "mlflow")
CHECKPOINTS, LOCK = "checkpoints", ".lock"
HYDRA_FILES = (SETTINGS, ".submitit", "multirun.yaml")
EDITION = 2  # that a command means unless it says otherwise
UNFINISHED = ("running", "killed")


def fingerprint(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@contextlib.contextmanager
def locked(folder: Path, seconds_to_wait: float = 0) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / LOCK).acquire(timeout=seconds_to_wait)
    except filelock.Timeout:
        raise UserError(f"{folder} is in use by another covidray. Choose another folder.") from None
    with lock:
        yield


class Folder:
    """`identity` holds fingerprints of all that the results depend on: "config" and "inputs".

    Unfinished work that differs is not replaced, unless `replaceable`: its sweep has checked that.
    """

    def __init__(
        self, path: Path, identity: dict[str, Any], resume: bool, replaceable: bool = False
    ) -> None:
        self.path, self.identity = path, identity
        old = Stored(path).manifest if (path / MANIFEST).is_file() else None
        changed = [name for name in identity if old and old["identity"][name] != identity[name]]
        unfinished = old is not None and old["status"] in UNFINISHED
        if changed and (unfinished or resume) and not replaceable:
            raise UserError(
                f"Cannot resume {path}: its {' and '.join(changed)} changed since it began. "
                "Undo the change, or start again in another folder."
            )
        self.resumed = old is not None and not changed and (resume or old["status"] != "finished")
        self._old = old
        self.manifest: dict[str, Any] = old if old and self.resumed else {}

    @property
    def finished(self) -> bool:
        return self.manifest.get("status") == "finished" and (self.path / SUMMARY).is_file()

    def make_room(self) -> None:
        """Move the result that is being replaced aside, before Hydra writes over its files."""
        if self._old and not self.resumed:
            self._set_aside(self._old)
            self._old = None

    def begin(self, **fields: Any) -> None:
        self.make_room()
        first = {
            "format": RESULT_FORMAT,
            "edition": EDITION,
            "id": uuid.uuid4().hex,
            "started": _now(),
        }
        packages = {name: version(name) for name in PACKAGES}
        self.manifest = first | self.manifest | fields
        self.manifest.pop("error", None)
        self.mark(
            "running",
            identity=self.identity,
            packages={"python": platform.python_version(), **packages},
        )

    def mark(self, status: str, **fields: Any) -> None:
        self.manifest.update(status=status, ended=None if status == "running" else _now(), **fields)
        write_json(self.path / MANIFEST, self.manifest)
        if status == "finished":
            shutil.rmtree(self.path / CHECKPOINTS, ignore_errors=True)

    def _set_aside(self, old: dict[str, Any]) -> None:
        """Move the result that was here to earlier/. The user's own files stay."""
        target = self.path / EARLIER / f"{old['started'][:10]}-{old['id'][:8]}"
        target.mkdir(parents=True, exist_ok=True)
        for name in [*old.get("files", []), CHECKPOINTS, *HYDRA_FILES, MANIFEST]:
            top = Path(name).parts[0]
            source = self.path / top
            if top not in (source.anchor, "..", EARLIER) and source.exists():
                source.replace(target / top)


def mark_killed(folder: Path) -> None:
    """Mark a run as killed if its manifest still says running, though its process has gone."""
    manifest = Stored(folder).manifest
    if manifest["status"] == "running":
        ending = {"status": "killed", "ended": _now(), "error": "Its process was stopped."}
        write_json(folder / MANIFEST, manifest | ending)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
