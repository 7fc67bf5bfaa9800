"""The `engine` and `tracking` blocks: where a study runs, and where it is recorded."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import model_validator

from covidray.strict import Count, Strict


class Engine(Strict):
    kind: Literal["local", "cluster", "serial"] = "local"
    workers: Count | None = None
    address: str = "auto"


class Tracking(Strict):
    kind: Literal["local", "server", "none"] = "local"
    experiment: str = "covidray"
    folder: str = "mlruns"
    uri: str | None = None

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
