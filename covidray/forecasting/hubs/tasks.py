"""A clone of a hub, and the rounds that its `tasks.json` describes."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from covidray.base.errors import UserError, describe, listing, suggestion
from covidray.forecasting.hubs.others import week_offset
from covidray.forecasting.hubs.rounds import (
    LATEST_REFERENCE,
    Request,
    Round,
    Samples,
    checked_reference,
)
from covidray.forecasting.settings import Forecast
from covidray.tables.counts.headers import meaning_of

Json = Mapping[str, Any]
DATE_COLUMNS = ("reference_date", "origin_date", "forecast_date")
END_COLUMNS = ("target_end_date", "target_date")
WORDS = {"admissions": "hosp|admission", "deaths": "death", "cases": "case|incidence"}
NOT_COUNTS = re.compile(r"(?<![a-z])(prop|rate|pct|perc|peak|cum|ratio|posit|occupan)")
OUTPUT_TYPES = ("quantile", "mean", "median", "sample")
DEFAULT_SAMPLES, FARTHEST_WEEKS = 100, 12
LARGEST_CONFIG = 20e6  # bytes


class HubTarget(NamedTuple):
    """One target of one model task."""

    name: str
    keys: dict[str, str]  # the columns that select it
    about: Json  # its metadata
    task: Json


class RoundDate(NamedTuple):
    """A round, on one of its dates."""

    name: str
    day: pd.Timestamp
    column: str | None  # that holds the day
    config: Json

    @property
    def deadline(self) -> pd.Timestamp:
        due = self.config.get("submissions_due", {})
        return self.day + pd.Timedelta(days=due["end"] if "relative_to" in due else 0)


@dataclass(frozen=True, eq=False)
class Hub:
    folder: Path
    settings: Forecast
    disease: str | None = None

    @property
    def tasks_path(self) -> Path:
        return self.folder / "hub-config" / "tasks.json"

    def config(self, name: str) -> Json:
        """Return that file of hub-config, or nothing if there is none."""
        path = self.folder / "hub-config" / name
        if not path.is_file():
            return {}
        if path.stat().st_size > LARGEST_CONFIG:
            raise UserError(f"forecast.hub: {name} is over {LARGEST_CONFIG / 1e6:.0f} MB.")
        try:
            content = json.loads(path.read_bytes())
        except ValueError as error:
            raise UserError(f"forecast.hub: {name} is not JSON ({describe(error)}).") from None
        if not isinstance(content, dict):
            raise UserError(f"forecast.hub: {name} does not hold a hub's settings.")
        return content

    @property
    def models_folder(self) -> Path:
        return (
            self.folder
            / Path(self.config("admin.json").get("model_output_dir", "model-output")).name
        )

    @cached_property
    def openings(self) -> list[RoundDate]:
        """Every round, in order of its date."""
        if not self.tasks_path.is_file():
            raise UserError(
                f"forecast.hub: {self.folder} has no hub-config/tasks.json. Name a hub's clone."
            )
        try:
            found = [each for own in self.config("tasks.json")["rounds"] for each in _openings(own)]
        except (KeyError, TypeError, AttributeError) as error:
            raise _malformed_error(error) from None
        if not found:
            raise UserError("forecast.hub: its tasks.json has no round with a date.")
        return sorted(found, key=lambda round_date: round_date.day)

    def next_round_date(self, data_end: pd.Timestamp, given: date | None) -> RoundDate:
        """Return the first round after the data, unless its date is given."""
        days = [round_date.day for round_date in self.openings]
        wanted = checked_reference(data_end, given) if given else None
        for round_date in self.openings:
            wait = (round_date.day - data_end).days
            if round_date.day == wanted or wanted is None and 0 < wait <= LATEST_REFERENCE:
                return round_date
        when = f"on {given}" if given else f"in the fortnight after the data, {data_end:%Y-%m-%d}"
        raise UserError(
            f"forecast.hub has no round {when}. Its rounds go from {days[0]:%Y-%m-%d} to "
            f"{days[-1]:%Y-%m-%d}. Update the clone or the data, or set fit.until."
        )

    def round(self, round_date: RoundDate, data_end: pd.Timestamp) -> Round:
        """Return the round with the weeks that the data do not finish, and any that it requires."""
        try:
            hub_targets = _hub_targets(round_date)
            chosen = self.targets_by_series(round_date)
            tasks = round_date.config["model_tasks"]
            columns = list(dict.fromkeys(name for task in tasks for name in task["task_ids"]))
            end_column = next((name for name in END_COLUMNS if name in columns), None)
            requests = [
                self._request(what, hub_target, round_date, end_column, data_end)
                for what, hub_target in chosen.items()
            ]
            others = [hub_target for hub_target in hub_targets if hub_target not in chosen.values()]
            required = [hub_target.name for hub_target in others if _is_required(hub_target)]
        except (KeyError, TypeError, AttributeError) as error:
            raise _malformed_error(error) from None
        if required:
            raise UserError(
                f"forecast.hub requires {listing(required)}. If that is of weekly deaths, "
                "admissions or cases, name it in forecast.hub_targets."
            )
        return Round(round_date.name, requests, columns, end_column, [each.name for each in others])

    def last_week_before(self, round_date: RoundDate) -> pd.Timestamp:
        """Return the last day of the last of the hub's weeks that ended before the deadline."""
        zero = self._horizon_zero(
            round_date, next(iter(self.targets_by_series(round_date).values()))
        )
        return zero - pd.Timedelta(weeks=(zero - round_date.deadline).days // 7 + 1)

    def targets_by_series(self, round_date: RoundDate) -> dict[str, HubTarget]:
        """Return the hub's target for each series that is sent."""
        hub_targets = {
            hub_target.name: hub_target
            for hub_target in _hub_targets(round_date)
            if _is_weekly(hub_target)
        }
        for what, name in self.settings.hub_targets.items():
            if name not in hub_targets:
                raise UserError(
                    f"forecast.hub_targets.{what}: the hub has no weekly target {name!r}. "
                    f"{suggestion(name, hub_targets)}"
                )
        if self.settings.hub_targets:
            return {
                str(what): hub_targets[name] for what, name in self.settings.hub_targets.items()
            }
        what = self.settings.target
        found = [
            hub_target
            for hub_target in hub_targets.values()
            if _is_of(hub_target, what, self.disease)
        ]
        if len(found) != 1:
            raise UserError(
                f"forecast.hub: which of its targets is your {what}? Set forecast.target, or "
                f"forecast.hub_targets.{what} to one of: "
                f"{listing(repr(each.name) for each in found or hub_targets.values())}."
            )
        return {what: found[0]}

    def other_columns(self, hub_target: HubTarget, round_date: RoundDate) -> dict[str, str]:
        """Return the value of each further task column, such as an age group."""
        known = {*hub_target.keys, round_date.column, "horizon", "location", *END_COLUMNS}
        values = {}
        for name, listed in hub_target.task["task_ids"].items():
            allowed = _allowed_values(listed)
            if name in known or not allowed:
                continue
            given = self.settings.hub_columns.get(name, allowed[0] if len(allowed) == 1 else None)
            if given not in allowed or set(_allowed_values(listed, "required")) - {given}:
                raise UserError(
                    f"forecast.hub has the column {name!r}, of which a run gives one value. Set "
                    f"forecast.hub_columns.{name} to one of: {listing(allowed)}."
                )
            values[name] = given
        return values

    def _request(
        self,
        what: str,
        hub_target: HubTarget,
        round_date: RoundDate,
        end_column: str | None,
        end: pd.Timestamp,
    ) -> Request:
        ids, outputs = hub_target.task["task_ids"], hub_target.task["output_type"]
        unmade = [n for n, own in outputs.items() if n not in OUTPUT_TYPES and _must_have(own)]
        if unmade or not set(outputs) & set(OUTPUT_TYPES):
            raise UserError(
                f"forecast.hub wants {hub_target.name!r} as a {listing(unmade or outputs)}, and "
                f"covidray writes only these: {listing(OUTPUT_TYPES)}."
            )
        last_days = _allowed_values(ids.get(end_column))
        zero = self._horizon_zero(round_date, hub_target)
        ends = {}
        for horizon in sorted(map(int, _allowed_values(ids["horizon"]))):
            day = zero + pd.Timedelta(weeks=horizon)
            is_open = end < day <= end + pd.Timedelta(weeks=FARTHEST_WEEKS)
            is_open = is_open and (not last_days or f"{day:%Y-%m-%d}" in last_days)
            if is_open or str(horizon) in _allowed_values(ids["horizon"], "required"):
                ends[horizon] = day
        if not ends or max(ends.values()) > end + pd.Timedelta(weeks=FARTHEST_WEEKS):
            raise UserError(
                f"forecast.hub: the weeks of round {round_date.name} are not within "
                f"{FARTHEST_WEEKS} after the data, which end on {end:%Y-%m-%d}."
            )
        day_column = {round_date.column: f"{round_date.day:%Y-%m-%d}"} if round_date.column else {}
        return Request(
            what,
            day_column | hub_target.keys | self.other_columns(hub_target, round_date),
            ends,
            sorted(map(float, _allowed_values(outputs.get("quantile", {}).get("output_type_id")))),
            [name for name in ("mean", "median") if name in outputs],
            _samples(outputs.get("sample"), self.settings.samples),
            _allowed_values(ids.get("location")) or None,
            _allowed_values(ids.get("location"), "required"),
        )

    def _horizon_zero(self, round_date: RoundDate, hub_target: HubTarget) -> pd.Timestamp:
        """Return the last day of horizon 0, which tasks.json does not give."""
        ids, days = hub_target.task["task_ids"], self.settings.hub_offset
        end_column = next((name for name in END_COLUMNS if name in ids), None)
        last_days = _allowed_values(ids.get(end_column))
        if days is None:
            is_alike = not last_days or (pd.Timestamp(last_days[0]) - round_date.day).days % 7 == 0
            days = 0 if is_alike else week_offset(self.models_folder, round_date.column, end_column)
        if days is None:
            raise UserError(
                "forecast.hub: its weeks end on another weekday than its rounds, and it has no "
                "submission to learn from. Set forecast.hub_offset to the days from a round's "
                "date to the end of horizon 0, such as -3."
            )
        return round_date.day + pd.Timedelta(days=days)


def _malformed_error(error: Exception) -> UserError:
    return UserError(
        f"forecast.hub: its tasks.json is not as a hub's should be ({describe(error)})."
    )


def _allowed_values(listed: Json | None, *kinds: str) -> list[str]:
    kinds = kinds or ("required", "optional")
    return [str(value) for kind in kinds for value in (listed or {}).get(kind) or []]


def _openings(config: Json) -> list[RoundDate]:
    name, tasks = str(config["round_id"]), config["model_tasks"]
    is_column = config.get("round_id_from_variable")
    columns = [name] if is_column else DATE_COLUMNS
    column = next((each for each in columns if each in tasks[0]["task_ids"]), None)
    days = {day for task in tasks for day in _allowed_values(task["task_ids"].get(column))} or {
        name
    }
    dated = sorted(day for day in days if re.fullmatch(r"\d{4}-\d\d-\d\d", day))
    if not is_column and not re.fullmatch(r"[\w-]+", name):  # it becomes part of a file's name
        return []
    return [
        RoundDate(day if is_column else name, pd.Timestamp(day), column, config) for day in dated
    ]


def _hub_targets(round_date: RoundDate) -> list[HubTarget]:
    hub_targets = []
    for task in round_date.config["model_tasks"]:
        days = _allowed_values(task["task_ids"].get(round_date.column))
        if days and f"{round_date.day:%Y-%m-%d}" not in days:
            continue
        named = [
            {"target_keys": {"target": each}}
            for each in _allowed_values(task["task_ids"].get("target"))
        ]
        for about in task.get("target_metadata") or named:
            given = (about.get("target_keys") or {}).items()
            keys = {name: str(own[0] if isinstance(own, list) else own) for name, own in given}
            name = " ".join(keys.values()) or str(about["target_id"])
            hub_targets.append(HubTarget(name, keys, about, task))
    return hub_targets


def _is_weekly(hub_target: HubTarget) -> bool:
    has_horizons = _allowed_values(hub_target.task["task_ids"].get("horizon"))
    return bool(has_horizons) and hub_target.about.get("time_unit", "week") == "week"


def _is_of(hub_target: HubTarget, what: str, disease: str | None) -> bool:
    name = hub_target.name.lower()
    if NOT_COUNTS.search(name) or not set(hub_target.task["output_type"]) & set(OUTPUT_TYPES):
        return False
    named = meaning_of(hub_target.name).diseases
    is_of_disease = not (named and disease) or disease in named
    kind = next((kind for kind, words in WORDS.items() if re.search(words, name)), None)
    return is_of_disease and kind == what


def _must_have(output: Json) -> bool:
    """Return whether the output is required. Schemas before version 4 say it by the ids."""
    said = output.get("output_type_id_params", {}) | dict(output)
    return bool(said.get("is_required", _allowed_values(output.get("output_type_id"), "required")))


def _is_required(hub_target: HubTarget) -> bool:
    ids = hub_target.task["task_ids"]
    is_named = all(
        value in _allowed_values(ids[name], "required") for name, value in hub_target.keys.items()
    )
    return is_named and any(map(_must_have, hub_target.task["output_type"].values()))


def _samples(output: Json | None, available: int) -> Samples | None:
    if output is None:
        return None
    rule = output.get("output_type_id_params", {})
    fewest, most = rule.get("min_samples_per_task", 1), rule.get("max_samples_per_task", available)
    if fewest > available:
        raise UserError(f"forecast.hub wants {fewest:,} samples. Raise forecast.samples.")
    apart = rule.get("compound_taskid_set") or ["location"]
    by_horizon = bool({"horizon", *END_COLUMNS} & set(apart))
    count = min(max(DEFAULT_SAMPLES, fewest), most)
    return Samples(count, rule.get("type") != "integer", "location" in apart, by_horizon)
