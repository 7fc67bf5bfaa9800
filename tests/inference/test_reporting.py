"""Backlogs and holidays, in counts whose true level is known."""

import numpy as np
import pandas as pd
import pytest

from covidray.inference.reporting.calendar import holidays_on
from covidray.inference.reporting.corrections import Reporting, correct_counts
from covidray.tables.panel.panel import Panel
from tests.inference.plain import LAST_DAY, counts_of

DAYS = np.arange(-83, 1)
WEEKDAYS = np.array([0.6, 1.3, 1.25, 1.2, 1.15, 1.0, 0.5])


def steady(growth, seed=0, level=80):
    rng, means = np.random.default_rng(seed), level * np.exp(growth * DAYS)
    cases = 8 * means * WEEKDAYS[DAYS % 7] * rng.lognormal(0, 0.06, len(DAYS))
    return pd.DataFrame(
        {"admissions": rng.poisson(means), "cases": rng.poisson(cases)}, dtype=float
    )


def completed_from(table, last_day=LAST_DAY, holidays=None):
    return correct_counts(counts_of(table, pd.Timestamp(last_day)), Reporting("observed", holidays))


@pytest.mark.parametrize("growth", [-0.04, 0, 0.04, 0.35])
@pytest.mark.parametrize("level", [2, 80])
def test_ordinary_counts_are_left_as_they_are(growth, level):
    for seed in range(5):
        table = steady(growth, seed, level)
        found = completed_from(table)
        assert found.warnings == []
        assert found.record["admissions"].values.sum() == pytest.approx(table.admissions.sum())


def test_the_weekdays_are_learned():
    found = completed_from(steady(0.02)).record
    assert found["cases"].weekdays == pytest.approx(WEEKDAYS[DAYS % 7], rel=0.08)
    assert found["admissions"].weekdays == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("days_back", [0, 1, 3, 9])
@pytest.mark.parametrize("times", [2.5, 9])
def test_a_backlog_is_named_and_left_out(days_back, times):
    table = steady(-0.02, days_back)
    table.loc[83 - days_back, "admissions"] *= times
    found = completed_from(table)
    day = LAST_DAY - pd.Timedelta(days=days_back)
    assert len(found.warnings) == 1 and f"{day:%F} look like a backlog" in found.warnings[0]
    assert np.flatnonzero(np.isnan(found.record["admissions"].values)) == [83 - days_back]


@pytest.mark.parametrize("last_day", ["2026-12-30", "2027-01-06", LAST_DAY])
def test_a_short_week_is_named_and_made_up(last_day):
    whole = steady(0.03)
    short = slice(-14, -7) if last_day == "2027-01-06" else slice(-7, None)
    table = whole.copy()
    table.iloc[short] = (0.6 * table.iloc[short]).round()
    found = completed_from(table, last_day)
    first = pd.date_range(end=last_day, periods=len(table))[short][0]
    assert f"{first:%F}" in " ".join(found.warnings)
    for name in whole:
        made_up = found.record[name].values[short].sum()
        assert made_up == pytest.approx(whole[name].iloc[short].sum(), rel=0.15)


def test_a_wave_that_turns_is_no_shortfall():
    rng = np.random.default_rng(0)
    for peak in (-5, -12, -20):
        means = 600 * np.exp(-(((DAYS - peak) / 25) ** 2))
        assert completed_from(pd.DataFrame({"cases": rng.poisson(means)})).warnings == []


def test_a_countrys_holiday_explains_a_low_week_of_weekly_counts():
    weekly = 900 * np.exp(0.15 * np.arange(-11, 1))
    weekly[-1] *= 0.7
    dates = pd.date_range(end="2027-03-31", periods=12, freq="7D")  # Easter is on the 28th
    counts = Panel.from_series({"admissions": pd.Series(weekly.round(), dates)})
    plain, german = (
        correct_counts(counts, Reporting("observed", code)) for code in (None, "DE-BY")
    )
    assert plain.record["admissions"].values[-7:].sum() == pytest.approx(630)
    assert german.record["admissions"].values[-7:].sum() == pytest.approx(900, rel=0.12)
    assert "as they do around holidays" in german.warnings[0]


def test_a_whole_christmas_is_doubted_and_hardly_changed():
    table = steady(0.02)
    found = completed_from(table, "2026-12-30")
    assert found.warnings == [] and "count for less" in " ".join(found.notes)
    own = found.record["admissions"]
    assert own.values[-7:].sum() == pytest.approx(table.admissions[-7:].sum(), rel=0.05)
    assert own.sd[-7:].sum() > 0 == own.sd[:-14].sum()


def test_holidays_come_from_the_calendar():
    dates = pd.date_range("2026-11-20", "2026-12-31")
    american, usual = (dates[holidays_on(dates, code).is_holiday] for code in ("US", None))
    assert list(american.strftime("%m-%d")) == ["11-26", "12-25"]
    assert list(usual.day) == [24, 25, 26, 31]
