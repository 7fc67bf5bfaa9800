"""What a saved reading remembers of its file, and what has changed in a later one."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from covidray.base.errors import UserError, listing
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.signal import Signal
from covidray.tables.counts.sources import Wanted
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import FORMS
from covidray.tables.settings import NONE, CountsTable, Expected, ExpectedSeries
from covidray.tables.table import Table
from covidray.tables.text import squash

RECENT_ROWS = 12
LARGEST_REVISION = 2.0  # a factor on their sum. The newest counts often grow by a tenth or more
MIN_COMPARED = 30  # people


def keys_of(
    sheet: Sheet, counts: Panel, signals: Mapping[str, Signal], wanted: Wanted
) -> dict[str, Any]:
    """Return all that was inferred, as keys; and what to expect of a later file.

    `counts` is of the place that the reading was checked on.
    """
    main = next(iter(signals.values()))
    keys: dict[str, Any] = {"date_column": sheet.periods.source.header, **sheet.periods.keys}
    if sheet.reports is None:
        keys["report_column"] = NONE
    elif "reported" in main.rows:
        keys["report_column"] = sheet.reports.source.header
    for what in wanted.signals:
        keys[f"{what}_column"] = signals[what].source.header if what in signals else NONE
    if not main.source.columns:
        keys["counts"] = "rows"
        del keys[f"{main.account.what}_column"]
    keys["expect"] = _expectation_of(sheet, counts, signals)
    if main.account.missing == "zero":
        # Where rows come only with cases, so do places and groups.
        keys["expect"] = keys["expect"].model_copy(update={"places": (), "groups": ()})
        keys["missing"] = "zero"
    return keys


def refuse_lost_columns(table: Table, settings: CountsTable) -> None:
    present = {squash(name) for name in table.columns}
    expected = settings.expect.columns if settings.expect else ()
    if lost := [name for name in expected if squash(name) not in present]:
        now = listing(table.columns, 20)
        raise _changed_error(
            table, [f"It no longer has the column(s) {listing(lost)}. It has: {now}."]
        )


def refuse_changes(sheet: Sheet, counts: Panel, signals: Mapping[str, Signal]) -> None:
    then = sheet.settings.expect
    if then and (said := list(_changes(then, _expectation_of(sheet, counts, signals), counts))):
        raise _changed_error(sheet.table, said)


def _changed_error(table: Table, said: list[str]) -> UserError:
    return UserError(
        "\n  ".join([f"{table.name} is not like the file whose reading was saved.", *said])
        + "\nIf that is as it should be, run covidray inspect --save on it again. To read it "
        f"with the saved keys all the same, set {table.key}.expect=null."
    )


def _expectation_of(sheet: Sheet, counts: Panel, signals: Mapping[str, Signal]) -> Expected:
    hierarchy = sheet.hierarchy
    used = [*sheet.periods.source.columns, *hierarchy.columns]
    for signal in signals.values():
        used += [*signal.source.columns, signal.source.measure or ""]
    series = {}
    for what in counts.signals:
        account, recent = counts.accounts[what], counts.rows_of(what).dropna().iloc[-RECENT_ROWS:]
        series[what] = ExpectedSeries(
            form=account.form,
            is_evident=not account.evidence.startswith("you said"),
            days_between_rows=counts.by_day(what).spacing,
            recent={day.date(): float(value) for day, value in recent.items()},
        )
    return Expected(
        columns=tuple(name for name in dict.fromkeys(used) if name in sheet.table.columns),
        places=tuple(hierarchy.names[number] for number in sheet.counted if hierarchy.columns),
        groups=tuple(next(iter(signals.values())).groups),
        place=counts.place if hierarchy.columns else None,
        series=series,
    )


def _changes(then: Expected, now: Expected, counts: Panel) -> Iterator[str]:
    for kind in ("places", "groups"):
        before, after = set(getattr(then, kind)), set(getattr(now, kind))
        if before - after:
            yield f"It no longer has these {kind}: {listing(sorted(before - after), 6)}."
        if before and after - before:
            yield f"It has new {kind}: {listing(sorted(after - before), 6)}."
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
    if max(sums) > max(LARGEST_REVISION * min(sums), MIN_COMPARED):
        yield (
            f"Its {what} from {shared[0]:%Y-%m-%d} to {shared[-1]:%Y-%m-%d} added up to "
            f"{sums[0]:,.0f}, and now to {sums[1]:,.0f}."
        )


def _series(recent: Mapping) -> pd.Series:
    return pd.Series(list(recent.values()), pd.to_datetime(list(recent))).sort_index()
