"""What a saved reading remembers of its file, and what has changed in a later one."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from covidray.errors import listing
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import FORMS
from covidray.tables.settings import Expected, ExpectedSeries
from covidray.tables.text import squash

RECENT_ROWS = 12
LARGEST_REVISION = 2.0  # a factor on their sum. The newest counts often grow by a tenth or more
FEWEST_COMPARED = 30  # people


def expected_of(
    counts: Panel, columns: Sequence[str], places: Sequence[str], groups: Sequence[str]
) -> Expected:
    """`counts` is of the place that the reading was checked on."""
    series = {}
    for what in counts.signals:
        account, recent = counts.accounts[what], counts.rows_of(what).dropna().iloc[-RECENT_ROWS:]
        series[what] = ExpectedSeries(
            form=account.form,
            is_evident=not account.evidence.startswith("you said"),
            days_between_rows=counts.by_day(what).spacing,
            recent={day.date(): float(value) for day, value in recent.items()},
        )
    return Expected(columns=(*columns,), places=(*places,), groups=(*groups,), series=series)


def lost_columns(then: Expected, columns: Sequence[str]) -> list[str]:
    present = {squash(name) for name in columns}
    return [name for name in then.columns if squash(name) not in present]


def changes(then: Expected, now: Expected, counts: Panel) -> Iterator[str]:
    for kind, before, after in (
        ("places", then.places, now.places),
        ("groups", then.groups, now.groups),
    ):
        if lost := [name for name in before if name not in after]:
            yield f"It no longer has these {kind}: {listing(lost, 6)}."
        if new := [name for name in after if name not in before]:
            yield f"It has new {kind}: {listing(new, 6)}."
    for what, own in then.series.items():
        if what in counts.accounts and what not in now.series:
            yield f"Its {what} are all blank."
        elif what in now.series:
            yield from _of_series(what, own, now.series[what], counts.rows_of(what))


def _of_series(
    what: str, then: ExpectedSeries, now: ExpectedSeries, rows: pd.Series
) -> Iterator[str]:
    if now.form != then.form:
        yield f"Its {what} were {FORMS[then.form]}, and now look like {FORMS[now.form]}."
        return
    spacings = then.days_between_rows, now.days_between_rows
    if max(spacings) > 2 * min(spacings):
        yield "Its {} came every {} day(s), and now come every {}.".format(what, *spacings)
        return
    before = _series(then.recent)
    if max(now.recent) < max(then.recent):
        yield f"Its {what} ran to {max(then.recent)}, and now end on {max(now.recent)}."
    shared = before.index.intersection(rows.dropna().index)
    if shared.empty and rows.index[0] < before.index[-1] <= rows.index[-1]:
        yield f"Its {what} no longer have a row for {max(then.recent)}, or the dates before it."
    sums = before[shared].sum(), rows[shared].sum()
    if max(sums) > max(LARGEST_REVISION * min(sums), FEWEST_COMPARED):
        yield (
            f"Its {what} from {shared[0]:%Y-%m-%d} to {shared[-1]:%Y-%m-%d} added up to "
            f"{sums[0]:,.0f}, and now to {sums[1]:,.0f}."
        )


def _series(recent: Mapping) -> pd.Series:
    return pd.Series(list(recent.values()), pd.to_datetime(list(recent))).sort_index()
