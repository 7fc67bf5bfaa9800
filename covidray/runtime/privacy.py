"""Ray and MLflow contact outside hosts by default. These settings stop them.

Run as `python -m covidray.runtime.privacy COMMAND...` to start `ray start` or `mlflow server`
under the same settings.
"""

import os
import sys
from pathlib import Path

from covidray.base.files import cache_folder

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start` posts one "disabled" report regardless; send it to a closed local port.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
}
# Without it Ray rewrites a node address of 127.0.0.1 to the machine's outside address.
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
OWN_HOME = "COVIDRAY_OWN_HOME"


def silence() -> None:
    """Call before Ray or MLflow is imported."""
    os.environ.update(QUIET)


def private_home(folder: Path) -> dict[str, str]:
    """Return a head node's environment, with a HOME that keeps it from asking cloud metadata."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        "COVIDRAY_CACHE_DIR": str(cache_folder()),
        "PYTHONUSERBASE": os.environ.get("PYTHONUSERBASE", str(Path.home() / ".local")),
        OWN_HOME: os.environ.get(OWN_HOME, str(Path.home())),
        "HOME": str(folder),
    }


def restore_home() -> None:
    """Restore the user's HOME. A job inherits its head's, which is no place for results."""
    if OWN_HOME in os.environ:
        os.environ["HOME"] = os.environ.pop(OWN_HOME)


if __name__ == "__main__":
    silence()
    token = Path.home() / ".ray" / "auth_token"
    if token.is_file():
        os.environ.setdefault("RAY_AUTH_TOKEN_PATH", str(token))
    os.environ.update(private_home(cache_folder() / "home"))
    os.execvp(sys.argv[1], sys.argv[1:])
