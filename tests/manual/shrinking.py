"""A run of the manual's is checked as it is written, and then made small."""

from covidray.config.checks.validation import validate
from covidray.config.sweeps import Grid
from covidray.control.settings import POLICY_SETTINGS
from tests.helpers import DATA

SURVEY = DATA / "survey" / "clusterized_df.feather"
SMALLER = {
    "population.size": 2500,
    "regions.smallest_sample": 1000,
    "replicates": 2,
    "episode.weeks": 4,
    "policy.samples": 4,
    "policy.first_samples": 2,
    "policy.generations": 1,
    "policy.candidates": 4,
    "policy.episodes": 2,
    "policy.rounds": 1,
    "observation.particles": 16,
    "network.index_cases": 100,
    "network.export": False,
    "calibration.trials": 8,
    "calibration.replicates": 2,
    "calibration.simulations": 1,
    "sensitivity.samples": 4,
    "fit.starts": 1,
    "vaccination.grid_points": 40,
    "forecast.first_origin": "2020-10-25",
    "forecast.last_origin": "2020-11-01",
}


def validate_and_shrink(settings):
    config = validate(settings)
    if config.study == "advise":  # quick at its full size, and the pages quote its answers
        return config
    if _has(config, "population") and config.population.kind == "survey":
        if SURVEY.is_file():
            settings["population"]["path"] = str(SURVEY)
        else:
            settings["population"] = {"kind": "synthetic", "size": SMALLER["population.size"]}
    for key, value in SMALLER.items():
        if _has(config, key):
            block, _, name = key.rpartition(".")
            (settings.setdefault(block, {}) if block else settings)[name] = value
    return validate(settings)


def each_value_once(grid, arguments, all_lines=Grid._lines):
    """The runs of a sweep that try a value which no earlier one has."""
    tried, kept = set(), []
    for line in all_lines(grid, arguments):
        if not kept or not tried.issuperset(line):
            kept.append(line)
            tried.update(line)
    return kept


def _has(config, key):
    block, _, name = key.partition(".")
    if not hasattr(config, block):
        return False
    if block == "policy":
        settings = POLICY_SETTINGS.get(config.policy["_target_"])
        return settings is not None and name in settings.model_fields
    if block == "forecast":
        return config.forecast.backtest and not config.forecast.hub
    return not name or hasattr(getattr(config, block), name)
