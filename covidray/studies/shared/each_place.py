"""`place=each`: a study for every place of a file, in one run. A place that fails is listed."""

import functools
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from covidray.arrays import Arrays
from covidray.city.shapes import read_shapes
from covidray.errors import UserError, describe
from covidray.runtime.context import Context
from covidray.runtime.engine.executors import InProcess
from covidray.runtime.stored import write_tables
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.sources import Source
from covidray.tables.regions import Region
from covidray.tables.settings import Regions

MOST_PLACES = 20_000
TRIED_FIRST = 3  # places. If they fail alike, the mistake is in the keys and not in the counts
KEY = re.compile(r"[a-z]+\.[a-z_]+\b")  # with which such a message begins
SAID, TRENDS = "said", "trends"


class Glance(NamedTuple):
    attention: str  # why the place needs it; blank if it does not
    severity: tuple[float, ...]  # the worst place's is the largest
    figures: Mapping[str, Any]  # for its row, beside its summary
    trend: pd.DataFrame  # date and observed; then low, median, high and perhaps capacity


class PlaceStudy(Protocol):
    @property
    def kind(self) -> str: ...

    def prepare(self, place: int) -> Prepared: ...

    def glance(self, summary: Summary, tables: Mapping[str, pd.DataFrame]) -> Glance: ...


def prepare(
    source: Source, regions: Regions, study: PlaceStudy, warnings: Sequence[str] = ()
) -> Prepared:
    places = list(source.reading.asked)
    if len(places) > MOST_PLACES:
        raise UserError(
            f"{source.reading.file} has {len(places):,} places, over the limit of {MOST_PLACES:,}."
        )
    first = _first_prepared(study, places)
    files, notes, shapes = list(first.inputs if first else source.files), list(source.notes), None
    if regions.shapes:
        files.append(Path(regions.shapes).expanduser())
        shapes, more = _shapes(source, regions.shapes)
        notes += more
    about = {
        "places": study.kind,
        **{k: v for k, v in (first.about if first else {}).items() if k == "basis"},
    }
    run = functools.partial(_run, source, study, shapes, frozenset([*notes, *warnings]))
    prepared = Prepared(
        run, f"{len(places)} places", source.known.synthetic, files, notes, warnings, about
    )
    if first is None:
        return prepared
    return replace(prepared, synthetic=first.synthetic, synthetic_part=first.synthetic_part)


def _first_prepared(study: PlaceStudy, places: list[int]) -> Prepared | None:
    """Raises what would stop every place, before any work is done."""
    errors = []
    for place in places[:: max(len(places) // TRIED_FIRST, 1)]:
        try:
            return study.prepare(place)
        except UserError as error:
            errors.append(error)
    is_of_keys = len({str(error) for error in errors}) == 1 and KEY.match(str(errors[0]))
    if len(errors) == len(places) or is_of_keys:
        raise errors[0]
    return None


def _shapes(source: Source, path: str) -> tuple[pd.DataFrame, list[str]]:
    hierarchy, asked = source.known.hierarchy, source.reading.asked
    aliases = {
        alias: hierarchy.names[place]
        for place in asked
        for alias in (*hierarchy.places[place].own, _title(source, place))
    }
    names = [hierarchy.names[place] for place in asked]
    shapes, notes = read_shapes(path, names, "regions.shapes", aliases)
    return shapes.rename(columns={"district": "location"}).round(6), notes


def _title(source: Source, place: int) -> str:
    """Its name for people, where the counts have only a code."""
    region, hierarchy = source.regions.get(place), source.known.hierarchy
    texts = [cell.text for cell in hierarchy.places[place].own_cells if not cell.is_code]
    if isinstance(region, Region) and region.name:
        return region.name
    return max(texts, key=len) if len(texts) > 1 else hierarchy.names[place]


class _Kept(Context):
    """For one place's work within a task: what it saves is kept, to be sent back."""

    def __init__(self) -> None:
        super().__init__(Path(), InProcess(), lambda *_: None, lambda: None)
        self.tables: dict[str, pd.DataFrame] = {}

    def save(self, name: str, table: pd.DataFrame) -> None:
        self.tables[name] = table

    def resumable(
        self,
        name: str,
        function: Callable[..., Arrays],
        tasks: Sequence[Any],
        *shared: Any,
        **_: Any,
    ) -> Iterator[Arrays]:
        return self.executor.map(function, tasks, *shared)


def work_on(study: PlaceStudy, place: int) -> Arrays:
    """As arrays, so that a checkpoint can hold it: each table as Parquet, and the rest as JSON."""
    context = _Kept()
    try:
        prepared = study.prepare(place)
        summary = prepared.run(context)
        glance = study.glance(summary, context.tables)
    except MemoryError:
        raise
    except Exception as error:  # whatever it is, the other places go on
        return {SAID: np.array(json.dumps({"error": describe(error)}))}
    said = {
        "figures": {**glance.figures, **{name: float(value) for name, value in summary.items()}},
        "attention": glance.attention,
        "severity": [float(each) for each in glance.severity],
        "note": [*prepared.notes, *context.notes],
        "warning": [*prepared.warnings, *context.warnings],
    }
    tables = context.tables | {TRENDS: glance.trend}
    packed = {
        name: np.frombuffer(each.to_parquet(index=False), np.uint8) for name, each in tables.items()
    }
    return {SAID: np.array(json.dumps(said, default=float)), **packed}


def _run(
    source: Source,
    study: PlaceStudy,
    shapes: pd.DataFrame | None,
    told: frozenset[str],
    context: Context,
) -> Summary:
    places = list(source.reading.asked)
    results = dict(
        zip(map(source.name_of, places), context.resumable("places", work_on, places, study))
    )
    said = {location: json.loads(str(result.pop(SAID))) for location, result in results.items()}
    done = {location: own for location, own in said.items() if "error" not in own}
    if not done:
        location, own = next(iter(said.items()))
        raise UserError(f"All {len(said)} places failed. For {location}: {own['error']}")
    with context.unclocked():
        for name in dict.fromkeys(name for result in results.values() for name in result):
            packed = {location: own[name] for location, own in results.items() if name in own}
            _write_together(context.path(f"{name}.csv"), packed)
    if shapes is not None:
        context.save("shapes", shapes)
    table = _table(said, {source.name_of(place): _title(source, place) for place in places})
    context.save("places", table)
    context.save("remarks", _remarks(done, told, context))
    return {
        "places": len(said),
        "places_failed": len(said) - len(done),
        "places_needing_attention": sum(bool(own["attention"]) for own in done.values()),
    }


def _write_together(path: Path, packed: Mapping[str, np.ndarray]) -> None:
    """One place at a time, as thousands of them would not fit in memory together."""
    import pyarrow.parquet

    schemas = (pyarrow.parquet.read_schema(pyarrow.BufferReader(own)) for own in packed.values())
    columns = list(dict.fromkeys(name for schema in schemas for name in schema.names))
    columns = columns if "location" in columns else ["location", *columns]

    def tables() -> Iterator[pd.DataFrame]:
        for location, own in packed.items():
            table = pd.read_parquet(io.BytesIO(own.tobytes()), use_threads=False)
            yield (table if "location" in table else table.assign(location=location)).reindex(
                columns=columns
            )

    write_tables(path, tables())


def _table(said: Mapping[str, dict[str, Any]], titles: Mapping[str, str]) -> pd.DataFrame:
    """Those that need attention come first, from the worst; and those that failed, last."""

    def order(location: str) -> tuple[Any, ...]:
        own = said[location]
        return (
            "error" in own,
            not own.get("attention"),
            *(-each for each in own.get("severity", ())),
        )

    rows = [
        {
            "location": location,
            "place_name": titles[location],
            "attention": said[location].get("attention"),
            "error": said[location].get("error"),
            **said[location].get("figures", {}),
        }
        for location in sorted(said, key=order)
    ]
    return pd.DataFrame(rows).replace([np.inf, -np.inf], np.nan)


def _remarks(
    done: Mapping[str, dict[str, Any]], told: frozenset[str], context: Context
) -> pd.DataFrame:
    """What is said of every place goes with the run's own notes and warnings instead."""
    rows = []
    for kind, of_run in (("warning", context.warnings), ("note", context.notes)):
        speakers = Counter(text for own in done.values() for text in dict.fromkeys(own[kind]))
        of_run += [
            text for text, count in speakers.items() if count == len(done) and text not in told
        ]
        rows += [
            (location, kind, text)
            for location, own in done.items()
            for text in dict.fromkeys(own[kind])
            if speakers[text] < len(done)
        ]
    return pd.DataFrame(rows, columns=["location", "kind", "text"])
