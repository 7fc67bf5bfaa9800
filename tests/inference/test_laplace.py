import numpy as np
import pytest

from covidray.inference.laplace import Quadratic, Search, laplace_approximation
from covidray.inference.negative_binomial import deviance

COUNTS = np.array([3.0, 40.0, 900.0])


def near(logs):
    quadratic = Quadratic(COUNTS - np.exp(logs), np.diag(np.exp(logs)))
    return quadratic, lambda tried: deviance(COUNTS, np.exp(tried)).sum()


def test_it_finds_poissons_mode_and_information_from_far_away():
    found = laplace_approximation(near, np.full(3, -5.0), Search(100, 1e-12, longest_step=3))
    assert found.mode == pytest.approx(np.log(COUNTS))
    assert found.covariance == pytest.approx(np.diag(1 / COUNTS), rel=1e-4)


def test_it_keeps_within_its_bounds():
    found = laplace_approximation(
        near, np.zeros(3), Search(100, 1e-12, longest_step=3, lowest=0, highest=8)
    )
    assert found.mode == pytest.approx(np.log(COUNTS))
    assert (
        laplace_approximation(near, np.zeros(3), Search(100, 1e-12, 3, highest=5)).mode.max() == 5
    )
