"""The dated rows of one place, and how a column of them becomes one series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.errors import UserError, listing
from covidray.tables import dated
from covidray.tables.counts import columns, forms, periods, strata, sums, triangles
from covidray.tables.counts.columns import Columns
from covidray.tables.counts.headers import LEVELS, SIGNALS, STOCKS, Form, meaning_of
from covidray.tables.counts.series import Account, Reported
from covidray.tables.selection import PART, Selection
from covidray.tables.settings import CountsTable
from covidray.tables.table import Table

EACH_ROW = Columns((), meaning_of(""))
END, START, REPORTED, LINE = "\0end", "\0start", "\0reported", "\0line"  # no header has these
SAID_FORMS: dict[str, Form] = {"daily": "new", "cumulative": "total"}


@dataclass
class Sheet:
    table: Table
    settings: CountsTable
    selection: Selection
    rows: pd.DataFrame
    when: periods.Periods
    report: str | None  # the column of the dates of the reports
    measures: list[str]  # columns that were made from labels on the rows
    is_by_day: bool  # the file has a column for each day
    parts_used: Sequence[int] = ()  # chosen on the first series, and kept for the others

    def read(self, what: str, source: Columns, is_first: bool) -> Reported:
        table = self.table
        cells, values = self._cells(what, source)
        if values.count() == 0:
            return Reported(Account(what, "new", repr(source.header)), pd.Series(dtype=float))
        keys = cells[[name for name in (END, REPORTED, PART) if name in cells]]
        others = cells[[name for name in self._labels(source) if name in cells]]
        is_list = source is EACH_ROW or (
            what not in SIGNALS and strata.is_line_list(values, keys, others)
        )
        if is_list:
            strata.check_outcomes(table, others)
            counted = pd.Series("", cells.index)
        else:
            by_part = sums.side_by_side(values, cells[END], cells[PART])
            cells = cells[cells[PART].isin(self._parts(by_part, is_first))]
            values, keys, others = (each.loc[cells.index] for each in (values, keys, others))
            everywhere = self.selection.is_all and not self.selection.places
            counted = strata.to_add_up(table, values, keys, others, cells[LINE], everywhere)
        cells, values = cells.loc[counted.index], values.loc[counted.index]
        said = "its rows, each one person" if is_list else repr(source.header)
        said = "a column for each day" if self.is_by_day and not self.measures else said
        form: Form = "stock" if what in LEVELS else "new"
        account = Account(what, form, said, "each row is an event", self.when.in_words)
        if REPORTED in cells:
            return self._by_delay(account, cells, values, is_list)
        if is_list:
            rows = values.groupby(cells[END]).sum()
            step = np.gcd.reduce(rows.index.diff().days[1:].astype(int)) or 1
            rows = rows if START in cells else rows.asfreq(f"{step}D", fill_value=0.0)
            return Reported(account, rows, self._lengths(cells))
        names = cells[PART].map(self.selection.name_of) + counted
        return self._summed(account, source, cells, values, names, is_first)

    def _cells(self, what: str, source: Columns) -> tuple[pd.DataFrame, pd.Series]:
        """The dated rows under a plain index, with their periods; and their numbers."""
        table, rows = self.table, self.rows
        read = table.numbers if what in SIGNALS else table.counts
        parts = [read(rows[name]) for name in source.columns]
        values = sum(parts[1:], parts[0]) if parts else pd.Series(1.0, rows.index)
        if what in LEVELS and not self.report:
            table.refuse(rows[source.columns[0]], values < 0, "is negative.")
        extra = {END: self.when.ends, START: self.when.starts, LINE: rows.index.to_series()}
        if what in LEVELS and what not in SIGNALS:
            extra |= {
                END: self.when.starts if self.when.dates_are_starts else extra[END],
                START: None,
            }
        if self.report:
            extra[REPORTED] = dated.to_dates(table, rows[self.report])
            is_early = extra[REPORTED] < (self.when.ends if extra[START] is None else extra[START])
            table.refuse(rows[self.report], is_early, "comes before the day that it reports on.")
        cells = rows.assign(**{k: v.to_numpy() for k, v in extra.items() if v is not None})
        cells = cells.reset_index(drop=True)
        values = values.reset_index(drop=True)
        if len(source.columns) > 1 and set(source.columns) <= set(self.measures):
            raise UserError(
                f"{table.name}: its rows of {listing(source.columns)} cannot be added up."
            )
        if source.header in self.measures:
            cells = cells[cells[source.header].notna()]
        undated = cells[cells[END].isna() & values[cells.index].notna()]
        if len(undated):
            table.note(
                f"Skipped {len(undated)} row(s) with no date, from line {undated[LINE].iloc[0]}."
            )
        cells = cells.dropna(subset=END)
        return cells, values[cells.index]

    def _labels(self, source: Columns) -> list[str]:
        """The columns that may tell the rows of one date apart."""
        taken = {PART, self.report, *self.when.columns, *source.columns, *self.measures}
        return [name for name in self.rows if name not in taken]

    def _parts(self, by_part: pd.DataFrame, is_first: bool) -> Sequence[int]:
        if is_first:
            self.parts_used = self.selection.without_overlap(self.table, by_part.fillna(0))
        return self.parts_used

    def _by_delay(
        self, account: Account, cells: pd.DataFrame, values: pd.Series, is_list: bool
    ) -> Reported:
        if self.settings.counts == "cumulative" or meaning_of(account.source).form == "total":
            raise UserError(f"With dates of report, give each day's {account.what}, and no total.")
        reports = "new" if is_list else self.settings.reports
        table = triangles.triangle(self.table, cells[END], cells[REPORTED], values, reports)
        account = account._replace(evidence="each row has its date of report")
        rows = table.sum(axis=1)
        listed = rows[rows.index.isin(cells[END])]
        if is_list or len(listed) < 3 or listed.index.diff().median().days < 7:
            return Reported(account, rows, triangle=table)
        self.table.note("Its rows are weekly, so the latest reports are used with no correction.")
        return Reported(account, listed, self._lengths(cells))

    def _summed(
        self,
        account: Account,
        source: Columns,
        cells: pd.DataFrame,
        values: pd.Series,
        names: pd.Series,
        is_first: bool,
    ) -> Reported:
        table = self.table
        parts = sums.side_by_side(values, cells[END], names)
        largest = parts[parts.sum().idxmax()].dropna().to_numpy()
        form, evidence = self._form(account.what, source, largest, is_first)
        account = account._replace(form=form, evidence=evidence)
        if parts.shape[1] == 1:
            rows = parts.iloc[:, 0]
        elif account.what in SIGNALS:  # they may be rates, which do not add up
            rows = parts.ffill().mean(axis=1).where(parts.notna().any(axis=1))
        elif form == "new":
            is_listed = sums.side_by_side(values.fillna(0), cells[END], names).notna()
            rows = sums.sum_of_new(table, parts, is_listed)
        else:
            rows = sums.sum_of_levels(table, parts, form == "stock")
        rows = rows.rename(None).rename_axis("date")
        if form != "new":
            return Reported(account._replace(dates=""), rows)
        if (rows.dropna() % 1 != 0).mean() > 0.5 and not source.is_named:
            table.warn(f"{source.header!r} has fractions. Check that it is no rate or average.")
        known = rows.dropna().index
        if source.meaning.is_of_a_week and len(known) > 14 and known.diff().median().days == 1:
            table.note(
                f"{source.header!r} is a sum of 7 days on each day, so every seventh is used."
            )
            return Reported(account, rows[(known[-1] - rows.index).days % 7 == 0])
        return Reported(account, rows, self._lengths(cells))

    def _form(
        self, what: str, source: Columns, values: np.ndarray, is_first: bool
    ) -> forms.Verdict:
        table, counts = self.table, self.settings.counts
        if what in LEVELS and what not in STOCKS:
            return forms.Verdict("stock", "you said so")
        if what in STOCKS:
            if instead := forms.why_not_patients(source.meaning, values):
                doubt = f"{source.header!r} looks like {instead}, and not like people in hospital."
                if not source.is_named:
                    raise UserError(
                        f"{table.name}: {doubt} Set {table.key}.{what}_column to the right column, "
                        f"or to this one if it is; or name it as {table.key}.admissions_column."
                    )
                table.warn(doubt)
            return forms.Verdict(
                "stock", "you said so" if source.is_named else "its header says so"
            )
        said = forms.Verdict(SAID_FORMS[counts], "you said so") if counts in SAID_FORMS else None
        if said and is_first:
            return said
        has_new = columns.has_new_beside(self.rows, what)
        try:
            return forms.form_of_flow(table, source.header, source.meaning, values, has_new)
        except UserError:
            if said is None:
                raise
            return said

    def _lengths(self, cells: pd.DataFrame) -> pd.Series | None:
        if START not in cells:
            return None
        spans = cells.groupby(END)[START].agg(["min", "max"])
        starts, ends = spans["min"], spans.index.to_series()
        if len(starts) > 1 and (starts.iloc[1:] == ends.shift().iloc[1:]).all():
            starts = starts + periods.DAY  # each period begins on the day that the last one ends
        overlaps = (starts <= ends.shift()) | (spans["min"] != spans["max"])
        if overlaps.any():
            raise UserError(
                f"{self.table.name}: the period that ends on {overlaps.idxmax():%Y-%m-%d} overlaps "
                f"another. Keep one kind of period, with {self.table.key}.where.COLUMN=VALUE."
            )
        return (ends - starts).dt.days + 1
