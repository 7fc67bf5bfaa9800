"""Synthetic hubs in the hubverse's layout, in the folder `hub`."""

import json
from pathlib import Path

import pandas as pd

from tests.forecasting.seasons import as_file, seasons

LEVELS = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
CODES = {"AL": "01", "CA": "06", "Vermont": "50", "US": "US"}
WEEKLY = seasons(places=3).set_axis(list(CODES)[:3], axis=1).assign(US=lambda t: t.sum(axis=1))
SATURDAYS = pd.date_range("2026-11-21", "2027-02-27", freq="7D")
SCHEMA = {
    "type": "object",
    "properties": {
        "team_abbr": {"type": "string", "maxLength": 8},
        "model_abbr": {"type": "string"},
        "methods": {"type": "string", "maxLength": 60},
        "license": {"enum": ["CC0-1.0", "CC-BY-4.0"]},
        "model_contributors": {"type": "array"},
    },
    "additionalProperties": False,
    "required": ["team_abbr", "model_abbr", "methods", "license", "model_contributors"],
}


def optional(values):
    return {"required": None, "optional": list(values)}


def days(dates):
    return optional(dates.strftime("%Y-%m-%d"))


def task(target, outputs, day_column="reference_date", rounds=SATURDAYS, **ids):
    task_ids = {
        day_column: days(rounds),
        "target": optional([target]),
        "horizon": optional([-1, 0, 1, 2, 3]),
        "location": optional([*CODES.values(), "72"]),
        "target_end_date": days(pd.date_range("2026-11-07", "2027-04-03", freq="7D")),
    }
    about = {"target_id": target, "target_keys": {"target": target}, "time_unit": "week"}
    return {"task_ids": task_ids | ids, "output_type": outputs, "target_metadata": [about]}


QUANTILE = {"quantile": {"output_type_id": {"required": LEVELS}, "value": {"type": "double"}}}
CHANGE = {"pmf": {"output_type_id": {"required": ["up", "down"]}, "value": {"type": "double"}}}
RULE = {"type": "character", "min_samples_per_task": 20, "max_samples_per_task": 20}
SAMPLE = {"sample": {"output_type_id_params": RULE, "value": {"type": "integer"}}}


def make_hub(*tasks, day_column="reference_date", file_format="csv"):
    due = {"relative_to": day_column, "start": -6, "end": -3}
    one = {"round_id_from_variable": True, "round_id": day_column, "submissions_due": due}
    files = {
        "tasks": {"rounds": [one | {"model_tasks": tasks}]},
        "admin": {"file_format": [file_format]},
        "model-metadata-schema": SCHEMA,
    }
    Path("hub/hub-config").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        Path(f"hub/hub-config/{name}.json").write_text(json.dumps(content))


def with_counts_and_models(later_factor=1):
    """Each week is first published on the Wednesday after. Two models know what will come."""
    counts = as_file(WEEKLY[:"2027-02-06"]).replace(CODES)
    counts = counts.rename(columns={"date": "target_end_date", "admissions": "observation"})
    counts["as_of"] = counts.target_end_date + pd.Timedelta(days=4)
    revised = counts.assign(
        as_of=pd.Timestamp("2027-02-17"), observation=counts.observation * later_factor
    )
    Path("hub/target-data").mkdir(exist_ok=True)
    table = pd.concat([counts, revised]).assign(target="wk inc flu hosp")
    table.to_csv("hub/target-data/time-series.csv", index=False)
    for model, factor in {"Hub-ensemble": 1.1, "Hub-baseline": 3.0}.items():
        Path(f"hub/model-output/{model}").mkdir(parents=True, exist_ok=True)
        for day in SATURDAYS[:6]:
            rows = [
                (
                    day,
                    "wk inc flu hosp",
                    h,
                    code,
                    "quantile",
                    level,
                    factor * WEEKLY[name][day:].iloc[h],
                )
                for name, code in CODES.items()
                for h in range(4)
                for level in LEVELS
            ]
            columns = "reference_date target horizon location output_type output_type_id value"
            path = f"hub/model-output/{model}/{day:%Y-%m-%d}-{model}.csv"
            pd.DataFrame(rows, columns=columns.split()).to_csv(path, index=False)
