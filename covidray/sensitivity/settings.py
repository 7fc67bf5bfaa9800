"""The `sensitivity` block."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from covidray.base.strict import Strict
from covidray.epidemic.unknowns.settings import priors_by_key

MAX_KEYS = 20
DEFAULT_RANGES = {"disease.scale": (0.8, 1.2), "disease.hospital_scale": (0.6, 1.5)}


class Sensitivity(Strict):
    ranges: Annotated[dict[str, tuple[float, float]], Field(max_length=MAX_KEYS)] = {}
    # Names of presets of `policy`, or of actions to hold throughout; or blocks like `policy`.
    policies: tuple[str, ...] | dict[str, dict[str, Any]] = ()
    samples: Annotated[int, Field(ge=4, le=16_384)] = 64
    outcome: str = "cost"  # the metric of which the least is the best

    @field_validator("ranges", mode="before")
    @classmethod
    def _flatten_keys(cls, given: Any) -> Any:
        return priors_by_key(given)

    @field_validator("ranges")
    @classmethod
    def _check_order(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for key, (low, high) in ranges.items():
            if low >= high:
                raise ValueError(f"give {key} as [lowest,highest]")
        return ranges

    @field_validator("samples")
    @classmethod
    def _check_samples(cls, samples: int) -> int:
        if samples & (samples - 1):
            nearby = 1 << samples.bit_length()
            raise ValueError(f"Sobol's points come in powers of two. Use {nearby // 2} or {nearby}")
        return samples
