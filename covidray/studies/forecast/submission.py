"""What a run sends to a hub, and the counts that it takes from one."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow.parquet
import yaml

from covidray.base.errors import UserError, listing
from covidray.base.files import atomic, write_text
from covidray.config.schema import ForecastConfig
from covidray.forecasting.hubs.locations import codes_of
from covidray.forecasting.hubs.metadata import metadata_of
from covidray.forecasting.hubs.rounds import Round
from covidray.forecasting.hubs.tasks import END_COLUMNS, Hub
from covidray.numerics.arrays import Array
from covidray.runtime.context import Context
from covidray.studies.forecast.job import Job
from covidray.tables.settings import EACH

TIME_SERIES = ("time-series.csv", "time-series.parquet")  # in a hub's target-data


def with_hubs_counts(config: ForecastConfig, hub: Hub) -> ForecastConfig:
    """Return the config for every place, unless one is named; with no file, the hub's counts."""
    series, settings = config.series, config.forecast
    if series.place is None and not (series.population or settings.location):
        series = series.model_copy(update={"place": EACH})
    if series.path is None:
        paths = (hub.folder / "target-data" / name for name in TIME_SERIES)
        if (path := next((each for each in paths if each.is_file()), None)) is None:
            raise UserError(f"forecast.hub has no target-data/{TIME_SERIES[0]}. Set series.path.")
        round_date, columns = hub.openings[-1], _columns_of(path)
        hub_target = hub.targets_by_series(round_date).get(settings.target)
        if hub_target is None:
            raise UserError(f"forecast.hub_targets must name the target, {settings.target}.")
        labels = hub_target.keys | hub.other_columns(hub_target, round_date)
        keys = {
            "path": str(path),
            "where": {name: own for name, own in labels.items() if name in columns} | series.where,
            f"{settings.target}_column": "observation",
            "date_column": next((name for name in (*END_COLUMNS, "date") if name in columns), None),
            "counts": "daily",
            "dates": "end",
        }
        keys |= {"report_column": "as_of", "reports": "total"} if "as_of" in columns else {}
        unset = {
            key: own for key, own in keys.items() if key == "where" or not getattr(series, key)
        }
        series, settings = series.model_copy(update=unset), settings.model_copy(update={"use": ()})
    return config.model_copy(update={"series": series, "forecast": settings})


def _columns_of(path: Path) -> list[str]:
    try:
        if path.suffix == ".parquet":
            return pyarrow.parquet.read_schema(path).names
        return list(pd.read_csv(path, nrows=0))
    except ValueError:
        raise UserError(f"forecast.hub: cannot read {path.name}. Set series.path.") from None


def location_codes(job: Job, round_: Round) -> dict[int, str]:
    """Return the hub's code for each place that is sent."""
    places = {number: job.source.known.hierarchy.places[number] for number in job.places}
    allowed, told = round_.requests[0].locations, job.config.forecast.location
    if told and allowed and told not in allowed:
        raise UserError(f"forecast.location: the hub takes only {listing(allowed)}.")
    if told:
        return dict.fromkeys(places, told)
    if not (job.hub and allowed):
        codes = {n: job.source.known.code or place.code for n, place in places.items()}
        return {number: code for number, code in codes.items() if code}
    if not (found := codes_of(places, allowed, job.hub.folder)):
        own = listing(map(job.name_in_file, places), 3)
        raise UserError(
            f"forecast.hub has none of the file's places, {own}. It takes {listing(allowed, 5)}. "
            "Add a column of those codes to the file, or for one place set forecast.location."
        )
    return found


def check(job: Job, round_: Round) -> None:
    """Raise whatever would stop the submission, before any work is done."""
    codes = location_codes(job, round_).values()
    for request in round_.requests:
        if missing := sorted(set(request.required_locations) - set(codes)):
            raise UserError(f"forecast.hub requires {listing(missing)}, which the run lacks.")
    if job.hub:
        metadata_of(job.hub, "")


def save_round(job: Job, round_: Round, table: pd.DataFrame, context: Context) -> str:
    """Write the submission, and return the file's name."""
    model = job.config.forecast.model_id
    folder = job.hub.models_folder.name if job.hub else "model-output"
    name = f"{folder}/{model}/{round_.name}-{model}"
    formats = job.hub.config("admin.json").get("file_format", ["csv"]) if job.hub else ["csv"]
    if "csv" in formats:
        context.save(name, table)
        return f"{name}.csv"
    with atomic(context.path(f"{name}.parquet")) as scratch:
        _with_hub_types(table).to_parquet(scratch, index=False)
    return f"{name}.parquet"


def _with_hub_types(table: pd.DataFrame) -> pd.DataFrame:
    dates = {name: pd.to_datetime(table[name]).dt.date for name in table if name.endswith("date")}
    ids = pd.to_numeric(table.output_type_id, errors="coerce")
    is_numeric = ids.notna().equals(table.output_type_id.notna())
    table = table.assign(**dates, output_type_id=ids if is_numeric else table.output_type_id)
    return table.astype({"horizon": "int32", "value": float})


def by_location(
    codes: Mapping[int, str], paths: Mapping[int, Mapping[str, Array]]
) -> dict[str, dict[str, Array]]:
    """Return paths by series and code, from those by place and series."""
    found: dict[str, dict[str, Array]] = {}
    for place, code in codes.items():
        for what, own in paths.get(place, {}).items():
            found.setdefault(what, {})[code] = own
    return found


def submit(job: Job, paths: Mapping[int, Mapping[str, Array]], context: Context) -> None:
    """Write the hub's files, from paths by place and series."""
    codes = location_codes(job, job.round)
    sent = by_location(codes, paths)
    if not sent:
        context.notes.append(
            "For a file that a hub takes, set forecast.hub to its clone, or forecast.location to "
            "the place's code."
        )
        return
    name = save_round(job, job.round, job.round.table(sent), context)
    locations = listing(sorted({code for own in sent.values() for code in own}), 4)
    context.notes.append(f"For a hub, with the location {locations}: {name}")
    if job.hub is None:
        return
    if left := [place for place in job.places if not (place in codes and paths.get(place))]:
        context.warnings.append(
            f"The hub's file lacks {listing(map(job.name_in_file, left))}: the hub has no code for "
            "them, or they have no fresh forecast."
        )
    if job.round.left_out:
        context.notes.append(
            f"These targets are optional, and not sent: {listing(job.round.left_out)}."
        )
    _save_metadata(job, job.hub, context)


def _save_metadata(job: Job, hub: Hub, context: Context) -> None:
    inputs = f"Weekly {listing(job.source.known.signals)} from {job.source.reading.file}."
    metadata, name = metadata_of(hub, inputs), f"model-metadata/{hub.settings.model_id}.yml"
    text = yaml.safe_dump(metadata.fields, sort_keys=False, allow_unicode=True)
    write_text(context.path(name), text)
    if metadata.to_check:
        context.warnings.append(
            f"Only you can give the {listing(metadata.to_check)} of {name}. They hold stand-ins: "
            "edit them, or set them under forecast.metadata."
        )
