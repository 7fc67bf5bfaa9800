"""The `observation` block: what a policy is allowed to see."""

from typing import Annotated, Literal

from pydantic import Field

from covidray.strict import NonNegative, Positive, Share, Strict


class FullSight(Strict):
    kind: Literal["full"] = "full"


class Filtering(Strict):
    """The particle filter. Scales of transmission are log-normal, around 1 at first."""

    particles: Annotated[int, Field(ge=2, le=20_000)] = 200
    scale_sd: NonNegative = 0.15
    scale_drift: NonNegative = 0.01  # a week
    noise: NonNegative = 0.05  # relative error of a count, beyond counting noise


class Surveillance(Filtering):
    kind: Literal["surveillance"] = "surveillance"
    delay: Annotated[int, Field(ge=0, le=60)] = 3
    tests: Annotated[int, Field(ge=0)] = 0
    sensitivity: Share = 0.8
    specificity: Share = 0.998
    true_scale: Positive = 1.0


Sight = Annotated[FullSight | Surveillance, Field(discriminator="kind")]
