import gzip
import pickle
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from covidray import UserError
from covidray.tables.counts.reader import read_series
from covidray.tables.formats import containers
from covidray.tables.measures import read_measures
from covidray.tables.panel import repairs
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import Account
from covidray.tables.settings import DeathsTable, MeasuresTable
from tests.helpers import data

DAYS = pd.date_range("2020-03-20", periods=60)
DAILY = np.random.default_rng(0).poisson(40, 60).astype(float)
TOTAL = DAILY.cumsum()


def read(path="deaths.csv", **keys):
    return read_series(DeathsTable(path=str(path), **keys)).counts()


def repair(counts):
    return repairs.repair(counts, "deaths")


def running(total):
    return replace(
        Panel.from_series({"deaths": total}), accounts={"deaths": Account("deaths", "total")}
    )


def two_places():
    one = pd.DataFrame({"date": DAYS, "city": "São José", "deaths": TOTAL.astype(int)})
    return pd.concat([one, one.assign(city="Niterói", deaths=one.deaths * 2)], ignore_index=True)


@pytest.mark.parametrize(
    "name, place, total, population",
    [
        ("sao_paulo_city_ms.csv", None, 23_222, 12_252_023),
        ("ms_hist_painel_reexport.csv", "city:SAO PAULO", 13_497, 12_252_023),
        ("ms_hist_painel_reexport.csv", "3550308", 13_497, 12_252_023),
        ("ms_hist_painel_reexport.csv", "SP", 39_007, 45_919_049),
        ("ms_hist_painel_reexport.csv", "Brazil", 158_456, 210_147_125),
        ("seade_dados_covid_sp_latin1.csv", "são paulo", 4_805, 11_869_660),
        ("brasilio_caso_full_2020.csv", "state:São Paulo", 2_586, 45_919_049),
        ("wcota_cases-brazil-states.csv", "São Paulo", 155_205, 45_919_049),
        ("jhu_time_series_covid19_deaths_global.csv", "Korea, South", 33_988, None),
        ("jhu_time_series_covid19_deaths_global.csv", "Canada", 51_405, None),
        ("jhu_time_series_covid19_deaths_global.csv", "United Kingdom", 218_948, None),
        ("owid-covid-data.csv", "ITA", 33_689, 60_461_828),
    ],
)
def test_publishers_files(name, place, total, population):
    counts = read_series(DeathsTable(path=data(f"deaths/{name}"), place=place)).counts()
    assert (counts.rows_of("deaths").iloc[-1], counts.population) == (total, population)


def test_the_city_or_the_state_is_asked():
    with pytest.raises(UserError, match=r"place=state:SP\s+'series.place=city:São Paulo'"):
        read(data("deaths/ms_hist_painel_reexport.csv"), place="Sao Paulo")


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y%m%d"]
    ),
    st.sampled_from(["{}", "{:,}", "{:.1f}", " {} "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_any_spelling_reads_alike(tmp_path_factory, encoding, separator, dates, number, end, messy):
    table = two_places().sample(frac=1, random_state=0)
    table = table.assign(date=table.date.dt.strftime(dates), deaths=table.deaths.map(number.format))
    text = table.rename(columns=str.upper if messy else str).to_csv(sep=separator, index=False)
    text = f"Deaths by city\n\n{text}\n\nSource: the registry\n" if messy else text
    path = tmp_path_factory.mktemp("spelling") / "deaths.csv"
    path.write_bytes(text.replace("\n", end).encode(encoding))
    assert read(path, place="sao jose").rows_of("deaths").equals(pd.Series(TOTAL, DAYS))


@pytest.mark.parametrize("form", ["xlsx", "parquet", "gz", "zip", "by day", "by place", "daily"])
def test_any_container_or_shape_reads_alike(form):
    table, path = two_places(), f"deaths.{form if len(form) < 5 or form == 'parquet' else 'csv'}"
    if form == "xlsx":
        table.to_excel(path, index=False, startrow=2)
    elif form == "parquet":
        table.set_index("date").to_parquet(path)
    elif form == "gz":
        Path(path).write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("part1.csv", table[:30].to_csv(index=False))
            archive.writestr("part2.csv", table[30:].to_csv(index=False))
    elif form == "daily":
        table.assign(deaths=np.tile(DAILY, 2)).to_csv(path, index=False)
    else:
        wide = table.pivot(index="date", columns="city", values="deaths")
        (wide.T if form == "by day" else wide).to_csv(path)
    assert np.array_equal(repair(read(path, place="São José")).total, TOTAL)


@pytest.mark.parametrize(
    "text, message",
    [
        ("date,deaths\n01/02/2020,1\n02/02/2020,2\n03/02/2020,4\n", "date_order=dmy"),
        ("date,cases\n2020-03-01,1\n", "series.deaths_column"),
        ("date,deaths\n2020-03-01,0\n2020-03-02,0\n", "no deaths"),
        ("date,deaths\n2020-03-01,1\n2020-03-02,many\n", "line 3: 'many'"),
        ("date,deaths\n2020-03-01,1\n2020-13-45,2\n", "line 3: '2020-13-45'"),
        ("date,deaths\n2020-03-01,1\n2020-03-01,2\n", "second, different value"),
        (
            "date,city,deaths\n2020-03-01,A,1\n2020-03-01,B,2\n",
            r"place=city:A\s+series.place=city:B",
        ),
        ("date,new_deaths\n2020-03-01,1\n2020-03-02,5\n2020-03-03,9\n", "Too little data"),
        ("date,deaths\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_clear_errors(text, message):
    Path("deaths.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        repair(read())


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    Path("deaths.csv").write_bytes(two_places().to_csv().encode().replace(b"Niter", b"\xffiter", 1))
    with pytest.raises(UserError, match="not all utf-8"):
        read(place="São José")


def test_columns_can_be_named():
    pd.DataFrame({"nap": DAYS.strftime("%Y%m%d"), "hely": "Győr", "elhunyt": DAILY}).to_csv(
        "deaths.csv"
    )
    keys = {"date_column": "nap", "place_column": "hely", "deaths_column": "elhunyt"}
    assert read(place="gyor", **keys).rows_of("deaths").sum() == TOTAL[-1]


def test_oversized_files_and_pickles_are_refused_unread():
    with open("deaths.csv", "wb") as sparse:
        sparse.truncate(containers.SIZE_LIMIT + 1)
    with pytest.raises(UserError, match="2 GB, the limit"):
        read()
    Path("deaths.csv").write_bytes(pickle.dumps(two_places()))
    with pytest.raises(UserError, match="a pickle"):
        read()


@pytest.mark.parametrize(
    "change, said",
    [(1000, "backlog spike"), (-300, "downward revision"), (np.nan, "missing days before them")],
)
def test_repairs_keep_the_total_and_are_told(change, said):
    total = pd.Series(TOTAL, DAYS)
    total.iloc[40 : 42 if np.isnan(change) else None] += change
    repaired, day = repair(running(total)), "2020-05-01" if np.isnan(change) else "2020-04-29"
    assert len(repaired.notes) == 1 and said in repaired.notes[0] and day in repaired.notes[0]
    assert repaired.counts.sum() == pytest.approx(total.iloc[-1] - TOTAL[0], rel=0.01)
    assert repaired.counts.min() >= 0 and repaired.counts.max() < 100


def test_weekly_rows_are_not_taken_for_single_days():
    weeks = pd.Series(DAILY, DAYS).resample("W").sum()
    weeks.rename_axis("date").rename("new_deaths").to_csv("deaths.csv")
    assert repair(read()).total[-1] == pytest.approx(TOTAL[-1])


def test_weekly_reporting_is_no_backlog():
    weekly = pd.Series(TOTAL[np.arange(60) // 7 * 7], DAYS)
    repaired = repair(running(weekly))
    assert "backlog" not in " ".join(repaired.notes) and repaired.counts.max() < 50
    assert (repaired.spacing, repaired.silent_days, repaired.overdue_days) == (7, 3, 0)


@pytest.mark.parametrize("header", ["note", "Notes", "Remarks", "comment", "Sources"])
def test_a_column_of_remarks_is_no_measure(header):
    Path("m.csv").write_text(f"date,masks,{header}\n2020-03-20,0,none\n2020-03-22,1,by decree\n")
    levels = read_measures(MeasuresTable(path="m.csv"))[0].levels
    assert levels.to_dict("list") == {"masks": [0, 0, 1]}


def test_measures_as_periods():
    Path("m.csv").write_text("measure,start,end\nmasks,2020-03-20,\nbars,2020-03-22,2020-03-23\n")
    levels = read_measures(MeasuresTable(path="m.csv"))[0].levels
    assert levels.to_dict("list") == {"masks": [1] * 5, "bars": [0, 0, 1, 1, 0]}
