"""Composed settings checked against their study's schema."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from covidray.base import mistakes
from covidray.base.errors import UserError, listing, suggestion
from covidray.base.mistakes import UnknownKey
from covidray.config.schema import STUDIES, Common
from covidray.control.settings import POLICY_SETTINGS

Block = TypeVar("Block", bound=BaseModel)


def validate(settings: dict[str, Any]) -> Common:
    study = str(settings.get("study"))
    if study not in STUDIES:
        raise UserError(f"study: there is no {study!r}. {suggestion(study, STUDIES)}")
    try:
        return validate_block(STUDIES[study], settings)
    except UnknownKey as error:
        key = error.key
        if owners := [name for name, other in STUDIES.items() if key in other.model_fields]:
            mend = f"It belongs to study={listing(owners)}."
        elif key.startswith("policy.") and (known := keys_under(["policy"], settings)):
            mend = suggestion(key.removeprefix("policy."), known)
        else:
            raise
        raise UnknownKey(key, f"Unknown key {key}. {mend}") from None


def validate_block(schema: type[Block], settings: dict[str, Any]) -> Block:
    try:
        return schema.model_validate(settings)
    except ValidationError as failure:
        raise mistakes.explain(failure, schema, settings) from None


def keys_under(path: list[str], settings: dict[str, Any]) -> list[str]:
    """Return the keys of the block at `path`. A policy's depend on its class."""
    if path == ["policy"]:
        return list(POLICY_SETTINGS[settings["policy"]["_target_"]].model_fields)
    return mistakes.keys_under(path, STUDIES[settings["study"]], settings)
