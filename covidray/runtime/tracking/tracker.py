"""The command's side of tracking. MLflow is slow to load and may hang, so a uploader has it."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from covidray.runtime.engine.cluster import same_modules
from covidray.runtime.releases import MLFLOW, check_release

# What the command tells the uploader after the folder: the work has ended, or was interrupted.
ENDED, INTERRUPTED = "ended", "interrupted"


class Delivery(NamedTuple):
    missed: str | None  # why some results did not arrive, if so
    links: dict[str, str]  # by server, to the view of them


class Tracker:
    def __init__(self) -> None:
        """Start the uploader, which loads MLflow while the command reads its inputs."""
        check_release(MLFLOW)
        self._uploader = subprocess.Popen(
            [sys.executable, "-P", "-m", "covidray.runtime.tracking.uploader"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | same_modules(),
            start_new_session=True,  # Ctrl-C must not reach it before the run is marked
        )

    def follow(self, folder: Path) -> None:
        """Have whatever is stored there from now on copied to MLflow."""
        assert self._uploader.stdin
        with contextlib.suppress(OSError):  # `finish` reports a uploader that has died
            print(json.dumps(str(folder.absolute())), file=self._uploader.stdin, flush=True)

    def finish(self, interrupted: bool) -> Delivery:
        """Wait for the last delivery, and return how it went."""
        answer, _ = self._uploader.communicate(f"{INTERRUPTED if interrupted else ENDED}\n")
        try:
            return Delivery(*json.loads(answer.splitlines()[-1]))
        except (IndexError, ValueError, TypeError):
            status = self._uploader.returncode
            return Delivery(f"the process that sends to it ended with status {status}", {})

    def close(self) -> None:
        self._uploader.kill()
        self._uploader.wait()
