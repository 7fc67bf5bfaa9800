"""Starting a Ray of our own on loopback, or joining one that runs."""

import contextlib
import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psutil

from covidray.base.errors import UserError
from covidray.runtime import privacy
from covidray.runtime.engine import ray_internals
from covidray.runtime.releases import RAY, check_release
from covidray.runtime.settings import Engine

LONGEST_TEMP_PATH = 20  # Ray's socket paths are limited to 107 bytes
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
NO_MONITORING = {"RAY_enable_metrics_collection": "0", "RAY_task_events_report_interval_ms": "0"}
MEMORY_RETRIES = {"RAY_task_oom_retries": "2"}  # Ray's default is to retry for ever
ANSWER_SECONDS = 4
CGROUP_CPUS = Path("/sys/fs/cgroup/cpu.max")
# Every gRPC server answers this greeting with a frame of settings (RFC 9113, section 3.4).
HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
FRAME_HEADER_BYTES, FRAME_TYPE, SETTINGS_FRAME = 9, slice(3, 4), b"\x04"
CLIENT_PORT = 10001
ENDING_SECONDS = 3  # for killed processes to go


def own_cores() -> int:
    """Return the cores that this process may use: in a container, fewer than the machine's."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.suppress(OSError, ValueError):
        quota, period = CGROUP_CPUS.read_text().split()
        cores = min(cores or 1, int(quota) // int(period))
    return max(cores or 1, 1)


def same_modules() -> dict[str, str]:
    """Return the environment in which another Python imports what this one does."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def start_local(cores: int, stack: contextlib.ExitStack) -> None:
    """Start a Ray on loopback. `stack` stops it, and leaves this process as it was."""
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    stack.enter_context(_ray_environment(token))
    parent = None if len(tempfile.gettempdir()) <= LONGEST_TEMP_PATH else "/tmp"
    scratch = tempfile.TemporaryDirectory(prefix="cr", dir=parent, ignore_cleanup_errors=True)
    folder = Path(stack.enter_context(scratch))
    stack.callback(_end_processes_of, folder)
    own = privacy.private_home(folder / "home") | privacy.LOOPBACK | ONE_THREAD | NO_MONITORING
    own |= same_modules()  # the folder of a user's policy is not always the working one
    with ray_internals.bare_loopback_node(), environment(own):
        _init(
            stack,
            address="local",
            num_cpus=cores,
            num_gpus=0,
            include_dashboard=False,
            _node_ip_address="127.0.0.1",
            _temp_dir=str(folder),
        )


def is_joined() -> bool:
    """Return whether this process already has a Ray, which is then its owner's to stop."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def join(settings: Engine, stack: contextlib.ExitStack) -> None:
    if is_joined():
        return
    check_answers(settings)
    stack.enter_context(_ray_environment({}))
    try:
        _init(stack, address=settings.address)
    except Exception as error:  # Ray has several, for no cluster and for no token
        raise _cannot_join(settings, " ".join(str(error).split())) from error


def check_answers(settings: Engine) -> None:
    """Raise unless a Ray head answers. Ray itself would try a wrong address for minutes."""
    if is_joined():
        return
    check_release(RAY)
    address = settings.address
    try:
        if address == "auto":
            with _ray_environment({}):
                address = ray_internals.address_of_running_cluster()
        if address == "local":  # Ray's word for a new one
            return
        place = urlsplit(address if "://" in address else f"//{address}")
        port = place.port or (CLIENT_PORT if place.scheme == "ray" else None)
        if not place.hostname or not port:
            raise ValueError("give HOST:PORT")
        with socket.create_connection((place.hostname, port), ANSWER_SECONDS) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
                connection.sendall(HTTP2_GREETING)
                if connection.recv(FRAME_HEADER_BYTES)[FRAME_TYPE] != SETTINGS_FRAME:
                    raise ValueError("what answers there is not a Ray head, whose port is 6379")
    except TimeoutError:
        raise _cannot_join(settings, f"{address} does not answer") from None
    except (OSError, ValueError) as error:
        raise _cannot_join(settings, str(getattr(error, "strerror", None) or error)) from None


def _cannot_join(settings: Engine, reason: str) -> UserError:
    return UserError(
        f"engine.address={settings.address}: cannot join a Ray cluster ({reason}). "
        "Start one, or use engine=local."
    )


@contextlib.contextmanager
def _ray_environment(values: dict[str, str]) -> Iterator[None]:
    """Keep Ray's reports off and these variables set, for as long as this process uses Ray."""
    check_release(RAY)
    retries = {name: os.environ.get(name, usual) for name, usual in MEMORY_RETRIES.items()}
    # Ray 2.60 sets the mode itself if it finds a token, so that is put back too.
    with contextlib.ExitStack() as stack:
        stack.callback(ray_internals.read_environment_again)
        stack.enter_context(environment(privacy.QUIET | retries | values, also=["RAY_AUTH_MODE"]))
        ray_internals.read_environment_again()
        yield


def _init(stack: contextlib.ExitStack, **options: Any) -> None:
    import ray

    stack.callback(ray.shutdown)
    with _signal_handler_kept():
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)


@contextlib.contextmanager
def _signal_handler_kept() -> Iterator[None]:
    """Keep our SIGTERM handler, as Ray's would exit without recording the run."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _end_processes_of(folder: Path) -> None:
    """End the processes of an interrupted start, which `ray.shutdown` does not know of.

    Ours are the children whose command names our Ray's folder, and their own children.
    """
    left = []
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if any(str(folder) in word for word in child.cmdline()):
                left += [child, *child.children(recursive=True)]
    for process in left:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(left, timeout=ENDING_SECONDS)


@contextlib.contextmanager
def environment(values: dict[str, str], also: Sequence[str] = ()) -> Iterator[None]:
    """Set these variables for a while. Those that `also` names are put back with them."""
    before = {name: os.environ.get(name) for name in (*values, *also)}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
