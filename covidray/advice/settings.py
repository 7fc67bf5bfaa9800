"""The `advise` block."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from covidray.control.settings import LookaheadSettings
from covidray.estimation.settings import Filtering
from covidray.strict import Count, NonNegative, Share, later


class Advice(Filtering, LookaheadSettings):
    """The keys of `Filtering` are accepted for the sake of older commands, and have no effect."""

    until: date | None = None
    current: int | str | None = later(None)  # the action in force
    since: date | None = later(None)  # when it began
    actions: tuple[int | str, ...] | None = None  # one for each week from the start
    immune: Share | None = later(None)  # today
    effect_sd: Annotated[float, Field(ge=0, le=1)] = later(0.25)  # of each action's, as a share
    stay_sd: Annotated[float, Field(ge=0, le=1)] = later(0.2)  # of the log mean stay in hospital
    beds_from: dict[date, NonNegative] = later({})  # the city's beds from each date on
    icu_beds_from: dict[date, NonNegative] = later({})
    previous: str | None = later(None)  # the folder of earlier advice
    backtest: bool = later(False)
    particles: Annotated[int, Field(ge=2, le=20_000)] = 600
    scale_sd: NonNegative = 0.25
    scale_drift: NonNegative = 0.08
    samples: Count = 200
    prune: Literal[False] = False
