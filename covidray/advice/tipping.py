"""How close a call is: the changes in R or in the beds that would lead to other advice."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covidray.advice.choice import choose
from covidray.advice.options import Options

CHANGES = {"R": (0.05, 0.1, 0.2), "beds": (0.1, 0.25)}


class Tip(NamedTuple):
    of: str  # a key of CHANGES
    by: float  # a share, up or down
    action: int


def tipping_points(options: Options, for_risks: Options, chosen: int) -> list[Tip]:
    """The least of CHANGES, in each direction, that alters the advice."""
    tips = []
    for of, sizes in CHANGES.items():
        for sign in (1, -1):
            for by in (sign * size for size in sizes):
                action = choose(_changed(options, of, by), _changed(for_risks, of, by)).action
                if action != chosen:
                    tips.append(Tip(of, by, action))
                    break
    return tips


def is_close(tips: list[Tip]) -> bool:
    return any(abs(tip.by) == min(CHANGES[tip.of]) for tip in tips)


def _changed(options: Options, of: str, by: float) -> Options:
    if of == "beds":
        return replace(options, beds_factor=1 + by)
    outlook = replace(options.outlook, log_r=options.outlook.log_r + np.log1p(by))
    return replace(options, outlook=outlook)
