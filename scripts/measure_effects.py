"""Measure what each action does to R, for the presets' diseases on the default city.

Advice reads the result from data/effects.json, and so needs no simulator for them. Run this again
whenever tests/advice/test_measured_ahead.py fails.
"""

import json
from collections.abc import Iterator

from covidray.advice.adviser import DEFAULT_INFECTED, IMMUNE_STEPS, rounded_state
from covidray.advice.effects import MEASURED_AHEAD, Measurement, measure_effects, measurement_for
from covidray.base.files import DATA, write_text
from covidray.calibration.case_mix import delays_for
from covidray.config.composition import Command, compose
from covidray.config.schema import AdviseConfig
from covidray.studies.shared.setting import load_setting

DISEASES = ("covid19", "sars_cov_2", "influenza", "measles")


def measurements(disease: str) -> Iterator[Measurement]:
    """For each step of the share immune."""
    config = compose(Command(["study=advise", f"disease={disease}"])).runs[0].config
    assert isinstance(config, AdviseConfig)
    model = load_setting(config, sampled_beds=False).model
    for step in range(IMMUNE_STEPS + 1):
        state = rounded_state(DEFAULT_INFECTED, step / IMMUNE_STEPS)
        yield measurement_for(model, delays_for(model), *state, config.seed)


def main() -> None:
    lines = []
    for disease in DISEASES:
        for measurement in measurements(disease):
            effects = measure_effects(measurement)
            entry = {"disease": disease, "immune": measurement.immune}
            entry |= {"scales": effects.scales.tolist(), "table": effects.table.tolist()}
            lines.append(f'"{measurement.fingerprint}": {json.dumps(entry)}')
    write_text(DATA / MEASURED_AHEAD, "{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
