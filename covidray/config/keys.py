"""Every key that a study takes, with its default and its meaning."""

import functools
import json
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, get_args, get_origin

import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from covidray.base.files import DATA
from covidray.config.checks.retired import RETIRED
from covidray.config.schema import STUDIES
from covidray.control.settings import POLICY_SETTINGS, RegionalPolicy
from covidray.epidemic.interventions import Group
from covidray.tables.settings import CensusTable

LONGEST_DEFAULT = 40  # characters


class Key(NamedTuple):
    name: str  # NAME stands for one of the user's own
    default: str
    meaning: str

    @property
    def block(self) -> str:
        return self.name.partition(".")[0] if "." in self.name else ""


class _Block(NamedTuple):
    schema: type[BaseModel]
    is_named: bool  # one of several, each under a name


def keys_of(study: str) -> list[Key]:
    """Return the study's keys. Where several kinds of a block have one, the first speaks."""
    found: dict[str, Key] = {}
    for key in _keys(STUDIES[study], ""):
        earlier = found.setdefault(key.name, key)
        if earlier.default != key.default:
            found[key.name] = earlier._replace(default="by preset")
    blocks = list(dict.fromkeys(["", *(key.block for key in found.values())]))
    return sorted(found.values(), key=lambda key: blocks.index(key.block))


def reference() -> str:
    """Return the manual's page of keys."""
    takers: dict[tuple[Key, ...], list[str]] = {}
    for study in STUDIES:
        keys = keys_of(study)
        for block in dict.fromkeys(key.block for key in keys):
            takers.setdefault(tuple(key for key in keys if key.block == block), []).append(study)
    lines = [
        "# Every key",
        "",
        "`covidray study=NAME --help` lists one study's keys. `NAME` in a key is your own choice.",
        "A preset may change a default: `--cfg job` shows the values that a command would use.",
        "This page is written by `python -m scripts.write_reference`.",
    ]
    for own, studies in sorted(takers.items(), key=lambda pair: pair[0][0].block):
        whose = "every study" if len(studies) == len(STUDIES) else f"`{'`, `'.join(studies)}`"
        lines += ["", f"## {own[0].block or 'The run'}", "", f"For {whose}.", ""]
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        lines += [f"| `{key.name}` | {key.default} | {key.meaning} |" for key in own]
    retired = ", ".join(f"`{key}`" for key in RETIRED)
    lines += ["", "## Retired keys", "", f"These are accepted with a warning: {retired}."]
    return "\n".join(lines) + "\n"


def _keys(schema: type[BaseModel], prefix: str) -> Iterator[Key]:
    for name, field in schema.model_fields.items():
        blocks = list(_blocks(field.annotation))
        if not prefix and name == "policy":
            blocks = [_Block(each, False) for each in POLICY_SETTINGS.values()]
            blocks.append(_Block(RegionalPolicy, False))
        for block in blocks:
            inside = f"{name}.NAME." if block.is_named else f"{name}."
            yield from _keys(block.schema, prefix + inside)
        if not blocks:
            yield Key(prefix + name, _default(field), _describe_key(schema, name, field))


def _blocks(annotation: Any, is_named: bool = False) -> Iterator[_Block]:
    """Yield the blocks in a type, but for groups and census tables, which are told of in words."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if annotation not in (CensusTable, Group):
            yield _Block(annotation, is_named)
    elif get_origin(annotation) is not tuple:
        for argument in get_args(annotation):
            yield from _blocks(argument, is_named or get_origin(annotation) is dict)


def _default(field: FieldInfo) -> str:
    if field.is_required() or field.default in (None, (), {}):
        return ""
    text = json.dumps(to_jsonable_python(field.default)).replace('"', "")
    return text if len(text) <= LONGEST_DEFAULT else f"{text[: LONGEST_DEFAULT - 1]}…"


def _describe_key(schema: type[BaseModel], name: str, field: FieldInfo) -> str:
    known = (_meanings().get(each.__name__, {}).get(name) for each in schema.__mro__)
    meaning = next(filter(None, known), "")
    choices = [
        str(choice)
        for option in (field.annotation, *get_args(field.annotation))
        if get_origin(option) is Literal
        for choice in get_args(option)
    ]
    return f"{meaning} ({' or '.join(map(repr, choices))})" if meaning and choices[1:] else meaning


@functools.cache
def _meanings() -> dict[str, dict[str, str]]:
    return yaml.safe_load((DATA / "keys.yaml").read_text(encoding="utf-8"))
