"""Numbers, dates and names as they are said in a report's sentences."""

import math

import pandas as pd

from covidray.reports.parts import words
from covidray.reports.units import in_words

# The figures that lead a report. Any other is shown under its own name, in words.
LABELS = {
    "utilization": "utilization gap (per 1,000)",
    "overload": "overload (bed-days per 1,000)",
    "attack_rate": "people infected",
    "over_capacity": "episodes that overflow",
    "compute_seconds": "CPU seconds",
    "hospitalized_now": "people in hospital today",
    "infectious_now": "people infectious today",
    "r_now": "R today",
    "r_t_end": "R on the last day",
    "r0": "R0",
    "r0_start": "the paper's R0 at first",
    "r0_end": "the paper's R0 at the end",
    "recent_error": "the fit's recent error",
    "reporting_delay": "days from a death to its report",
    "rmse": "typical error of the running total",
    "rmse_beds": "typical error (beds)",
    "rmse_beds_uncalibrated": "the same before calibration",
    "rmse_beds_next_30_days": "typical error in the next 30 days (beds)",
    "band_coverage": "counts inside the 90% band",
    "coverage_90": "counts inside the 90% band",
    "wis": "weighted interval score",
    "mean_degree": "contacts of a person",
    "peak_infectious": "people infectious at the peak",
    "final_size": "people ever infected",
    "doubling_time": "days to double at first",
    "peak_icu_demand": "ICU beds needed at the peak",
    "start_action": "share to vaccinate at first",
    "start_value": "risk-adjusted cost",
    "cost_cvar": "mean cost of the worst episodes",
    "largest_share_best": "cases in which the leading policy is the best",
    **{f"relative_mae_{days}": f"error at {days} days, over a flat guess's" for days in (14, 28)},
    **{
        f"{what}_{days}": f"{what} in {days} days"
        for what in ("deaths", "admissions", "cases")
        for days in (14, 28)
    },
}
SHARES = (
    "attack_rate over_capacity recent_error band_coverage coverage_90 start_action "
    "herd_immunity_threshold largest_share_best"
).split()


def label_of(name: str) -> str:
    return LABELS.get(name, words(name))


def rounded(value: float, doubt: float) -> str:
    """To the digit after the first that `doubt` reaches, and to three digits at the most."""
    if not (math.isfinite(doubt) and doubt > 0):
        return in_words(value)
    return in_words(round(value, -math.floor(math.log10(doubt / 3))) + 0.0)


def with_interval(middle: float, low: float, high: float, level: int = 90) -> str:
    doubt = (high - low) / 2
    ends = f"{rounded(low, doubt)} to {rounded(high, doubt)}"
    if not doubt > 0:
        return in_words(middle)
    return f"{rounded(middle, doubt)} ({level}% interval {ends})"


def day_in_words(day: pd.Timestamp) -> str:
    return f"{day.day} {day:%B %Y}"


def chance_in_words(share: float) -> str:
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"
