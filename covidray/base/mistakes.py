"""pydantic's findings about a block of settings, put in a line that names the key and the mend."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from covidray.base.errors import UserError, listing, suggestion

# What a value should be, by pydantic's name for the error.
EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "string": "text",
    "date": "a date like 2020-03-31",
    "tuple": "a list: [a,b]",
    "list": "a list: [a,b]",
    "dict": "a block of keys: {key: value}",
    "model": "a block of keys: {key: value}",
}
SHARE_LIMITS = 0.9, 5  # a key whose upper limit lies between these holds a share or a rate


class UnknownKey(UserError):
    """A key that this run has no use for, though another run of its sweep may."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key

    def __reduce__(self) -> Any:
        return type(self), (self.key, str(self))


def explain(failure: ValidationError, schema: Any, settings: dict[str, Any]) -> UserError:
    # A misspelt key is the likeliest cause of the rest.
    errors: list[Any] = sorted(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    place = _path(errors[0], settings)
    # A key that may be one of several things has an error for each. The deepest says most.
    kin = [error for error in errors if _path(error, settings)[: len(place)] == place]
    error = max(kin, key=lambda each: len(_path(each, settings)))
    path = _path(error, settings)
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        known = keys_under(path[:-1], schema, settings)
        mend = suggestion(path[-1], known) if known else "It takes no keys."
        return UnknownKey(key, f"Unknown key {key}. {mend}")
    if error["type"] == "missing":
        return UserError(f"{key} is needed. Set {key}=VALUE.")
    if error["type"] == "value_error":
        text = error["msg"].removeprefix("Value error, ")
        sentence = text if text[-1] in ".?" else f"{text}."
        return UserError(f"{key}: {sentence}" if key else sentence)
    if error["type"] == "union_tag_invalid":
        options = error["ctx"]["expected_tags"].replace("'", "").split(", ")
        tag = str(error["ctx"]["tag"])
        return UserError(f"{key}.kind: there is no {tag!r}. {suggestion(tag, options)}")
    wanted = dict.fromkeys(_expected_value(each) for each in kin if _path(each, settings) == path)
    if error["loc"][-1] == "[key]":
        block = ".".join(path[:-1])
        return UserError(f"{block}: {error['input']!r} should be {' or '.join(wanted)}.")
    question = next(filter(None, map(_if_percentage, kin)), "")
    return UserError(
        f"{key}={error['input']} is not allowed: it should be {' or '.join(wanted)}.{question}"
    )


def _if_percentage(error: Any) -> str:
    limits, given = error.get("ctx", {}), error["input"]
    highest = limits.get("le", limits.get("lt", 0))
    is_a_share = SHARE_LIMITS[0] <= highest <= SHARE_LIMITS[1]
    if not (is_a_share and isinstance(given, int | float) and 1 < given <= 100):
        return ""
    return f" Did you mean {given:g}%, which is {given / 100:g}?"


def keys_under(path: list[str], schema: Any, settings: Any) -> list[str]:
    """Return the keys that the block at `path` takes."""
    inside_table = False  # of blocks by name, such as actions
    for part in path:
        settings = settings[int(part)] if isinstance(settings, list) else settings.get(part, {})
        if inside_table or part not in schema.model_fields:
            inside_table = False
            continue
        annotation = schema.model_fields[part].annotation
        options = list(_blocks(annotation))
        if not options:
            return []
        inside_table = "dict[" in str(annotation).partition(options[0].__name__)[0]
        kind = settings.get("kind") if isinstance(settings, dict) else None
        named = (o for o in options if kind and o.model_fields["kind"].default == kind)
        schema = next(named, options[0]) if len(options) > 1 else options[0]
    return [] if inside_table else [name for name in schema.model_fields if name != "kind"]


def _expected_value(error: Any) -> str:
    kind, limits = error["type"], error.get("ctx", {})
    if kind == "string_pattern_mismatch":
        return "a name of plain letters, digits and _, which begins with a letter"
    if kind in ("too_short", "too_long"):
        least = "at least" if kind == "too_short" else "at most"
        return f"a list of {least} {limits.get('min_length', limits.get('max_length'))}"
    if kind == "literal_error":
        return f"one of {listing(limits['expected'].replace(' or ', ', ').split(', '))}"
    if kind.partition("_")[0] in EXPECTED and not kind.startswith("string_too"):
        return EXPECTED[kind.partition("_")[0]]
    return error["msg"].partition(" should ")[2].removeprefix("be ").replace("have ", "text of ")


def _path(error: Any, settings: Any) -> list[str]:
    """Return the error's place without the names of union members, which are no part of a key."""
    path = []
    for position, part in enumerate(error["loc"], 1):
        in_block = isinstance(settings, dict) and part in settings and settings.get("kind") != part
        in_list = isinstance(settings, list | tuple) and part in range(len(settings))
        if in_block or in_list:
            settings = settings[part]
        elif not (position == len(error["loc"]) and error["type"] == "missing"):
            continue
        path.append(str(part))
    return path


def _blocks(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _blocks(argument)
