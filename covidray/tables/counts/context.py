"""The columns that are read only if they are named: signals, imports, other patients and beds."""

import re
from dataclasses import replace

import pandas as pd

from covidray.errors import UserError
from covidray.tables.counts import columns
from covidray.tables.counts.choosing import Choosing
from covidray.tables.counts.headers import SIGNALS
from covidray.tables.counts.series import PlaceCounts, Reported, account_in_words
from covidray.tables.settings import HospitalTable
from covidray.tables.table import Table
from covidray.tables.text import fold

# A column whose header has such a word is pointed out, with the key that would use it.
SIGNS = {
    "wastewater_column": r"waste ?water|sewage|abwasser|esgoto",
    "visits_column": r"\b(ed|er|emergency)\b.*\b(visits|attendances)\b",
    "positivity_column": r"positivity|positive rate|percent positive",
    "imported_column": r"\bimport(ed|ados)?\b",
    "other_patients": r"\b(other|non covid) (in)?patients\b",
}
LOCAL = r"\b(local|domestic|autochthonous|indigenous)\b"


def with_named_columns(
    counts: PlaceCounts, choosing: Choosing, settings: HospitalTable
) -> PlaceCounts:
    sheet, table = choosing.sheet, choosing.sheet.table
    series = dict(counts.series)
    context: dict[str, Reported] = {}
    for what, given in settings.named_columns.items():
        source = columns.named_source(table, sheet.rows, what, given)
        if what == "imported" and source.meaning.form is None and "cases" in series:
            source = source._replace(
                meaning=source.meaning._replace(form=series["cases"].account.form)
            )
        reported = sheet.read(what, source, is_first=False)
        if reported.is_empty:
            raise UserError(f"{table.name}: {source.header!r} has no numbers for this place.")
        if what == "positivity":
            reported = _as_shares(table, reported, source.header)
        table.note(account_in_words(reported))
        (series if what in SIGNALS else context)[what] = reported
    if "imported" in context:
        series["cases"] = _local_cases(table, series.get("cases"), context["imported"], settings)
    _point_out_unused(table, list(sheet.rows), settings)
    return replace(counts, series=series, context=context)


def _as_shares(table: Table, reported: Reported, header: str) -> Reported:
    highest = reported.rows.max()
    if highest > 100:
        raise UserError(f"{table.name}: {header!r} reaches {highest:g}, so it is no positivity.")
    is_percent = highest > 1 or re.search(r"%|percent|pct", header.lower())
    return replace(reported, rows=reported.rows / 100) if is_percent else reported


def _local_cases(
    table: Table, cases: Reported | None, imported: Reported, settings: HospitalTable
) -> Reported:
    if cases is None:
        raise UserError(
            f"{table.key}.imported_column needs the local cases beside it, to tell what share of "
            f"the infections are found. Set {table.key}.cases_column."
        )
    if cases.account.form != imported.account.form or cases.triangle is not None:
        rest = None
    else:
        rest = cases.rows - imported.rows.reindex(cases.rows.index).fillna(0)
    exceeds = rest is not None and (rest < 0).any()
    is_apart = exceeds or re.search(LOCAL, fold(cases.account.source))
    given = settings.imported or ("apart" if is_apart else None)
    if given is None:
        raise UserError(
            f"{table.name}: are the imported cases among those in {cases.account.source}? Set "
            f"{table.key}.imported=included if so, or {table.key}.imported=apart if not."
        )
    if given == "apart":
        table.note(f"The cases in {cases.account.source} are taken to be local.")
        return cases
    if rest is None or exceeds:
        day = pd.Timestamp(rest.idxmin()) if rest is not None else None
        why = f"are more than the cases on {day:%Y-%m-%d}" if day else "are in another form"
        raise UserError(
            f"{table.name}: the imported cases {why}, so they cannot be taken out of them. Give "
            f"the local cases, with {table.key}.imported=apart."
        )
    table.note(f"The imported cases are taken out of those in {cases.account.source}.")
    return replace(cases, rows=rest)


def _point_out_unused(table: Table, headers: list[str], settings: HospitalTable) -> None:
    for key, sign in SIGNS.items():
        found = [header for header in headers if re.search(sign, fold(header))]
        if found and getattr(settings, key) is None:
            table.note(f"{found[0]!r} is not used. For advice, {table.key}.{key} can name it.")
