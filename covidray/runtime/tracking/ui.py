"""MLflow's server on the local store, opening on the latest comparison."""

import contextlib
import http.client
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from covidray.base.errors import UserError
from covidray.runtime import privacy
from covidray.runtime.settings import Tracking
from covidray.runtime.tracking import local_store
from covidray.runtime.tracking.store import Store

HOST = "127.0.0.1"
STORE_VARIABLE = "COVIDRAY_UI_STORE"
POLL_SECONDS, ANSWER_SECONDS = 0.1, 5


def check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise UserError(f"--port {port} cannot be used: {why}. Choose another.") from None


def serve(database: Path, port: int, when_ready: Callable[[], None]) -> int:
    """Serve MLflow's pages on loopback, and return the server's exit status."""
    privacy.silence()
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--workers", "1"]
    command += ["--port", str(port), "--backend-store-uri", local_store.address_of(database)]
    command += ["--artifacts-destination", (database.parent / local_store.ARTIFACTS).as_uri()]
    command += ["--app-name", "covidray", "--uvicorn-opts", "--log-level warning"]
    environment = os.environ | {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        STORE_VARIABLE: str(database.parent),
    }
    apart: Any = {
        "stdout": sys.stderr,
        "start_new_session": True,
    }  # the output is the address alone
    with subprocess.Popen(command, env=environment, **apart) as server:
        try:
            while server.poll() is None and not _answers(port):
                time.sleep(POLL_SECONDS)
            if server.poll() is None:
                when_ready()
            return server.wait()
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGTERM)


def _answers(port: int) -> bool:
    """Return whether the server is up. It avoids urllib, which would ask a proxy."""
    try:
        connection = http.client.HTTPConnection(HOST, port, timeout=ANSWER_SECONDS)
        with contextlib.closing(connection):
            connection.request("GET", "/health")
            return connection.getresponse().status == http.client.OK
    except OSError:
        return False


def create_app() -> Any:
    """Return mLflow's application, which it finds through the entry point `mlflow.app`."""
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    index = Path(pages.static_folder, "index.html").read_text(encoding="utf-8")
    script = Path(__file__).with_name("landing.html").read_text(encoding="utf-8")
    store = Store(Tracking(folder=os.environ.get(STORE_VARIABLE, Tracking().folder)))

    def first_page() -> str:
        """Return the first page, which opens the newest view, even of a sweep just ended."""
        landing = script.replace("{route}", store.latest_route())
        return index.replace("</title>", f"</title>{landing}", 1)

    pages.view_functions["serve"] = first_page
    return app
