"""The columns that are read only if they are named: signals, imports, other patients and beds."""

import re

from covidray.base.errors import UserError
from covidray.tables.counts import sources
from covidray.tables.counts.sheet import Sheet
from covidray.tables.counts.signal import Signal, read_signal
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import HospitalTable
from covidray.tables.table import Table
from covidray.tables.text import fold

# A column whose header has such a word is pointed out, with the key that would use it.
SIGNS = {
    "wastewater_column": r"waste ?water|sewage|abwasser|esgoto|viral load",
    "visits_column": r"\b(ed|er|emergency)\b.*\b(visits|attendances)\b",
    "positivity_column": r"positivity|positive rate|percent positive",
    "imported_column": r"\bimport(ed|ados)?\b",
    "other_patients": r"\b(other|non covid) (in)?patients\b",
}
LOCAL = r"\b(local|domestic|autochthonous|indigenous)\b"


def with_named_columns(
    signals: dict[str, Signal],
    sheet: Sheet,
    on_offer: list[sources.Source],
    settings: HospitalTable,
) -> dict[str, Signal]:
    """Return the signals, and those that are read only if the user names their columns."""
    table, signals = sheet.table, dict(signals)
    for what, given in settings.named_columns.items():
        source = sources.source_named(sheet, on_offer, what, given)
        if what == "imported" and source.meaning.form is None and "cases" in signals:
            form = signals["cases"].account.form
            source = source._replace(meaning=source.meaning._replace(form=form))
        signal = read_signal(sheet, what, source, is_first=False)
        if signal.rows.empty:
            raise UserError(f"{table.name}: {source.header!r} has no numbers for this place.")
        signals[what] = _as_shares(table, signal) if what == "positivity" else signal
    if "imported" in signals:
        signals["cases"] = _local_cases(table, signals.get("cases"), signals["imported"], settings)
    _point_out_unused(table, [each.header for each in on_offer], settings)
    return signals


def _as_shares(table: Table, signal: Signal) -> Signal:
    highest, header = signal.rows.value.max(), signal.source.header
    if highest > 100:
        raise UserError(f"{table.name}: {header!r} reaches {highest:g}, so it is no positivity.")
    is_percent = highest > 1 or re.search(r"%|percent|pct", header.lower())
    shares = signal.rows.assign(value=signal.rows.value / 100)
    return signal._replace(rows=shares) if is_percent else signal


def _local_cases(
    table: Table, cases: Signal | None, imported: Signal, settings: HospitalTable
) -> Signal:
    """Return the cases without the imported ones."""
    if cases is None:
        raise UserError(
            f"{table.key}.imported_column needs the local cases beside it, to tell what share of "
            f"the infections are found. Set {table.key}.cases_column."
        )
    rest = None
    keys = [name for name in cases.rows if name != "value"]
    is_alike = cases.account.form == imported.account.form and cases.groups == imported.groups
    if is_alike and "reported" not in keys and set(keys) < set(imported.rows):
        beside = cases.rows[keys].merge(imported.rows, "left", keys).value.fillna(0)
        rest = cases.rows.assign(value=cases.rows.value - beside.to_numpy())
    too_many = [] if rest is None else list(rest.date[(rest.value < 0) & (cases.rows.value >= 0)])
    is_apart = too_many or re.search(LOCAL, fold(cases.account.source))
    given = settings.imported or ("apart" if is_apart else None)
    if given is None:
        raise Question(
            f"{table.name}: are the imported cases among those in {cases.account.source}?",
            [Answer({f"{table.key}.imported": each}) for each in ("included", "apart")],
        )
    if given == "apart":
        table.note(f"The cases in {cases.account.source} are taken to be local.")
        return cases
    if rest is None or too_many:
        why = (
            f"are more than the cases on {too_many[0]:%Y-%m-%d}"
            if too_many
            else "are in another form"
        )
        raise UserError(
            f"{table.name}: the imported cases {why}, so they cannot be taken out of them. Give "
            f"the local cases, with {table.key}.imported=apart."
        )
    table.note(f"The imported cases are taken out of those in {cases.account.source}.")
    return cases._replace(rows=rest)


def _point_out_unused(table: Table, headers: list[str], settings: HospitalTable) -> None:
    for key, sign in SIGNS.items():
        found = [header for header in headers if re.search(sign, fold(header))]
        if found and getattr(settings, key) is None:
            table.note(f"{found[0]!r} is not used. For advice, {table.key}.{key} can name it.")
