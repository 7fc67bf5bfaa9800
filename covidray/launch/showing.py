"""The flags that show a config and run nothing."""

import os
import sys
from collections.abc import Sequence
from typing import Any

import hydra
import yaml

from covidray.base import console
from covidray.base.errors import UserError, suggestion
from covidray.base.files import CONF
from covidray.config.completion import with_every_key
from covidray.config.composition import Request
from covidray.config.loading import HYDRA_VERSION, JOB_NAME, searching
from covidray.launch.application import logging_put_back
from covidray.runtime.engine.cluster import environment


def show_settings(request: Request, package: str | None) -> None:
    """Print `--cfg job`. Hydra's own leaves out the schema's defaults, and refuses a sweep."""
    configs = [run.config for run in request.runs if not isinstance(run.config, UserError)]
    if not configs:
        raise UserError(str(request.runs[0].config))
    shown = [_part(config.model_dump(mode="json"), package) for config in configs]
    console.say(yaml.safe_dump_all(shown, sort_keys=False, allow_unicode=True))


def complete(request: Request, arguments: Sequence[str]) -> None:
    line = with_every_key(os.environ.get("COMP_LINE", ""))
    with environment({"COMP_LINE": line}):
        ask_hydra(request, [*arguments, "--shell-completion"])


def ask_hydra(request: Request, arguments: Sequence[str]) -> None:
    """Let `hydra.main` answer one of its own flags, such as --info."""

    def no_task(config: Any) -> None: ...

    no_task.__module__ = JOB_NAME  # from which Hydra names the job
    main = hydra.main(str(CONF), request.command.config_name, HYDRA_VERSION)(no_task)
    typed, sys.argv = sys.argv, [JOB_NAME, *arguments]
    try:
        with (
            logging_put_back(),
            searching(request.command.config_dir),
            environment({"HYDRA_FULL_ERROR": "1"}),
        ):
            main()
    except SystemExit as ending:
        if ending.code:
            raise
    except BrokenPipeError:
        raise
    except Exception as error:  # Hydra has several, and ValueError, for a wrong use of its flags
        raise UserError(" ".join(str(error).split())) from None
    finally:
        sys.argv = typed


def _part(settings: Any, package: str | None) -> Any:
    for name in package.split(".") if package and package != "_global_" else []:
        known = settings if isinstance(settings, dict) else {}
        if name not in known:
            raise UserError(f"--package: there is no {package!r}. {suggestion(name, known)}")
        settings = known[name]
    return settings
