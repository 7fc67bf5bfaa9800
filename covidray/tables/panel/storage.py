"""A panel as one Parquet file, so that a study can be given it with nothing left to infer."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.parquet

from covidray.base.errors import NewerFormat, UserError
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.signals import Account
from covidray.tables.places.hierarchy import Hierarchy
from covidray.tables.places.place import Cell, Place

PANEL_FORMAT = 1
MARK = b"covidray.panel"


def write_panel(panel: Panel, path: Path) -> None:
    tables = {f"rows {what}": rows for what, rows in panel.rows.items()}
    for what, calendar in panel.calendars.items():
        tables[f"calendar {what}"] = calendar.rename("days").rename_axis("date").reset_index()
    if panel.people is not None:
        tables["people"] = panel.people
    hierarchy = panel.hierarchy
    facts = {
        "format": PANEL_FORMAT,
        "tables": {name: rows.dtypes.astype(str).to_dict() for name, rows in tables.items()},
        "accounts": [account._asdict() for account in panel.accounts.values()],
        "places": [[place.cells, place.total, place.former] for place in hierarchy.places],
        "parents": hierarchy.parents,
        "listed": sorted(hierarchy.listed),
        "groups": list(panel.groups),
        "faults": {w: {n: str(e) for n, e in own.items()} for w, own in panel.faults.items()},
        "reported_by": panel.reported_by and f"{panel.reported_by:%Y-%m-%d}",
        "synthetic": panel.synthetic,
        "code": panel.code,
    }
    whole = pd.concat([rows.assign(table=name) for name, rows in tables.items()])
    table = pyarrow.Table.from_pandas(whole, preserve_index=False)
    pyarrow.parquet.write_table(table.replace_schema_metadata({MARK: json.dumps(facts)}), path)


def stored_panel(path: Path) -> Panel | None:
    """Return the panel in a file, or None if it holds anything else."""
    try:
        metadata = pyarrow.parquet.read_schema(path).metadata or {}
    except (pyarrow.ArrowException, OSError):
        return None
    if MARK not in metadata:
        return None
    try:
        facts = json.loads(metadata[MARK])
        if facts["format"] > PANEL_FORMAT:
            raise NewerFormat(f"{path.name} was written by a newer covidray. Upgrade to open it.")
        return _panel(facts, pd.read_parquet(path))
    except UserError:
        raise
    except (ValueError, LookupError, TypeError, OSError) as error:
        raise UserError(f"{path.name} is a damaged panel: {error}") from error


def _panel(facts: dict[str, Any], whole: pd.DataFrame) -> Panel:
    tables = {
        name: whole.loc[whole.table == name, list(types)].astype(types)
        for name, types in facts["tables"].items()
    }
    accounts = {each["what"]: Account(**each) for each in facts["accounts"]}
    places = tuple(
        Place(tuple(Cell(*cell) for cell in cells), total, tuple(former))
        for cells, total, former in facts["places"]
    )
    calendars = {what: tables.get(f"calendar {what}") for what in accounts}
    return Panel(
        accounts,
        {what: tables[f"rows {what}"] for what in accounts},
        Hierarchy(places, tuple(facts["parents"]), frozenset(facts["listed"])),
        tables.get("people"),
        facts["groups"],
        {what: own.set_index("date").days for what, own in calendars.items() if own is not None},
        {w: {int(n): UserError(e) for n, e in own.items()} for w, own in facts["faults"].items()},
        facts["reported_by"] and pd.Timestamp(facts["reported_by"]),
        facts["synthetic"],
        facts["code"],
    )
