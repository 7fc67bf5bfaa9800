"""The forecasts that other models have sent to a hub."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

FORMATS = (".csv", ".parquet")
MAX_TRIED = 20  # files


def submissions(folder: Path, round_name: str) -> Iterator[tuple[str, pd.DataFrame | None]]:
    """Yield each model's name and rows; None for a file that cannot be read."""
    for model in sorted(folder.iterdir()) if folder.is_dir() else []:
        paths = (model / f"{round_name}-{model.name}{suffix}" for suffix in FORMATS)
        if path := next((each for each in paths if each.is_file()), None):
            yield model.name, _read(path)


def week_offset(folder: Path, day_column: str | None, end_column: str | None) -> int | None:
    """Return the days from a round's date to the end of horizon 0, as others' files show it."""
    paths = sorted(path for path in folder.glob("*/*") if path.suffix in FORMATS)
    for table in map(_read, paths[:MAX_TRIED]):
        columns = [day_column, end_column, "horizon"]
        if table is None or set(columns) - set(table) or table[columns].dropna().empty:
            continue
        day, end, horizon = table[columns].dropna().iloc[0]
        try:
            return (pd.Timestamp(end) - pd.Timestamp(day)).days - 7 * int(float(horizon))
        except ValueError:
            continue
    return None


def _read(path: Path) -> pd.DataFrame | None:
    """Return the file as text, since 01 is a location and not a number; or None if it is bad."""
    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path).astype("str")
        return pd.read_csv(path, dtype="str", encoding_errors="replace")
    except (ValueError, OSError):
        return None
