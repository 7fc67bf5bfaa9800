"""`place=each`: a study for every place of a file, in one run. A place that fails is listed."""

import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from covidray.base.clock import unclocked
from covidray.base.errors import UserError
from covidray.city.shapes import read_shapes
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.each_place import gathering, task
from covidray.studies.shared.each_place.task import Outcome, PlaceStudy
from covidray.studies.shared.sources import Source
from covidray.tables.settings import Regions

MAX_PLACES = 20_000
TRIED_FIRST = 3  # places. If they fail alike on a key, the mistake is not in their counts
KEY = re.compile(r"[a-z]+\.[a-z_]+\b")  # with which such a message begins
# Work on all the places at once, which comes first. It gives the study that finishes each of them,
# and any figures of the whole.
Together = Callable[[Context], tuple[PlaceStudy, Summary]]


def prepare(
    source: Source,
    regions: Regions,
    study: PlaceStudy,
    warnings: Sequence[str] = (),
    together: Together | None = None,
) -> Prepared:
    places = list(source.reading.asked)
    if len(places) > MAX_PLACES:
        raise UserError(
            f"{source.reading.file} has {len(places):,} places, over the limit of {MAX_PLACES:,}."
        )
    first = _first_prepared(study, places)
    files, notes, shapes = list(first.inputs), list(source.notes), None
    if regions.shapes:
        files.append(Path(regions.shapes).expanduser())
        shapes, more = _shapes(source, regions.shapes)
        notes += more
    return Prepared(
        functools.partial(_run, source, together or study, shapes, frozenset([*notes, *warnings])),
        label=f"{study.kind} for {len(places):,} places",
        synthetic=first.synthetic,
        synthetic_part=first.synthetic_part,
        inputs=files,
        notes=notes,
        warnings=warnings,
        about={"places": study.kind, "basis": first.about.get("basis")},
    )


def _first_prepared(study: PlaceStudy, places: list[int]) -> Prepared:
    """Return the first place that can be prepared, or raise what would stop them all."""
    errors: list[UserError] = []
    spread_out = places[:: max(len(places) // TRIED_FIRST, 1)]
    for place in dict.fromkeys([*spread_out, *places]):
        try:
            return study.prepare(place)
        except UserError as error:
            errors.append(error)
        said = {str(each) for each in errors}
        if len(errors) == TRIED_FIRST and len(said) == 1 and KEY.match(str(errors[0])):
            break
    raise errors[0]


def _shapes(source: Source, path: str) -> tuple[pd.DataFrame, list[str]]:
    asked = source.reading.asked
    aliases = {
        alias: source.name_of(place)
        for place in asked
        for alias in (*source.known.hierarchy.places[place].own, source.title_of(place))
    }
    shapes, notes = read_shapes(path, [*map(source.name_of, asked)], "regions.shapes", aliases)
    return shapes.rename(columns={"district": "location"}), notes


def _run(
    source: Source,
    work: PlaceStudy | Together,
    shapes: pd.DataFrame | None,
    already_said: frozenset[str],
    context: Context,
) -> Summary:
    places = list(source.reading.asked)
    study, of_whole = work(context) if callable(work) else (work, {})
    outcomes: dict[str, Outcome] = {}
    with gathering.Tables() as tables:
        for place, result in zip(places, context.resumable("places", task.work_on, places, study)):
            location = source.name_of(place)
            outcomes[location] = Outcome.taken_from(result)
            tables.add(location, result)
        done = {location: own for location, own in outcomes.items() if own.error is None}
        if not done:
            location, own = next(iter(outcomes.items()))
            raise UserError(f"All {len(outcomes)} places failed. For {location}: {own.error}")
        with unclocked():
            for name in tables.names:
                tables.write(name, context.path(f"{name}.csv"))
    if shapes is not None:
        context.save("shapes", shapes)
    titles = {source.name_of(place): source.title_of(place) for place in places}
    context.save("places", gathering.worst_first(outcomes, titles))
    remarks = gathering.remarks_of(done)
    context.save("remarks", remarks.of_some)
    context.notes += [text for text in remarks.notes if text not in already_said]
    context.warnings += [text for text in remarks.warnings if text not in already_said]
    return {
        "places": len(outcomes),
        "places_failed": len(outcomes) - len(done),
        "places_needing_attention": sum(bool(own.attention) for own in done.values()),
        **of_whole,
    }
