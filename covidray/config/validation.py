"""Composed settings checked against the schema, with each mistake put in a line."""

from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from covidray.config.schema import STUDIES, Common
from covidray.control.settings import POLICY_SETTINGS
from covidray.errors import UserError, listing, suggestion

Block = TypeVar("Block", bound=BaseModel)


class UnknownKey(UserError):
    """A key that this run has no use for, though another run of its sweep may."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def validate(settings: dict[str, Any]) -> Common:
    study = str(settings.get("study"))
    if study not in STUDIES:
        raise UserError(f"study: there is no {study!r}. {suggestion(study, STUDIES)}")
    return checked(STUDIES[study], settings)


def checked(schema: type[Block], settings: dict[str, Any]) -> Block:
    try:
        return schema.model_validate(settings)
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise _explain(errors[0], schema, settings) from None


def _explain(error: Any, schema: type[BaseModel], settings: dict[str, Any]) -> UserError:
    path = _path(error, settings)
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        owners = [name for name, other in STUDIES.items() if key in other.model_fields]
        if owners:
            return UnknownKey(key, f"Unknown key {key}. It belongs to study={listing(owners)}.")
        known = keys_under(path[:-1], schema, settings)
        mend = suggestion(path[-1], known) if known else "It takes no keys."
        return UnknownKey(key, f"Unknown key {key}. {mend}")
    if error["type"] == "missing":
        return UserError(f"{key} is needed. Set {key}=VALUE.")
    if error["type"] == "value_error":
        return UserError(f"{key}: {error['msg'].removeprefix('Value error, ')}.")
    problem = (
        error["msg"].replace("Input should", "it should").replace("valid tuple", "list: [a,b]")
    )
    return UserError(f"{key}={error['input']} is not allowed: {problem}.")


def _path(error: Any, settings: Any) -> list[str]:
    """The error's place without the names of union members, which are no part of the key."""
    path = []
    for position, part in enumerate(error["loc"], 1):
        if (
            isinstance(settings, dict)
            and part in settings
            and settings.get("kind") != part
            or isinstance(settings, list | tuple)
            and isinstance(part, int)
            and part < len(settings)
        ):
            settings = settings[part]
        elif not (position == len(error["loc"]) and error["type"] == "missing"):
            continue
        path.append(str(part))
    return path


def keys_under(path: list[str], schema: type[BaseModel], settings: Any) -> list[str]:
    if path == ["policy"]:
        return list(POLICY_SETTINGS[settings["policy"]["_target_"]].model_fields)
    for part in path:
        settings = settings[int(part)] if isinstance(settings, list) else settings.get(part, {})
        if part in schema.model_fields:
            options = list(_blocks(schema.model_fields[part].annotation))
            kind = settings.get("kind") if isinstance(settings, dict) else None
            named = (o for o in options if kind and o.model_fields["kind"].default == kind)
            schema = next(named, options[0]) if len(options) > 1 else options[0]
    return [name for name in schema.model_fields if name != "kind"]


def _blocks(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _blocks(argument)
