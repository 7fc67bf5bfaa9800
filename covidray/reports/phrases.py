"""Numbers and dates as a report says them, with only the digits that are not noise."""

import math
from datetime import date

from covidray.runtime.stored import DATA, NETWORK

SYNTHETIC_NOTICES = {
    DATA: "These results rest on synthetic data.",
    NETWORK: "The counts are yours. The contact network, on which changes in contacts are tried, "
    "is synthetic.",
}
NUMBER_WORDS = ((12, " trillion"), (9, " billion"), (6, " million"))  # by power of ten
WHOLE = 3  # the least uncertainty at which a number is shown without decimals
SURE_PART = 3  # a third of a value's uncertainty sets its last digit
NARROWEST_ARM = 1000  # an interval's nearer end is taken to be a thousandth of its width away
NEARLY_NONE = 0.01  # a share that whole percents would show as 0
REMOTE_CHANCE = 0.05  # of overflow: too few paths then overflow to give a date


def short(text: object, length: int = 40) -> str:
    text = str(text)
    return text if len(text) <= length else f"{text[: length - 1]}…"


def words(name: object) -> str:
    return short(str(name).replace("_", " ").strip())


def in_words(amount: float, digits: int = 3) -> str:
    """Return an amount to so many digits at the most: 1.23 billion."""
    amount = float(f"{amount:.{digits}g}") + 0.0  # adding turns -0 into 0
    for power, name in NUMBER_WORDS:
        if abs(amount) >= 10**power:
            return f"{amount / 10**power:,g}{name}"
    return f"{amount:,g}"


def precise(value: float) -> str:
    """Return the digits of a figure that is exact, or that someone may want to copy."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def count_in_words(count: float) -> str:
    """Return a rough count of people or beds: 1,400."""
    return in_words(round(count), 2)


def round_to_uncertainty(value: float, uncertainty: float) -> str:
    """Return the value to the first digit that a third of `uncertainty` reaches."""
    if not (
        math.isfinite(value) and math.isfinite(uncertainty) and uncertainty > 1e-9 * abs(value)
    ):
        return in_words(value)
    return _to_place(value, math.floor(math.log10(uncertainty / SURE_PART)))


def with_spread(mean: float, sd: float) -> str:
    """Return "mean ± SD", both to the standard deviation's second digit."""
    if not sd > 1e-9 * abs(mean):
        return in_words(mean)
    place = math.floor(math.log10(sd)) - 1
    return f"{_to_place(mean, place)} ± {_to_place(sd, place)}"


def with_interval(
    middle: float, low: float, high: float, *, level: int | None = 90, unit: str = ""
) -> str:
    """Return text such as "700 deaths (90% interval 500 to 1,100)", rounded by its width."""
    unit = f" {unit}" if unit else ""
    if not high > low:
        return in_words(middle) + unit
    # An interval may be lopsided. The nearer end says how well the middle is known.
    width = high - low
    arms = [max(abs(end - middle) or width, width / NARROWEST_ARM) for end in (low, high)]
    if all(value % 1 == 0 for value in (middle, low, high)):  # counts have no decimals
        arms = [max(arm, WHOLE) for arm in arms]
    elif min(arms) < WHOLE:  # decimals are easier to compare if there are as many in each
        arms = [min(arms)] * 2
    opening = f"{level}% interval " if level else ""
    ends = f"{round_to_uncertainty(low, arms[0])} to {round_to_uncertainty(high, arms[1])}"
    return f"{round_to_uncertainty(middle, min(arms))}{unit} ({opening}{ends})"


def percent(share: float) -> str:
    """Return a percentage. One near 0 or 100 keeps a digit more, so as not to read as either."""
    gap = min(abs(share), abs(1 - share))
    if not 1e-9 < gap < NEARLY_NONE:
        return f"{share:.0%}"
    decimals = -math.floor(math.log10(float(f"{100 * gap:.0e}")))
    return f"{share:.{decimals}%}"


def exact_percent(share: float) -> str:
    """Return an unrounded percentage, for a share that was set and not measured."""
    return f"{100 * share:g}%"


def chance_in_words(share: float) -> str:
    if share < NEARLY_NONE:
        return "under 1%"
    return "over 99%" if share > 1 - NEARLY_NONE else f"{share:.0%}"


def day_in_words(day: date, with_year: bool = True) -> str:
    return f"{day.day} {day:%B %Y}" if with_year else f"{day.day} {day:%B}"


def _to_place(value: float, place: int) -> str:
    """Return a value rounded to `place`, the power of ten of the last digit that is kept."""
    if abs(value) >= 1:  # however doubtful, 40 is never said to be 0
        place = min(place, math.floor(math.log10(abs(value))))
    value = round(value, -place) + 0.0
    for power, name in NUMBER_WORDS:
        if abs(value) >= 10**power:
            return f"{value / 10**power:,.{max(power - place, 0)}f}{name}"
    return f"{value:,.{max(-place, 0)}f}"
