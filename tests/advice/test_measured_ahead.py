"""The effects that ship with covidray are those that it would measure."""

import os
from pathlib import Path

import numpy as np
import pytest

import covidray
from covidray.advice.effects import MEASURED_AHEAD, effects_of, measure_effects, measurement_for
from covidray.base.files import read_bundled_json
from covidray.calibration.case_mix import delays_for
from covidray.numerics.compiling import NOTICE
from scripts.measure_effects import DISEASES, measurements
from tests.helpers import PLAIN, ROOT, command, slow


@slow
@pytest.mark.parametrize("disease", DISEASES)
def test_each_table_is_that_of_the_simulator(disease):
    for measurement in measurements(disease):
        assert measurement.fingerprint in read_bundled_json(MEASURED_AHEAD), (
            "run scripts.measure_effects"
        )
        shipped, measured = effects_of(measurement), measure_effects(measurement)
        np.testing.assert_allclose(shipped.table, measured.table, atol=1e-9)
        np.testing.assert_allclose(shipped.scales, measured.scales)


@pytest.mark.parametrize(
    "key, is_same",
    [
        ("city.population=800000", True),
        ("disease.leak=0.001", True),
        ("disease.scale=1.1", False),
        ("disease.infectious.mean=5", False),
        ("actions.lockdown.other_contacts=0.3", False),
        ("episode.period=14", False),
        ("population.seed=1", False),
        ("interventions.testing={start:0,with_symptoms:0.3}", False),
    ],
)
def test_only_what_cannot_change_them_finds_the_same_table(key, is_same):
    def measurement(*keys):
        model = covidray.load_model("population.size=3000", *keys)
        return measurement_for(model, delays_for(model), 0.001, 0.2, 0)

    usual, changed = measurement(), measurement(key)
    assert (usual.fingerprint == changed.fingerprint) == is_same
    if is_same:
        assert np.array_equal(measure_effects(usual).table, measure_effects(changed).table)


@slow
def test_advice_on_the_default_disease_compiles_nothing():
    counts = f"observed.path={ROOT}/data/examples/advice/synthetic_counts.csv"
    cold = os.environ | {"COVIDRAY_CACHE_DIR": str(Path("cache").absolute())}
    keys = "study=advise", counts, "city.population=3000000", "city.beds=1100", *PLAIN
    assert NOTICE not in command(*keys, env=cold).stderr
    assert not list(Path("cache").rglob("*.nbc"))
