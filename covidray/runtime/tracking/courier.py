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

from covidray import console
from covidray.errors import UserError
from covidray.runtime import privacy
from covidray.runtime.folders import locked, mark_killed
from covidray.runtime.settings import Tracking
from covidray.runtime.stored import MANIFEST, Stored, run_folders
from covidray.runtime.tracking.store import IMPATIENT, Store, is_refusal, reason
from covidray.runtime.tracking.tracker import ENDED, Delivery

ROUND_SECONDS, LONGEST_PAUSE = 0.25, 60.0


class Parcel(NamedTuple):
    """A run or sweep as it stood when it was read, and where it goes."""

    stored: Stored
    settings: Tracking

    @property
    def address(self) -> tuple[str, Tracking]:
        return self.stored.manifest["id"], self.settings

    @property
    def was_stopped(self) -> bool:
        return self.stored.manifest["status"] == "killed"


class Courier:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.error: Exception | None = None  # of the last round
        self.last_success = time.monotonic()
        self._stores: dict[Tracking, Store] = {}
        self._read: dict[Path, tuple[tuple[int, int], Stored]] = {}
        self._sent: dict[tuple[str, Tracking], Stored] = {}
        self._failures: Counter[tuple[str, Tracking]] = Counter()

    def due(self) -> list[Parcel]:
        """Those that failed least come first, so that one bad run holds up no other. Of those, the
        first are those that were stopped, as this process may soon be too."""
        parcels = [each for each in self._parcels() if self._sent.get(each.address) is not each[0]]
        return sorted(parcels, key=lambda p: (self._failures[p.address], not p.was_stopped))

    def mark_stopped(self) -> None:
        """If the command has gone, whatever it left running no longer is."""
        with contextlib.suppress(OSError, UserError), locked(self.root, seconds_to_wait=1):
            for parcel in self._parcels():
                mark_killed(parcel.stored.folder)

    @property
    def links(self) -> dict[str, str]:
        """By server, the address of the view of these results."""
        routes = {each.uri: store.route for each, store in self._stores.items() if each.uri}
        return {uri: f"{uri.rstrip('/')}/{route}" for uri, route in routes.items()}

    def deliver(self, orders: "queue.Queue[str] | None" = None) -> None:
        """It gives way between parcels if the command has something to say."""
        self.error = None
        for parcel in self.due():
            if orders and not orders.empty():
                return
            stored, settings = parcel
            if settings not in self._stores:
                self._stores[settings] = Store(settings)
            parent = None if stored.folder == self.root else self._stored(self.root)
            try:
                self._stores[settings].send(stored, parent)
            except Exception as error:  # of the network, the database or the disk
                self.error = error
                self._failures[parcel.address] += 1
                if is_refusal(error):  # the experiment or a run may have been deleted meanwhile
                    del self._stores[settings]
                    self._sent = {k: v for k, v in self._sent.items() if v.finished}
                return
            self._sent[parcel.address], self.last_success = stored, time.monotonic()

    def _parcels(self) -> list[Parcel]:
        top = self._stored(self.root)
        if top is None:
            return []
        runs = [top]
        if top.is_sweep:
            folders = {*run_folders(self.root), *(self.root / n for n in top.manifest["runs"])}
            found = filter(None, map(self._stored, folders))
            runs = [run for run in found if _belongs(run, top)]
            runs.sort(key=lambda run: run.manifest["started"])
        parcels = [Parcel(run, _destination(run, top)) for run in runs]
        if top.is_sweep:
            places = dict.fromkeys(parcel.settings for parcel in parcels)
            parcels += [Parcel(top, settings) for settings in places]
        return [parcel for parcel in parcels if parcel.settings.kind != "none"]

    def _stored(self, folder: Path) -> Stored | None:
        """The same object for as long as its manifest is the same file."""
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
    """A run that could not start has no settings, and goes where its sweep does."""
    return Tracking(**run.config.get("tracking", top.manifest.get("tracking", {})))


def _belongs(run: Stored, sweep: Stored) -> bool:
    listed = os.path.relpath(run.folder, sweep.folder) in sweep.manifest["runs"]
    return listed or run.manifest.get("sweep") == sweep.manifest["id"]


def follow(courier: Courier, orders: "queue.Queue[str]") -> str:
    """Deliver until the command says how its work ended, and return that."""
    pause, warned = ROUND_SECONDS, False
    while True:
        with contextlib.suppress(queue.Empty):
            return orders.get(timeout=pause)
        courier.deliver(orders)
        pause = min(2 * pause, LONGEST_PAUSE) if courier.error else ROUND_SECONDS
        if courier.error and not warned and orders.empty():
            warned = True
            console.warn(f"MLflow is not recording ({reason(courier.error)}). Trying again.")


def finish(courier: Courier, patient: bool) -> str | None:
    """The last rounds. Returns why something is still due, if so."""
    pause = ROUND_SECONDS
    courier.last_success = time.monotonic()
    while True:
        courier.deliver()
        if courier.error is None:
            return None
        patience = max((parcel.settings.seconds_to_try for parcel in courier.due()), default=0)
        left = courier.last_success + patience * patient - time.monotonic()
        if left <= 0:
            return reason(courier.error)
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
    os.environ.update(IMPATIENT | os.environ)
    gc.disable()  # loading makes many objects and no garbage
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    gc.freeze()
    gc.enable()
    first = orders.get()
    if first.startswith('"'):
        courier = Courier(Path(json.loads(first)))
        ending = follow(courier, orders)
        if not ending:
            courier.mark_stopped()
        missed = finish(courier, patient=ending == ENDED)
        with contextlib.suppress(OSError):  # the command may have gone
            print(json.dumps(Delivery(missed, courier.links)), flush=True)
    os._exit(0)  # unloading MLflow would keep the user waiting


if __name__ == "__main__":
    main()
