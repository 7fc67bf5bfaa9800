"""MLflow's saved views: which runs its page lists, with which columns, and which charts come first.

A view is a tag of its experiment, which holds the state of the page as JSON.
"""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from covidray.base.errors import listing
from covidray.runtime.stored import Stored

TAG = "mlflow.sharedViewState."
KEY_PREFIX = "covidray-"  # what the keys of our views begin with
MAX_VIEWS = 50  # every page of an experiment loads them all
SECTION = "headline"
NAME_WIDTH, LETTER_WIDTH, MARGINS = 280, 7, 50  # pixels
LONGEST_KEY = 250  # characters: MLflow's limit


def key_for(name: str) -> str:
    """Return a parameter's or a metric's name without the punctuation that MLflow refuses."""
    return "".join(c if c.isalnum() or c in "_-. " else "_" for c in name)[:LONGEST_KEY]


@dataclass(frozen=True)
class View:
    key: str
    name: str
    search: str  # in MLflow's syntax
    parameters: Sequence[str]
    metrics: Sequence[str]
    order: str  # by anything but the start, as MLflow then folds a sweep's runs into one row
    is_ascending: bool

    def as_tag(self) -> tuple[str, str]:
        now = round(1000 * time.time())
        saved = {"name": self.name, "createdAt": now, "updatedAt": now}
        return TAG + self.key, json.dumps(saved | {"state": json.dumps(self._state())})

    def _state(self) -> dict[str, Any]:
        columns = [f"params.`{name}`" for name in self.parameters]
        columns += [f"metrics.`{name}`" for name in self.metrics]
        widths = [LETTER_WIDTH * len(name) + MARGINS for name in (*self.parameters, *self.metrics)]
        placed = {"metricSectionId": SECTION, "deleted": False, "isGenerated": False}
        return {
            "searchFilter": self.search,
            "orderByKey": self.order,
            "orderByAsc": self.is_ascending,
            "selectedColumns": columns,
            "columnOrder": columns,
            "columnWidths": {"attributes.`Run Name`": NAME_WIDTH} | dict(zip(columns, widths)),
            "runsHiddenMode": "SHOW_ALL",
            "compareRunCharts": [
                {"uuid": f"{SECTION}-{number}", "type": "BAR", "metricKey": name, **placed}
                for number, name in enumerate(self.metrics)
            ],
            "compareRunSections": [
                {"uuid": SECTION, "name": "Headline figures", "display": True, "isReordered": True},
                # MLflow puts a chart of every other figure here, folded away.
                {"uuid": "rest", "name": "Model metrics", "display": False, "isReordered": False},
            ],
            "isAccordionReordered": True,
        }


def view_of(stored: Stored, run_id: str) -> View | None:
    """Return the view of a sweep's runs, or else of all the runs of this one's study."""
    runs = [run for run in stored.runs() if run.finished]
    if not runs:
        return None
    figures = [key_for(name) for run in runs for name in run.manifest.get("headline", [])]
    metrics, study = list(dict.fromkeys(figures or ["compute_seconds"])), runs[0].config["study"]
    if not stored.is_sweep:
        name, search = f"Every run of study={study}", f"params.study = '{study}'"
        return View(KEY_PREFIX + study, name, search, [], metrics, "attributes.end_time", False)
    swept = list(dict.fromkeys(key_for(key) for run in runs for key in run.manifest["swept"]))
    began = stored.manifest["started"][:16].replace("T", " ")
    return View(
        key=KEY_PREFIX + stored.manifest["id"][:12],
        name=f"{stored.label} of {listing(swept, 4) or 'one run'}, {began} UTC",
        search=f"tags.`mlflow.parentRunId` = '{run_id}'",
        parameters=swept,
        metrics=metrics,
        order=f"metrics.`{metrics[0]}`",
        is_ascending=True,
    )


def newest_first(tags: Mapping[str, str]) -> dict[str, int]:
    """Return the keys of our views among an experiment's tags, and when each was saved."""
    saved = {
        name.removeprefix(TAG): json.loads(text)["updatedAt"]
        for name, text in tags.items()
        if name.startswith(TAG + KEY_PREFIX)
    }
    return dict(sorted(saved.items(), key=lambda item: -item[1]))


def route(experiment_id: str, key: str | None) -> str:
    """Return the part of an address that opens that view, or else the experiment's runs."""
    view = f"&viewStateShareKey={quote(key, safe='')}" if key else ""
    return f"#/experiments/{experiment_id}/runs?workflowType=machine_learning{view}"
