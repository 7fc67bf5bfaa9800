"""A percentage typed where a share or a factor is meant.

A share above 1 fails the schema. These keys have no such bound, or one that is far above any
likely value, so a slip would run and give a confident answer.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from covidray.base.errors import UserError
from covidray.config.overrides import TEXT_KEY

VARIED = re.compile(r"^((sensitivity|uncertain)\.ranges|calibration\.priors)\.")
PERCENTAGE = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*%")


class PercentageCheck(NamedTuple):
    keys: str
    lowest: float  # value that is questioned
    meaning: str  # of that value


_FACTOR = "multiplies by {value:g}"
_IN_HOSPITAL = "means {percent:g}% of all people in hospital at once"
PERCENTAGE_CHECKS = (
    PercentageCheck(r"forecast\.what_if", 5, "multiplies R by {value:g}"),
    PercentageCheck(
        r"costs\.(capacity|saturation)|actions\.\w+\.cost_like_hospitalized", 0.05, _IN_HOSPITAL
    ),
    PercentageCheck(r"policy\.thresholds\.\w+", 0.05, _IN_HOSPITAL),
    PercentageCheck(r"actions\.\w+\.(other_contacts|contacts\..+)", 10, _FACTOR),
    PercentageCheck(r"disease\.(scale|hospital_scale)|observation\.true_scale", 20, _FACTOR),
    PercentageCheck(r"disease\.variants\.\w+\.(transmission|severity)", 10, _FACTOR),
    PercentageCheck(
        r"disease\.((stages\.\w+\.)?infectiousness|susceptibility)(\.\w+)?", 20, _FACTOR
    ),
    PercentageCheck(r"scenario\.(step|logistic|measures\..+)\.factor", 10, _FACTOR),
    PercentageCheck(r"scenario\.birth_rate", 0.5, "means {percent:g}% of the people born each day"),
    PercentageCheck(
        r"(observation|advise)\.(noise|scale_sd|scale_drift)", 2, "is an SD of {percent:g}%"
    ),
    PercentageCheck(r"fit\.change_sd|effects\.drift_sd", 2, "is an SD of {percent:g}%"),
)


def as_shares(given: Any, may_ask: Callable[[str], bool], key: str = "") -> Any:
    """Return settings in which each `70%` is 0.7. Written so, a value is never questioned."""
    if isinstance(given, dict):
        if key == "policy" and given.get("for_capacity") == 1:  # shares of the beds, not of people
            may_ask = _never
        inner = {name: f"{key}.{name}".lstrip(".") for name in given}
        return {k: as_shares(v, may_ask, inner[k]) for k, v in given.items()}
    if isinstance(given, list):
        return [as_shares(value, may_ask, key) for value in given]
    if isinstance(given, str) and not TEXT_KEY.search(key):
        found = PERCENTAGE.fullmatch(given)
        return float(f"{found[1]}e-2") if found else given
    if isinstance(given, int | float) and may_ask(key):
        _question(key, given)
    return given


def _never(key: str) -> bool:
    return False


def _question(key: str, value: float) -> None:
    varied = VARIED.sub("", key)
    for check in PERCENTAGE_CHECKS:
        if value >= check.lowest and re.fullmatch(check.keys, varied):
            meaning = check.meaning.format(value=value, percent=100 * value)
            raise UserError(
                f"{key}={value:g} {meaning}. Did you mean {value:g}%, which is {value / 100:g}? "
                f"If you do mean {value:g}, write {100 * value:g}%."
            )
