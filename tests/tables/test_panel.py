"""The panel against plain sums of the rows that it was made from."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import covidray
from covidray import Panel, UserError
from covidray.tables.panel.storage import stored_panel, write_panel
from covidray.tables.places import locating
from tests.tables.test_accounts import DAYS, A, B, C, facts, stacked

CITIES = {"x": "North", "y": "North", "z": "South"}


def random_rows(seed, kind):
    """Three cities of two states, with some rows missing. `kind` is the header."""
    rng = np.random.default_rng(seed)
    rows = stacked("city", "n", **{city: A * 0 + rng.poisson(30, len(A)) for city in CITIES})
    rows["state"] = rows.city.map(CITIES)
    if kind == "total_deaths":
        rows["n"] = rows.groupby("city").n.cumsum()
    if kind == "late":
        later = rows.date + pd.to_timedelta(rng.integers(1, 9, len(rows)), "D")
        rows = pd.concat(
            [rows.assign(report_date=rows.date), rows.assign(report_date=later, n=rows.n // 9)]
        )
    rows = rows[rng.random(len(rows)) > 0.1]
    return rows.rename(columns={"n": "new_deaths" if kind == "late" else kind})


KINDS = st.sampled_from(["new_deaths", "total_deaths", "hospitalized", "late"])


@given(
    st.integers(0, 99),
    KINDS,
    st.sampled_from(list(DAYS[20:])),
    st.sampled_from(["x", "North", "all"]),
)
def test_as_known_on_a_date_is_the_file_as_it_was_then(seed, kind, day, place):
    rows = random_rows(seed, kind)
    panel = Panel.from_frame(rows)
    then = Panel.from_frame(rows[rows.get("report_date", rows.date) <= day]).at(place)
    for known in (panel.as_known_on(day).at(place), panel.at(place).as_known_on(day)):
        pd.testing.assert_frame_equal(known.daily, then.daily)
        assert known.to_frame().equals(then.to_frame())


@given(st.integers(0, 99), st.sampled_from(["new_deaths", "late"]))
def test_a_wider_place_is_the_sum_of_its_parts(seed, kind):
    rows = random_rows(seed, kind)
    panel = Panel.from_frame(rows)
    assert sorted(panel.parts_of("North")) == ["x", "y"] and sorted(panel.places) == list(CITIES)
    for place, own in (("North", rows[rows.state == "North"]), ("all", rows)):
        assert (
            panel.at(place).rows_of("deaths").to_dict()
            == own.groupby("date").new_deaths.sum().to_dict()
        )


@pytest.mark.parametrize("zones", [True, False])
@pytest.mark.parametrize("nation", [True, False])
def test_places_that_are_sums_are_found_in_one_column(zones, nation):
    rng = np.random.default_rng(1)
    parts = {f"p{n}": pd.Series(rng.poisson((n + 1) * B), DAYS) for n in range(12)}
    sums = {f"zone{z}": sum(parts[f"p{n}"] for n in range(z, 12, 3)) for z in range(3)}
    whole = {"whole": sum(parts.values())}
    panel = Panel.from_frame(
        stacked("area", **parts, **sums if zones else {}, **whole if nation else {})
    )
    assert panel.at("all").rows_of("deaths").sum() == whole["whole"].sum()
    assert not zones or sorted(panel.parts_of("zone1")) == ["p1", "p10", "p4", "p7"]


def test_one_curve_at_many_scales_is_no_hierarchy():
    scaled = {f"p{n}": n * A for n in (1, 2, 3, 4, 5, 7)}
    assert (
        Panel.from_frame(stacked("area", **scaled)).at("all").rows_of("deaths").sum()
        == 22 * A.sum()
    )


def test_a_renamed_place_is_one_place_under_either_name():
    total = A.cumsum()
    rows = stacked("province", "total_deaths", Old=total[:40], New=total[40:], Other=B.cumsum())
    with pytest.raises(UserError, match="one place, renamed"):
        Panel.from_frame(rows)
    coded = rows.assign(coduf=rows.province.map({"Old": 1, "New": 1, "Other": 2}))
    for panel in (Panel.from_frame(rows, renamed={"Old": "New"}), Panel.from_frame(coded)):
        assert sorted(panel.places) == ["New", "Other"]
        assert panel.at("old").rows_of("deaths").tolist() == total.tolist()
    apart = Panel.from_frame(rows, renamed={"Old": "none"})
    assert len(apart.places) == 3 and len(apart.at("New").rows_of("deaths")) == 44


def test_a_bad_cell_is_the_fault_of_its_place_alone():
    rows = stacked("state", N=A, S=B, W=C).astype({"new_deaths": object}).reset_index(drop=True)
    rows.loc[100, "new_deaths"] = "some"
    panel = Panel.from_frame(rows)
    assert panel.at("N").rows_of("deaths").sum() == A.sum()
    for place in ("S", "all"):
        with pytest.raises(UserError, match="line 101: 'some'"):
            panel.at(place)


def test_a_place_with_no_late_rows_has_zeros_to_the_end_of_a_sparse_file():
    rows = stacked("county", "new_cases", quiet=pd.Series(1, DAYS[:30:3]), busy=C[C > 0])
    counts = Panel.from_frame(rows).at("quiet").rows_of("cases")
    assert counts.sum() == 10 and counts.index[-1] == C[C > 0].index[-1]


def test_a_file_too_large_to_keep_whole_gives_the_same_place(monkeypatch):
    rows = random_rows(0, "new_deaths")
    whole = facts(rows, "series.place=North")
    monkeypatch.setattr(locating, "MAX_ROWS_OF_OTHERS", 50)
    assert facts(rows, "series.place=North")["series"] == whole["series"]
    monkeypatch.setattr(locating, "MAX_ROWS", 60)
    with pytest.raises(UserError, match="over 60 rows"):
        facts(rows, "series.place=all")


@pytest.mark.parametrize("kind", ["total_deaths", "late"])
def test_a_panel_is_stored_whole(kind):
    panel = Panel.from_frame(random_rows(3, kind).assign(population=5e6))
    write_panel(panel, Path("panel.parquet"))
    again = stored_panel(Path("panel.parquet"))
    assert again.to_frame().equals(panel.to_frame()) and again.accounts == panel.accounts
    assert again.at("North").daily.equals(panel.at("North").daily)
    assert again.at("North").population == 10_000_000


def patterns_given_to_pandas():
    for path in Path(covidray.__file__).parent.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        constants = {
            node.targets[0].id: node.value
            for node in tree.body
            if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name)
        }
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args):
            if re.search(
                r"\.str\.(fullmatch|match|contains|replace|extract|count)$", ast.unparse(call.func)
            ):
                given = call.args[0]
                given = constants.get(ast.unparse(given).removesuffix(".pattern"), given)
                texts = [n.value for n in ast.walk(given) if isinstance(n, ast.Constant)]
                yield path.name, "".join(text for text in texts if isinstance(text, str))


def test_no_pattern_means_one_thing_to_python_and_another_to_pyarrow():
    """pyarrow takes {,7} for text, has classes of ASCII alone, and cannot look around."""
    patterns = list(patterns_given_to_pandas())
    assert len(patterns) > 20
    assert [each for each in patterns if re.search(r"\{,|\\[wWsSbBuZ]|\(\?<?[=!]", each[1])] == []
