"""The weekly counts of the places of a file, and of older files, for forecasters to learn from."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.forecasting.inputs import Inputs
from covidray.forecasting.protocol import Origin, PastCounts
from covidray.inference.reporting.corrections import Reporting
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import MIN_REPORTS
from covidray.tables.text import fold

MAX_PLACES, MAX_WEEKS = 60, 15 * 52  # the largest places, and the latest weeks
FINAL_COUNTS = Reporting("series", mends_weeks=False)  # counts to which nothing is still to come
WEEK = pd.Timedelta(weeks=1)


def past_counts(
    known: Panel,
    what: str,
    older: Sequence[Panel] = (),
    since: date | None = None,
    reporting: Reporting = FINAL_COUNTS,
) -> PastCounts:
    """Return every place's weekly counts. Of several files, the first that has a week gives it."""
    daily = _of_each_place(known, what, since, reporting)
    found = {name: weeks_of(own[what]) for name, own in daily.items()}
    ends = [weeks.index[-1] for weeks in found.values()]
    if not ends:
        return PastCounts(what, pd.DataFrame())
    # The weeks end on the weekday of most places, and not on that of one stray row.
    usual = pd.Series(ends).mode().iloc[-1]
    last = usual + WEEK * round((max(ends) - usual) / WEEK)
    dates = pd.date_range(end=last, periods=MAX_WEEKS, freq="7D")
    columns = {name: on_weeks(weeks, dates) for name, weeks in found.items()}
    for panel in older:
        names = {fold(name): name for name in columns}
        earlier = _of_each_place(
            panel.ending_by(max(ends)), what, None, reporting._replace(usual_revisions={})
        )
        if len(earlier) == len(found) == 1:  # two files of one place need not name it alike
            earlier = dict(zip(found, earlier.values()))
        for name, own in earlier.items():
            name, more = names.get(fold(name), name), on_weeks(weeks_of(own[what]), dates)
            columns[name] = columns[name].fillna(more) if name in columns else more
    table = pd.DataFrame(columns).dropna(axis=1, how="all")
    return PastCounts(what, table[table.first_valid_index() :], daily)


def weeks_of(series: Daily) -> pd.Series:
    """Return sums of seven days, counted back from the last."""
    weeks = len(series.counts) // 7
    first = len(series.counts) - 7 * weeks
    sums = series.counts[first:].reshape(weeks, 7).sum(axis=1)
    return pd.Series(sums, series.dates[first + 6 :: 7])


def single_place_counts(origin: Origin) -> PastCounts:
    """Return the training data of that one place."""
    return PastCounts(
        origin.target, origin.weekly.to_frame(origin.place), {origin.place: origin.daily}
    )


def as_flow(stock: pd.Series) -> Daily:
    """Return a prevalence by day, scaled so that each week adds up to that of its last day."""
    whole = stock[len(stock) % 7 :]
    weeks = whole.to_numpy().reshape(-1, 7) + 1e-9
    scaled = weeks * weeks[:, -1:] / weeks.sum(axis=1, keepdims=True)
    return Daily.of(pd.Series(scaled.ravel(), whole.index))


def with_earlier(own: pd.Series, past: PastCounts, place: str) -> pd.Series:
    """Return a place's weeks, after those that older files have of it."""
    if place not in past.weekly and past.weekly.shape[1] != 1:
        return own
    pooled = past.weekly.get(place, past.weekly.iloc[:, 0]).dropna()
    dates = pd.date_range(end=own.index[0] - WEEK, periods=MAX_WEEKS, freq="7D")
    earlier = on_weeks(pooled, dates)
    first = earlier.first_valid_index()
    return own if first is None else pd.concat([earlier[first:], own])


def on_weeks(weeks: pd.Series, dates: pd.DatetimeIndex) -> pd.Series:
    """Return each week's count on the nearest of these dates, which are a week apart."""
    positions = np.rint((weeks.index - dates[0]) / WEEK).astype(int).to_numpy()
    is_inside = (positions >= 0) & (positions < len(dates))
    values = np.full(len(dates), np.nan)
    values[positions[is_inside]] = weeks.to_numpy()[is_inside]
    return pd.Series(values, dates)


def _of_each_place(
    panel: Panel, what: str, since: date | None, reporting: Reporting
) -> dict[str, dict[str, Daily]]:
    if what not in panel.signals:
        return {}
    rows = panel.rows[what].dropna(subset="value")
    sizes = rows.groupby("place").value.agg(["sum", "size"]).query(f"size >= {MIN_REPORTS}")
    found = {}
    for place in sorted(sizes["sum"].nlargest(MAX_PLACES).index):
        try:
            daily = Inputs.of(panel.at(int(place)), what, since, reporting).for_target(what)
        except UserError:  # the place's own forecast says what is wrong with it
            continue
        if len(daily[what].counts) >= 7:
            found[panel.hierarchy.names[place]] = daily
    return found
