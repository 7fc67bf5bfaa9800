"""`covidray.run`."""

import atexit
import contextlib
import io
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from covidray.base.errors import UserError
from covidray.config.composition import Command, compose
from covidray.config.overrides import key_of, quote
from covidray.launch.application import carry_out
from covidray.notebook.result import Result
from covidray.runtime.engine import cluster
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.storage import write_panel
from covidray.tables.text import unambiguous_number

SWEEP_FLAGS = ("-m", "--multirun")
BLOCKS_WITH_A_PATH = ("series", "observed", "mobility", "measures", "population")


def run(
    *overrides: str | Mapping[str, pd.DataFrame],
    folder: str | Path | None = None,
    config_dir: str | Path | None = None,
    quiet: bool = True,
    **tables: pd.DataFrame | Panel,
) -> Result:
    """Return the result of any study, run as the command would: `run("study=forecast")`.

    "-m" sweeps. A table, or a `Panel` of counts, takes the place of a file: by its block's name, or
    in a dict by its whole key, as in `{"population.ages": frame}`. With no `folder` the result
    lasts until Python exits. Ray and MLflow start only if `engine=` or `tracking=` asks, and a Ray
    that is running here is used.
    """
    typed = [each for each in overrides if isinstance(each, str)]
    for each in (each for each in overrides if not isinstance(each, str)):
        if not isinstance(each, Mapping):
            raise UserError(f"{each!r} is neither KEY=VALUE nor a dict of tables by their keys.")
        tables |= each
    scratch = Path(tempfile.mkdtemp(prefix="covidray-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    keys = [each for each in typed if each not in SWEEP_FLAGS]
    keys += [_as_file(key, table, scratch) for key, table in tables.items()]
    blocks = {key_of(key).partition(".")[0] for key in keys}
    usual = {"engine": "cluster" if cluster.is_joined() else "serial", "tracking": "none"}
    keys = [*(f"{block}={kind}" for block, kind in usual.items() if block not in blocks), *keys]
    if folder or not {"hydra.run.dir", "hydra.sweep.dir"} & set(map(key_of, keys)):
        keys.append(f"hydra.run.dir={quote(str(folder or scratch / 'result'))}")
    is_sweep = any(flag in typed for flag in SWEEP_FLAGS)
    request = compose(Command(keys, is_sweep, str(config_dir) if config_dir else None))
    with contextlib.redirect_stdout(io.StringIO()) if quiet else contextlib.nullcontext():
        carry_out(request)
    result = Result(request.folder.absolute())
    if not result.finished and not result.is_sweep:
        raise RuntimeError(result.manifest.get("error", "The run did not finish."))
    return result


def _as_file(key: str, table: Any, scratch: Path) -> str:
    if isinstance(table, Panel):
        if key not in ("series", "observed"):
            raise UserError(f"{key}= takes a DataFrame. A panel is for series= or observed=.")
        write_panel(table, scratch / f"{key}.parquet")
        return f"{key}.path={quote(str(scratch / f'{key}.parquet'))}"
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame):
        raise UserError(f"{key}= takes a DataFrame. Give any other value as text: '{key}={table}'.")
    if isinstance(table.index, pd.DatetimeIndex) and not table.index.name:
        table = table.rename_axis("date")
    has_labels = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    path = scratch / f"{key.removesuffix('.path')}.csv"
    table.to_csv(path, index=has_labels, float_format=unambiguous_number)
    return f"{key}{'.path' if key in BLOCKS_WITH_A_PATH else ''}={quote(str(path))}"
