"""Running as a submitted job, whose working folder and even whose disk may not last."""

import os
from pathlib import Path

RESULTS_VARIABLE = "COVIDRAY_RESULTS_DIR"
# Set for a job's entry point by Ray, and in every pod by Kubernetes.
JOB_VARIABLES = ("RAY_JOB_CONFIG_JSON_ENV_VAR", "KUBERNETES_SERVICE_HOST")


def is_job() -> bool:
    return any(name in os.environ for name in JOB_VARIABLES)


def is_in_temporary_folder() -> bool:
    """Return whether the working folder is a Ray job's, which Ray deletes when the job ends."""
    return "runtime_resources" in Path.cwd().parts


def lasting_folder(path: Path) -> Path:
    """Return where a relative folder of results goes."""
    if chosen := os.environ.get(RESULTS_VARIABLE):
        return Path(chosen).expanduser().absolute() / path
    if is_in_temporary_folder():
        return Path.home() / "covidray-jobs" / path
    return path
