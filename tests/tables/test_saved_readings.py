"""A saved reading reads next week's file alike, or says what changed."""

from pathlib import Path

import pandas as pd
import pytest

from tests.tables.test_accounts import A, B, dated, stacked
from tests.tables.test_questions import inspect, written  # noqa: F401

PRESET = "--config-dir", "conf", "experiment=read_t"
KEYS = "forecast.target=cases", "series.place=all", "series.cases_column=n"


def file_of(north=A, south=B, column="n"):
    return stacked("region", column, North=north, South=south)


@pytest.fixture
def saved(inspect):  # noqa: F811
    first = inspect(written(file_of(A[:-7], B[:-7])), "--save", *KEYS)
    assert first["total"] == (A + B)[:-7].sum()
    return lambda table, *keys: inspect(*PRESET, written(table, name="next.csv"), *keys)


def test_next_weeks_file_is_read_alike(saved):
    revised = A + (A.index > A.index[-10]) * 4
    found = saved(
        file_of(revised).assign(cases=1, tested_on=lambda rows: rows.date[::-1].to_numpy())
    )
    assert isinstance(found, dict), found
    assert (found["total"], found["last_date"]) == ((revised + B).sum(), "2021-03-28")


@pytest.mark.parametrize(
    "table, change",
    [
        (file_of(column="count"), "no longer has the column(s) n"),
        (file_of(A.cumsum(), B.cumsum()), "now look like a running total"),
        (file_of(A.resample("W").sum(), B.resample("W").sum()), "now come every 7"),
        (file_of(10 * A, 10 * B), "added up to"),
        (file_of(A[:30], B[:30]), "now end on"),
        (stacked("region", "n", North=A), "no longer has these places: South"),
        (stacked("region", "n", North=A, South=B, Islands=B), "new places: Islands"),
    ],
)
def test_a_file_that_has_changed_stops_the_run(saved, table, change):
    message = saved(table)
    assert change in message and "series.expect=null" in message


def test_a_change_can_be_accepted(saved):
    table = stacked("region", "n", North=A)
    assert saved(table, "series.expect=null")["total"] == A.sum()
    assert saved(table, "--save")["total"] == saved(table)["total"] == A.sum()


def test_what_was_inferred_is_kept_for_a_file_that_could_not_show_it(inspect):  # noqa: F811
    table = dated(hospitalized=A).assign(date=A.index.strftime("%d/%m/%Y"))
    inspect(written(table, "observed"), "disease=influenza", "--save", "beds")
    april = pd.DataFrame({"date": [f"0{day}/04/2021" for day in range(1, 9)], "hospitalized": 5})
    found = inspect("-cd", "conf", "experiment=beds", written(april, "observed"))
    assert found["last_date"] == "2021-04-08"
    assert "override /disease: influenza" in Path("conf/experiment/beds.yaml").read_text()


def test_another_preset_is_not_written_over(inspect):  # noqa: F811
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/read_t.yaml").write_text("seed: 3\n")
    assert "Give another name" in inspect(written(dated(new_deaths=A)), "--save")
    assert Path("conf/experiment/read_t.yaml").read_text() == "seed: 3\n"
