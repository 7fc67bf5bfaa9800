"""Tab completion of the schema's keys. Hydra alone offers only those that a YAML file sets."""

from typing import Any

from omegaconf import OmegaConf

from covidray.base.errors import UserError
from covidray.config.checks.validation import keys_under
from covidray.config.composition import Command, compose


def with_every_key(line: str) -> str:
    """Return a shell's line, with an override for each key that its last word may begin."""
    if line.endswith(" ") or " " not in line:
        return line
    before, word = line.rsplit(" ", 1)
    path = word.split(".")[:-1]
    if not path or "=" in word or path[0] == "hydra":
        return line
    overrides = [each for each in before.split()[1:] if "=" in each and not each.startswith("-")]
    try:
        settings: Any = OmegaConf.to_container(compose(Command(overrides, True)).master)
        names = keys_under(path, settings)
    except (UserError, LookupError):
        return line
    for part in path:
        settings = settings.get(part) or {}
    added = [f"++{'.'.join(path)}.{name}=null" for name in names if name not in settings]
    return " ".join([before, *added, word])
