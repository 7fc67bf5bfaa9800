"""`edition=1`: keys as they were meant before R0 was a typical case's, and seeds real people."""

from collections.abc import Collection
from typing import Any

from covidray.calibration.settings import Calendar
from covidray.tables.settings import HospitalTable

Settings = dict[str, Any]
# Only covidray writes all of these, in a stored config or a calibrated preset.
WRITTEN_OUT = {"timing", "hospital_risk_unknown_age", "early_load", "bed_holders", "season"}
FIRST_MEANINGS = {"r0_of": "random_person", "counted_among": "sample"}
FIRST_MEASLES_R0 = 15


def edition_of(settings: Settings) -> int:
    disease = _block(settings, "disease")
    is_old = set(disease) >= WRITTEN_OUT and not set(disease) >= set(FIRST_MEANINGS)
    return settings.get("edition", 1 if is_old else 2)


def as_first_meant(settings: Settings, typed: Collection[str]) -> None:
    """Give each key that is not set its value in edition 1."""
    settings["edition"] = 1
    disease, population = _block(settings, "disease"), _block(settings, "population")
    if disease.get("name") == "measles" and not set(disease) >= WRITTEN_OUT:  # its preset changed
        if "disease.r0" not in typed:
            disease["r0"] = FIRST_MEASLES_R0
        if "disease.vaccine.acts" not in typed:
            _block(disease, "vaccine").pop("acts", None)
    for key, value in FIRST_MEANINGS.items() if disease else ():
        disease.setdefault(key, value)
    _block(_block(settings, "interventions"), "vaccination").setdefault("boosters", False)
    if population.get("kind") in ("people", "edges"):
        population.setdefault("vaccinated", "none")
        population.setdefault("immune", "none")


def keep_default_values(settings: Settings) -> None:
    """Move a value that equals its default to `city`, where it will not give way to the file's."""
    usual = [
        ("replay", "start", str(Calendar().start)),
        ("observed", "population", HospitalTable().population),
    ]
    for block, key, default in usual:
        if _block(settings, block).get(key) == default and isinstance(settings.get("city"), dict):
            settings["city"].setdefault(key, default)


def _block(settings: Settings, name: str) -> Settings:
    found = settings.get(name)
    return found if isinstance(found, dict) else {}
