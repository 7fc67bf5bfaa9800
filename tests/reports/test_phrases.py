import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from covidray.reports.phrases import percent, round_to_uncertainty, with_interval, with_spread

SIZES = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12}


def numbers_in(text):
    found = re.findall(r"(-?[\d.]+)(?: (\w+illion))?", text.replace(",", ""))
    return [float(number) * SIZES[size] for number, size in found]


def test_digits_follow_the_doubt():
    said = [
        round_to_uncertainty(*each)
        for each in ((1454.3, 700), (81.73, 4), (0.9512, 0.12), (6.02e9, 4e8))
    ]
    assert said == ["1,500", "82", "0.95", "6.0 billion"]
    assert with_spread(3.2, 310) == "3 ± 310"


@given(st.floats(-1e13, 1e13), st.floats(1e-3, 1e9))
def test_a_rounded_number_reads_back_well_within_its_doubt(value, doubt):
    assume(doubt > 1e-8 * abs(value))
    (read,) = numbers_in(round_to_uncertainty(value, doubt))
    assert abs(read - value) <= doubt / 5.9


@pytest.mark.parametrize(
    ("interval", "said"),
    [
        ((412, 43, 6540), "400 (40 to 7,000)"),
        ((5.000001, 5, 50), "5.00 (5.00 to 50.00)"),
        ((3, 1, 6), "3 (1 to 6)"),
        ((0, 0, 2), "0 (0 to 2)"),
        ((0.621, 0.384, 1.037), "0.62 (0.38 to 1.04)"),
        ((-1.26, -2.41, 0.03), "-1.3 (-2.4 to 0.0)"),
    ],
)
def test_an_interval_that_is_lopsided_or_of_few_people(interval, said):
    assert with_interval(*interval, level=None) == said


@given(st.floats(0.01, 1e10), st.floats(1.01, 100), st.floats(1.01, 100))
def test_no_width_of_interval_hides_the_middle(middle, down, up):
    read, low, high = numbers_in(with_interval(middle, middle / down, middle * up, level=None))
    assert low <= read <= high and read == pytest.approx(middle, rel=0.17)


def test_a_share_is_none_or_all_only_if_it_is():
    said = [percent(share) for share in (0, 0.00037, 0.0098, 0.5, 0.996, 0.99963, 1, -0.004)]
    assert said == ["0%", "0.04%", "1%", "50%", "99.6%", "99.96%", "100%", "-0.4%"]
