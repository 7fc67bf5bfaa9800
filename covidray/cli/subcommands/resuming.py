"""The command that finishes an interrupted folder, from what that folder holds."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from covidray.base.errors import UserError
from covidray.config.checks.defaults import displaced_keys
from covidray.config.composition import Command, refuse_references
from covidray.config.keeping import PRESETS
from covidray.config.overrides import key_of, quote
from covidray.runtime.stored import SETTINGS, Stored


def command_to_resume(given: Path, overrides: Sequence[str]) -> Command:
    """Return the stored command, and move to where it was typed if that is still there."""
    folder = given.absolute()
    refuse_references(folder)
    stored = Stored(folder)
    if "command" not in stored.manifest:
        raise UserError(f"{given} is one run of a sweep. Resume the sweep's folder.")
    with contextlib.suppress(OSError):  # relative input paths begin there
        os.chdir(os.path.normpath(folder / stored.manifest["working_folder"]))
    command = _with_stored_settings(Command(**stored.manifest["command"]), stored)
    new = [*overrides, f"hydra.{'sweep' if stored.is_sweep else 'run'}.dir={quote(str(folder))}"]
    if "edition" not in stored.manifest:
        new.append("edition=1")
    # The server may have been named by a variable that this shell lacks.
    uri = (stored.manifest.get("tracking") or stored.config.get("tracking", {})).get("uri")
    is_set = "MLFLOW_TRACKING_URI" in os.environ
    if uri and not is_set and not any(key_of(o).startswith("tracking") for o in overrides):
        new.append(f"tracking.uri={quote(uri)}")
    replaced = {key_of(override) for override in new} | displaced_keys(new)
    kept = [override for override in command.overrides if key_of(override) not in replaced]
    return replace(command, overrides=kept + new)


def _with_stored_settings(command: Command, stored: Stored) -> Command:
    given = Path(command.config_dir or "")
    whole_config = Command(config_dir=str(stored.folder / SETTINGS))
    if given.name == SETTINGS:  # it repeats a stored run, whose keys are read as they were then
        if not stored.is_sweep:
            return whole_config
        if given.is_dir():
            return command
    if (stored.folder / PRESETS).is_dir():
        return replace(command, config_dir=str(stored.folder / PRESETS))
    # An earlier release kept no presets, and only a single run has its whole config.
    return command if given.is_dir() or stored.is_sweep else whole_config
