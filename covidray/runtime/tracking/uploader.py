"""A process that follows a folder of results, and keeps MLflow up to date with it.

It goes by the manifests on disk, so it serves jobs that any launcher runs, and what it could not
send is simply still due at its next round.
"""

import contextlib
import functools
import gc
import json
import os
import queue
import signal
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from covidray.base import console
from covidray.base.errors import UserError
from covidray.runtime import privacy
from covidray.runtime.folders import locked, mark_killed
from covidray.runtime.settings import Tracking
from covidray.runtime.stored import MANIFEST, Stored, run_folders
from covidray.runtime.tracking.store import SHORT_TIMEOUTS, Store, is_refusal, reason
from covidray.runtime.tracking.tracker import ENDED, Delivery

ROUND_SECONDS, LONGEST_PAUSE = 0.25, 60.0


class Upload(NamedTuple):
    """A run or sweep as it stood when it was read, and where it goes."""

    stored: Stored
    settings: Tracking

    @property
    def address(self) -> tuple[str, Tracking]:
        return self.stored.manifest["id"], self.settings

    @property
    def was_stopped(self) -> bool:
        return self.stored.manifest["status"] == "killed"


class Uploader:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.error: Exception | None = None  # of the last round
        self.last_success = time.monotonic()
        self._stores: dict[Tracking, Store] = {}
        self._read: dict[Path, tuple[tuple[int, int], Stored]] = {}
        self._sent: dict[tuple[str, Tracking], Stored] = {}
        self._failures: Counter[tuple[str, Tracking]] = Counter()

    def due(self) -> list[Upload]:
        """Return the uploads that are due, the least failed first, so that none holds up another.

        Of those, the first are those that were stopped, as this process may soon be too.
        """
        uploads = [
            each for each in self._uploads() if self._sent.get(each.address) is not each.stored
        ]
        return sorted(uploads, key=lambda p: (self._failures[p.address], not p.was_stopped))

    def mark_stopped(self) -> None:
        """Mark as killed whatever a command that has gone left running."""
        with contextlib.suppress(OSError, UserError), locked(self.root, seconds_to_wait=1):
            for upload in self._uploads():
                mark_killed(upload.stored.folder)

    @property
    def links(self) -> dict[str, str]:
        """By server, the address of the view of these results."""
        routes = {each.uri: store.route for each, store in self._stores.items() if each.uri}
        return {uri: f"{uri.rstrip('/')}/{route}" for uri, route in routes.items()}

    def deliver(self, orders: "queue.Queue[str] | None" = None) -> None:
        """Send what is due, and give way between uploads if the command has something to say."""
        self.error = None
        for upload in self.due():
            if orders and not orders.empty():
                return
            stored, settings = upload
            if settings not in self._stores:
                self._stores[settings] = Store(settings)
            parent = None if stored.folder == self.root else self._open_run(self.root)
            try:
                self._stores[settings].send(stored, parent)
            except Exception as error:  # of the network, the database or the disk
                self.error = error
                self._failures[upload.address] += 1
                if is_refusal(error):  # the experiment or a run may have been deleted meanwhile
                    del self._stores[settings]
                    self._sent = {k: v for k, v in self._sent.items() if v.finished}
                return
            self._sent[upload.address], self.last_success = stored, time.monotonic()

    def _uploads(self) -> list[Upload]:
        top = self._open_run(self.root)
        if top is None:
            return []
        runs = [top]
        if top.is_sweep:
            folders = {*run_folders(self.root), *(self.root / n for n in top.manifest["runs"])}
            found = filter(None, map(self._open_run, folders))
            runs = [run for run in found if _belongs(run, top)]
            runs.sort(key=lambda run: run.manifest["started"])
        uploads = [Upload(run, _destination(run, top)) for run in runs]
        if top.is_sweep:
            places = dict.fromkeys(upload.settings for upload in uploads)
            uploads += [Upload(top, settings) for settings in places]
        return [upload for upload in uploads if upload.settings.kind != "none"]

    def _open_run(self, folder: Path) -> Stored | None:
        """Return a folder's run: the same object for as long as its manifest is the same file."""
        try:
            status = (folder / MANIFEST).stat()
            stamp = status.st_ino, status.st_mtime_ns
            if folder not in self._read or self._read[folder][0] != stamp:
                self._read[folder] = stamp, Stored(folder)
        except (OSError, ValueError):  # not begun yet
            return None
        return self._read[folder][1]


@functools.lru_cache(maxsize=4096)
def _destination(run: Stored, top: Stored) -> Tracking:
    """Return a run's tracking settings, or its sweep's if it could not start."""
    return Tracking(**run.config.get("tracking", top.manifest.get("tracking", {})))


def _belongs(run: Stored, sweep: Stored) -> bool:
    listed = os.path.relpath(run.folder, sweep.folder) in sweep.manifest["runs"]
    return listed or run.manifest.get("sweep") == sweep.manifest["id"]


def follow(uploader: Uploader, orders: "queue.Queue[str]") -> str:
    """Deliver until the command says how its work ended, and return that."""
    pause, warned = ROUND_SECONDS, False
    while True:
        with contextlib.suppress(queue.Empty):
            return orders.get(timeout=pause)
        uploader.deliver(orders)
        pause = min(2 * pause, LONGEST_PAUSE) if uploader.error else ROUND_SECONDS
        if uploader.error and not warned and orders.empty():
            warned = True
            console.warn(f"MLflow is not recording ({reason(uploader.error)}). Trying again.")


def finish(uploader: Uploader, patient: bool) -> str | None:
    """Deliver what is left, and return why something is still due, if so."""
    pause = ROUND_SECONDS
    uploader.last_success = time.monotonic()
    while True:
        uploader.deliver()
        if uploader.error is None:
            return None
        patience = max((upload.settings.seconds_to_try for upload in uploader.due()), default=0)
        left = uploader.last_success + patience * patient - time.monotonic()
        if left <= 0:
            return reason(uploader.error)
        time.sleep(min(pause, left))
        pause = min(2 * pause, LONGEST_PAUSE)


def _listen(orders: "queue.Queue[str]") -> None:
    for line in sys.stdin:
        orders.put(line.strip())
    orders.put("")  # the command has gone


def main() -> None:
    orders: queue.Queue[str] = queue.Queue()
    # `ray job stop` signals every process of a job. This one ends when the command has.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    privacy.silence()
    os.environ.update(SHORT_TIMEOUTS | os.environ)
    gc.disable()  # loading makes many objects and no garbage
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    gc.freeze()
    gc.enable()
    first = orders.get()
    if first.startswith('"'):
        uploader = Uploader(Path(json.loads(first)))
        ending = follow(uploader, orders)
        if not ending:
            uploader.mark_stopped()
        missed = finish(uploader, patient=ending == ENDED)
        with contextlib.suppress(OSError):  # the command may have gone
            print(json.dumps(Delivery(missed, uploader.links)), flush=True)
    os._exit(0)  # unloading MLflow would keep the user waiting


if __name__ == "__main__":
    main()
