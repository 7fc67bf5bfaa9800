"""Users' own classes and models, named by a dotted path."""

import inspect
import logging
import os
import sys
import traceback
from pathlib import Path
from typing import Any

from hydra.utils import get_object, instantiate

from covidray.base.errors import UserError, describe
from covidray.base.files import PACKAGE


def locate(target: str, key: str) -> tuple[Any, list[Path]]:
    """Return the object, and its source file if it is the user's, which is an input of the run."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    logging.getLogger("hydra.utils").disabled = True  # it logs the error that it raises
    try:
        found = get_object(target)
    except Exception as error:  # the user's module may raise anything
        raise UserError(
            f"{key}: cannot import {target} ({cause_of(error)}). "
            "Give module.Name, with the module installed or in this folder."
        ) from None
    module = sys.modules.get(target.rpartition(".")[0]) or inspect.getmodule(found)
    source = Path(getattr(module, "__file__", None) or PACKAGE)
    return found, [] if source.is_relative_to(PACKAGE) else [source]


def build_policy(block: dict[str, Any]) -> tuple[Any, list[Path]]:
    return build(block, "policy", ["decide(observation)"])


def build(block: dict[str, Any], key: str, methods: list[str]) -> tuple[Any, list[Path]]:
    """Return an instance of the block's `_target_`, which must have these methods."""
    _, sources = locate(block["_target_"], f"{key}._target_")
    try:
        built = instantiate(block, _convert_="all")
    except Exception as error:
        raise UserError(f"{key}: {cause_of(error)}") from None
    for method in methods:
        if not callable(getattr(built, method.partition("(")[0], None)):
            raise UserError(f"{key}._target_: {block['_target_']} has no {method} method.")
    return built, sources


def cause_of(error: BaseException) -> str:
    """Return what went wrong under Hydra's own errors, and where if that was in a user's file."""
    while error.__cause__ and not _users_frames(error):
        error = error.__cause__
    places = [f", in {frame.filename} line {frame.lineno}" for frame in _users_frames(error)]
    return describe(error) + "".join(places[-1:])


def _users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    libraries = (str(PACKAGE), sys.prefix, sys.base_prefix, "<")
    frames = traceback.extract_tb(error.__traceback__)
    return [frame for frame in frames if not frame.filename.startswith(libraries)]
