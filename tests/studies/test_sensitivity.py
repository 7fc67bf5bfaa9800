import numpy as np
import pytest

import covidray
from covidray.epidemic.unknowns.varying import with_values
from covidray.sensitivity import sobol
from tests.helpers import run

TOWN = "disease=sars_cov_2", "population.size=3000", "episode.weeks=20", "costs.output_per_person=1"


def test_indices_are_ishigamis():
    rng = np.random.default_rng(0)
    x, y, z = np.moveaxis(np.pi * (2 * sobol.design(3, 4096, rng) - 1), -1, 0)
    found = sobol.indices((np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))[..., None], rng)
    assert found.first_order == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert found.total == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)
    assert (found.low < found.total).all() and (found.total < found.high).all()


def test_one_key_explains_all_and_a_constant_nothing():
    rng = np.random.default_rng(0)
    points = sobol.design(1, 64, rng)
    assert sobol.indices(points, rng).total == pytest.approx([1], abs=0.2)
    assert sobol.indices(points * 0 + 3, rng).total == [0]


def test_whole_numbers_and_tables_by_age_can_be_varied():
    settings = covidray.load_model(*TOWN, "costs.life_year=1").rules.settings
    disease = with_values(
        settings, {"disease.seeds.people": 7.6, "disease.susceptibility.10": 0.5}
    ).disease
    assert disease.seeds.people == 8 and disease.susceptibility[10] == 0.5


@pytest.mark.slow
def test_the_key_that_decides_is_found_and_an_idle_one_is_cleared():
    stored = run(
        *("study=sensitivity", *TOWN, "costs.life_year=1", "sensitivity.samples=16"),
        "sensitivity.policies=[unrestricted,lockdown]",
        "sensitivity.ranges.costs.life_year=[0,5]",
        "sensitivity.ranges.costs.dose=[0,1]",
    )
    summary, samples = stored.summary, stored.table("samples")
    assert summary["decides_costs.dose"] == 0 and summary["decides_costs.life_year"] > 0.6
    assert 0.1 < summary["share_best_lockdown"] == (samples.best == "lockdown").mean() < 0.9
    row = samples.iloc[0]
    keys = f"costs.life_year={row['costs.life_year']}", "policy=unrestricted", "replicates=4"
    assert run(*TOWN, *keys).summary["cost_mean"] == pytest.approx(row.outcome_unrestricted)
