"""The commands that run no new study."""

import contextlib
import json
import os
import shlex
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from covidray.base import console
from covidray.base.errors import UserError


def ui(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Open MLflow on the latest comparison, for this machine only."
    parser.add_argument("--folder", default="mlruns", help="the store (tracking.folder)")
    parser.add_argument("--port", type=int, default=5000)
    parser.add_argument("--uri", help="a shared server: print the address of its latest comparison")
    options = parser.parse_args(arguments)
    from covidray.runtime.settings import Tracking
    from covidray.runtime.tracking import local_store, ui

    if options.uri:
        with _store(Namespace(uri=options.uri, experiment=None, folder=None), {}) as store:
            console.say(f"MLflow: {options.uri.rstrip('/')}/{store.latest_route()}")
        return 0
    database = local_store.database(Tracking(folder=options.folder))
    if not database.is_file():
        raise UserError(f"There is no store at {database}. Run a study, or set --folder.")
    ui.check_free(options.port)
    console.say("Starting MLflow...", error=True)
    with _store(Namespace(uri=None, experiment=None, folder=options.folder), {}) as store:
        address = f"http://{ui.HOST}:{options.port}/{store.latest_route()}"
    return ui.serve(
        database, options.port, lambda: console.say(f"MLflow: {address}  (Ctrl-C stops it)")
    )


def example(parser: ArgumentParser, arguments: list[str]) -> int:
    from covidray.cli.subcommands import examples

    parser.description = "Copy a small working project into a new folder. With no name, list them."
    parser.add_argument("name", nargs="?", help=", ".join(examples.purposes()))
    parser.add_argument("folder", nargs="?", type=Path, help="by default, the example's name")
    options = parser.parse_args(arguments)
    if options.name is None:
        for name, purpose in examples.purposes().items():
            console.say(f"{name:10}{purpose}")
        return 0
    folder = options.folder or Path(options.name)
    command = examples.copy_example(options.name, folder)
    console.say(f"Copied to {folder}. Its data are synthetic. Run it with:\n")
    console.say(f"  cd {shlex.quote(str(folder))}\n  {command}")
    return 0


def inspect(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Show how a study would read its files: what is counted, and the repairs."
    parser.add_argument("overrides", nargs="*", help="the study's keys, such as series.path=FILE")
    parser.add_argument("--json", action="store_true", help="print one object, and nothing else")
    parser.add_argument("--plot", type=Path, help="the PNG to write (default: under outputs)")
    parser.add_argument("-cd", "--config-dir", help="also use your own presets")
    saving = "write the reading as a preset: conf/experiment/NAME.yaml (default: the file's name)"
    parser.add_argument("--save", nargs="?", const="", metavar="NAME", help=saving)
    options = parser.parse_intermixed_args(arguments)
    from covidray.cli.subcommands import dialogue, presets
    from covidray.cli.subcommands.inspection import inspect_files

    overrides, name = options.overrides, options.save
    if name and "=" in name:  # a key that only follows the flag
        overrides, name = [*overrides, name], ""
    is_anew = name is not None  # so that an earlier preset's expectations do not stop it
    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() and not options.json:
        found, overrides = dialogue.settle(
            lambda keys: inspect_files(keys, options.config_dir, is_anew), overrides
        )
    else:
        found = inspect_files(overrides, options.config_dir, is_anew)
    if options.json:
        print(json.dumps(found.facts, indent=2))
    else:
        for line in found.notes:
            console.say(line)
        for line in found.warnings:
            console.warn(line)
    if found.curves and (options.plot or not options.json):
        from covidray.reports.inspection import write_plot

        path = options.plot or Path("outputs", f"inspect-{datetime.now():%Y-%m-%d-%H-%M-%S-%f}.png")
        write_plot(found.curves, path, found.synthetic)
        console.say(f"Plot: {path}", error=options.json)
    if name is not None:
        console.say(presets.save(found, overrides, name, options.config_dir), error=options.json)
    return 0


def fetch(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Download São Paulo's survey and geography, and verify their checksums."
    parser.add_argument("--mirror", help="an address that serves the files by their plain names")
    options = parser.parse_args(arguments)
    from covidray.city import downloads

    for path in downloads.fetch(options.mirror):
        console.say(f"Verified {path}")
    return 0


def report(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Compare stored runs, from folders or from an MLflow experiment."
    parser.add_argument("folders", nargs="*", type=Path, help="of runs or sweeps, or above them")
    parser.add_argument("-o", "--output", type=Path, help="a new folder for the comparison")
    _store_options(parser)
    options = parser.parse_args(arguments)
    if not options.folders and not options.experiment:
        parser.error("give a folder, or --experiment NAME")
    from covidray.reports import rendering, terminal
    from covidray.runtime.stored import MANIFEST, REPORT, find_runs

    output = options.output or Path("outputs", f"report-{datetime.now():%Y-%m-%d-%H-%M-%S-%f}")
    if (output / MANIFEST).exists():
        raise UserError(f"--output: {output} holds a result. Choose a new folder.")
    runs = [run for folder in options.folders for run in find_runs(folder)]
    with tempfile.TemporaryDirectory() as scratch:
        if options.experiment:
            with _store(options, {}) as store:
                runs += store.download(Path(scratch))
        if not any(run.finished for run in runs):
            raise UserError("No finished run was found there.")
        rendering.write_comparison(runs, output)
        terminal.print_result(runs)
    console.say(f"\nReport: {output / REPORT}")
    return 0


def resume(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Finish an interrupted run or sweep, with the results of an unbroken one."
    parser.add_argument("folder", type=Path)
    parser.add_argument("overrides", nargs="*", help="changes to engine or tracking")
    options = parser.parse_args(arguments)
    from covidray.cli.subcommands.resuming import command_to_resume
    from covidray.config.composition import compose
    from covidray.launch.application import carry_out

    return carry_out(compose(command_to_resume(options.folder, options.overrides)), resume=True)


def upload(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = (
        "Send stored results to MLflow; by default, to where they were meant to go."
    )
    parser.add_argument("folders", nargs="+", type=Path, help="of runs or sweeps")
    _store_options(parser)
    options = parser.parse_args(arguments)
    from covidray.runtime.stored import Stored

    for stored in [Stored(folder) for folder in options.folders]:
        meant = stored.manifest.get("tracking") or stored.config.get("tracking", {})
        with _store(options, meant) as store:
            for run in stored.runs():
                store.send(run, stored if stored.is_sweep else None)
            if stored.is_sweep:
                store.send(stored)
        console.say(f"Sent {len(stored.runs())} run(s) from {stored.folder}.")
    return 0


def stage(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Put an input file in MLflow, and print an address that a job can use."
    parser.add_argument("file")
    _store_options(parser)
    options = parser.parse_args(arguments)
    from covidray.runtime.tracking import staging
    from covidray.tables.formats.containers import existing_file

    path = existing_file(options.file, "stage")
    with _store(options, {"experiment": "covidray inputs"}) as store:
        console.say(staging.stage(store, path))
    return 0


def compile(parser: ArgumentParser, arguments: list[str]) -> int:
    parser.description = "Compile the simulators now, so that no later run has to wait for that."
    parser.parse_args(arguments)
    from covidray.cli.subcommands.precompile import compile_ahead
    from covidray.numerics.compiling import kernels_folder

    console.say("Compiling for this processor. The first time, that takes a minute or two.")
    compile_ahead()
    console.say(f"The kernels are in {kernels_folder()}")
    return 0


def _store_options(parser: ArgumentParser) -> None:
    parser.add_argument("--experiment", help="the MLflow experiment")
    parser.add_argument("--uri", help="an MLflow server (default: MLFLOW_TRACKING_URI)")
    parser.add_argument("--folder", help="a local MLflow store (default: mlruns)")


@contextlib.contextmanager
def _store(options: Namespace, meant: dict[str, Any]) -> Iterator[Any]:
    from covidray.config.checks.validation import validate_block
    from covidray.runtime.settings import Tracking
    from covidray.runtime.tracking.store import Store, reason

    given = {key: value for key in ("experiment", "uri", "folder") if (value := vars(options)[key])}
    if not options.uri and not options.folder and meant.get("kind") in (None, "none"):
        given |= _from_environment()
    on_server = "uri" in given or meant.get("kind") == "server" and not options.folder
    settings = validate_block(
        Tracking, meant | given | {"kind": "server" if on_server else "local"}
    )
    try:
        yield Store(settings)
    except UserError:
        raise
    except Exception as error:  # of the network, the database or the disk
        where = settings.uri if on_server else settings.folder
        raise UserError(f"MLflow at {where} cannot be used: {reason(error)}.") from error


def _from_environment() -> dict[str, str]:
    uri = os.environ.get("MLFLOW_TRACKING_URI", "")
    if uri.startswith("sqlite:///") and Path(uri).name == "mlflow.db":
        return {"folder": str(Path(unquote(uri.removeprefix("sqlite:///"))).parent)}
    return {"uri": uri} if uri else {}


SUBCOMMANDS: dict[str, Callable[[ArgumentParser, list[str]], int]] = {
    command.__name__: command
    for command in (example, ui, inspect, fetch, report, resume, upload, stage, compile)
}
