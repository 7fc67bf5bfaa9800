"""The releases of Ray and of MLflow on which the tests run. Others are refused."""

import functools
from importlib.metadata import version
from typing import NamedTuple

from covidray.base.errors import UserError


class SupportedReleases(NamedTuple):
    name: str
    package: str
    minors: tuple[str, ...]
    reason: str
    way_round: str


RAY = SupportedReleases(
    "Ray",
    "ray",
    minors=("2.60", "2.61"),
    reason="only on those is it known how to keep Ray from contacting other hosts",
    way_round="engine=serial",
)
MLFLOW = SupportedReleases(
    "MLflow",
    "mlflow",
    minors=("3.17", "3.18"),
    reason="only on those are its telemetry and the layout of its store known",
    way_round="tracking=none",
)


@functools.cache
def check_release(supported: SupportedReleases) -> None:
    installed = version(supported.package)
    if ".".join(installed.split(".")[:2]) not in supported.minors:
        raise UserError(
            f"{supported.name} {installed} is installed, and covidray needs "
            f"{' or '.join(supported.minors)}: {supported.reason}. Run pip install "
            f"'{supported.package}=={supported.minors[-1]}.*', or use {supported.way_round}."
        )
