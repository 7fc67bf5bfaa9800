"""Keys of earlier releases that no longer have any effect. They are accepted, with a warning."""

from collections.abc import Mapping
from typing import Any

from covidray.base.errors import listing

Settings = dict[str, Any]

# With its last default, which is still part of a run's identity, so that older runs resume.
RETIRED: dict[str, bool | int | float | str] = {
    "advise.noise": 0.05,
    "advise.particles": 600,
    "advise.prune": False,
    "advise.scale_drift": 0.08,
    "advise.scale_sd": 0.25,
    "advise.week_score": "weekly",
}


def take_out_retired(settings: Settings) -> dict[str, Any]:
    """Remove the retired keys from the settings, and return them with their values."""
    given = {}
    for key, default in RETIRED.items():
        block, _, name = key.partition(".")
        if isinstance(settings.get(block), dict) and name in settings[block]:
            value = settings[block].pop(name)
            is_whole_float = isinstance(default, float) and isinstance(value, int)
            given[key] = float(value) if is_whole_float else value
    return given


def with_retired(essentials: Settings, given: Mapping[str, Any]) -> Settings:
    """Return the settings as the releases that had those keys would have written them."""
    whole = dict(essentials)
    for key, value in (RETIRED | dict(given)).items():
        block, _, name = key.partition(".")
        if block in whole:
            whole[block] = whole[block] | {name: value}
    return whole


def retired_warnings(given: Mapping[str, Any], typed: set[str]) -> list[str]:
    """Return a warning of those that were typed or changed. A stored config has all the rest."""
    keys = [key for key, value in given.items() if key in typed or value != RETIRED[key]]
    if not keys:
        return []
    is_several = len(keys) > 1
    return [
        f"{listing(keys)} {'are retired, and have' if is_several else 'is retired, and has'} no "
        f"effect. Remove {'them' if is_several else 'it'}."
    ]
