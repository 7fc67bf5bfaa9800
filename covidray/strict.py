"""The base of every block of settings, and the number types that they share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
RiskFactor = Annotated[float, Field(gt=-1, lt=1)]


class Strict(BaseModel):
    """Immutable settings that refuse unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        # A place or a path may look like a number on the command line.
        coerce_numbers_to_str=True,
        defer_build=True,
    )
