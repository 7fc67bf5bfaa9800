"""The reporting triangle: what each day's count gained after each delay."""

import pandas as pd

LONGEST_DELAY = 90  # days. What is reported later counts as of then
HISTORY_DAYS = 14  # a first report that covers more is an archive's first copy of all before it
LONGEST_GAP, RECENT_REPORTS = 7, 5  # days between reports, for delays to show in them
BUSY_REPORT = 10  # if a usual one adds so many, a day with no row is one with no report
DAY = pd.Timedelta(days=1)


def delay_triangle(rows: pd.DataFrame, today: pd.Timestamp) -> pd.DataFrame | None:
    """Return dates by delays, with NaN for what is not yet due; or None if no delays show.

    That is so where reports are too few or too far apart. `rows` have a `date`, the day on which
    they were `reported`, and the `value` that this added.
    """
    reports = rows.groupby("reported").agg(added=("value", "sum"), latest=("date", "max"))
    gaps = reports.index.diff().days[1:]
    is_archive = rows.date[rows.reported == reports.index[0]].nunique() > HISTORY_DAYS
    if is_archive and (sum(gaps) < HISTORY_DAYS or gaps[-RECENT_REPORTS:].max() > LONGEST_GAP):
        return None
    came = rows.reported
    if is_archive or reports.added.median() >= BUSY_REPORT:
        came = _without_the_wait(rows, reports.latest.cummax())
    delay = (came - rows.date).dt.days.clip(0, LONGEST_DELAY).rename("delay")
    added = rows.value.groupby([rows.date, delay]).sum().unstack()
    added = added.reindex(columns=range(delay.max() + 1)).asfreq("D").fillna(0)
    age = (today - added.index).days.to_numpy()
    return added.mask(added.columns.to_numpy() > age[:, None])


def _without_the_wait(rows: pd.DataFrame, covered: pd.Series) -> pd.Series:
    """Return the days of report, with each date's first count moved to the day after the report
    before.

    `covered` is the last date that had a count, by report. A date that only waited for the next
    report would otherwise look late, and the dates that today's report covers would be raised.
    """
    reports = covered.index.to_series()
    report_before, covered_before = (rows.reported.map(each.shift()) for each in (reports, covered))
    is_revision = rows.date <= covered_before
    return rows.reported.where(is_revision, (report_before + DAY).fillna(rows.date))
