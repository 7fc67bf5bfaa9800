"""Input files carried to a cluster through an MLflow server's artifact store."""

import re
import tempfile
from pathlib import Path
from typing import Any

from covidray.base.errors import UserError
from covidray.base.files import atomic, cache_folder
from covidray.runtime.settings import Tracking
from covidray.runtime.tracking.store import KIND_TAG, Store, call_with_retries, reason

STAGED = re.compile(r"runs:/([0-9a-f]{32})/([^/\\]+)")
_downloaded: set[Path] = set()  # once for a sweep; an older copy is not trusted


def stage(store: Store, path: Path) -> str:
    """Upload a file. Any key that takes a path takes the address that is returned."""
    tags = {KIND_TAG: "input"}
    run_id = call_with_retries(
        store.client.create_run, store.experiment_id, None, tags, path.name
    ).info.run_id
    call_with_retries(store.client.log_artifact, run_id, str(path))
    call_with_retries(store.client.set_terminated, run_id)
    return f"runs:/{run_id}/{path.name}"


def download_staged(settings: Any, tracking: Tracking) -> Any:
    """Return the settings with each staged address replaced by a downloaded copy."""
    if isinstance(settings, dict):
        return {key: download_staged(value, tracking) for key, value in settings.items()}
    staged = STAGED.fullmatch(settings) if isinstance(settings, str) else None
    if staged is None:
        return settings
    path = cache_folder() / "inputs" / staged[1] / staged[2]
    if path not in _downloaded:
        try:
            with atomic(path) as scratch, tempfile.TemporaryDirectory(dir=path.parent) as folder:
                download = Store(tracking).client.download_artifacts
                Path(call_with_retries(download, *staged.groups(), folder)).replace(scratch)
        except Exception as error:  # of the network or the server
            raise UserError(
                f"{settings} cannot be fetched from MLflow: {reason(error)}."
            ) from error
        _downloaded.add(path)
    return str(path)
