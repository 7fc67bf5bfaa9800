"""A run with its inputs read and checked, ready to start."""

import importlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from covidray.base.errors import UserError
from covidray.base.files import checksum
from covidray.config.checks.idle_keys import idle_keys
from covidray.config.checks.retired import retired_warnings, with_retired
from covidray.config.checks.validation import validate
from covidray.config.overrides import key_of
from covidray.config.runs import Run
from covidray.config.schema import Common
from covidray.runtime.engine.on_ray import Job
from covidray.runtime.folders import fingerprint
from covidray.runtime.stored import DATA
from covidray.runtime.tracking.staging import download_staged
from covidray.studies.shared.base import Prepared

BESIDE_THE_RESULT = {"engine", "tracking", "label", "objective"}


@dataclass
class Scenario:
    """`prepared` is the reason, for one that cannot start."""

    run: Run
    prepared: Prepared | UserError
    inputs: list[dict[str, str]]
    head_start: Job | None = None

    @cached_property
    def settings(self) -> dict[str, Any]:
        config = self.run.config
        return config.model_dump(mode="json") if isinstance(config, Common) else {}

    @property
    def identity(self) -> dict[str, str]:
        config = self.run.config
        essentials = config.essentials() if isinstance(config, Common) else {}
        essentials = with_retired(essentials, self.run.retired)
        settings = {k: v for k, v in essentials.items() if k not in BESIDE_THE_RESULT}
        return {"config": fingerprint(settings), "inputs": fingerprint(self.inputs)}

    @property
    def synthetic(self) -> bool:
        return isinstance(self.prepared, Prepared) and self.prepared.synthetic

    @property
    def synthetic_part(self) -> str:
        return self.prepared.synthetic_part if isinstance(self.prepared, Prepared) else DATA

    @property
    def label(self) -> str:
        own = self.prepared.label if isinstance(self.prepared, Prepared) else "run"
        chosen = self.run.choices.get("policy") or self.run.choices.get("experiment")
        return self.settings.get("label") or self.run.swept_label or chosen or own

    @property
    def description(self) -> dict[str, Any]:
        """For its manifest."""
        return {
            "kind": "run",
            "label": self.label,
            "synthetic": self.synthetic,
            "synthetic_part": self.synthetic_part,
            "config": self.settings,
            "choices": self.run.choices,
            "swept": self.run.swept,
            "inputs": self.inputs,
        }


def prepare(run: Run) -> Scenario:
    if isinstance(run.config, UserError):
        return Scenario(run, run.config, [])
    try:
        study = importlib.import_module(f"covidray.studies.{run.config.study}")
        prepared = study.prepare(
            validate(download_staged(run.config.model_dump(), run.config.tracking))
        )
    except UserError as error:
        return Scenario(run, error, [])
    idle = idle_keys(run.config, run.overrides, prepared.about)
    retired = retired_warnings(run.retired, typed=set(map(key_of, run.overrides)))
    prepared = replace(prepared, warnings=[*retired, *idle, *prepared.warnings])
    inputs = [{"name": path.name, "sha256": checksum(path)} for path in prepared.inputs]
    return Scenario(run, prepared, inputs)
