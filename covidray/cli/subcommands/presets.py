"""`covidray inspect --save`: a reading as a preset, with which later files are read alike."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic_core import to_jsonable_python

from covidray.base.errors import UserError
from covidray.base.files import CONF, write_text
from covidray.cli.subcommands.inspection import Findings
from covidray.config.loading import GROUPS
from covidray.config.overrides import is_for_hydra, key_of, value_of
from covidray.tables.text import fold

OPENING = "# @package _global_\n# A saved reading"


def save(found: Findings, overrides: Sequence[str], name: str, config_dir: str | None) -> str:
    """Save the reading as a preset, and return how to use it."""
    settings = found.config.model_dump(mode="json", exclude_defaults=True)
    whole = found.config.model_dump(mode="json")
    typed = {key_of(each): value_of(each) for each in overrides if not is_for_hydra(each)}
    groups = {"study": found.config.study}
    groups |= {key: value for key, value in typed.items() if key in GROUPS}
    earlier = groups.pop("experiment", None)
    preset: dict[str, Any] = {
        "defaults": [{f"override /{key}": own} for key, own in groups.items()]
    }
    for key in (key for key in typed if key not in GROUPS):
        _copy(whole, preset, key.split("."))
    for block, inferred in found.keys.items():
        preset[block] = to_jsonable_python(inferred) | settings.get(block, {})
    with_files = [
        block for block, own in preset.items() if isinstance(own, dict) and own.get("path")
    ]
    if not with_files:
        raise UserError("--save needs a file whose reading is to be saved, such as series.path.")
    for block in with_files:
        if not preset[block]["path"].startswith("runs:/"):
            preset[block]["path"] = str(Path(preset[block]["path"]).expanduser().absolute())
    block = next((each for each in with_files if each in found.keys), with_files[0])
    path = _path(name or earlier or _name_for(preset[block]["path"]), config_dir)
    if earlier:
        preset = _over_earlier(preset, earlier, config_dir)
    if path.exists() and not path.read_text("utf-8", "replace").startswith(OPENING):
        raise UserError(f"--save: {path} is there, and is no saved reading. Give another name.")
    text = yaml.safe_dump(preset, sort_keys=False, allow_unicode=True).replace("${", "\\${")
    write_text(path, f"{OPENING}. A file that is not as `expect` says stops the run.\n{text}")
    command = ["covidray", "--config-dir", str(path.parents[1]), f"experiment={path.stem}"]
    return f"Saved in {path}. For a later file:\n  {shlex.join([*command, f'{block}.path=FILE'])}"


def _name_for(file: str) -> str:
    plain = fold(Path(file).name.partition(".")[0]).encode("ascii", "ignore").decode()
    return "_".join(["read", *plain.split()])


def _path(name: str, config_dir: str | None) -> Path:
    """Return the preset's file. A folder before the name is the folder of presets."""
    given = Path(name)
    stem = given.name.removesuffix(".yaml").removesuffix(".yml")
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", stem):
        raise UserError(f"--save: {stem!r} cannot name a preset. Use letters, digits and _.")
    folder = given.parent if given.parent != Path() else Path(config_dir or "conf")
    return (folder if folder.name == "experiment" else folder / "experiment") / f"{stem}.yaml"


def _copy(source: Any, target: dict[str, Any], path: list[str]) -> None:
    """Copy one key as it was understood, where the settings have it under the typed name."""
    name, *rest = path
    if not isinstance(source, dict) or name not in source:
        return
    if rest and isinstance(source[name], dict):
        _copy(source[name], target.setdefault(name, {}), rest)
    else:
        target[name] = source[name]


def _over_earlier(preset: dict[str, Any], earlier: str, config_dir: str | None) -> dict[str, Any]:
    """Return the preset laid over the one on the command line, as a run takes only one."""
    files = [Path(folder, "experiment", f"{earlier}.yaml") for folder in (config_dir or CONF, CONF)]
    text = next(file for file in files if file.is_file()).read_text(encoding="utf-8")
    merged = yaml.safe_load(text.replace("\\${", "${")) or {}
    chosen = {key for each in preset["defaults"] for key in each}
    defaults = [each for each in merged.get("defaults", []) if each != "_self_"]
    kept = [each for each in defaults if isinstance(each, str) or not chosen & set(each)]
    for key, own in preset.items():
        is_block = isinstance(own, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | own if is_block else own
    return merged | {"defaults": [*kept, *preset["defaults"]]}
