"""Figures, keys and runs, as a report names them."""

import re

from covidray.reports.phrases import short, words
from covidray.runtime.stored import Stored

# The figures that lead a report. Any other is shown under its own name, in words.
LABELS = {
    "economic_cost": "cost to the economy",
    "utilization": "mean gap from capacity, per 1,000",
    "overload": "bed-days over capacity, per 1,000",
    "attack_rate": "people infected",
    "over_capacity": "epidemics that overflow",
    "peak_beds": "beds needed at the peak",
    "peak_icu": "ICU beds needed at the peak",
    "compute_seconds": "CPU seconds",
    "hospitalized_now": "people in hospital on the last day",
    "infectious_now": "people infectious then",
    "r_now": "R then",
    "chance_over_capacity_as_now": "chance of overflow if contacts stay the same",
    "r_t_end": "R on the last day",
    "r0": "R0",
    "r0_start": "R0 at first, as the paper defines it",
    "r0_end": "R0 at the end, as the paper defines it",
    "midpoint_day": "days until R0 is halfway there",
    "steepness": "steepness of that change, a day",
    "reporting_delay": "days from a death to its report",
    "rmse": "typical error of the running total (deaths)",
    "rmse_beds": "typical error (beds)",
    "rmse_beds_uncalibrated": "typical error before calibration (beds)",
    "rmse_beds_next_30_days": "typical error in the next 30 days (beds)",
    "rmse_beds_held_out": "typical error on the days not fitted (beds)",
    "rmse_beds_held_out_no_change": "that of assuming no change (beds)",
    "calibrated_scale": "factor found on transmission",
    "calibrated_hospital_scale": "factor found on severe disease",
    "calibrated_seeds": "first cases found, in each district",
    "calibrated_infected": "people found infected at the start",
    "band_coverage": "counts inside the 90% band",
    "coverage_90": "counts inside the 90% band",
    "wis": "interval score (lower is better)",
    "wis_over_hub_ensemble": "interval score over the hub's ensemble's",
    "edges": "pairs in contact",
    "mean_degree": "contacts of a person",
    "clustering": "of a person's contacts, pairs who also meet",
    "components": "groups with no contact between them",
    "peak_infectious": "people infectious at the peak",
    "peak_day": "peak",
    "final_size": "people ever infected",
    "doubling_time": "days to double at first",
    "herd_immunity_threshold": "share immune that stops growth",
    "second_wave": "a second wave",
    "peak_icu_demand": "ICU beds needed at the peak",
    "start_action": "share to vaccinate at first",
    "start_value": "cost, adjusted for risk",
    "cost_cvar": "mean cost of the worst epidemics",
    "measures_with_effects": "measures whose effect can be told",
    "overlapping_measures": "measures that overlap too much",
    "largest_share_best": "cases in which the leading policy is the best",
    "least_mean_regret": "mean regret of the safest policy",
    "close_calls": "cases too close to call",
    "points": "sets of values tried",
    **{f"relative_mae_{days}": f"error at {days} days, against no change" for days in (14, 28)},
    **{
        f"{what}_{days}": f"{what} in the next {days} days"
        for what in ("deaths", "admissions", "cases")
        for days in (14, 28)
    },
}
# The keys that are most often varied, and whose own names say too little.
KEYS = {
    "disease.scale": "factor on transmission",
    "disease.hospital_scale": "factor on severe disease",
    "disease.r0": "R0",
    "scenario.r0": "R0",
    "costs.life_year": "value of a life-year",
    "city.icu_beds": "ICU beds",
    "vaccination.risk": "risk factor",
    "seird.sigma": "rate of onset",
    "observation.true_scale": "true factor on transmission",
}


def label_of(figure: str) -> str:
    return LABELS.get(figure, words(figure))


def key_in_words(key: str) -> str:
    """Return a key in words, without its block: `scenario.pulse.start` is "pulse start"."""
    inside = key.partition(".")[2] or key
    return KEYS.get(key, short(re.sub(r"[._]", " ", inside), 60))


def name_of(run: Stored) -> str:
    """Return a run's label with words for keys: "pulse start 20, R0 2". A user's own is kept."""
    if run.manifest.get("config", {}).get("label"):
        return run.label
    swept = run.manifest.get("swept", {})
    parts = []
    for part in run.label.split(", "):
        name, is_key, value = part.partition("=")
        if is_key:
            keys = [key for key in swept if f".{key}".endswith(f".{name}")]
            part = f"{key_in_words(keys[0]) if keys else words(name)} {value}"
        parts.append(part.replace("_", " ") if part.isidentifier() else part)
    return ", ".join(parts)
