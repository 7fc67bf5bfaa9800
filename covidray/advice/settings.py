"""The `advise` block."""

from datetime import date
from typing import Annotated

from pydantic import Field

from covidray.base.strict import Count, NonNegative, Share, later
from covidray.control.settings import Objective


class Advice(Objective):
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
    horizon: Count = 4
    samples: Count = 200
    discount: Annotated[float, Field(gt=0, le=1)] = 0.8
    max_step: Annotated[int, Field(ge=0)] = 1
