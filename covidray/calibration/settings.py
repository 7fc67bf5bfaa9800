"""The keys of calibration and of the particle filter. Apart, so that checking them is quick."""

from datetime import date
from typing import Annotated

from pydantic import Field, field_validator

from covidray.base.strict import Count, NonNegative, Positive, Share, Strict, later
from covidray.epidemic.unknowns.settings import Priors


class Filtering(Strict):
    """The particle filter. Scales of transmission are log-normal, around 1 at first."""

    particles: Annotated[int, Field(ge=2, le=20_000)] = 128
    scale_sd: NonNegative = 0.15
    scale_drift: NonNegative = 0.01  # a week
    noise: NonNegative = 0.05  # relative error of a count, beyond counting noise


class TestSample(Strict):
    """People who are tested at random each week."""

    tests: Annotated[int, Field(ge=0)] = 0
    sensitivity: Share = 0.8
    specificity: Share = 0.998


class Calibration(Strict):
    enabled: bool = False
    trials: Annotated[int, Field(ge=2, le=100_000)] = 240
    replicates: Count = 64
    until: date | None = None
    scale: tuple[Positive, Positive] = (0.4, 2.5)
    hospital_scale: tuple[Positive, Positive] = (0.1, 3.0)
    seeds: tuple[Annotated[int, Field(ge=0)], Count] = (0, 15)
    # With priors it finds their posterior, and not the best values of the three keys above.
    priors: Priors = later({})
    simulations: Annotated[int, Field(ge=1, le=1_000_000)] | None = later(None)
    noise: Annotated[float, Field(ge=0, le=2)] = later(0.05)

    @property
    def is_on(self) -> bool:
        return self.enabled or bool(self.priors)

    @field_validator("scale", "hospital_scale", "seeds")
    @classmethod
    def _check_order(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if bounds[0] > bounds[1]:
            raise ValueError("give [lowest,highest]")
        return bounds


class Calendar(Strict):
    """Day 0, and the school year, which mobility reports do not cover."""

    start: date = date(2020, 2, 15)
    schools_close: date | None = date(2020, 3, 23)
    schools_reopen: date | None = None
    school_weekend: Share = 0.2
