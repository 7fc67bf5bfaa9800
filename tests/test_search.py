import numpy as np
import pytest

from covidray.numerics.cma_es import Range, Search


def minimised(function, ranges, generations=25):
    search, tried = Search(ranges, generation=8, seed=1), []
    for _ in range(generations):
        points = [search.ask() for _ in range(8)]
        values = [function(**point) for point in points]
        search.tell(points, values)
        tried += [(value, point) for value, point in zip(values, points) if np.isfinite(value)]
    assert all(own.low <= p[name] <= own.high for _, p in tried for name, own in ranges.items())
    return min(tried, key=lambda pair: pair[0])[1]


def test_it_finds_a_known_minimum_among_whole_fixed_and_logarithmic_keys():
    ranges = {"a": Range(1e-4, 10, is_log=True), "b": Range(0, 20, is_whole=True), "c": Range(3, 3)}
    best = minimised(lambda a, b, c: np.log(a / 0.01) ** 2 + (b - 13) ** 2 + c, ranges)
    assert best == {"a": pytest.approx(0.01, rel=0.05), "b": 13, "c": 3}


def test_it_takes_one_key_and_goes_on_past_failures():
    best = minimised(lambda x: (x - 0.3) ** 2 if x < 0.6 else np.nan, {"x": Range(0, 1)})
    assert best["x"] == pytest.approx(0.3, abs=0.01)
