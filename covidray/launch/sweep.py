"""A sweep's own folder: its manifest before the runs, and their comparison after."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from covidray.base import console
from covidray.base.errors import UserError
from covidray.config.schema import Common
from covidray.launch.runner import begin, recorded
from covidray.launch.scenario import Scenario
from covidray.reports import rendering
from covidray.runtime.folders import Folder, fingerprint, mark_killed
from covidray.runtime.stored import DATA, MANIFEST, SETTINGS, Stored, run_folders, synthetic_part_of
from covidray.studies.shared.base import Prepared


def begin_sweep(
    root: Path, scenarios: Sequence[Scenario], planned: bool, resume: bool, **origin: Any
) -> Folder:
    """Return the sweep's folder, with its manifest written.

    If the runs are not `planned`, `scenarios` only has one that is typical of them.
    """
    ready = [each for each in scenarios if isinstance(each.prepared, Prepared)]
    identity = {
        "config": fingerprint([each.identity["config"] for each in scenarios]),
        "inputs": fingerprint([each.inputs for each in ready]),
    }
    sweep = Folder(root, identity, resume)
    first = ready[0].run.config
    assert isinstance(first, Common)
    names = [os.path.relpath(each.run.folder, root) for each in scenarios if planned]
    parts = [each.synthetic_part for each in ready if each.synthetic]
    sweep.begin(
        kind="sweep",
        label=f"{first.study} sweep",
        synthetic=any(each.synthetic for each in ready),
        synthetic_part=synthetic_part_of(parts) or DATA,
        runs=names,
        files=[*names, SETTINGS],
        tracking=first.tracking.model_dump(),
        **origin,
    )
    for number, each in enumerate(scenarios):
        if isinstance(each.prepared, UserError):
            console.warn(f"{each.label} cannot start: {each.prepared}")
            if not each.run.composes:  # so no launcher will call it
                folder = Folder(each.run.folder, each.identity, sweep.resumed, replaceable=True)
                begin(each, folder, sweep=sweep.manifest["id"], number=number)
                with contextlib.suppress(UserError), recorded(folder):
                    raise each.prepared
    return sweep


def list_runs(sweep: Folder) -> None:
    """Put in the manifest the folders that the launcher did use, in the sweeper's order."""
    planned = sweep.manifest["runs"]
    places = dict(enumerate(planned))
    for folder in run_folders(sweep.path):
        manifest = Stored(folder).manifest
        if manifest.get("sweep") == sweep.manifest["id"]:
            places[manifest["number"]] = os.path.relpath(folder, sweep.path)
    names = [places[number] for number in sorted(places)]
    if names != planned:
        sweep.mark("running", runs=names, files=[*names, SETTINGS])


def mark_stopped(sweep: Folder) -> None:
    """Mark the runs as killed. A launcher ends its processes before they can."""
    for run in Stored(sweep.path).runs():
        mark_killed(run.folder)


def compare(sweep: Folder, whole: bool) -> None:
    """Write the comparison of the runs. `whole` is whether the sweeper came to its end."""
    names = sweep.manifest["runs"]
    runs = Stored(sweep.path).runs()
    files = [*names, SETTINGS, *rendering.write_comparison(runs, sweep.path)]
    all_begun = all((sweep.path / name / MANIFEST).is_file() for name in names)
    finished = whole and all_begun and all(run.finished for run in runs)
    sweep.mark("finished" if finished else "failed", files=files)
