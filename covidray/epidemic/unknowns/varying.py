"""A model's settings with some numeric keys changed."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from covidray.base import mistakes
from covidray.base.errors import UserError, listing
from covidray.epidemic.settings import ModelSettings


def with_values(settings: ModelSettings, values: Mapping[str, float]) -> ModelSettings:
    """Return the settings with these keys changed. A whole number gets the nearest."""
    blocks = settings.model_dump(mode="json")
    for key, value in values.items():
        _set(blocks, key, float(value))
    while True:
        try:
            return ModelSettings.model_validate(blocks)
        except ValidationError as failure:
            whole = [each["input"] for each in failure.errors() if each["type"] == "int_from_float"]
            rounded = {key: round(value) for key, value in values.items() if value in whole}
            if not rounded:
                raise mistakes.explain(failure, ModelSettings, blocks) from None
            for key, value in rounded.items():
                _set(blocks, key, value)


def _set(blocks: dict[str, Any], key: str, value: float) -> None:
    *path, name = key.split(".")
    if not path or path[0] not in blocks:
        known = listing(name for name, block in blocks.items() if isinstance(block, dict))
        raise UserError(f"{key} cannot be varied. Choose a key under: {known}.")
    block: Any = blocks
    for part in path:
        block = block.get(_matching_key(block, part))
        if not isinstance(block, dict):
            raise UserError(f"{key} cannot be varied, as {part} is not set or has no keys.")
    block[_matching_key(block, name)] = value


def _matching_key(block: dict[Any, Any], name: str) -> Any:
    """Return the block's key that is spelled `name`: a table by age may have numbers for keys."""
    return next((key for key in block if str(key) == name), name)
