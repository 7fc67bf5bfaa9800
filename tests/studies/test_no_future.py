"""No output of any study changes when the rows after its origin do."""

import numpy as np
import pandas as pd
import pytest

from covidray.config.schema import STUDIES
from covidray.numerics.arrays import generator
from tests.helpers import results, run

DAYS = pd.date_range("2021-01-02", periods=148)  # from a Saturday to a Saturday
LAYOUTS = ["daily", "weekly", "running", "rolling", "silent", "parts", "revised"]
TOWN = (
    "population.size=4000",
    "city.population=3000000",
    "observed.path=t.csv",
    "observed.place=all",
)
SERIES = "series.path=t.csv", "series.place=all", "fit.starts=1"
FORECAST = "study=forecast", *SERIES, "forecast.samples=200"
# The keys of each, given its origin.
UP_TO = {
    "fit": ("study=fit", *SERIES, "fit.until={}"),
    "paper": ("study=fit", *SERIES, "fit.method=passarella", "fit.until={}"),
    "forecast": (*FORECAST, "fit.until={}"),
    "forecast of each": (*FORECAST, "series.place=each", "fit.until={}"),
    "effects": ("study=effects", *SERIES, "measures.path=m.csv", "fit.until={}"),
    "advise": ("study=advise", *TOWN, "measures.path=m.csv", "advise.until={}"),
}
FROM_MANY = {
    "forecast": (
        *FORECAST,
        "forecast.backtest=true",
        "forecast.first_origin={0}",
        "forecast.last_origin={0}",
    ),
    "advise": ("study=advise", *TOWN, "measures.path=m.csv", "advise.backtest=true"),
    "replay": ("study=replay", *TOWN, "replicates=2", "calibration.enabled=true")
    + ("calibration.trials=3", "calibration.replicates=2", "calibration.until={}"),
}
OF_WHAT_CAME = ["observed", "wis", "covered"]
each_layout = pytest.mark.parametrize("layout", LAYOUTS)


def write_files(layout, origin, future):
    """`future` is a factor on all that is counted, or reported, after the origin."""
    rng, day = np.random.default_rng(0), np.arange(len(DAYS))
    later = np.where(origin < DAYS, future, 1)
    tables = []
    for region in ("North", "South") if layout == "parts" else ("North",):
        wave = 1.2 + np.sin(day / 17)
        table = pd.DataFrame(
            {"new_deaths": rng.poisson(20 * wave), "new_cases": rng.poisson(900 * wave)}, DAYS
        )
        table = table.assign(hospitalized=rng.poisson(600 * wave)).mul(later, axis=0)
        flows = ["new_deaths", "new_cases"]
        if layout == "weekly":
            table[flows] = table[flows].rolling(7).sum()
            table = table[7::7]
        elif layout == "running":
            table[flows] = table[flows].cumsum()
            table = table[day % 9 != 4].rename(columns=lambda name: name.replace("new", "total"))
        elif layout == "rolling":
            table[flows] = table[flows].rolling(7, min_periods=1).sum()
            table = table.rename(columns=lambda name: name.replace("new", "weekly"))
        elif layout == "silent":  # the report after the origin covers the days before it
            reported = (
                table[flows].cumsum().where(pd.Series(abs((DAYS - origin).days) > 1, DAYS), axis=0)
            )
            table[flows] = reported.ffill().diff().fillna(table[flows])
        elif layout == "parts":
            table = table[rng.random(len(table)) > 0.05]
        table = table.rename_axis("date").reset_index()
        if layout == "revised":
            late = table.assign(report_date=table.date + pd.Timedelta(days=3), hospitalized=0)
            late[flows] = (late[flows] // 5).mul(
                np.where(late.report_date > origin, future, 1), axis=0
            )
            table = pd.concat([table.assign(report_date=table.date), late[:-3]])
        people = np.where(table.date > origin, future, 1) * 3_000_000 if layout == "daily" else 3e6
        tables.append(table.assign(region=region, population=people))
    pd.concat(tables).to_csv("t.csv", index=False)
    levels = {"date": DAYS, "masks": (day > 35) * later, "bars": (day > 60) * 1}
    pd.DataFrame(levels).to_csv("m.csv", index=False)


def two_futures(keys, layout, days):
    origin = DAYS[days]
    for future in (1, 3):
        write_files(layout, origin, future)
        yield run(*(key.format(origin.date()) for key in keys))


def test_every_study_that_takes_counts_is_tried():
    take_counts = {
        name for name, own in STUDIES.items() if {"series", "observed"} & {*own.model_fields}
    }
    assert take_counts == {keys[0].removeprefix("study=") for keys in (UP_TO | FROM_MANY).values()}


@each_layout
@pytest.mark.parametrize("study", UP_TO)
def test_a_study_up_to_a_date(study, layout):
    days = generator(study, layout).integers(85, 120)
    one, other = two_futures(UP_TO[study], layout, days)
    assert results(one) == results(other) and one.answer == other.answer


@each_layout
def test_a_backtest_of_forecasts(layout):
    one, other = two_futures(FROM_MANY["forecast"], layout, 99 + LAYOUTS.index(layout))
    assert one.table("forecast").equals(other.table("forecast"))
    made, again = (each.table("backtest") for each in (one, other))
    assert made.drop(columns=OF_WHAT_CAME).equals(again.drop(columns=OF_WHAT_CAME))
    assert (made.observed < again.observed).all()


@pytest.mark.parametrize("layout", ["daily", "silent", "revised"])
def test_a_backtest_of_advice(layout):
    made, again = (
        each.table("backtest").set_index("date").sort_index().drop(columns="observed")
        for each in two_futures(FROM_MANY["advise"], layout, 70)
    )
    assert len(made[: DAYS[70]]) > 8 and made[: DAYS[70]].equals(again[: DAYS[70]])
    assert not made.equals(again)


@pytest.mark.parametrize("layout", ["weekly", "silent", "revised"])
def test_a_calibration(layout):
    one, other = two_futures(FROM_MANY["replay"], layout, 60)
    assert one.table("trials").equals(other.table("trials"))
    assert one.table("replay").beds.equals(other.table("replay").beds)
