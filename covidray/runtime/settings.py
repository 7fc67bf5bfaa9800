"""The `engine` and `tracking` blocks: where a study runs, and where it is recorded."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import model_validator

from covidray.base.strict import Count, NonNegative, Strict
from covidray.runtime.jobs import is_job

PATIENCE, JOB_PATIENCE = 8.0, 90.0


class Engine(Strict):
    kind: Literal["auto", "local", "cluster", "serial"] = "auto"
    workers: Count | None = None
    address: str = "auto"
    overlap: bool = True  # whether a sweep's small runs go side by side, each on one worker


class Tracking(Strict):
    kind: Literal["local", "server", "none"] = "local"
    experiment: str = "covidray"
    folder: str = "mlruns"
    uri: str | None = None
    required: bool | None = None  # whether results that do not arrive are an error; in a job, yes
    patience: NonNegative | None = None  # seconds to keep trying at the end

    @property
    def is_required(self) -> bool:
        return self.kind != "none" and (is_job() if self.required is None else self.required)

    @property
    def seconds_to_try(self) -> float:
        usual = JOB_PATIENCE if self.is_required else PATIENCE
        return usual if self.patience is None else self.patience

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.kind == "server" and urlsplit(self.uri or "").scheme not in ("http", "https"):
            raise ValueError("set tracking.uri, or MLFLOW_TRACKING_URI, to an http(s) address")
        if urlsplit(self.uri or "").password:
            raise ValueError(
                "a password in uri would be stored with the results. "
                "Use MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD"
            )
        return self
