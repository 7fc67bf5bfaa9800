"""The preset that a calibration leaves, with which another run plans."""

import shlex
from datetime import timedelta
from pathlib import Path
from typing import Any

import yaml

from covidray.base.files import write_text
from covidray.city.settings import with_absolute_paths
from covidray.config.schema import ReplayConfig
from covidray.epidemic.settings import ModelSettings
from covidray.runtime.context import Context


def write_preset(
    config: ReplayConfig, settings: ModelSettings, context: Context, posterior: Path | None = None
) -> None:
    given = config.population.model_dump(mode="json", exclude_defaults=True)
    preset: dict[str, Any] = {
        "defaults": [{"override /population": config.population.kind}],
        "population": with_absolute_paths(given, []),
        "disease": settings.disease.model_dump(mode="json"),
    }
    if settings.edition == 1:
        preset["edition"] = 1
    if posterior:
        preset["uncertain"] = {"path": str(posterior.absolute())}
        for block in {key.partition(".")[0] for key in config.calibration.priors} - {"disease"}:
            preset[block] = settings.model_dump(mode="json")[block]
    _put_dates_back(preset, settings)
    source = "hospital counts" if config.observed.path else "synthetic hospital counts"
    text = yaml.safe_dump(preset, sort_keys=False, allow_unicode=True).replace("${", "\\${")
    path = context.path("conf/experiment/calibrated.yaml")
    write_text(path, f"# @package _global_\n# Calibrated to {source}.\n{text}")
    folder = shlex.quote(str(path.parents[1]))
    context.notes.append(f"To plan with it: covidray --config-dir {folder} experiment=calibrated")


def _put_dates_back(preset: dict[str, Any], settings: ModelSettings) -> None:
    """Write the season's peak and each variant's day as dates, which hold from any start."""
    disease, start = preset["disease"], settings.city.start
    assert start
    days = [(variant, "day") for variant in disease["variants"].values()]
    days += [(disease["season"], "peak_day")] if disease["season"]["amplitude"] else []
    for block, key in days:
        block[key] = str(start + timedelta(round(block[key])))
    if days:
        preset.setdefault("city", {})["start"] = str(start)
